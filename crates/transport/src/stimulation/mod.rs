//! What both stimulators share: the participant's [`Limits`] and [`Thresholds`], timed [`Run`]s,
//! angle [`Windows`], and the way that a device is stopped.

mod interlock;
mod limits;
mod pattern;
mod run;
mod thresholds;
mod windows;

// For the two stimulators' crates; not a stable interface.
#[doc(hidden)]
pub mod player;
#[doc(hidden)]
pub mod stop;

pub use interlock::Interlock;
pub use limits::{Limits, OverLimit, Quantity};
pub use pattern::{BadPattern, Scale, Vary};
pub use run::{Run, Timing, TrainEvent};
pub use thresholds::{BadThresholds, FromPhase, Thresholds};
pub use windows::{AngleSource, Gate, Windows};
