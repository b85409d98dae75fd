//! The port on Windows. serial2 opens it for overlapped I/O, so a write never waits for a read, and
//! a [`StreamLink`]'s threads do the waiting.

use std::io::{self, ErrorKind, Read, Write};
use std::os::windows::io::AsHandle;
use std::sync::Arc;
use std::task::Waker;
use std::time::Duration;

use serial2::os::windows::CommTimeouts;
use serial2::{Parity, SerialPort};

use super::{LINGER, Settings, explain_open};
use crate::link::error::{LinkError, LinkErrorKind};
use crate::link::stream::StreamLink;
use crate::link::{Link, SharedPort};
use crate::system::os::bytes_waiting;
use crate::system::time::Instant;

/// A read ends as soon as a byte comes. Without one it ends after this, so that closing need not
/// wait long for the reading thread.
const READ_TIMEOUT: Duration = Duration::from_millis(50);
/// The flag `fAbortOnError` among a port's settings. An earlier program may have left it on, and
/// then one garbled byte would fail every later read and write.
const ABORT_ON_ERROR: u32 = 1 << 14;

#[derive(Debug)]
pub(super) struct Port {
    /// Declared first and so dropped first, which lets its threads end.
    stream: StreamLink,
    owner: Owner,
}

impl Port {
    pub(super) fn open(path: &str, settings: Settings) -> Result<Self, LinkError> {
        let port = Arc::new(open(path, settings).map_err(|error| {
            let kind = match error.kind() {
                ErrorKind::NotFound => LinkErrorKind::NotFound,
                // Ports have no owners here: access is denied while another program has one open.
                ErrorKind::PermissionDenied => LinkErrorKind::Busy,
                _ => LinkErrorKind::Other,
            };
            explain_open(path, kind, error)
        })?);
        let half = || Half { port: Arc::clone(&port), path: path.to_owned() };
        Ok(Self { stream: StreamLink::new(half(), half())?, owner: Owner(port) })
    }

    /// Windows has no call for it. An FTDI chip's latency is a setting of its driver.
    pub(super) fn ask_for_low_latency(&self) -> bool {
        false
    }
}

fn open(path: &str, settings: Settings) -> io::Result<SerialPort> {
    let name = path.strip_prefix(r"\\.\").or(path.strip_prefix(r"\\?\")).unwrap_or(path);
    let port = SerialPort::open(name, |mut line: serial2::Settings| {
        line.set_raw();
        line.set_baud_rate(settings.baud)?;
        line.set_parity(if settings.even_parity { Parity::Even } else { Parity::None });
        line.as_raw_dbc_mut()._bitfield &= !ABORT_ON_ERROR;
        Ok(line)
    })?;
    // serial2's own timeouts use a special case, which Wine lacks on an overlapped handle.
    port.set_windows_timeouts(&CommTimeouts {
        read_interval_timeout: 0,
        read_total_timeout_multiplier: 0,
        read_total_timeout_constant: READ_TIMEOUT.as_millis() as u32,
        write_total_timeout_multiplier: 0,
        write_total_timeout_constant: LINGER.as_millis() as u32,
    })?;
    // Not every port has these lines.
    let _ = (port.set_dtr(settings.dtr), port.set_rts(settings.rts));
    port.discard_input_buffer()?;
    Ok(port)
}

impl Link for Port {
    fn send(&mut self, bytes: &[u8], timeout: Duration) -> Result<usize, LinkError> {
        self.stream.send(bytes, timeout)
    }

    fn receive(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize, LinkError> {
        self.stream.receive(buffer, timeout)
    }

    fn waker(&self) -> Waker {
        self.stream.waker()
    }

    fn share(&self) -> Option<SharedPort> {
        self.owner.0.as_handle().try_clone_to_owned().ok().map(SharedPort::new)
    }
}

/// Waits on drop until the threads have let go of the port, so that it can be opened again.
#[derive(Debug)]
struct Owner(Arc<SerialPort>);

impl Drop for Owner {
    fn drop(&mut self) {
        let deadline = Instant::now() + 2 * LINGER;
        while Arc::strong_count(&self.0) > 1 && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

/// The port for the reading thread or for the writing one.
struct Half {
    port: Arc<SerialPort>,
    path: String,
}

impl Half {
    fn named(&self, error: io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("{:?}: {error}", self.path))
    }
}

impl Read for Half {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // A read ends only once it is full, so ask for what is waiting, or else for one byte. Asking
        // also shows an unplug, after which some drivers end each read as if it had timed out.
        let waiting = bytes_waiting(self.port.as_handle()).map_err(|error| self.named(error))?;
        let len = waiting.max(1).min(buffer.len());
        self.port.read(&mut buffer[..len]).map_err(|error| self.named(error))
    }
}

impl Write for Half {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.port.write(bytes).map_err(|error| self.named(error))
    }

    /// A write needs no flush, and no timeout would bound one.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
