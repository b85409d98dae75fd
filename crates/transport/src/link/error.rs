use std::fmt;
use std::sync::Arc;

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
