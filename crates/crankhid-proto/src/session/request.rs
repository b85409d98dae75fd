//! What goes into a [`Session`](crate::Session), and what comes out.

use crate::message::command::Command;
use crate::message::gradient::Gradient;
use crate::message::input::InputReport;
use crate::message::reply::Reply;
use crate::message::table::Table;
use crate::message::value::Channel;
use crate::wire::DecodeError;

/// A call on a [`Session`](crate::Session). Each does what the client's method of that name does.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Request {
    /// Asks for the firmware's revision, which changes nothing. It must come first.
    Connect,
    /// See [`Client::stop_and_write_channel`](crate::Client::stop_and_write_channel).
    StopAndWriteChannel(Channel, Table),
    /// See [`Client::read_channel`](crate::Client::read_channel).
    ReadChannel(Channel),
    /// See [`Client::write_gradient`](crate::Client::write_gradient).
    WriteGradient(Gradient),
    /// See [`Client::read_gradient`](crate::Client::read_gradient).
    ReadGradient,
    /// See [`Client::save_nvram`](crate::Client::save_nvram).
    SaveNvram,
    /// See [`Client::load_nvram`](crate::Client::load_nvram).
    LoadNvram,
    /// See [`Client::clear_nvram`](crate::Client::clear_nvram).
    ClearNvram,
    /// See [`Client::input_report`](crate::Client::input_report).
    InputReport,
    /// See [`Client::send`](crate::Client::send).
    Send(Command),
    /// See [`Client::stop_and_write_channels`](crate::Client::stop_and_write_channels).
    StopAndWriteChannels(Vec<Table>),
}

/// How a successful call ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Response {
    /// The device's answer to a single command.
    Reply(Reply),
    /// A call of several commands has come to its end.
    Done,
    /// A channel's whole table.
    Table(Table),
    /// The whole gradient.
    Gradient(Gradient),
    /// The live state and speed.
    InputReport(InputReport),
}

/// What the device reports while it is [watched](crate::Config::watch).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// The live state and speed.
    InputReport(InputReport),
    /// An input report could not be read.
    BadFrame(DecodeError),
}
