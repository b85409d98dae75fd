#![doc = include_str!("../README.md")]
#![cfg_attr(not(feature = "std"), no_std)]
#![forbid(unsafe_code)]

#[cfg(feature = "std")]
mod client;
mod message;
#[cfg(feature = "std")]
mod program;
#[cfg(feature = "std")]
mod session;
#[cfg(feature = "sim")]
pub mod sim;
mod wire;

pub use message::command::Command;
pub use message::decoder::{CommandDecoder, ReplyDecoder};
pub use message::packet::{Block, EventType, Length, Packet, RawEvent, Span};
pub use message::reply::Reply;
pub use message::state::{State, StateChange};
pub use message::vm::{HostVmStatus, Jump, VmControl, VmError, VmStatus};
pub use transport::{self, OutOfRange, prelude};
pub use wire::address::{Address, BadAddress, Station};
pub use wire::line::DecodeError;
pub use wire::text::{BadText, Text};

#[cfg(feature = "std")]
pub use {
    client::{Call, Client, Events},
    program::Program,
    session::Session,
    session::config::Config,
    session::error::{BadReply, Error, Invalid, Refusal},
    session::request::{Addresses, Buzzer, Event, Press, Request, Response},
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
