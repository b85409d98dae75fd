//! A unit over Bluetooth LE. This has run only against a mock of Linux's BlueZ, and never on a radio.
//!
//! ```no_run
//! # use wss_proto::{Client, Config, ble};
//! # fn run(config: Config) -> Result<(), wss_proto::Error> {
//! for unit in ble::scan(ble::SCAN_TIME)? {
//!     println!("{} {:?}", unit.id, unit.name);
//! }
//! let link = ble::open("C0:11:22:33:44:55", ble::SCAN_TIME)?;
//! let stim = Client::connect(link, config).wait()?;
//! # Ok(()) }
//! ```
//!
//! The link has no pairing and no encryption, and the guardian does not cover it: if the program is
//! killed, the unit runs on.

mod connection;
mod discovery;
mod link;
mod runtime;

pub use discovery::{DeviceInfo, SCAN_TIME, scan};
pub use link::{BleLink, open};
