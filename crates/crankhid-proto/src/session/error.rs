//! Why calls fail.

use transport::OutOfRange;

use crate::message::reply::Reply;
use crate::message::rule::BrokenRule;
use crate::message::value::{Channel, Status};
use crate::wheel::error::BadWheel;
use crate::wire::DecodeError;

/// Why a call failed.
pub type Error = transport::Error<Invalid, Refusal, BadReply>;

/// Why the session refused a call.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Invalid {
    /// A number is outside its range.
    #[error(transparent)]
    OutOfRange(#[from] OutOfRange),
    /// The request breaks another of the device's rules. This never holds [`BrokenRule::OutOfRange`].
    #[error(transparent)]
    BrokenRule(BrokenRule),
    /// A wheel could not be built. No call gives this; it lets `?` pass a builder's error on.
    #[error(transparent)]
    BadWheel(#[from] BadWheel),
    /// This speed in rpm is negative, and the device is not set up for that.
    #[error("a speed of {0} rpm needs reverse rotation: enable it with `set_bidir_setup` first")]
    ReverseDisabled(i16),
    /// A write to this channel failed on the way, so the output is neither started nor saved.
    #[error("the table of channel {0} may be half written: write it again first")]
    ChannelHalfWritten(Channel),
    /// A write of the gradient failed on the way, so it is neither played nor saved.
    #[error("the gradient may be half written: write it again first")]
    GradientHalfWritten,
    /// [`Request::Connect`](crate::Request::Connect) has not succeeded yet.
    #[error("the session is not connected yet")]
    NotConnected,
}

/// Why the device did not carry a command out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// A packet came out of turn. A whole transfer fails only at the ninth of these.
    #[error("it got packet {received} and expected packet {expected}")]
    CounterMismatch {
        /// The number that the device got.
        received: u16,
        /// The number that the device expected.
        expected: u16,
    },
    /// The data does not fit in the NVRAM.
    #[error("the data does not fit in the NVRAM")]
    NvramSize,
    /// The NVRAM is empty or corrupt, or was left so.
    #[error("the NVRAM is empty or corrupt")]
    NvramInvalid,
    /// The NVRAM is being read or written.
    #[error("the NVRAM is busy")]
    NvramBusy,
}

/// What was wrong with the device's answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BadReply {
    /// No good report came in time, and the last bad one had this fault.
    #[error(transparent)]
    Unreadable(DecodeError),
    /// The device answered another command.
    #[error("command {sent:#04x} was sent, and the device acknowledged {acknowledged:#04x}")]
    WrongCommand {
        /// The number of the command that was sent.
        sent: u8,
        /// The number in the reply, without its top bit.
        acknowledged: u8,
    },
    /// The device accepted another packet.
    #[error("packet {sent} was sent, and the device acknowledged packet {acknowledged}")]
    WrongPacket {
        /// The packet that was sent.
        sent: u16,
        /// The number in the reply.
        acknowledged: u16,
    },
    /// The device packs its values in a way that this crate does not know.
    #[error("{values} values need {needed} packets, and the device announced {announced}")]
    PacketCount {
        /// How many values the transfer has.
        values: u16,
        /// How many packets hold them.
        needed: u16,
        /// How many the device announced.
        announced: u16,
    },
    /// The reply, or its fault code, is of another kind than the call asked for.
    #[error("the reply does not fit the call")]
    Mismatch,
}

/// Fails if `reply` holds a fault code.
pub(crate) fn accepted(reply: &Reply) -> Result<(), Error> {
    Err(Error::Refused(match (reply.status(), reply.counters()) {
        (Status::Ok, _) => return Ok(()),
        (Status::CounterMismatch, Some((received, expected))) => {
            Refusal::CounterMismatch { received, expected }
        }
        (Status::CounterMismatch, None) => return Err(Error::BadReply(BadReply::Mismatch)),
        (Status::NvramSize, _) => Refusal::NvramSize,
        (Status::NvramInvalid, _) => Refusal::NvramInvalid,
        (Status::NvramBusy, _) => Refusal::NvramBusy,
    }))
}

impl From<BrokenRule> for Invalid {
    fn from(cause: BrokenRule) -> Self {
        match cause {
            BrokenRule::OutOfRange(cause) => Self::OutOfRange(cause),
            other => Self::BrokenRule(other),
        }
    }
}

impl From<Invalid> for Error {
    fn from(cause: Invalid) -> Self {
        Self::Invalid(cause)
    }
}

impl From<BrokenRule> for Error {
    fn from(cause: BrokenRule) -> Self {
        Self::Invalid(cause.into())
    }
}

impl From<BadWheel> for Error {
    fn from(cause: BadWheel) -> Self {
        Self::Invalid(cause.into())
    }
}
