//! Bytes to and from lines, and the fields that lines are made of.

pub(crate) mod address;
pub(crate) mod error;
pub(crate) mod fields;
pub(crate) mod line;
pub(crate) mod text;

/// The protocol's name in recordings, traces and the `labwire` tool.
pub const PROTOCOL: &str = "hsc2011";

/// The most bytes in a line, not counting the one that ends it.
pub(crate) const MAX_LINE: usize = 256;
