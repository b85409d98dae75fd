//! One test binary, as each takes seconds to link.

mod builders;
mod client;
mod codec;
mod faults;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod hidapi;
mod replay;
mod rig;
mod session;
mod sim;
mod transfers;
