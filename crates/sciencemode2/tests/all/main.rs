//! One test binary, as each takes seconds to link.

mod builders;
mod client;
mod codec;
mod faults;
mod lab;
mod long_run;
mod motomed;
mod recovery;
mod replay;
mod safety;
mod session;
mod simulator;
mod stops;
