//! The host's rules: which packets a call takes, whether a reply fits, and what may be sent again.
//!
//! A [`request`] is checked by [`validate`] and becomes an [`operation`]: a [`plan`] of a few
//! packets, or a [`transfer`] of bytes. All of that needs no `std`, and serves I2C too. `serial`
//! adds the `Session` for a UART, with its one `exchange` in flight and its `periodic` reads.
//!
//! The rules are the 18AB's. [`small`] and [`dialect`] have what differs on a 4A, a 4B or an 8B.

mod action;
mod buffer;
pub(crate) mod config;
mod dialect;
pub(crate) mod error;
#[cfg(feature = "std")]
mod exchange;
pub(crate) mod host;
pub(crate) mod operation;
mod output;
#[cfg(feature = "std")]
mod periodic;
mod pins;
mod plan;
mod prepare;
mod reply_check;
pub(crate) mod request;
pub(crate) mod sample;
#[cfg(feature = "std")]
pub(crate) mod serial;
mod small;
#[cfg(all(feature = "serde", feature = "std"))]
mod stored;
pub(crate) mod transfer;
mod validate;
