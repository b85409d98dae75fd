//! Why calls fail, on any link.

use transport::{Hex, OutOfRange};

use crate::message::error_code::ErrorCode;
use crate::message::memory::QueueResult;
use crate::message::version::Version;

/// Why a call was refused before its command was sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Invalid {
    /// A number is outside its range.
    #[error(transparent)]
    OutOfRange(#[from] OutOfRange),
    /// This field was given NaN.
    #[error("{0} is not a number")]
    NotANumber(&'static str),
    /// The bytes do not all lie within the user buffer.
    #[error("{len} bytes at address {address} do not fit into the user buffer")]
    OutsideBuffer {
        /// Where they begin.
        address: u16,
        /// How many there are, with a queue's header.
        len: usize,
    },
    /// The pin cannot do what was asked.
    #[error("pin {pin} {problem}")]
    Pin {
        /// The pin.
        pin: u8,
        /// Why not.
        problem: &'static str,
    },
    /// The command with this opcode needs [`allow_dangerous_commands`].
    ///
    /// [`allow_dangerous_commands`]: crate::Config::allow_dangerous_commands
    #[error("command {0:#04x} can corrupt the chip, and dangerous commands are not allowed")]
    Dangerous(u8),
    /// The firmware would empty the queue in peeking at it.
    #[error(
        "the queue is full, and the chip loses a full queue's bytes on a peek: read it instead"
    )]
    FullQueue,
    /// UART 0 was asked for over the link that it carries.
    #[error("UART 0 carries the commands: use UART 1")]
    UartIsLink,
    /// A UART was given no pin at all.
    #[error("a UART needs a pin to receive on, a pin to transmit on, or both")]
    UartWithoutPins,
    /// A UART has too little room to send, or too few bytes to read.
    #[error("the UART can move only {possible} of the command's {asked} bytes now")]
    UartNotReady {
        /// How many bytes the command moves.
        asked: u8,
        /// How many could be moved.
        possible: u8,
    },
    /// Read-and-replace was asked of firmware that lacks it.
    #[error("firmware before 2.0.8 does not give back the value that a write replaces")]
    OldFirmware,
    /// [`Request::Connect`](crate::Request::Connect) has not succeeded yet, or the chip was turned
    /// away after a reset or a resync.
    #[error("the session is not connected")]
    NotConnected,
    /// The chip's firmware lacks what was asked, or would disturb other pins in doing it.
    #[error("{what} needs firmware {}.{}.{} or later", .since.0, .since.1, .since.2)]
    #[non_exhaustive]
    NeedsFirmware {
        /// What was asked.
        what: &'static str,
        /// The first release in which it works.
        since: (u8, u8, u8),
    },
    /// A 4A, a 4B or an 8B lacks what was asked.
    #[error("{chip} has no {feature}")]
    #[non_exhaustive]
    Unsupported {
        /// The model, as in "the 4B".
        chip: &'static str,
        /// What it lacks.
        feature: &'static str,
    },
    /// Two uses of the user buffer would overlap.
    #[error(
        "that would overlap {occupant} at address {address} of the user buffer: keep your own data below 2520"
    )]
    #[non_exhaustive]
    Overlap {
        /// What is there.
        occupant: &'static str,
        /// Where that begins.
        address: u16,
    },
    /// The part of the user buffer that the modes share has no gap of so many bytes.
    #[error(
        "the user buffer has no {0} free bytes in a row from 2560 on: use fewer LEDs, or reset the chip"
    )]
    NoRoom(u16),
}

/// Why the chip did not carry a command out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case", deny_unknown_fields))]
#[non_exhaustive]
pub enum Refusal {
    /// It answered with an error packet.
    #[error(transparent)]
    Code(ErrorCode),
    /// There is no such queue, or none can be made there. A full or empty queue is no refusal.
    #[error(transparent)]
    Queue(QueueResult),
}

/// What was wrong with the chip's answer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case", deny_unknown_fields))]
#[non_exhaustive]
pub enum BadReply {
    /// It cannot be the answer to the command: one of the two was damaged, or it is another's.
    #[error("{} cannot be the answer to {}", Hex(.got), Hex(.sent))]
    Garbled {
        /// The command.
        sent: [u8; 8],
        /// What came back.
        got: [u8; 8],
    },
    /// More bytes came than were asked for.
    #[error("more bytes came than were asked for")]
    Leftover,
    /// The reply is of another kind than the call asked for.
    #[error("the reply does not fit the call")]
    Mismatch,
    /// The chip is in its bootloader.
    #[error("the chip is in its bootloader ({0}): switch it off and on, or load its firmware")]
    Bootloader(Version),
    /// The chip is no 18AB, 8B, 4A or 4B. Another may give the same packets other meanings.
    #[error("the chip says that it is {0}, and this crate speaks only to the 18AB, 8B, 4A and 4B")]
    OtherChip(Version),
    /// The chip has run on through a reset, which must have been lost.
    #[error("the chip did not restart")]
    NotRestarted,
    /// A watchdog timed out before the chip knew what to do after that. The pin may be back in its
    /// normal state, and guards nothing.
    #[error("the watchdog ran out while it was set up: set it up again, or give it more time")]
    WatchdogRanOut,
    /// A transfer failed after some bytes had been moved.
    #[error(transparent)]
    Interrupted(Interrupted),
    /// A UART's receive buffer is full, so newer bytes may have overwritten older ones. Nothing was
    /// taken. The next read gives the bytes, which may be out of order.
    #[error(
        "the UART's buffer is full, and its bytes may be out of order or incomplete: read it more often"
    )]
    UartOverrun,
    /// The logger has stopped, or its timestamps went back. Reading on begins anew, but the gap is
    /// not counted.
    #[error("the logger has stopped, or its clock went back: the chip may have restarted")]
    LoggerLost,
}

/// How far a transfer had come when it failed. The packet under way, of up to seven more bytes,
/// may or may not have been moved.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the transfer ended after {moved} bytes, and up to 7 more are uncertain: {cause}")]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
pub struct Interrupted {
    pub(crate) moved: usize,
    pub(crate) cause: Interruption,
    #[cfg(feature = "std")]
    pub(crate) received: Vec<u8>,
}

impl Interrupted {
    /// How many bytes the chip had confirmed or delivered. A read into a buffer has left them there.
    pub fn moved(&self) -> usize {
        self.moved
    }

    /// What ended the transfer.
    pub fn cause(&self) -> Interruption {
        self.cause
    }

    /// The bytes that a client or a session had read, and which the chip no longer has.
    #[cfg(feature = "std")]
    pub fn received(&self) -> &[u8] {
        &self.received
    }
}

/// What ended a transfer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case", deny_unknown_fields))]
#[non_exhaustive]
pub enum Interruption {
    /// A reply did not come in time.
    #[error("no reply came in time")]
    NoReply,
    /// A reply was damaged. If by an extra byte, the one before it may have been damaged too.
    #[error("a reply was damaged")]
    BadReply,
    /// The chip refused a packet.
    #[error(transparent)]
    Refused(Refusal),
    /// The link or the bus failed, or the client was closed.
    #[error("the link failed or was closed")]
    Link,
}

/// Why an exchange did not bring a call forward, on any link. All but the first end the call.
#[derive(Debug)]
pub(crate) enum Setback {
    /// It is not known what the chip did, so the operation says whether it may be retried.
    Uncertain(BadReply),
    Invalid(Invalid),
    Refused(Refusal),
    BadReply(BadReply),
}
