//! Serial ports.

#[cfg(target_os = "linux")]
mod low_latency;
#[cfg(any(not(unix), test))]
mod portable;
#[cfg(unix)]
mod unix;

#[cfg(not(unix))]
use portable::Port;
#[cfg(unix)]
use unix::Port;

use std::io;
use std::path::Path;
use std::task::Waker;
use std::time::Duration;

use serialport::ClearBuffer;

use crate::link::Link;
use crate::link::error::{LinkError, LinkErrorKind};
use crate::system::time::Instant;

/// How long closing a port waits for its last bytes to leave.
const LINGER: Duration = Duration::from_millis(250);

/// A device's line settings: eight data bits, one stop bit and no flow control, at some speed.
///
/// Each serial protocol crate has its own as `SERIAL`, and an `open_serial` that uses them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Settings {
    baud: u32,
    even_parity: bool,
    dtr: bool,
}

impl Settings {
    /// `baud` bits a second, no parity, DTR raised.
    pub const fn new(baud: u32) -> Self {
        Self { baud, even_parity: false, dtr: true }
    }

    /// Adds an even parity bit.
    pub const fn even_parity(self) -> Self {
        Self { even_parity: true, ..self }
    }

    /// The level of DTR while the port is open. Linux raises it for a moment on opening in any
    /// case, which restarts some boards.
    pub const fn dtr(self, dtr: bool) -> Self {
        Self { dtr, ..self }
    }
}

/// An open serial port, held exclusively.
#[derive(Debug)]
pub struct SerialLink {
    port: Port,
    path: String,
    low_latency: bool,
}

impl SerialLink {
    /// Opens `path` (`/dev/ttyUSB0`, `COM3`, a pseudo-terminal) and discards waiting input.
    pub fn open(path: impl AsRef<Path>, settings: Settings) -> Result<Self, LinkError> {
        let path = LinkError::unless_text(path.as_ref())?;
        let parity = match settings.even_parity {
            true => serialport::Parity::Even,
            false => serialport::Parity::None,
        };
        let builder = serialport::new(path, settings.baud).parity(parity).dtr_on_open(settings.dtr);
        let port = Port::open(builder).map_err(|error| explain_open(path, &error))?;
        port.control().clear(ClearBuffer::Input).map_err(|error| explain_open(path, &error))?;
        Ok(Self { low_latency: port.ask_for_low_latency(), port, path: path.to_owned() })
    }

    /// Whether the driver accepted low-latency mode, which is asked for on Linux. Without it an
    /// FTDI chip holds each reply for up to 16 ms; the default timeouts allow for that.
    pub fn is_low_latency(&self) -> bool {
        self.low_latency
    }

    fn lost(&self, error: io::Error) -> LinkError {
        LinkError::disconnected(format_args!("{:?}: {error}", self.path))
    }
}

impl Link for SerialLink {
    fn send(&mut self, bytes: &[u8], timeout: Duration) -> Result<usize, LinkError> {
        self.port.write(bytes, timeout).map_err(|error| self.lost(error))
    }

    fn receive(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize, LinkError> {
        if buffer.is_empty() {
            // Reading nothing would look like the end of the stream.
            return Ok(0);
        }
        self.port.read(buffer, timeout).map_err(|error| self.lost(error))
    }

    fn waker(&self) -> Waker {
        self.port.waker()
    }

    #[cfg(unix)]
    fn quick_send(&self) -> Option<crate::link::QuickSend> {
        self.port.quick_send()
    }
}

impl Drop for SerialLink {
    /// Gives the last command time to leave. `flush` is not used because no timeout bounds it.
    fn drop(&mut self) {
        let port = self.port.control();
        let deadline = Instant::now() + LINGER;
        while port.bytes_to_write().is_ok_and(|unsent| unsent > 0) {
            if Instant::now() >= deadline {
                // Otherwise the kernel would wait for them on closing.
                let _ = port.clear(ClearBuffer::Output);
                return;
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

/// Classifies before any conversion to `io::Error`, which would turn "busy" into "not found".
fn explain_open(path: &str, error: &serialport::Error) -> LinkError {
    use serialport::ErrorKind::{Io, NoDevice};
    let (kind, advice) = match error.kind() {
        Io(io::ErrorKind::NotFound) => (LinkErrorKind::NotFound, MISSING),
        // Windows reports a missing port and a busy one alike.
        NoDevice if cfg!(windows) && !is_listed(path) => (LinkErrorKind::NotFound, MISSING),
        NoDevice => (LinkErrorKind::Busy, "another program has it open; close that program"),
        Io(io::ErrorKind::PermissionDenied) => (
            LinkErrorKind::Forbidden,
            "this user may not use it; join the group that owns it (often dialout or uucp) and \
             log in again",
        ),
        _ => (LinkErrorKind::Other, "check that it is a serial port"),
    };
    LinkError::new(kind, format_args!("cannot open {path:?} ({error}): {advice}"))
}

const MISSING: &str = "there is no such port; plug the device in and look at `labwire ports`";

fn is_listed(path: &str) -> bool {
    let listed = |port: &PortInfo| port.path.eq_ignore_ascii_case(path);
    list().is_ok_and(|ports| ports.iter().any(listed))
}

/// A serial port that the system knows of.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PortInfo {
    /// What to pass to [`SerialLink::open`].
    pub path: String,
    /// The vendor id and product id, for a USB adapter.
    pub usb_ids: Option<(u16, u16)>,
    /// The USB serial number.
    pub serial_number: Option<String>,
    /// The maker's name.
    pub manufacturer: Option<String>,
    /// The product's name.
    pub product: Option<String>,
}

/// The system's serial ports, sorted by path. Pseudo-terminals are never listed, but can be opened.
pub fn list() -> Result<Vec<PortInfo>, LinkError> {
    // serialport panics without this folder, which some containers lack.
    if cfg!(target_os = "linux") && !std::path::Path::new("/sys/class/tty").is_dir() {
        return Ok(Vec::new());
    }
    let found = serialport::available_ports();
    let found = found.map_err(|error| LinkError::other("list serial ports", error))?;
    let describe = |port: serialport::SerialPortInfo| match port.port_type {
        serialport::SerialPortType::UsbPort(usb) => PortInfo {
            path: port.port_name,
            usb_ids: Some((usb.vid, usb.pid)),
            serial_number: usb.serial_number,
            manufacturer: usb.manufacturer,
            product: usb.product,
        },
        _ => PortInfo { path: port.port_name, ..PortInfo::default() },
    };
    let mut ports: Vec<_> = found.into_iter().map(describe).collect();
    ports.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(ports)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Root is never forbidden, so this one cause is tested from serialport's error.
    #[test]
    fn a_forbidden_port_says_which_group_to_join() {
        let kind = serialport::ErrorKind::Io(io::ErrorKind::PermissionDenied);
        let error = explain_open("/dev/ttyUSB0", &serialport::Error::new(kind, "denied"));
        assert_eq!(error.kind(), LinkErrorKind::Forbidden);
        assert!(error.to_string().contains("dialout"));
    }
}
