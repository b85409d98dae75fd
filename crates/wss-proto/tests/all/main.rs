//! One test binary, as each takes seconds to link.

mod client;
mod faults;
mod message;
mod rig;
mod sequence;
mod session;
mod sim;
mod vendor;
mod wire;
