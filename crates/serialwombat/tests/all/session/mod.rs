//! The session, on a virtual clock.

mod exchange;
mod periodic;
mod played;
mod stored;
mod validate;
