//! The port on Unix. serialport opens it and sets it up. Reads and writes go straight to its
//! descriptor, because serialport's cannot be woken, and its write can outlast the timeout.

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::sync::Arc;
use std::task::Waker;
use std::time::Duration;

use rustix::fs::FlockOperation;
use serialport::ErrorKind::{Io, NoDevice, Unknown};
use serialport::{ClearBuffer, Parity, SerialPort, TTYPort};

use super::{LINGER, Settings, explain_open};
use crate::link::error::{LinkError, LinkErrorKind};
use crate::link::{Link, QuickSend, SharedPort};
use crate::system::poll::{self, Bell};
use crate::system::time::Instant;

#[derive(Debug)]
pub(super) struct Port {
    tty: TTYPort,
    /// A second descriptor for `tty`, which itself offers only a raw one.
    fd: OwnedFd,
    bell: Arc<Bell>,
    path: String,
}

impl Port {
    pub(super) fn open(path: &str, settings: Settings) -> Result<Self, LinkError> {
        Self::try_open(path, settings).map_err(|error| explain_open(path, classify(&error), error))
    }

    fn try_open(path: &str, settings: Settings) -> serialport::Result<Self> {
        let is_pseudo = std::fs::canonicalize(path)
            .is_ok_and(|real| real.to_str().is_some_and(is_pseudo_terminal));
        // macOS cannot set a pseudo-terminal's speed, and with 0 serialport does not try.
        let baud = if is_pseudo && cfg!(target_os = "macos") { 0 } else { settings.baud };
        let parity = if settings.even_parity { Parity::Even } else { Parity::None };
        let builder = serialport::new(path, baud).parity(parity).dtr_on_open(settings.dtr);
        // serialport reads its settings back, and fails if they differ. The program at a
        // pseudo-terminal's far end may have changed them in between, as our simulators do.
        let mut retries = 0..if is_pseudo { 3 } else { 0 };
        let mut tty = loop {
            match builder.clone().open_native() {
                Err(error) if error.kind() == Unknown && retries.next().is_some() => {}
                opened => break opened?,
            }
        };
        // Not every port has this line.
        let _ = tty.write_request_to_send(settings.rts);
        tty.clear(ClearBuffer::Input)?;

        let fd = poll::duplicate(&tty)?;
        poll::set_nonblocking(&fd)?;
        if is_pseudo {
            // On a pseudo-terminal the exclusive flag outlives a killed program, and would keep out
            // the next one, which has a stimulator to stop. The file lock ends with its holder.
            rustix::termios::ioctl_tiocnxcl(&fd).map_err(io::Error::from)?;
        }
        Ok(Self { tty, fd, bell: Bell::new()?, path: path.to_owned() })
    }

    pub(super) fn ask_for_low_latency(&self) -> bool {
        #[cfg(target_os = "linux")]
        return crate::system::os::ask_for_low_latency(self.fd.as_fd());
        #[cfg(not(target_os = "linux"))]
        false
    }

    fn lost(&self, error: io::Error) -> LinkError {
        LinkError::disconnected(format_args!("{:?}: {error}", self.path))
    }
}

/// Whether `path` is named as Linux and the BSDs, or as macOS, name their pseudo-terminals.
fn is_pseudo_terminal(path: &str) -> bool {
    let number = path.strip_prefix("/dev/pts/").or(path.strip_prefix("/dev/ttys"));
    number.is_some_and(|number| number.parse::<u32>().is_ok())
}

/// Must come before any conversion to `io::Error`, which would turn "busy" into "not found".
fn classify(error: &serialport::Error) -> LinkErrorKind {
    match error.kind() {
        Io(io::ErrorKind::NotFound) => LinkErrorKind::NotFound,
        Io(io::ErrorKind::PermissionDenied) => LinkErrorKind::Forbidden,
        NoDevice => LinkErrorKind::Busy,
        _ => LinkErrorKind::Other,
    }
}

impl Link for Port {
    fn send(&mut self, bytes: &[u8], timeout: Duration) -> Result<usize, LinkError> {
        poll::write(self.fd.as_fd(), bytes, timeout).map_err(|error| self.lost(error))
    }

    fn receive(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize, LinkError> {
        self.bell.read(self.fd.as_fd(), buffer, timeout).map_err(|error| self.lost(error))
    }

    fn waker(&self) -> Waker {
        self.bell.waker()
    }

    fn quick_send(&self) -> Option<QuickSend> {
        let fd = self.fd.try_clone().ok()?;
        Some(Box::new(move |bytes| rustix::io::write(&fd, bytes).unwrap_or(0)))
    }

    fn share(&self) -> Option<SharedPort> {
        self.fd.try_clone().ok().map(SharedPort::new)
    }
}

impl Drop for Port {
    /// Gives the last command time to leave. `flush` is not used because no timeout bounds it.
    fn drop(&mut self) {
        let deadline = Instant::now() + LINGER;
        while self.tty.bytes_to_write().is_ok_and(|unsent| unsent > 0) {
            if Instant::now() >= deadline {
                // Otherwise the kernel would wait for the unsent bytes on closing.
                let _ = self.tty.clear(ClearBuffer::Output);
                break;
            }
            std::thread::sleep(Duration::from_millis(1));
        }
        // A process that another thread is just starting has a copy of the descriptor, and would
        // keep the lock for a moment.
        let _ = rustix::fs::flock(&self.fd, FlockOperation::Unlock);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Root is never forbidden, so this one cause is tested from serialport's error.
    #[test]
    fn a_forbidden_port_says_which_group_to_join() {
        let kind = serialport::ErrorKind::Io(io::ErrorKind::PermissionDenied);
        let cause = serialport::Error::new(kind, "denied");
        let error = explain_open("/dev/ttyUSB0", classify(&cause), cause);
        assert_eq!(error.kind(), LinkErrorKind::Forbidden);
        assert!(error.to_string().contains("dialout"));
    }

    #[test]
    fn pseudo_terminals_are_told_from_ports() {
        assert!(["/dev/pts/3", "/dev/ttys012"].into_iter().all(is_pseudo_terminal));
        assert!(
            !["/dev/ttyS0", "/dev/ttyUSB0", "/dev/tty.usb1"].into_iter().any(is_pseudo_terminal)
        );
    }
}
