//! One test binary, as each takes seconds to link. Its modules mirror those of `src`.

mod client;
mod faults;
mod message;
mod rig;
mod sequence;
mod session;
mod sim;
mod wire;
