//! What can be asked of a chip, and what comes back.

use crate::*;

/// A call on a session. [`Chip`] and its handles are made of these.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[non_exhaustive]
pub enum Request {
    /// Gets in step with the chip and reads its version. It must come first.
    Connect,
    /// See [`Chip::send`].
    Send(Command),
    /// Sends two commands with nothing between them, and gives the second's reply. Neither is sent
    /// unless both pass the checks. A servo's or a watchdog's two are guarded as in
    /// [`Chip::servo`] and [`Chip::watchdog`].
    SendBoth(Command, Command),
    /// Sets the word of a pin that is an output, which makes it safe to send again.
    SetOutput(Pin, u16),
    /// See [`Chip::replace_public_data`].
    Replace(Pin, u16),
    /// See [`Chip::read_three_pins`].
    ReadThree(Pin),
    /// Reads up to so many bytes, at most 8192, and gives [`Response::Data`].
    #[cfg(feature = "std")]
    Read(Stream, usize),
    /// Writes as many of the bytes as fit, at most 8192, and gives [`Response::Moved`].
    #[cfg(feature = "std")]
    Write(Stream, Vec<u8>),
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
}

/// How a successful call ended.
#[derive(Clone, Debug, PartialEq, Eq)]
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
