#![doc = include_str!("../README.md")]
#![cfg_attr(not(feature = "std"), no_std)]
#![forbid(unsafe_code)]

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
mod wire;

pub use message::channel_list::{BrokenRule, ChannelList, ChannelListBuilder};
pub use message::codec::{CommandDecoder, Packet, ReplyDecoder};
pub use message::command::{Command, Layout};
pub use message::interval::{BadInterval, InterPulseInterval, MainInterval};
pub use message::motomed::{
    ActualValues, CrankOrientation, FlyWheel, Gear, MotomedError, MotomedMode, Phase, PhaseResult,
    PhaseVariant, Rotation, SpasmDetection, Speed, Trainer, TrainingSide,
};
pub use message::pulse::{
    Channel, ChannelExecution, ChannelSet, Current, LowFrequencyFactor, Pulse, PulseGroup,
    PulseWidth, Pulses,
};
pub use message::reply::{Acknowledged, ErrorCode, Reply, StimulationError, StimulationMode};
#[cfg(feature = "record")]
pub use table::tabulator;
pub use transport::{self, OutOfRange, prelude};
pub use wire::DecodeError;

#[cfg(feature = "std")]
pub use {
    client::{Call, Client, Events, StopHandle},
    session::Session,
    session::config::Config,
    session::error::{BadReply, Error, Fault, Invalid, Refusal},
    session::request::{Event, Request, Response, Update},
    transport::session::Interruption,
    transport::stimulation::{
        AngleSource, BadPattern, BadThresholds, Limits, OverLimit, Quantity, Run, Thresholds,
        TrainEvent, Vary, Windows,
    },
};

/// The protocol's name in recordings, traces and the `labwire` tool.
pub const PROTOCOL: &str = "sciencemode2";

/// The device's line settings: 460,800 baud with even parity.
#[cfg(feature = "serial")]
pub const SERIAL: transport::serial::Settings =
    transport::serial::Settings::new(460_800).even_parity();

/// Opens the serial port at `path` with the device's line settings.
#[cfg(feature = "serial")]
pub fn open_serial(
    path: impl AsRef<std::path::Path>,
) -> Result<transport::serial::SerialLink, transport::LinkError> {
    transport::serial::SerialLink::open(path, SERIAL)
}
