//! The session against the simulator, on a virtual clock.

mod base_station;
mod buzzers;
mod memory;
mod presses;
mod reactions;
mod stored;
