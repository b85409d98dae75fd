use std::fmt;
use std::sync::Arc;

use crate::OutOfRange;
use crate::stimulation::OverLimit;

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
    #[error("{} calls are already waiting; wait for some of them first", crate::session::MAX_CALLS)]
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

impl<Invalid: From<OverLimit>, Refusal, BadReply> From<OverLimit>
    for Error<Invalid, Refusal, BadReply>
{
    fn from(cause: OverLimit) -> Self {
        Self::Invalid(cause.into())
    }
}

fn effect(may_have_taken_effect: bool) -> &'static str {
    match may_have_taken_effect {
        true => "the command may have taken effect",
        false => "the command did not take effect",
    }
}

/// A link could not be opened or was lost. Its text says what to do about it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct LinkError {
    kind: LinkErrorKind,
    message: Arc<str>,
}

/// The cause of a [`LinkError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LinkErrorKind {
    /// There is no such port or device.
    NotFound,
    /// Another program holds it.
    Busy,
    /// This user may not open it.
    Forbidden,
    /// It was unplugged, or the far end closed.
    Disconnected,
    /// It stopped taking bytes.
    Stalled,
    /// Anything else; see the text.
    Other,
}

impl LinkError {
    /// An error for a [`Link`](crate::Link) of your own to return.
    pub fn new(kind: LinkErrorKind, message: impl fmt::Display) -> Self {
        Self { kind, message: message.to_string().into() }
    }

    /// The cause.
    pub fn kind(&self) -> LinkErrorKind {
        self.kind
    }

    pub(crate) fn disconnected(cause: impl fmt::Display) -> Self {
        let advice = "check the cable and the device's power, then connect again";
        Self::new(LinkErrorKind::Disconnected, format_args!("the link is lost ({cause}): {advice}"))
    }

    /// `path` as the text that the libraries for ports and HID devices need.
    #[cfg(any(feature = "serial", feature = "hid"))]
    pub(crate) fn unless_text(path: &std::path::Path) -> Result<&str, Self> {
        path.to_str().ok_or_else(|| Self::other(&format!("open {path:?}"), "it is not UTF-8"))
    }

    pub(crate) fn other(doing: &str, cause: impl fmt::Display) -> Self {
        Self::new(LinkErrorKind::Other, format_args!("cannot {doing}: {cause}"))
    }
}

impl From<LinkError> for std::io::Error {
    fn from(error: LinkError) -> Self {
        use std::io::ErrorKind;
        let kind = match error.kind {
            LinkErrorKind::NotFound => ErrorKind::NotFound,
            LinkErrorKind::Busy => ErrorKind::ResourceBusy,
            LinkErrorKind::Forbidden => ErrorKind::PermissionDenied,
            LinkErrorKind::Disconnected => ErrorKind::BrokenPipe,
            LinkErrorKind::Stalled => ErrorKind::TimedOut,
            LinkErrorKind::Other => ErrorKind::Other,
        };
        Self::new(kind, error)
    }
}
