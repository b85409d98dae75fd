//! The host's rules, for any link: which packets a call takes, whether a reply fits, and what may
//! be sent again. The session and the I2C driver add only the moving of bytes.

mod config;
mod error;
mod procedure;
mod reply_check;
mod request;
mod rules;
mod script;
mod transfer;

pub use config::Config;
pub use error::{BadReply, Interrupted, Interruption, Invalid, Refusal};
pub use request::{Request, Response, Stream};

pub(crate) use error::Failure;
pub(crate) use procedure::{Procedure, Setback, Step};
pub(crate) use rules::{Host, within};
#[cfg(feature = "std")]
pub(crate) use transfer::LONGEST_TRANSFER;
