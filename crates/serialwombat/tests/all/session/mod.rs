//! The session, on a virtual clock.

mod exchange;
mod played;
mod validate;
