//! Linux.

use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};

/// The time since booting. Unlike std's clock, it goes on while the computer sleeps.
pub(crate) fn clock() -> Duration {
    clock_gettime(ClockId::Boottime).try_into().unwrap_or_default()
}

/// Holds off sleep until the value is dropped, if systemd is there and allows it.
pub(crate) fn stay_awake() -> impl Sized {
    // The lock lasts as long as `cat` does, and that ends with its input, so with this process.
    let inhibitor = Command::new("systemd-inhibit")
        .args(["--what=idle:sleep", "--who=labwire", "--why=A stimulator is connected", "cat"])
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .process_group(0)
        .spawn();
    inhibitor.ok().map(Inhibitor)
}

struct Inhibitor(Child);

impl Drop for Inhibitor {
    fn drop(&mut self) {
        // Either fails only if it has ended already.
        let _ = (self.0.kill(), self.0.wait());
    }
}

/// Asks for `ASYNC_LOW_LATENCY`, which sets an FTDI chip's latency timer to 1 ms and needs no
/// privilege. Pseudo-terminals and many drivers do not know the call, and give false.
#[cfg(feature = "serial")]
#[allow(unsafe_code, reason = "no crate in the tree wraps these two ioctls")]
pub(crate) fn ask_for_low_latency(port: std::os::fd::BorrowedFd<'_>) -> bool {
    const ASYNC_LOW_LATENCY: libc::c_int = 1 << 13;

    /// The kernel's `struct serial_struct`, of which only `flags` is changed.
    #[derive(Default)]
    #[repr(C)]
    struct SerialStruct {
        type_line_port_irq: [libc::c_int; 4],
        flags: libc::c_int,
        /// More than the kernel's remaining fields take on any architecture.
        rest: [u64; 16],
    }

    let (port, mut serial) = (std::os::fd::AsRawFd::as_raw_fd(&port), SerialStruct::default());
    // SAFETY: the kernel writes one `serial_struct`, and `serial` is larger than that.
    if unsafe { libc::ioctl(port, libc::TIOCGSERIAL, &raw mut serial) } != 0 {
        return false;
    }
    serial.flags |= ASYNC_LOW_LATENCY;
    // SAFETY: the kernel reads back the `serial_struct` that it just wrote.
    unsafe { libc::ioctl(port, libc::TIOCSSERIAL, &raw const serial) == 0 }
}
