//! serialport opens and sets up the port. Reads and writes go straight to its descriptor, because
//! its own cannot be woken and a write can outlast its timeout.

use std::io;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::sync::Arc;
use std::task::Waker;
use std::time::Duration;

use serialport::{SerialPort, SerialPortBuilder, TTYPort};

use crate::system::poll::{self, Bell};

#[derive(Debug)]
pub(super) struct Port {
    tty: TTYPort,
    bell: Arc<Bell>,
}

impl Port {
    pub(super) fn open(builder: SerialPortBuilder) -> serialport::Result<Self> {
        let port = Self { tty: builder.open_native()?, bell: Bell::new()? };
        poll::set_nonblocking(port.fd())?;
        Ok(port)
    }

    #[allow(unsafe_code, reason = "TTYPort offers only its raw descriptor")]
    fn fd(&self) -> BorrowedFd<'_> {
        // SAFETY: `self.tty` keeps the descriptor open for as long as `self` is borrowed.
        unsafe { BorrowedFd::borrow_raw(self.tty.as_raw_fd()) }
    }

    pub(super) fn control(&self) -> &dyn SerialPort {
        &self.tty
    }

    pub(super) fn ask_for_low_latency(&self) -> bool {
        #[cfg(target_os = "linux")]
        return super::low_latency::enable(self.fd());
        #[cfg(not(target_os = "linux"))]
        false
    }

    pub(super) fn write(&mut self, bytes: &[u8], timeout: Duration) -> io::Result<usize> {
        poll::write(self.fd(), bytes, timeout)
    }

    pub(super) fn read(&mut self, buffer: &mut [u8], timeout: Duration) -> io::Result<usize> {
        self.bell.read(self.fd(), buffer, timeout)
    }

    pub(super) fn waker(&self) -> Waker {
        self.bell.waker()
    }

    pub(super) fn quick_send(&self) -> Option<crate::link::QuickSend> {
        let fd = self.fd().try_clone_to_owned().ok()?;
        Some(Box::new(move |bytes| rustix::io::write(&fd, bytes).unwrap_or(0)))
    }
}
