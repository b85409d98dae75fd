//! What timed runs and angle windows have in common: they weaken pulses that were checked at full
//! strength.

use std::time::Duration;

use crate::session::error::Error;

/// Which property of a pulse a ramp changes. The other keeps its full value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Vary {
    /// The current.
    #[default]
    Current,
    /// The pulse width.
    Width,
}

/// A device's pulses for one or more channels. For the stimulators' crates; not a stable interface.
#[doc(hidden)]
pub trait Scale: Clone {
    /// The same pulses, each weakened to its channel's `level`, from 0 to 1. None may get stronger.
    fn scaled(&self, vary: Vary, level: impl Fn(u8) -> f64) -> Self;
}

/// Why a [`Run`](super::Run), a set of [`Windows`](super::Windows) or an angle was refused.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum BadPattern {
    /// The run has no steps, no trains or no on time.
    #[error("a run needs at least one step, `repeats` of 1 or more, and an on time above zero")]
    Empty,
    /// The run has more than 100,000 steps, or would end more than a day from now.
    #[error("a run may have 100,000 steps, and must end within 24 hours")]
    TooLong,
    /// Rise and fall overlap.
    #[error("the rise and the fall together are longer than the on time")]
    RampsTooLong,
    /// A step would pass between two pulses.
    #[error("each step must last at least one pulse period, which is {} ms", ms(.0))]
    StepTooShort(Duration),
    /// The last pulse of a train and the first of the next could break the limit on the rate.
    #[error("the participant's limit on the pulse rate needs an off time of at least {} ms", ms(.0))]
    OffTooShort(Duration),
    /// The instant at which the run should start has passed.
    #[error("the run should have started {} ms ago", ms(.0))]
    StartHasPassed(Duration),
    /// The steps do not all have the same channels and periods.
    #[error("every step must have the same channels and periods")]
    UnlikeSteps,
    /// The pulses are given once, and so have no period to time them by.
    #[error("a timed run or angle windows need pulses that repeat, not a one-shot list")]
    OneShot,
    /// A window's ends are equal, or outside 0° to 360°.
    #[error("the window of channel {0} needs a start and an end that differ, each from 0° to 360°")]
    Window(u8),
    /// A channel has pulses and no window, a window and no pulses, or two windows.
    #[error("channel {0} must have both pulses and exactly one window, or neither")]
    Channel(u8),
    /// A setting of the windows is outside the range that the text gives.
    #[error("{0}")]
    Setting(&'static str),
    /// An angle or cadence is infinite, or not a number.
    #[error("an angle and a cadence must be finite numbers")]
    NotFinite,
    /// Something else is under way on the device.
    #[error(
        "a timed run or angle windows cannot share the device with other pulses: wait for the end \
         of what is under way, or stop it"
    )]
    Busy,
    /// There is nothing to resume.
    #[error(
        "there is nothing to resume: a stop, a fault or a new start discards what was paused, and a \
         timed run cannot be resumed"
    )]
    NotPaused,
}

fn ms(time: &Duration) -> f64 {
    time.as_nanos() as f64 / 1e6
}

impl<Invalid: From<BadPattern>, Refusal, BadReply> From<BadPattern>
    for Error<Invalid, Refusal, BadReply>
{
    fn from(cause: BadPattern) -> Self {
        Self::Invalid(cause.into())
    }
}
