//! What can be asked of a chip, and what comes back.

use transport::List;

use crate::message::command::Command;
use crate::message::field::Pin;
use crate::message::mode::uart::UartNumber;
use crate::message::reply::Reply;
#[cfg(feature = "std")]
use crate::session::{error::BadReply, sample::Sample};

pub(crate) const MOST_STEPS: usize = 26;

/// A call on a session. [`Chip`](crate::Chip) and its handles are made of these.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[expect(clippy::large_enum_variant, reason = "there may be no heap to box a run on")]
#[non_exhaustive]
pub enum Request {
    /// Gets in step with the chip and reads its version. It must come first.
    Connect,
    /// See [`Chip::send`](crate::Chip::send).
    Send(Command),
    /// Sends two commands with no other call between them, after clearing their pins of what former
    /// modes left. A servo's or a watchdog's two are guarded as in
    /// [`Chip::servo`](crate::Chip::servo) and [`Chip::watchdog`](crate::Chip::watchdog).
    SendBoth(Command, Command),
    /// Sets the word of a pin that is an output, which makes it safe to send again.
    SetOutput(Pin, u16),
    /// See [`Chip::replace_public_data`](crate::Chip::replace_public_data).
    Replace(Pin, u16),
    /// See [`Chip::read_three_pins`](crate::Chip::read_three_pins).
    ReadThree(Pin),
    /// Reads up to so many bytes, at most 8192, and gives [`Response::Data`].
    #[cfg(feature = "std")]
    Read(Stream, usize),
    /// Writes as many of the bytes as fit, at most 8192, and gives [`Response::Moved`].
    #[cfg(feature = "std")]
    Write(Stream, Vec<u8>),
    /// Takes the steps with no other call between them, and gives the last reply. Nothing is sent
    /// unless all pass the checks. A pin that gets a mode is first cleared of what its former
    /// modes left, which [`Send`](Self::Send) does not do.
    ///
    /// It serves the handles, and is not a stable interface.
    #[doc(hidden)]
    Run(List<Step, MOST_STEPS>),
    /// See [`PulseTimer::times`](crate::PulseTimer::times). It gives [`Reply::PulseTimes`].
    ReadPulse(Pin),
    /// Waits until a UART that this session set up has sent all that it was given.
    Flush(UartNumber),
    /// See [`Client::read_every`](crate::Client::read_every). It gives [`Response::Done`].
    #[cfg(feature = "std")]
    ReadEvery(core::time::Duration, Vec<u8>),
}

impl Request {
    /// A [`Run`](Self::Run) of the few steps that a handle needs.
    pub(crate) fn run<S: Into<Step>>(steps: impl IntoIterator<Item = S>) -> Self {
        let mut list = List::new();
        for step in steps {
            list.push(step.into()).expect("no handle takes so many steps");
        }
        Self::Run(list)
    }
}

/// A part of [`Request::Run`]. It serves the handles, and is not a stable interface.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[cfg_attr(all(feature = "serde", feature = "std"), derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(
    all(feature = "serde", feature = "std"),
    serde(rename_all = "snake_case", deny_unknown_fields)
)]
#[non_exhaustive]
pub enum Step {
    /// Sends a command.
    Send(Command),
    /// Sends a command that sets up an LED strip, with a free address in place of its own.
    Place(Command),
    /// Gives the chip so many ms.
    PauseMs(u8),
    /// Reads three ids, and makes the run give [`Response::Words`].
    ReadWords([u8; 3]),
    /// Takes a part of the user buffer for this run's mode, until a reset. It is refused if a queue
    /// of this session is there, and so are other calls' writes and queues there afterwards.
    Reserve {
        /// Where it begins.
        address: u16,
        /// Its length in bytes.
        len: u16,
    },
}

impl Default for Step {
    fn default() -> Self {
        Self::PauseMs(0)
    }
}

impl<C: Into<Command>> From<C> for Step {
    fn from(command: C) -> Self {
        Self::Send(command.into())
    }
}

/// A place on the chip that takes and gives any number of bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[non_exhaustive]
pub enum Stream {
    /// The user buffer from this address on.
    UserBuffer(u16),
    /// The queue at this address.
    Queue(u16),
    /// A hardware UART, and the pin that was given its mode.
    Uart(UartNumber, Pin),
    /// The software UART whose mode this pin has.
    SoftUart(Pin),
}

/// How a successful call ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(all(feature = "serde", feature = "std"), derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(
    all(feature = "serde", feature = "std"),
    serde(rename_all = "snake_case", deny_unknown_fields)
)]
#[non_exhaustive]
pub enum Response {
    /// The chip's answer, which is never [`Reply::Error`]. After connecting, a reset or a resync it
    /// is the version.
    Reply(Reply),
    /// There is nothing to report.
    Done,
    /// The words of three pins.
    Words([u16; 3]),
    /// So many bytes were written.
    Moved(usize),
    /// The bytes that were read.
    #[cfg(feature = "std")]
    Data(Vec<u8>),
}

/// A periodic read, or trouble on the link. The session recovers from trouble by itself; much of
/// it means a bad cable.
#[cfg(feature = "std")]
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// No whole reply to this command came in time. An echo may be the session's own, in a resync.
    NoReply(Command),
    /// Bytes came that fit no command: [`BadReply::Garbled`] or [`BadReply::Leftover`]. If they
    /// were left over, the reply before may have been damaged.
    BadFrame(BadReply),
    /// A periodic read, stamped when its last value came.
    Sample(Sample),
}
