//! Lines to and from commands and replies, and the values that they carry.

pub(crate) mod command;
pub(crate) mod decoder;
pub(crate) mod packet;
pub(crate) mod reply;
pub(crate) mod state;
pub(crate) mod vm;
