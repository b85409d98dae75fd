//! The two hardware UARTs.

use crate::client::Chip;
use crate::client::memory::IoState;
use crate::client::port::{Port, handle, pick};
use crate::message::command::Command;
use crate::message::field::Pin;
use crate::message::mode::uart::{Baud, UartNumber};
use crate::message::reply::Reply;
use crate::session::error::Invalid;
use crate::session::request::{Request, Stream};

impl<P: Port> Chip<P> {
    /// Sets up hardware UART `number` at `baud`, with either line or both. Over a UART link only
    /// UART 1 is free. Pins 5, 6 and 8 cannot be used.
    pub fn uart(
        &self,
        number: u8,
        baud: u32,
        rx_pin: Option<u8>,
        tx_pin: Option<u8>,
    ) -> P::Call<Uart<P>> {
        let plan = || {
            let (uart, baud) = (UartNumber::new(number)?, Baud::new(baud)?);
            let (rx_pin, tx_pin) = (Pin::optional(rx_pin)?, Pin::optional(tx_pin)?);
            let pin = tx_pin.or(rx_pin).ok_or(Invalid::UartWithoutPins)?;
            let mode = Command::UartConfig { pin, uart, baud, rx_pin, tx_pin };
            Ok((Request::run([mode]), (uart, baud, pin, tx_pin.is_some(), IoState::default())))
        };
        self.port.set_up(plan())
    }
}

handle!(
    /// A hardware UART, from [`Chip::uart`]. It buffers 64 bytes to send and 128 received.
    ///
    /// It is `Read` and `Write` of `std::io` and, with that feature, of `embedded-io`. They wait
    /// for a byte or for room as a serial port does.
    /// No data is sent twice, so a transfer that fails says how far it came: see
    /// [`Interrupted`](crate::Interrupted).
    ///
    /// When more than 128 bytes wait, the newest overwrite the oldest. So a read that finds 128 fails
    /// once, with [`UartOverrun`](crate::BadReply::UartOverrun).
    #[cfg_attr(not(feature = "std"), expect(dead_code))]
    Uart { uart: UartNumber, baud: Baud, pin: Pin, transmits: bool, io: IoState }
);

#[cfg(any(feature = "std", feature = "embedded-io"))]
impl<P> Uart<P> {
    /// How long `Read` waits for a byte, and `Write` for room, before they fail with the kind
    /// `TimedOut`. By default a second.
    pub fn set_timeout(&mut self, timeout: core::time::Duration) {
        self.io.set_timeout(timeout);
    }
}

impl<P: Port> Uart<P> {
    /// Sends as much of `data` as there is room for without waiting, up to 8192 bytes, and says how
    /// much that was. Without a transmit pin it is refused.
    pub fn write_bytes(&self, data: &[u8]) -> P::Call<usize> {
        self.port.try_write(self.outlet(), data)
    }

    /// Takes as many bytes as have come and `buffer` holds, and says how many. It blocks for the
    /// chip's replies, but waits for no more bytes.
    pub fn read_into(&self, buffer: &mut [u8]) -> Result<usize, P::Error> {
        self.port.read_into(self.stream(), buffer)
    }

    /// How many received bytes are waiting.
    pub fn available(&self) -> P::Call<u8> {
        let count = pick!(Reply::UartStatus { rx_available, .. } => rx_available);
        self.port.ask(Command::UartStatus { pin: self.pin, uart: self.uart }, count)
    }

    /// Waits until all that was written has been sent, and switches the UART off. Other calls wait
    /// meanwhile, for up to 70 bytes' time. Dropping the handle leaves the UART on.
    pub fn close(self) -> P::Call<()> {
        self.port.tell(Command::UartClose { pin: self.pin, uart: self.uart })
    }

    pub(in crate::client) fn stream(&self) -> Stream {
        Stream::Uart(self.uart, self.pin)
    }

    pub(in crate::client) fn outlet(&self) -> Result<Stream, Invalid> {
        let problem = "only receives: the UART has no pin to transmit on";
        self.transmits.then(|| self.stream()).ok_or(Invalid::Pin { pin: self.pin.get(), problem })
    }
}
