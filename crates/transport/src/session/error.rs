use std::any::type_name;
use std::fmt;

use crate::codec::value::OutOfRange;
use crate::link::error::LinkError;
use crate::session::calls::MAX_CALLS;
use crate::session::{ErrorOf, HostSession};
use crate::system::sync::{Mutex, lock};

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
    /// No usable reply came by the call's deadline. The text names the device, and what to check.
    #[error("{}", NoReply { error_type: type_name::<Self>(), effect: effect(*.may_have_taken_effect) })]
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

impl<Invalid: Clone, Refusal: Clone, BadReply: Clone> Error<Invalid, Refusal, BadReply> {
    /// The same error for another call, which may or may not have taken effect.
    #[doc(hidden)]
    pub fn with_effect(&self, may_have_taken_effect: bool) -> Self {
        match self {
            Self::Timeout { .. } => Self::Timeout { may_have_taken_effect },
            Self::Cancelled { .. } => Self::Cancelled { may_have_taken_effect },
            other => other.clone(),
        }
    }
}

impl<Invalid: From<OutOfRange>, Refusal, BadReply> From<OutOfRange>
    for Error<Invalid, Refusal, BadReply>
{
    fn from(cause: OutOfRange) -> Self {
        Self::Invalid(cause.into())
    }
}

/// [`HostSession::DEVICE`] of a session that does not say.
pub(super) const ANY_DEVICE: &str = "the device";
/// [`HostSession::TIMEOUT_ADVICE`] of a session that does not say.
pub(super) const ANY_ADVICE: &str = "that it is switched on and plugged in, that this is its port";

/// The name of an error type, with its session's words for a timeout.
type Wording = (&'static str, &'static str, &'static str);

/// [`Error::Timeout`] has no field for these words, and programs build and match it, so it cannot
/// gain one. Each protocol has an error type of its own, under which the words are kept here.
static WORDINGS: Mutex<Vec<Wording>> = Mutex::new(Vec::new());

/// Makes the timeouts of session `S` name its device.
pub(crate) fn name_device<S: HostSession>() {
    let wording = (type_name::<ErrorOf<S>>(), S::DEVICE, S::TIMEOUT_ADVICE);
    let mut wordings = lock(&WORDINGS);
    if !wordings.contains(&wording) {
        wordings.push(wording);
    }
}

/// The text of a timeout.
struct NoReply {
    error_type: &'static str,
    effect: &'static str,
}

impl fmt::Display for NoReply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut known = lock(&WORDINGS).clone();
        known.retain(|(error_type, ..)| *error_type == self.error_type);
        // If two devices share an error type, either name could be the wrong one.
        let (device, advice) = match known[..] {
            [(_, device, advice)] => (device, advice),
            _ => (ANY_DEVICE, ANY_ADVICE),
        };
        write!(f, "no reply from {device} in time; {}. ", self.effect)?;
        write!(f, "Check {advice}, and that no other program is reading the port")
    }
}

fn effect(may_have_taken_effect: bool) -> &'static str {
    match may_have_taken_effect {
        true => "the command may have taken effect",
        false => "the command did not take effect",
    }
}
