//! One test binary, as each takes seconds to link.

mod client;
mod faults;
mod message;
mod rig;
mod sequence;
mod session;
mod sim;
mod table;
mod vendor;
mod wire;
