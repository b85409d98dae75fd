//! The packets of the pin modes. Most programs need only the handles that `Chip` gives.
//!
//! The ten basic modes are variants of [`Command`](crate::Command) itself. Each other mode has a
//! module here, whose `Command` turns into that one with `into()`. In JSON all are flat alike.

pub(crate) mod analog;
pub(crate) mod debounce;
pub(crate) mod digital;
pub(crate) mod encoder;
pub(crate) mod pulse_timer;
pub(crate) mod pwm;
pub(crate) mod servo;
pub(crate) mod uart;
pub(crate) mod watchdog;

pub mod change;
pub mod processing;
