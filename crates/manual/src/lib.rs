//! Runs the Rust examples of the README and the manual as doctests. Their commands and links are
//! checked under `tests`, and `CONTRIBUTING.md` says how to write blocks that can be checked.

#[cfg(doctest)]
include!(concat!(env!("OUT_DIR"), "/modules.rs"));
