//! The traits of `embedded-io`, for both kinds of UART.

use core::time::Duration;

use embedded_io::{Error, ErrorKind, ErrorType, Read, ReadReady, Write};
use transport::List;

use crate::client::mode::soft_uart::SoftUart;
use crate::client::mode::uart::Uart;
use crate::client::port::Port;
use crate::message::mode::soft_uart;
use crate::message::reply::Reply;
use crate::session::request::Request;

/// The time of one byte at the lowest baud rate.
const LONGEST_BYTE_MS: u8 = 34;

/// Why a UART's `embedded-io` method failed. `E` is the port's error.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum UartError<E> {
    /// A call to the chip failed.
    #[error(transparent)]
    Port(#[from] E),
    /// No byte came, or no room, within the UART's timeout.
    #[error("the UART moved no byte")]
    TimedOut,
}

impl<E: core::error::Error> Error for UartError<E> {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::Port(_) => ErrorKind::Other,
            Self::TimedOut => ErrorKind::TimedOut,
        }
    }
}

/// Tries until one of `len` bytes has been moved. There may be no clock, so only the pauses count
/// towards `timeout`.
fn persist<P: Port>(
    port: &P,
    timeout: Duration,
    len: usize,
    mut transfer: impl FnMut() -> Result<usize, P::Error>,
) -> Result<usize, UartError<P::Error>> {
    for _ in 0..=timeout.as_millis() {
        match transfer()? {
            0 if len > 0 => port.pause(1)?,
            moved => return Ok(moved),
        }
    }
    Err(UartError::TimedOut)
}

impl<P: Port> ErrorType for Uart<P> {
    type Error = UartError<P::Error>;
}

impl<P: Port> Read for Uart<P> {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Self::Error> {
        persist(&self.port, self.io.timeout(), buffer.len(), || self.read_into(buffer))
    }
}

impl<P: Port> ReadReady for Uart<P> {
    fn read_ready(&mut self) -> Result<bool, Self::Error> {
        Ok(P::wait(self.available())? > 0)
    }
}

impl<P: Port> Write for Uart<P> {
    fn write(&mut self, data: &[u8]) -> Result<usize, Self::Error> {
        persist(&self.port, self.io.timeout(), data.len(), || P::wait(self.write_bytes(data)))
    }

    fn flush(&mut self) -> Result<(), Self::Error> {
        Ok(P::wait(self.port.perform(Ok(Request::Flush(self.uart))))?)
    }
}

impl<P: Port> SoftUart<P> {
    /// The room to send, and the bytes received. The status packet would empty a full buffer.
    fn counts(&self) -> Result<(u8, u8), P::Error> {
        let send_nothing = soft_uart::Command::Send { pin: self.pin, data: List::new() };
        P::wait(self.port.ask(send_nothing, |reply| match reply {
            Reply::SoftUart(soft_uart::Reply::Sent { tx_free, rx_available, .. }) => {
                Some((tx_free, rx_available))
            }
            _ => None,
        }))
    }
}

impl<P: Port> ErrorType for SoftUart<P> {
    type Error = UartError<P::Error>;
}

impl<P: Port> Read for SoftUart<P> {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Self::Error> {
        persist(&self.port, self.io.timeout(), buffer.len(), || self.read_into(buffer))
    }
}

impl<P: Port> ReadReady for SoftUart<P> {
    fn read_ready(&mut self) -> Result<bool, Self::Error> {
        Ok(self.counts()?.1 > 0)
    }
}

impl<P: Port> Write for SoftUart<P> {
    fn write(&mut self, data: &[u8]) -> Result<usize, Self::Error> {
        persist(&self.port, self.io.timeout(), data.len(), || P::wait(self.write_bytes(data)))
    }

    /// Waits for the buffer to empty, and then for the last byte. It times out if none leaves.
    fn flush(&mut self) -> Result<(), Self::Error> {
        let mut free = self.counts()?.0;
        while free < soft_uart::BUFFER_LEN {
            let gained = || Ok(self.counts()?.0.saturating_sub(free).into());
            free += persist(&self.port, self.io.timeout(), 1, gained)? as u8;
        }
        Ok(self.port.pause(LONGEST_BYTE_MS)?)
    }
}
