#![doc = include_str!("../README.md")]
#![cfg_attr(not(feature = "std"), no_std)]
#![forbid(unsafe_code)]

mod codec;
mod command;
mod frame;
mod reply;
mod rule;
mod setup;
mod text;
mod value;

pub use codec::{CommandDecoder, InputDecoder, ReplyDecoder};
pub use command::Command;
pub use frame::DecodeError;
pub use reply::{Acknowledged, InputReport, Reply};
pub use rule::BrokenRule;
pub use setup::{BidirSetup, Glitches, Pwm, Step, TableHeader};
pub use text::{Name, Revision};
pub use transport::{self, OutOfRange, prelude};
pub use value::{Channel, ChannelSet, Edge, Mode, NvramState, Polarity, Status};
pub use value::{TICK_RATE_HZ, TICKS_PER_REVOLUTION};

#[cfg(feature = "std")]
mod client;
#[cfg(feature = "std")]
mod config;
#[cfg(feature = "std")]
mod error;
#[cfg(feature = "std")]
mod gradient;
#[cfg(feature = "std")]
mod request;
#[cfg(feature = "std")]
mod session;
#[cfg(feature = "sim")]
pub mod sim;
#[cfg(feature = "std")]
mod table;
#[cfg(feature = "std")]
mod wheel;

#[cfg(feature = "std")]
pub use {
    client::{Call, Client, Events},
    config::Config,
    error::{BadReply, Error, Invalid, Refusal},
    gradient::Gradient,
    request::{Event, Request, Response},
    session::Session,
    table::Table,
    wheel::{BadWheel, Wheel},
};

/// The protocol's name in recordings, traces and the `labwire` tool.
pub const PROTOCOL: &str = "crankhid";

/// Opens the one device with these USB ids and, if it is given, this serial number.
#[cfg(feature = "hid")]
pub fn open_hid(
    vendor_id: u16,
    product_id: u16,
    serial_number: Option<&str>,
) -> Result<transport::hid::HidLink, transport::LinkError> {
    transport::hid::HidLink::open(vendor_id, product_id, serial_number)
}

/// Opens the device at `path`, such as `/dev/hidraw0`.
#[cfg(feature = "hid")]
pub fn open_hid_path(
    path: impl AsRef<std::path::Path>,
) -> Result<transport::hid::HidLink, transport::LinkError> {
    transport::hid::HidLink::open_path(path)
}
