//! The commands. None of them knows a device.

pub(crate) mod check;
pub(crate) mod decode;
pub(crate) mod demo;
pub(crate) mod encode;
pub(crate) mod export;
pub(crate) mod extra;
pub(crate) mod options;
pub(crate) mod plot;
pub(crate) mod ports;
pub(crate) mod protocol;
pub(crate) mod send;
pub(crate) mod sim;
mod tracks;
