//! The user buffer, and the queues in it.

#[cfg(any(feature = "std", feature = "embedded-io"))]
use core::time::Duration;

use transport::List;

use crate::client::Chip;
use crate::client::port::{Port, handle, pick};
use crate::message::command::Command;
use crate::message::memory::QueueType;
use crate::message::reply::Reply;
use crate::session::request::{Request, Stream};

/// What a handle remembers between calls of `Read` and `Write`.
#[derive(Debug, Default)]
pub struct IoState {
    /// An error that came after some bytes had been moved. It is the next call's result.
    #[cfg(feature = "std")]
    pub(super) deferred: Option<std::io::Error>,
    #[cfg(any(feature = "std", feature = "embedded-io"))]
    timeout: Option<Duration>,
}

#[cfg(any(feature = "std", feature = "embedded-io"))]
impl IoState {
    /// How long a UART waits for a byte, or for room.
    pub(super) fn timeout(&self) -> Duration {
        self.timeout.unwrap_or(Duration::from_secs(1))
    }

    pub(super) fn set_timeout(&mut self, timeout: Duration) {
        self.timeout = Some(timeout);
    }
}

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

    /// The user buffer, [`USER_BUFFER_LEN`](crate::USER_BUFFER_LEN) bytes of RAM. Nothing is sent.
    pub fn user_buffer(&self) -> UserBuffer<P> {
        UserBuffer { port: self.port.clone(), position: 0, io: IoState::default() }
    }
}

handle!(
    /// A first-in, first-out queue of bytes on the chip, from [`Chip::queue`].
    ///
    /// With `std` it is `Read` and `Write`, which give 0 if it is empty or full. No packet is sent
    /// twice, so a transfer that fails says how far it came: see [`Interrupted`](crate::Interrupted).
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

    /// How many more bytes fit. Where there is no byte queue, the call is refused.
    pub fn free(&self) -> P::Call<u16> {
        let add_nothing = Command::QueueAdd { address: self.address, data: List::new() };
        self.port.ask(add_nothing, pick!(Reply::QueueAdded { free, .. } => free))
    }

    /// The next byte, which stays in the queue.
    ///
    /// The chip loses a full queue's bytes on a peek, so that is refused. Do not peek at a queue
    /// that the chip itself fills, as it may become full between the check and the peek.
    pub fn peek(&self) -> P::Call<Option<u8>> {
        let next =
            pick!(Reply::QueueInfo { peek, available, .. } => (available > 0).then_some(peek));
        self.port.ask(Command::QueueInfo { address: self.address }, next)
    }

    pub(super) fn stream(&self) -> Stream {
        Stream::Queue(self.address)
    }
}

/// The chip's user buffer, from [`Chip::user_buffer`].
///
/// With `std` it is `Read`, `Write` and `Seek`, like a file of [`USER_BUFFER_LEN`](crate::USER_BUFFER_LEN) bytes.
/// An 8B has only the first 127 of them, and a transfer that reaches further is refused.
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
