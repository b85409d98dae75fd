//! Linux's `ASYNC_LOW_LATENCY`, which sets an FTDI chip's latency timer to 1 ms and needs no
//! privilege.

use std::ffi::c_int;
use std::os::fd::{AsRawFd, BorrowedFd};

const ASYNC_LOW_LATENCY: c_int = 1 << 13;

/// The kernel's `struct serial_struct`, of which only `flags` is changed.
#[derive(Default)]
#[repr(C)]
struct SerialStruct {
    type_line_port_irq: [c_int; 4],
    flags: c_int,
    /// More than the kernel's remaining fields take on any architecture.
    rest: [u64; 16],
}

/// Best effort: pseudo-terminals and many drivers do not know the call.
#[allow(unsafe_code, reason = "no crate in the tree wraps these two ioctls")]
pub(super) fn enable(port: BorrowedFd<'_>) -> bool {
    let mut serial = SerialStruct::default();
    // SAFETY: the kernel writes one `serial_struct`, and `serial` is larger than that.
    if unsafe { libc::ioctl(port.as_raw_fd(), libc::TIOCGSERIAL, &raw mut serial) } != 0 {
        return false;
    }
    serial.flags |= ASYNC_LOW_LATENCY;
    // SAFETY: the kernel reads back the `serial_struct` that it just wrote.
    unsafe { libc::ioctl(port.as_raw_fd(), libc::TIOCSSERIAL, &raw const serial) == 0 }
}
