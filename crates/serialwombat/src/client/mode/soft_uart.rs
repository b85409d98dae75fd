//! Software UART.

use crate::client::Chip;
use crate::client::memory::IoState;
use crate::client::port::{Port, handle};
use crate::message::field::Pin;
use crate::message::mode::soft_uart;
use crate::message::mode::uart::Baud;
use crate::session::error::Invalid;
use crate::session::request::{Request, Stream};

impl<P: Port> Chip<P> {
    /// Sets up a UART in software, on any pins, with either line or both. It runs at 300 to 19200
    /// or 57600 `baud`, 8N1, and there can be several.
    ///
    /// The chip does not clear the transmitter's state. On a pin that has had another mode, the
    /// line can first be low for up to 1.2 s, or carry stray bits. A reset beforehand prevents that.
    pub fn soft_uart(
        &self,
        baud: u32,
        rx_pin: Option<u8>,
        tx_pin: Option<u8>,
    ) -> P::Call<SoftUart<P>> {
        let plan = || {
            let baud = Baud::new(baud)?;
            let (rx_pin, tx_pin) = (Pin::optional(rx_pin)?, Pin::optional(tx_pin)?);
            let pin = tx_pin.or(rx_pin).ok_or(Invalid::UartWithoutPins)?;
            let config = soft_uart::Command::Config { pin, baud, rx_pin, tx_pin };
            Ok((Request::run([config]), (pin, IoState::default())))
        };
        self.port.set_up(plan())
    }
}

handle!(
    /// A UART from [`Chip::soft_uart`]. It buffers 32 bytes each way, and **drops what comes while
    /// 32 wait** without a sign.
    ///
    /// It is `Read` and `Write` of `std::io` and, with that feature, of `embedded-io`. They wait
    /// for a byte or for room.
    #[cfg_attr(not(any(feature = "std", feature = "embedded-io")), expect(dead_code))]
    SoftUart { pin: Pin, io: IoState }
);

#[cfg(any(feature = "std", feature = "embedded-io"))]
impl<P> SoftUart<P> {
    /// How long `Read` waits for a byte, and `Write` for room, before they fail with the kind
    /// `TimedOut`. By default a second.
    pub fn set_timeout(&mut self, timeout: core::time::Duration) {
        self.io.set_timeout(timeout);
    }
}

impl<P: Port> SoftUart<P> {
    /// Sends as much of `data` as there is room for without waiting, and says how much that was.
    /// Without a transmit pin there is no room.
    pub fn write_bytes(&self, data: &[u8]) -> P::Call<usize> {
        self.port.write(Stream::SoftUart(self.pin), data)
    }

    /// Takes as many bytes as have come and `buffer` holds, and says how many. It blocks for the
    /// chip's replies, but waits for no more bytes.
    pub fn read_into(&self, buffer: &mut [u8]) -> Result<usize, P::Error> {
        self.port.read_into(Stream::SoftUart(self.pin), buffer)
    }
}
