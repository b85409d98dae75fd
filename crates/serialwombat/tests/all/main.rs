//! All tests of the crate, in one binary. They mirror its rooms.

mod client;
mod faults;
mod message;
mod rig;
mod session;
mod sim;
