#![doc = include_str!("../README.md")]
#![cfg_attr(not(feature = "std"), no_std)]
#![forbid(unsafe_code)]

mod codec;
mod command;
mod error_code;
mod fields;
mod frame;
mod raw;
mod reply;
mod settings;

pub use codec::{CommandDecoder, Packet, ReplyDecoder};
pub use command::Command;
pub use error_code::ErrorCode;
pub use fields::{
    Amplitudes, ClearScope, ConfigSelector, EventPulse, InterPhaseDelay, ModuleItem, Period,
    PulseWidth, Ratio, Role, Sample, ScheduleState, Shape, Shapes, Timing, WaveformChunk,
};
pub use frame::{Address, DecodeError, Deframer, Frame, Framer};
pub use raw::{Ack, NotRaw, UnknownCommand};
pub use reply::Reply;
pub use settings::{Firmware, ModuleSettings, Range};
pub use transport::{self, OutOfRange, prelude};

#[cfg(feature = "std")]
mod calibration;
#[cfg(feature = "std")]
mod client;
#[cfg(feature = "std")]
mod config;
#[cfg(feature = "std")]
mod error;
#[cfg(feature = "std")]
mod request;
#[cfg(feature = "std")]
mod session;
#[cfg(feature = "std")]
mod setup;
#[cfg(feature = "sim")]
pub mod sim;

#[cfg(feature = "std")]
pub use {
    calibration::Calibration,
    client::{Call, Client, Events, StopHandle},
    config::{Config, Unit},
    error::{BadReply, BrokenRule, Error, Fault, Invalid, Item, Refusal},
    request::{Edit, Event, Request, Response, Update, Waveform},
    session::Session,
    setup::{ChannelSetup, Pulse, Setup},
    transport::stimulation::{Limits, OverLimit, Quantity},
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
