//! The port on Windows, through serialport's portable calls alone.
//!
//! There a write waits for a pending read even on a cloned handle, and a read cannot be woken. So
//! one thread takes turns, and each read waits only briefly.

use std::io::{self, ErrorKind};
use std::task::Waker;
use std::time::Duration;

use serialport::{SerialPort, SerialPortBuilder};

/// Windows counts timeouts in whole milliseconds, and zero may mean "no limit".
const SHORTEST_WAIT: Duration = Duration::from_millis(1);
/// Long enough for any frame to leave at the slowest device's speed. A write that times out does
/// not say how much of it went, so it ends the link.
const WRITE_TIMEOUT: Duration = Duration::from_millis(500);

#[derive(Debug)]
pub(super) struct Port(Box<dyn SerialPort>);

impl Port {
    pub(super) fn open(builder: SerialPortBuilder) -> serialport::Result<Self> {
        builder.open().map(Self)
    }

    pub(super) fn control(&self) -> &dyn SerialPort {
        &*self.0
    }

    pub(super) fn ask_for_low_latency(&self) -> bool {
        false
    }

    pub(super) fn write(&mut self, bytes: &[u8], _timeout: Duration) -> io::Result<usize> {
        self.0.set_timeout(WRITE_TIMEOUT)?;
        match self.0.write(bytes) {
            Err(error) if error.kind() == ErrorKind::Interrupted => Ok(0),
            result => result,
        }
    }

    pub(super) fn read(&mut self, buffer: &mut [u8], _timeout: Duration) -> io::Result<usize> {
        self.0.set_timeout(SHORTEST_WAIT)?;
        match self.0.read(buffer) {
            Ok(0) => Err(ErrorKind::UnexpectedEof.into()),
            Err(error) if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::Interrupted) => {
                Ok(0)
            }
            result => result,
        }
    }

    pub(super) fn waker(&self) -> Waker {
        Waker::noop().clone()
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::io::{Read, Write};

    use super::*;

    /// The closest that Unix can come to running the Windows code.
    #[test]
    fn moves_bytes_and_tells_silence_from_an_unplug() {
        let (mut far, near) = serialport::TTYPort::pair().unwrap();
        let mut port = Port::open(serialport::new(near.name().unwrap(), 9600)).unwrap();
        let mut buffer = [0; 8];
        assert!(!port.ask_for_low_latency());
        port.waker().wake();
        assert_eq!(port.read(&mut buffer, Duration::MAX).unwrap(), 0);
        assert_eq!(port.write(b"a", Duration::ZERO).unwrap(), 1);
        far.set_timeout(Duration::from_secs(10)).unwrap();
        assert_eq!(far.read(&mut buffer).unwrap(), 1);
        far.write_all(b"b").unwrap();
        assert!((0..10_000).any(|_| port.read(&mut buffer, Duration::ZERO).unwrap() == 1));
        assert_eq!((buffer[0], port.control().bytes_to_read().unwrap()), (b'b', 0));
        drop((far, near));
        assert!(port.read(&mut buffer, Duration::ZERO).is_err());
    }
}
