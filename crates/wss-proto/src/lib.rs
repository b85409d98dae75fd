#![doc = include_str!("../README.md")]
#![cfg_attr(not(feature = "std"), no_std)]
#![forbid(unsafe_code)]

#[cfg(feature = "ble")]
pub mod ble;
#[cfg(feature = "std")]
mod client;
mod message;
#[cfg(feature = "arbitrary")]
mod sequence;
#[cfg(feature = "std")]
mod session;
#[cfg(feature = "sim")]
pub mod sim;
#[cfg(feature = "record")]
mod table;
#[cfg(feature = "vendor-files")]
mod vendor;
mod wire;

pub use message::command::Command;
pub use message::error_code::ErrorCode;
pub use message::fields::{
    Amplitudes, ClearScope, ConfigSelector, EventPulse, InterPhaseDelay, ModuleItem, Period,
    PulseWidth, Ratio, Role, Sample, ScheduleState, Shape, Shapes, Timing, WaveformChunk,
};
pub use message::packet::{CommandDecoder, Packet, ReplyDecoder};
pub use message::raw::{Ack, NotRaw, UnknownCommand};
pub use message::reply::Reply;
pub use message::settings::{Firmware, ModuleSettings, Range};
#[cfg(feature = "record")]
pub use table::tabulator;
pub use transport::{self, OutOfRange, prelude};
#[cfg(feature = "vendor-files")]
pub use vendor::{VendorFiles, file::BadFile};
pub use wire::deframer::Deframer;
pub use wire::framer::Framer;
pub use wire::{Address, DecodeError, Frame};

#[cfg(feature = "std")]
pub use {
    client::{Call, Client, Events, StopHandle},
    message::calibration::Calibration,
    message::pulses::{Pulses, Update},
    message::rule::{BrokenRule, Item},
    message::setup::{ChannelSetup, Edit, Pulse, Setup},
    message::waveform::Waveform,
    session::Session,
    session::config::{Config, Unit},
    session::error::{BadReply, Error, Fault, Invalid, Refusal},
    session::request::{Event, Request, Response},
    transport::session::Interruption,
    transport::stimulation::{
        AngleSource, BadPattern, BadThresholds, Limits, OverLimit, Quantity, Run, Thresholds,
        TrainEvent, Vary, Windows,
    },
};

/// The protocol's name in recordings, traces and the `labwire` tool.
pub const PROTOCOL: &str = "wss";

/// The radio box's line settings: 115,200 baud, no parity.
#[cfg(feature = "serial")]
pub const SERIAL: transport::serial::Settings = transport::serial::Settings::new(115_200);

/// Opens the serial port at `path` with the radio box's line settings.
#[cfg(feature = "serial")]
pub fn open_serial(
    path: impl AsRef<std::path::Path>,
) -> Result<transport::serial::SerialLink, transport::LinkError> {
    transport::serial::SerialLink::open(path, SERIAL)
}
