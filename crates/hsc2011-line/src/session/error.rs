//! Why calls fail.

use transport::OutOfRange;

use crate::message::state::State;
use crate::message::vm::VmError;
use crate::wire::address::Address;

/// How many buzzers a session keeps track of.
pub(super) const MAX_BUZZERS: usize = 1024;

/// Why a call failed.
pub type Error = transport::Error<Invalid, Refusal, BadReply>;

/// How a call fails if nothing was sent for it. `with_effect` gives the error for any other.
pub(super) const CANCELLED: Error = Error::Cancelled { may_have_taken_effect: false };
pub(super) const TIMED_OUT: Error = Error::Timeout { may_have_taken_effect: false };

/// Why the session refused a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Invalid {
    /// A number is outside its range.
    #[error(transparent)]
    OutOfRange(#[from] OutOfRange),
    /// A packet was addressed to the attached board.
    #[error("the base station does not carry out packets to itself: address a buzzer")]
    ToBaseStation,
    /// A packet named another sender than the attached board.
    #[error("the answer would go to the packet's sender, so that must be `*`")]
    OtherSender,
    /// A packet was a login, an event or an acknowledgement.
    #[error("of the packets only S, V, W, R and X are commands; the session answers logins itself")]
    NotACommand,
    /// Too many calls are waiting for this buzzer.
    #[error("too many calls are waiting for buzzer {0}: wait for some of them first")]
    Backlog(Address),
    /// The session cannot keep track of one more buzzer.
    #[error("{MAX_BUZZERS} buzzers are in use, and a session serves no more")]
    TooManyBuzzers,
    /// [`Request::Connect`](crate::Request::Connect) has not succeeded yet.
    #[error("the session is not connected yet")]
    NotConnected,
    /// See [`Event::BaseStationLost`](crate::Event::BaseStationLost).
    #[error("the base station has restarted or fallen silent, and is not back yet")]
    BaseStationLost,
    /// A trial names this buzzer twice.
    #[error("buzzer {0} is named twice")]
    Duplicate(Address),
}

/// Why a buzzer did not carry a call out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// The VM had this error after a memory access. Some of the bytes may have been written.
    #[error("the buzzer's VM reports {0}")]
    Access(VmError),
    /// The VM had this error beforehand, which would hide a failed access. Nothing was accessed.
    #[error("the buzzer's VM is halted by {0} from before this call: clear the error or reset it")]
    Halted(VmError),
}

/// What was wrong with the device's answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BadReply {
    /// Three times over, the buzzer reported a state without the change that it had acknowledged.
    #[error("the buzzer acknowledges the change, but its state is {0:?}")]
    State(State),
    /// The reply is of another kind than the call asked for.
    #[error("the reply does not fit the call")]
    Mismatch,
    /// While a call waited for a press, [`Event::Missed`](crate::Event::Missed) came for this buzzer.
    #[error("an event of buzzer {0} was lost, and it may have been a press")]
    Missed(Address),
}

impl From<Invalid> for Error {
    fn from(cause: Invalid) -> Self {
        Self::Invalid(cause)
    }
}
