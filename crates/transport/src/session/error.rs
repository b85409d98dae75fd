use crate::codec::value::OutOfRange;
use crate::link::error::LinkError;
use crate::session::calls::MAX_CALLS;

/// Why a call failed.
///
/// Each protocol crate has an alias, `Error`, that fills in its own `Invalid`, `Refusal` and
/// `BadReply`.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error<Invalid, Refusal, BadReply> {
    /// We refused the call. The command at fault was not sent.
    #[error("{0}")]
    Invalid(Invalid),
    /// The device refused the command.
    #[error("the device refused: {0}")]
    Refused(Refusal),
    /// The device answered with something that makes no sense. The command may have taken effect.
    #[error("bad reply: {0}")]
    BadReply(BadReply),
    /// No usable reply came by the call's deadline.
    #[error("no reply from the device in time; {}", effect(*.may_have_taken_effect))]
    Timeout {
        /// False only if the device certainly did not carry the command out.
        may_have_taken_effect: bool,
    },
    /// A stop, a fault, a restart of the device or closing the client overtook the call.
    #[error("the call was cancelled; {}", effect(*.may_have_taken_effect))]
    Cancelled {
        /// False only if the device certainly did not carry the command out.
        may_have_taken_effect: bool,
    },
    /// A stop was sent again and again, and the device never confirmed it.
    #[error("THE DEVICE DID NOT CONFIRM THE STOP and may still be running: switch it off by hand")]
    StopUnconfirmed,
    /// Too many calls are waiting. Nothing was sent.
    #[error("{} calls are already waiting; wait for some of them first", MAX_CALLS)]
    QueueFull,
    /// The client was closed or dropped. Nothing was sent.
    #[error("the client is closed")]
    Closed,
    /// The link could not be opened, or is lost for good. A command may have been under way.
    #[error(transparent)]
    Link(#[from] LinkError),
}

impl<Invalid: From<OutOfRange>, Refusal, BadReply> From<OutOfRange>
    for Error<Invalid, Refusal, BadReply>
{
    fn from(cause: OutOfRange) -> Self {
        Self::Invalid(cause.into())
    }
}

fn effect(may_have_taken_effect: bool) -> &'static str {
    match may_have_taken_effect {
        true => "the command may have taken effect",
        false => "the command did not take effect",
    }
}
