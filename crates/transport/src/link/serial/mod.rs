//! Serial ports.

mod tcp;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

use std::fmt;
use std::path::Path;
use std::task::Waker;
use std::time::Duration;

#[cfg(unix)]
use self::unix::Port;
#[cfg(windows)]
use self::windows::Port;
use crate::link::error::{LinkError, LinkErrorKind};
use crate::link::stream::StreamLink;
use crate::link::{Link, QuickSend, SharedPort};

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
    rts: bool,
}

impl Settings {
    /// `baud` bits a second, no parity, DTR and RTS raised.
    pub const fn new(baud: u32) -> Self {
        Self { baud, even_parity: false, dtr: true, rts: true }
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

    /// The level of RTS while the port is open. Linux raises it for a moment on opening too.
    pub const fn rts(self, rts: bool) -> Self {
        Self { rts, ..self }
    }
}

/// An open serial port, held exclusively, or a connection to a serial bridge.
#[derive(Debug)]
pub struct SerialLink {
    route: Route,
    low_latency: bool,
}

#[derive(Debug)]
enum Route {
    Port(Port),
    Tcp(StreamLink),
}

impl SerialLink {
    /// Opens `path` (`/dev/ttyUSB0`, `COM3`, a pseudo-terminal) and discards waiting input.
    ///
    /// A path of the form `tcp://HOST:PORT` connects to a bridge that passes raw bytes, or to a
    /// served simulator. A bridge's line settings are made on the bridge, not by `settings`.
    pub fn open(path: impl AsRef<Path>, settings: Settings) -> Result<Self, LinkError> {
        let path = LinkError::unless_text(path.as_ref())?;
        if let Some(stream) = tcp::open(path) {
            return Ok(Self { route: Route::Tcp(stream?), low_latency: false });
        }
        let port = Port::open(path, settings)?;
        Ok(Self { low_latency: port.ask_for_low_latency(), route: Route::Port(port) })
    }

    /// Whether the driver accepted low-latency mode, which is asked for on Linux. Without it an
    /// FTDI chip holds each reply for up to 16 ms; the default timeouts allow for that.
    pub fn is_low_latency(&self) -> bool {
        self.low_latency
    }

    fn link(&self) -> &dyn Link {
        match &self.route {
            Route::Port(port) => port,
            Route::Tcp(stream) => stream,
        }
    }

    fn link_mut(&mut self) -> &mut dyn Link {
        match &mut self.route {
            Route::Port(port) => port,
            Route::Tcp(stream) => stream,
        }
    }
}

impl Link for SerialLink {
    fn send(&mut self, bytes: &[u8], timeout: Duration) -> Result<usize, LinkError> {
        self.link_mut().send(bytes, timeout)
    }

    fn receive(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize, LinkError> {
        if buffer.is_empty() {
            // Reading nothing would look like the end of the stream.
            return Ok(0);
        }
        self.link_mut().receive(buffer, timeout)
    }

    fn waker(&self) -> Waker {
        self.link().waker()
    }

    fn quick_send(&self) -> Option<QuickSend> {
        self.link().quick_send()
    }

    fn share(&self) -> Option<SharedPort> {
        self.link().share()
    }
}

/// Says what to do about a port that did not open.
fn explain_open(path: &str, kind: LinkErrorKind, cause: impl fmt::Display) -> LinkError {
    let advice = match kind {
        LinkErrorKind::NotFound => {
            "there is no such port; plug the device in and look at `labwire ports`"
        }
        LinkErrorKind::Busy => "another program has it open; close that program",
        LinkErrorKind::Forbidden => {
            "this user may not use it; join the group that owns it (often dialout or uucp) and \
             log in again"
        }
        _ => "check that it is a serial port",
    };
    LinkError::new(kind, format_args!("cannot open {path:?} ({cause}): {advice}"))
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
///
/// macOS has two names for each port. Only the `cu.` one is listed, as the `tty.` one is meant for
/// modems that are called.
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
    Ok(without_dial_in_names(ports))
}

fn without_dial_in_names(mut ports: Vec<PortInfo>) -> Vec<PortInfo> {
    let twins: Vec<_> = ports
        .iter()
        .filter_map(|port| Some(format!("/dev/tty.{}", port.path.strip_prefix("/dev/cu.")?)))
        .collect();
    ports.retain(|port| !twins.contains(&port.path));
    ports
}

#[test]
fn each_of_a_macs_ports_is_listed_once() {
    let ports = |paths: &[&str]| -> Vec<_> {
        paths.iter().map(|&path| PortInfo { path: path.into(), ..PortInfo::default() }).collect()
    };
    let listed = without_dial_in_names(ports(&["/dev/cu.a", "/dev/tty.a", "/dev/tty.b", "COM1"]));
    assert_eq!(listed, ports(&["/dev/cu.a", "/dev/tty.b", "COM1"]));
}
