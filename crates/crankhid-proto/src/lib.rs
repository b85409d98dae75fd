#![doc = include_str!("../README.md")]
#![cfg_attr(not(feature = "std"), no_std)]
#![forbid(unsafe_code)]

#[cfg(feature = "std")]
mod client;
mod message;
#[cfg(feature = "std")]
mod session;
#[cfg(feature = "sim")]
pub mod sim;
#[cfg(feature = "record")]
mod table;
#[cfg(feature = "std")]
mod wheel;
mod wire;

pub use message::command::Command;
pub use message::decoder::{CommandDecoder, InputDecoder, ReplyDecoder};
pub use message::input::InputReport;
pub use message::reply::{Acknowledged, Reply};
pub use message::rule::BrokenRule;
pub use message::setup::{BidirSetup, Glitches, Pwm, Step, TableHeader};
pub use message::text::{Name, Revision};
pub use message::value::{Channel, ChannelSet, Edge, Mode, NvramState, Polarity, Status};
pub use message::value::{TICK_RATE_HZ, TICKS_PER_REVOLUTION};
#[cfg(feature = "record")]
pub use table::tabulator;
pub use transport::{self, OutOfRange, prelude};
pub use wire::{DecodeError, PROTOCOL};

#[cfg(feature = "hid")]
pub use client::{open_hid, open_hid_path};
#[cfg(feature = "std")]
pub use {
    client::{Call, Client, Events},
    message::gradient::Gradient,
    message::table::Table,
    session::Session,
    session::config::Config,
    session::error::{BadReply, Error, Invalid, Refusal},
    session::request::{Event, Request, Response},
    wheel::Wheel,
    wheel::error::BadWheel,
};
#[cfg(feature = "wheels")]
pub use {
    wheel::engine::{Confirmation, Engine, Signal},
    wheel::error::BadEngine,
    wheel::import::{Import, Shaft},
};
