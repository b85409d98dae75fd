#![doc = include_str!("../README.md")]
#![cfg_attr(not(feature = "std"), no_std)]

mod codec;
mod list;
mod time;
mod value;

pub use codec::{Decode, Direction, Encode, Hex};
pub use list::{List, TooLong};
pub use time::{Instant, Stamped, earliest};
pub use value::OutOfRange;

#[cfg(feature = "std")]
mod error;
#[cfg(feature = "std")]
mod link;
#[cfg(feature = "std")]
mod sync;

#[cfg(feature = "std")]
pub mod driver;
#[cfg(feature = "std")]
pub mod report;
#[cfg(feature = "std")]
pub mod session;
#[cfg(feature = "std")]
pub mod stimulation;

#[cfg(feature = "std")]
pub use {
    driver::{Call, Events, close_all},
    error::{Error, LinkError, LinkErrorKind},
    link::{Link, QuickSend, StreamLink},
    session::{CallId, Endpoint, HostSession, Progress},
};

#[cfg(feature = "signal")]
pub use driver::close_all_on_signal;
#[cfg(feature = "hid")]
pub mod hid;
#[cfg(feature = "record")]
pub mod record;
#[cfg(feature = "serial")]
pub mod serial;
#[cfg(feature = "sim")]
pub mod sim;
#[cfg(feature = "tokio-codec")]
mod tokio_codec;
#[cfg(feature = "tokio-codec")]
pub use tokio_codec::TokioCodec;
#[cfg(all(unix, any(feature = "serial", feature = "sim")))]
mod poll;

/// Brings the methods of the codec and session traits into scope.
pub mod prelude {
    pub use crate::{Decode as _, Encode as _};
    #[cfg(feature = "std")]
    pub use crate::{Endpoint as _, HostSession as _};
}
