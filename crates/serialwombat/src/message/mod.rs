//! Packets to and from [`Command`](crate::Command) and [`Reply`](crate::Reply).
//!
//! [`layout`] explains the notation in which `general`, `memory` and the files in `mode` state
//! their packets.

// The rules of each packet are for the session, which needs one of these features.
#![cfg_attr(not(any(feature = "std", feature = "i2c")), allow(dead_code))]

pub(crate) mod claim;
pub(crate) mod command;
pub(crate) mod decoder;
pub(crate) mod error_code;
mod family;
pub(crate) mod field;
mod format;
pub(crate) mod general;
#[cfg(feature = "serde")]
mod json;
mod layout;
pub(crate) mod memory;
pub mod mode;
pub(crate) mod model;
pub(crate) mod raw;
pub(crate) mod reply;
pub(crate) mod version;
