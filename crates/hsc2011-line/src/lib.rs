//! The hsc2011 protocol.
#![cfg_attr(not(feature = "std"), no_std)]
#![forbid(unsafe_code)]

pub use transport::{self, prelude};

/// The protocol's name in recordings, traces and the `labwire` tool.
pub const PROTOCOL: &str = "hsc2011";
