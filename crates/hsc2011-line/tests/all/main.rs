//! All tests of the crate, in one binary.

mod base_station;
mod buzzers;
mod client;
mod codec;
mod faults;
mod memory;
mod rig;
mod sim;
