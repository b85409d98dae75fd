//! All tests of the crate, in one binary.

mod base_station;
mod buzzers;
mod client;
mod codec;
mod faults;
mod memory;
mod presses;
mod replay;
mod rig;
mod sim;
