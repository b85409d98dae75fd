//! Queues, UARTs and the user buffer: the parts of the chip that move bytes.

use transport::List;

use super::port::part;
use crate::*;

/// What a handle remembers between calls of `std::io`.
#[derive(Debug, Default)]
pub struct IoState {
    /// It came after some bytes had been moved, and is the next call's result.
    #[cfg(feature = "std")]
    pub(super) deferred: Option<std::io::Error>,
    #[cfg(feature = "std")]
    pub(super) timeout: Option<core::time::Duration>,
}

/// Bytes.
impl<P: Port> Chip<P> {
    /// Makes an empty queue for `size` bytes at an even `address` of the user buffer. It takes 8
    /// bytes more than `size`; keep other queues and writes clear of them.
    pub fn queue(&self, address: u16, size: u16) -> P::Call<Queue<P>> {
        let init = Command::QueueInit { address, size, queue_type: QueueType::Bytes };
        self.port.set_up(Ok((Request::Send(init), (address, IoState::default()))))
    }

    /// A queue that was made earlier, with what it holds. Nothing is sent.
    pub fn existing_queue(&self, address: u16) -> Queue<P> {
        Queue { port: self.port.clone(), address, io: IoState::default() }
    }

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
            let [rx_pin, tx_pin] = [rx_pin, tx_pin].map(|pin| pin.map(Pin::new).transpose());
            let (rx_pin, tx_pin) = (rx_pin?, tx_pin?);
            let pin = tx_pin.or(rx_pin).ok_or(Invalid::UartWithoutPins)?;
            let mode = Command::UartConfig { pin, uart, baud, rx_pin, tx_pin };
            Ok((Request::Send(mode), (uart, pin, tx_pin.is_some(), IoState::default())))
        };
        self.port.set_up(plan())
    }

    /// The user buffer, [`USER_BUFFER_LEN`] bytes of RAM. Nothing is sent.
    pub fn user_buffer(&self) -> UserBuffer<P> {
        UserBuffer { port: self.port.clone(), position: 0, io: IoState::default() }
    }
}

part!(
    /// A first-in, first-out queue of bytes on the chip, from [`Chip::queue`].
    ///
    /// With `std` it is `Read` and `Write`, which give 0 if it is empty or full. No packet is sent
    /// twice, so a transfer that fails says how far it came: see [`Interrupted`].
    #[cfg_attr(not(feature = "std"), expect(dead_code))]
    Queue { address: u16, io: IoState }
);

impl<P: Port> Queue<P> {
    /// Adds as much of `data` as fits, up to 8192 bytes, and says how much that was.
    pub fn write_bytes(&self, data: &[u8]) -> P::Call<usize> {
        self.port.write(self.stream(), data)
    }

    /// Takes as many bytes as there are and `buffer` holds, and says how many. It blocks.
    pub fn read_into(&self, buffer: &mut [u8]) -> Result<usize, P::Error> {
        self.port.read_into(self.stream(), buffer)
    }

    /// How many more bytes fit. For a [`QueueType::Shifting`] queue the number means nothing.
    pub fn free(&self) -> P::Call<u16> {
        let add_nothing = Command::QueueAdd { address: self.address, data: List::new() };
        self.port.ask(add_nothing, |reply| match reply {
            Reply::QueueAdded { free, .. } => Some(free),
            _ => None,
        })
    }

    /// The next byte, which stays in the queue.
    ///
    /// The chip loses a full queue's bytes on a peek, so that is refused. Do not peek at a queue
    /// that the chip itself fills, as it may become full between the check and the peek.
    pub fn peek(&self) -> P::Call<Option<u8>> {
        self.port.ask(Command::QueueInfo { address: self.address }, |reply| match reply {
            Reply::QueueInfo { peek, available, .. } => Some((available > 0).then_some(peek)),
            _ => None,
        })
    }

    pub(super) fn stream(&self) -> Stream {
        Stream::Queue(self.address)
    }
}

part!(
    /// A hardware UART, from [`Chip::uart`]. It buffers 64 bytes to send and 128 received.
    ///
    /// With `std` it is `Read` and `Write`, which wait for a byte or for room as a serial port
    /// does. No data is sent twice, so a transfer that fails says how far it came: see
    /// [`Interrupted`].
    #[cfg_attr(not(feature = "std"), expect(dead_code))]
    Uart { uart: UartNumber, pin: Pin, transmits: bool, io: IoState }
);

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
        self.port.ask(Command::UartStatus { pin: self.pin, uart: self.uart }, |reply| match reply {
            Reply::UartStatus { rx_available, .. } => Some(rx_available),
            _ => None,
        })
    }

    /// Frees the UART, so that it can be set up again. Dropping the handle does not.
    pub fn close(self) -> P::Call<()> {
        self.port.tell(Command::UartClose { pin: self.pin, uart: self.uart })
    }

    pub(super) fn stream(&self) -> Stream {
        Stream::Uart(self.uart, self.pin)
    }

    pub(super) fn outlet(&self) -> Result<Stream, Invalid> {
        let problem = "only receives: the UART has no pin to transmit on";
        self.transmits.then(|| self.stream()).ok_or(Invalid::Pin { pin: self.pin.get(), problem })
    }
}

/// The chip's user buffer, from [`Chip::user_buffer`].
///
/// With `std` it is `Read`, `Write` and `Seek`, like a file of [`USER_BUFFER_LEN`] bytes.
#[derive(Debug)]
#[cfg_attr(not(feature = "std"), expect(dead_code))]
pub struct UserBuffer<P> {
    pub(super) port: P,
    pub(super) position: u16,
    pub(super) io: IoState,
}

impl<P: Port> UserBuffer<P> {
    /// Writes all of `data` from `address` on, and says how much that was. If it does not fit,
    /// nothing is written.
    pub fn write_bytes(&self, address: u16, data: &[u8]) -> P::Call<usize> {
        self.port.write(Stream::UserBuffer(address), data)
    }

    /// Fills `buffer` from `address` on. It blocks.
    pub fn read_into(&self, address: u16, buffer: &mut [u8]) -> Result<(), P::Error> {
        self.port.read_into(Stream::UserBuffer(address), buffer).map(drop)
    }
}

#[cfg(feature = "std")]
impl Queue<ClientPort> {
    /// Takes up to `max_len` bytes, and at most 8192.
    pub fn read_bytes(&self, max_len: usize) -> Call<Vec<u8>> {
        self.port.read_bytes(self.stream(), max_len)
    }
}

#[cfg(feature = "std")]
impl Uart<ClientPort> {
    /// Takes up to `max_len` of the bytes that have come.
    pub fn read_bytes(&self, max_len: usize) -> Call<Vec<u8>> {
        self.port.read_bytes(self.stream(), max_len)
    }
}

#[cfg(feature = "std")]
impl UserBuffer<ClientPort> {
    /// Reads `len` bytes from `address` on.
    pub fn read_bytes(&self, address: u16, len: usize) -> Call<Vec<u8>> {
        self.port.read_bytes(Stream::UserBuffer(address), len)
    }
}
