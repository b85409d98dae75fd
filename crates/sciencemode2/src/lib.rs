#![doc = include_str!("../README.md")]
#![cfg_attr(not(feature = "std"), no_std)]
#![forbid(unsafe_code)]

mod channel_list;
mod codec;
mod command;
mod frame;
mod interval;
mod motomed;
mod pulse;
mod reply;

pub use channel_list::{BrokenRule, ChannelList, ChannelListBuilder};
pub use codec::{CommandDecoder, Packet, ReplyDecoder};
pub use command::{Command, Layout};
pub use frame::DecodeError;
pub use interval::{BadInterval, InterPulseInterval, MainInterval};
pub use motomed::{
    ActualValues, CrankOrientation, FlyWheel, Gear, MotomedError, MotomedMode, Phase, PhaseResult,
    PhaseVariant, Rotation, SpasmDetection, Speed, Trainer, TrainingSide,
};
pub use pulse::{
    Channel, ChannelExecution, ChannelSet, Current, LowFrequencyFactor, Pulse, PulseGroup,
    PulseWidth, Pulses,
};
pub use reply::{Acknowledged, ErrorCode, Reply, StimulationError, StimulationMode};
pub use transport::{self, OutOfRange, prelude};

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
#[cfg(feature = "sim")]
pub mod sim;

#[cfg(feature = "std")]
pub use {
    client::{Call, Client, Events, StopHandle},
    config::Config,
    error::{BadReply, Error, Fault, Invalid, Refusal},
    request::{Event, Request, Response, Update},
    session::Session,
    transport::stimulation::{Limits, OverLimit, Quantity},
};

/// The protocol's name in recordings, traces and the `labwire` tool.
pub const PROTOCOL: &str = "sciencemode2";

/// The protocol version that the device announces in [`Reply::Init`].
#[cfg(feature = "std")]
const VERSION: u8 = 1;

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
