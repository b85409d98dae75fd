//! What both stimulators share: the participant's limits, and the way that a device is stopped.

mod interlock;
mod limits;
// For the two stimulators' crates; not a stable interface.
#[doc(hidden)]
pub mod stop;

pub use interlock::Interlock;
pub use limits::{Limits, OverLimit, Quantity};
