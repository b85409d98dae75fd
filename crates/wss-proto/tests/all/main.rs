//! One test binary, as each takes seconds to link.

mod bench;
mod client;
mod codec;
mod faults;
mod framing;
mod limits;
mod quirks;
mod races;
mod replay;
mod safety;
mod session;
mod setup;
mod sim;
mod streaming;
mod vendor_faults;
