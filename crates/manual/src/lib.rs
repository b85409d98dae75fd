//! Runs the Rust examples in the README and the manual as tests.

#[cfg(doctest)]
include!(concat!(env!("OUT_DIR"), "/pages.rs"));

#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
mod readme {}
