//! Bytes to and from lines, and the fields that lines are made of.

pub(crate) mod address;
pub(crate) mod fields;
pub(crate) mod line;
pub(crate) mod text;
