//! Why the tool ends early, and with which status.

use std::fmt::Display;

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug)]
pub(crate) enum Failure {
    /// Status 1: a bad frame, a refusal or a lost link.
    Failed(String),
    /// Status 1, with the causes printed already.
    Reported,
    /// Status 2: wrong usage, or input that cannot be read.
    Usage(String),
    /// Status 0: nobody reads the output any more.
    ClosedPipe,
}

impl Failure {
    pub(crate) fn failed(cause: impl Display) -> Self {
        Self::Failed(cause.to_string())
    }

    pub(crate) fn usage(cause: impl Display) -> Self {
        Self::Usage(cause.to_string())
    }

    /// Puts the place of the failure before its cause.
    pub(crate) fn within(self, place: impl Display) -> Self {
        match self {
            Self::Failed(cause) => Self::Failed(format!("{place}: {cause}")),
            Self::Usage(cause) => Self::Usage(format!("{place}: {cause}")),
            other => other,
        }
    }
}

/// Any library's error is a failure with status 1.
impl<E: std::error::Error> From<E> for Failure {
    fn from(cause: E) -> Self {
        Self::failed(cause)
    }
}
