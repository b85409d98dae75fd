//! What the operating system provides. All of the crate's unsafe code is here: in one file for each
//! system, and in `poll` for what the Unix systems share.
//!
//! | Name | Gives |
//! | --- | --- |
//! | `time` | instants |
//! | `clock`, `scheduler`, `thread` | waiting, in real or in virtual time |
//! | `sync`, `poll` | locks, and waiting on a Unix descriptor |
//! | `os` | what differs for each system: staying awake, fine timers |
//! | `process` | signals, and starting the guardian |

#[cfg(feature = "std")]
pub(crate) mod clock;
#[cfg(feature = "std")]
#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(target_os = "macos", path = "macos.rs")]
#[cfg_attr(windows, path = "windows.rs")]
#[cfg_attr(not(any(target_os = "linux", target_os = "macos", windows)), path = "other.rs")]
pub(crate) mod os;
#[cfg(all(unix, any(feature = "serial", feature = "sim", feature = "signal")))]
pub(crate) mod poll;
#[cfg(feature = "std")]
pub(crate) mod process;
#[cfg(feature = "std")]
pub(crate) mod scheduler;
#[cfg(feature = "std")]
pub(crate) mod sync;
#[cfg(feature = "std")]
pub mod thread;
pub(crate) mod time;
