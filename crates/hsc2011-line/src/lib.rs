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
#[cfg(feature = "record")]
mod table;
mod wire;

pub use message::command::Command;
pub use message::decoder::{CommandDecoder, ReplyDecoder};
pub use message::packet::{Block, EventType, Length, Packet, RawEvent, Span};
pub use message::reply::Reply;
pub use message::state::{State, StateChange};
pub use message::vm::{HostVmStatus, Jump, VmControl, VmError, VmStatus};
#[cfg(feature = "record")]
pub use table::tabulator;
pub use transport::{self, OutOfRange, prelude};
pub use wire::PROTOCOL;
pub use wire::address::{Address, BadAddress, Station};
pub use wire::error::DecodeError;
pub use wire::text::{BadText, Text};

#[cfg(feature = "serial")]
pub use client::serial::{SERIAL, open_serial};
#[cfg(feature = "std")]
pub use {
    client::{Call, Client, Events},
    message::board::Addresses,
    program::Program,
    program::builder::{Label, ProgramBuilder},
    program::disassemble::{Disassembled, disassemble},
    program::error::BadProgram,
    program::expression::{Cell, Expr},
    program::image::Image,
    program::timing::{Reaction, Trial},
    session::Session,
    session::config::Config,
    session::error::{BadReply, Error, Invalid, Refusal},
    session::request::{Buzzer, Event, Press, Request, Response},
};
