//! All tests of the crate, in one binary.

mod client;
mod codec;
mod faults;
mod i2c;
mod pins;
mod played;
mod rig;
mod rules;
mod session;
mod sim;
mod streams;
