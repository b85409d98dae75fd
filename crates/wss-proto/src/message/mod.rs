//! Frames to and from commands and replies, and the values that they are made of.

#[cfg(feature = "std")]
pub(crate) mod calibration;
pub(crate) mod command;
pub(crate) mod error_code;
pub(crate) mod fields;
pub(crate) mod packet;
#[cfg(feature = "std")]
pub(crate) mod pulses;
pub(crate) mod raw;
pub(crate) mod reply;
#[cfg(feature = "std")]
pub(crate) mod rule;
pub(crate) mod settings;
#[cfg(feature = "std")]
pub(crate) mod setup;
#[cfg(feature = "std")]
pub(crate) mod waveform;
