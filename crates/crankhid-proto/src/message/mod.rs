//! Commands and replies, and the values that they carry.

pub(crate) mod command;
pub(crate) mod decoder;
#[cfg(feature = "std")]
pub(crate) mod gradient;
pub(crate) mod input;
pub(crate) mod reply;
pub(crate) mod rule;
pub(crate) mod setup;
#[cfg(feature = "std")]
pub(crate) mod table;
pub(crate) mod text;
pub(crate) mod value;
