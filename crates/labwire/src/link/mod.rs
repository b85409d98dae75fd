//! The link to a device: opening it, recording it, and closing it on a signal.

pub(crate) mod interrupt;
pub(crate) mod recording;
pub(crate) mod target;
