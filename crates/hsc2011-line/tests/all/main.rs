//! All tests of the crate, in one binary.

mod client;
mod faults;
mod message;
mod program;
mod rig;
mod session;
mod sim;
mod wire;
