#![doc = include_str!("../README.md")]
#![cfg_attr(not(feature = "std"), no_std)]

// Imports run one way. From the bottom up: system, codec, link, session, stimulation, driver.
#[cfg(feature = "capture")]
pub mod capture;
mod codec;
#[cfg(feature = "std")]
pub mod driver;
#[cfg(feature = "std")]
mod link;
#[cfg(feature = "record")]
pub mod record;
#[cfg(feature = "std")]
pub mod session;
#[cfg(feature = "sim")]
pub mod sim;
#[cfg(feature = "std")]
pub mod stimulation;
mod system;

pub use codec::list::{List, TooLong};
#[cfg(all(feature = "serde", feature = "std"))]
#[doc(hidden)]
pub use codec::spelling;
#[cfg(feature = "tokio-codec")]
pub use codec::tokio::TokioCodec;
pub use codec::value::OutOfRange;
pub use codec::{Decode, Direction, Encode, Hex};
#[cfg(feature = "signal")]
pub use driver::{close_all_on_signal, guard};
#[cfg(feature = "hid")]
pub use link::hid;
#[cfg(feature = "serial")]
pub use link::serial;
#[cfg(labwire_shuttle)]
pub use system::time::SHUTTLE_TIME;
pub use system::time::{Instant, Stamped, earliest};
#[cfg(feature = "std")]
pub use {
    driver::{Call, Events, Merged, close_all},
    link::error::{LinkError, LinkErrorKind},
    link::stream::StreamLink,
    link::{Link, QuickSend, SharedPort, report},
    session::error::Error,
    session::{CallId, Endpoint, HostSession, Progress},
    system::thread,
};

/// Brings the methods of the codec and session traits into scope.
pub mod prelude {
    pub use crate::{Decode as _, Encode as _};
    #[cfg(feature = "std")]
    pub use crate::{Endpoint as _, HostSession as _};
}
