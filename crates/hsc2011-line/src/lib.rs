#![doc = include_str!("../README.md")]
#![cfg_attr(not(feature = "std"), no_std)]
#![forbid(unsafe_code)]

mod address;
mod codec;
mod command;
mod fields;
mod line;
mod packet;
mod reply;
mod state;
mod text;
mod vm;

pub use address::{Address, BadAddress, Station};
pub use codec::{CommandDecoder, ReplyDecoder};
pub use command::Command;
pub use line::DecodeError;
pub use packet::{Block, EventType, Length, Packet, RawEvent, Span};
pub use reply::Reply;
pub use state::{State, StateChange};
pub use text::{BadText, Text};
pub use transport::{self, OutOfRange, prelude};
pub use vm::{HostVmStatus, Jump, VmControl, VmError, VmStatus};

#[cfg(feature = "std")]
mod client;
#[cfg(feature = "std")]
mod config;
#[cfg(feature = "std")]
mod error;
#[cfg(feature = "std")]
mod program;
#[cfg(feature = "std")]
mod request;
#[cfg(feature = "std")]
mod session;
#[cfg(feature = "sim")]
pub mod sim;

#[cfg(feature = "std")]
pub use {
    client::{Call, Client, Events},
    config::Config,
    error::{BadReply, Error, Invalid, Refusal},
    program::Program,
    request::{Addresses, Buzzer, Event, Press, Request, Response},
    session::Session,
};

/// The protocol's name in recordings, traces and the `labwire` tool.
pub const PROTOCOL: &str = "hsc2011";

/// The device's line settings: 57,600 baud without parity.
#[cfg(feature = "serial")]
pub const SERIAL: transport::serial::Settings = transport::serial::Settings::new(57_600);

/// Opens the serial port at `path` with the device's line settings. This may restart the board.
#[cfg(feature = "serial")]
pub fn open_serial(
    path: impl AsRef<std::path::Path>,
) -> Result<transport::serial::SerialLink, transport::LinkError> {
    transport::serial::SerialLink::open(path, SERIAL)
}
