//! `std::io` for the handles that move bytes.

use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::time::Duration;

use transport::Instant;

use crate::client::memory::{IoState, Queue, UserBuffer};
use crate::client::mode::soft_uart::SoftUart;
use crate::client::mode::uart::Uart;
use crate::client::port::{Port, pick};
use crate::message::command::Command;
use crate::message::memory::USER_BUFFER_LEN;
use crate::message::mode::uart::TX_LEN;
use crate::message::reply::Reply;
use crate::session::error::Interrupted;
use crate::session::request::{Request, Stream};

const UART_POLL_INTERVAL: Duration = Duration::from_millis(1);

impl IoState {
    /// In `std::io` an error means that no byte was moved. So an interrupted transfer gives its
    /// count now, and its error at the next call.
    fn transfer<P: Port<Error: Send + Sync + 'static>>(
        &mut self,
        transfer: impl FnOnce() -> Result<usize, P::Error>,
    ) -> io::Result<usize> {
        self.flush()?;
        transfer().or_else(|error| {
            let moved = P::interrupted(&error).map(Interrupted::moved);
            self.deferred = Some(io::Error::new(P::io_kind(&error), error));
            moved.map_or_else(|| self.flush().map(|()| 0), Ok)
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        self.deferred.take().map_or(Ok(()), Err)
    }

    /// Tries until a byte has been moved.
    fn persist<P: Port<Error: Send + Sync + 'static>>(
        &mut self,
        len: usize,
        mut transfer: impl FnMut() -> Result<usize, P::Error>,
    ) -> io::Result<usize> {
        let deadline = Instant::now() + self.timeout();
        loop {
            match self.transfer::<P>(&mut transfer)? {
                0 if len > 0 && Instant::now() < deadline => {
                    transport::thread::sleep(UART_POLL_INTERVAL)
                }
                0 if len > 0 => {
                    return Err(io::Error::new(ErrorKind::TimedOut, "the UART moved no byte"));
                }
                moved => return Ok(moved),
            }
        }
    }
}

impl<P: Port<Error: Send + Sync + 'static>> Read for Queue<P> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let from = self.stream();
        self.io.transfer::<P>(|| self.port.read_into(from, buffer))
    }
}

impl<P: Port<Error: Send + Sync + 'static>> Write for Queue<P> {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        let to = self.stream();
        self.io.transfer::<P>(|| P::wait(self.port.write(to, data)))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.io.flush()
    }
}

impl<P: Port<Error: Send + Sync + 'static>> Read for Uart<P> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let from = self.stream();
        self.io.persist::<P>(buffer.len(), || self.port.read_into(from, buffer))
    }
}

impl<P: Port<Error: Send + Sync + 'static>> Write for Uart<P> {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        let to = self.outlet();
        self.io.persist::<P>(data.len(), || P::wait(self.port.try_write(to, data)))
    }

    /// Waits until all that was written has left the chip.
    fn flush(&mut self) -> io::Result<()> {
        self.io.flush()?;
        let (pin, uart) = (self.pin, self.uart);
        let io_error = |error| io::Error::new(P::io_kind(&error), error);
        let unsent = pick!(Reply::UartStatus { tx_free, .. } => TX_LEN - tx_free);
        let unsent = self.port.ask(Command::UartStatus { pin, uart }, unsent);
        // Most of the wait is on this thread, where it holds up no other call.
        transport::thread::sleep(self.baud.time_for(P::wait(unsent).map_err(io_error)?));
        P::wait(self.port.perform(Ok(Request::Flush(uart)))).map_err(io_error)
    }
}

impl<P: Port<Error: Send + Sync + 'static>> Read for SoftUart<P> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let from = Stream::SoftUart(self.pin);
        self.io.persist::<P>(buffer.len(), || self.port.read_into(from, buffer))
    }
}

impl<P: Port<Error: Send + Sync + 'static>> Write for SoftUart<P> {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        let to = Stream::SoftUart(self.pin);
        self.io.persist::<P>(data.len(), || P::wait(self.port.write(to, data)))
    }

    /// What was written is in the chip already, which goes on sending it.
    fn flush(&mut self) -> io::Result<()> {
        self.io.flush()
    }
}

impl<P> UserBuffer<P> {
    /// The place of the next transfer, and how many of `len` bytes fit there.
    fn room(&self, len: usize) -> (Stream, usize) {
        (Stream::UserBuffer(self.position), len.min(USER_BUFFER_LEN - usize::from(self.position)))
    }
}

impl<P: Port<Error: Send + Sync + 'static>> Read for UserBuffer<P> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (from, len) = self.room(buffer.len());
        let moved = self.io.transfer::<P>(|| self.port.read_into(from, &mut buffer[..len]));
        moved.inspect(|moved| self.position += *moved as u16)
    }
}

impl<P: Port<Error: Send + Sync + 'static>> Write for UserBuffer<P> {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        let (to, len) = self.room(data.len());
        let moved = self.io.transfer::<P>(|| P::wait(self.port.write(to, &data[..len])));
        moved.inspect(|moved| self.position += *moved as u16)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.io.flush()
    }
}

impl<P> Seek for UserBuffer<P> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let end = USER_BUFFER_LEN as u64;
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => end.checked_add_signed(offset),
            SeekFrom::Current(offset) => u64::from(self.position).checked_add_signed(offset),
        };
        let outside = || io::Error::new(ErrorKind::InvalidInput, "that is outside the user buffer");
        let position = position.filter(|position| *position <= end).ok_or_else(outside)?;
        self.position = position as u16;
        Ok(position)
    }
}
