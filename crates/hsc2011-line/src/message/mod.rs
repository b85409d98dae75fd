//! Lines to and from commands and replies, and the values that they carry.

#[cfg(feature = "std")]
pub(crate) mod board;
pub(crate) mod command;
pub(crate) mod decoder;
#[cfg(feature = "std")]
pub(crate) mod instruction;
#[cfg(feature = "std")]
pub(crate) mod memory;
pub(crate) mod packet;
#[cfg(feature = "std")]
pub(crate) mod payload;
pub(crate) mod reply;
pub(crate) mod state;
pub(crate) mod vm;
