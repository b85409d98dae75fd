//! What the operating system provides: the clock, locks and waiting.

#[cfg(all(unix, any(feature = "serial", feature = "sim")))]
pub(crate) mod poll;
#[cfg(feature = "std")]
pub(crate) mod sync;
pub(crate) mod time;
