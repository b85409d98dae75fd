//! Commands and replies, the values in them, and the builders that keep the device's rules.

pub(crate) mod channel_list;
pub(crate) mod codec;
pub(crate) mod command;
pub(crate) mod interval;
pub(crate) mod motomed;
pub(crate) mod pulse;
pub(crate) mod reply;
