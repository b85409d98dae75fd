//! Moving any number of bytes in the fewest packets.
//!
//! Each stream has a short packet that says where its up to four bytes go, and a long one that
//! carries exactly seven and nothing else.

use transport::List;

use crate::message::command::Command;
use crate::message::memory::QueueReadCount;
use crate::message::mode::soft_uart;
use crate::message::mode::uart::{RX_LEN, UartReadCount};
use crate::message::model::Model;
use crate::message::reply::Reply;
use crate::session::error::{BadReply, Invalid, Setback};
use crate::session::host::Host;
use crate::session::operation::Next;
use crate::session::request::{Response, Stream};

const SHORT: usize = 4;
const LONG: usize = 7;

/// No queue holds more. Ending there bounds a call on a stream that keeps up with the link.
pub(crate) const LONGEST_TRANSFER: usize = 8192;

#[derive(Debug)]
pub(super) struct Transfer {
    stream: Stream,
    is_write: bool,
    /// Where the transfer ends. It shrinks when the chip turns out to have less, or less room.
    len: usize,
    moved: usize,
    /// The chip knows where a long packet goes.
    is_addressed: bool,
    /// How many more bytes a UART is known to take or have.
    allowance: usize,
    /// A UART has been asked for its status.
    has_status: bool,
}

impl Transfer {
    pub(super) fn new(
        host: &Host,
        stream: Stream,
        len: usize,
        is_write: bool,
    ) -> Result<Self, Invalid> {
        match stream {
            Stream::UserBuffer(address) => host.validate_reachable(address, len)?,
            Stream::Uart(uart, _) => host.validate_uart(uart)?,
            Stream::Queue(_) | Stream::SoftUart(_) => {}
        }
        let len = len.min(LONGEST_TRANSFER);
        let transfer = Self {
            stream,
            is_write,
            len,
            moved: 0,
            is_addressed: false,
            allowance: 0,
            has_status: false,
        };
        // A stream's packets all name the same pin, so any of them shows whether a small chip has it.
        if host.model().is_small() && len > 0 {
            host.validate(&transfer.next_read())?;
        }
        if let (Stream::UserBuffer(address), true) = (stream, is_write) {
            host.buffer.validate_clear((address, len as u16), None)?;
        }
        Ok(transfer)
    }

    pub(super) fn progress(&self) -> (usize, usize) {
        (self.moved, self.len)
    }

    fn left(&self) -> usize {
        self.len - self.moved
    }

    pub(super) fn next(&self, source: &[u8]) -> Next {
        match (self.left(), self.is_write) {
            (0, _) => Next::Done(Response::Moved(self.moved)),
            (_, true) => Next::Exchange(self.next_write(&source[self.moved..self.len])),
            (_, false) => Next::Exchange(self.next_read()),
        }
    }

    fn next_write(&self, rest: &[u8]) -> Command {
        let short = |bytes: &[u8]| {
            List::from_slice(&bytes[..bytes.len().min(SHORT)]).expect("they were cut to fit")
        };
        let allowed = &rest[..rest.len().min(self.allowance)];
        // The first packet takes the odd bytes, so that the long ones come out even.
        let (long, odd) = match self.is_addressed {
            true => (rest.first_chunk().copied(), rest),
            false => (None, &rest[..rest.len() % LONG]),
        };
        match (self.stream, long) {
            (Stream::UserBuffer(_), Some(data)) => Command::WriteUserBufferContinue { data },
            (Stream::UserBuffer(start), None) => {
                Command::WriteUserBuffer { address: start + self.moved as u16, data: short(odd) }
            }
            (Stream::Queue(_), Some(data)) => Command::QueueAdd7 { data },
            (Stream::Queue(address), None) => Command::QueueAdd { address, data: short(odd) },
            // With no allowance this sends nothing, and so asks for the room.
            (Stream::SoftUart(pin), _) => {
                soft_uart::Command::Send { pin, data: short(allowed) }.into()
            }
            (Stream::Uart(uart, pin), _) => match allowed.first_chunk() {
                Some(data) => Command::UartWrite { uart, data: *data },
                None if allowed.is_empty() => Command::UartStatus { pin, uart },
                None => Command::UartSend { pin, uart, data: short(allowed) },
            },
        }
    }

    fn next_read(&self) -> Command {
        let left = u8::try_from(self.left()).unwrap_or(u8::MAX);
        let max_count = UartReadCount::new(left).unwrap_or(UartReadCount::MAX);
        match self.stream {
            Stream::UserBuffer(start) => {
                Command::ReadUserBuffer { address: start + self.moved as u16 }
            }
            Stream::Queue(address) => {
                let max_count = QueueReadCount::new(left).unwrap_or(QueueReadCount::MAX);
                Command::QueueRead { address, max_count }
            }
            Stream::SoftUart(pin) => soft_uart::Command::Receive { pin, max_count }.into(),
            // Only the status shows an overrun, so even a short read asks first.
            Stream::Uart(uart, pin) if !self.has_status => Command::UartStatus { pin, uart },
            Stream::Uart(uart, _) if self.allowance >= LONG => Command::UartRead { uart },
            Stream::Uart(uart, pin) => Command::UartReceive { pin, uart, max_count },
        }
    }

    /// Takes the reply to `command`, and says how many bytes have been moved.
    pub(super) fn handle_reply(
        &mut self,
        host: &mut Host,
        command: &Command,
        reply: Reply,
        sink: impl FnOnce(usize, &[u8]),
    ) -> Result<usize, Setback> {
        let asked = match *command {
            Command::WriteUserBuffer { data, .. }
            | Command::QueueAdd { data, .. }
            | Command::SoftUart(soft_uart::Command::Send { data, .. })
            | Command::UartSend { data, .. } => data.len(),
            Command::QueueRead { max_count, .. } => max_count.get().into(),
            Command::UartReceive { max_count, .. }
            | Command::SoftUart(soft_uart::Command::Receive { max_count, .. }) => {
                max_count.get().into()
            }
            _ => self.left().min(LONG),
        };
        let deliver = |data: &[u8]| {
            sink(self.moved, data);
            data.len()
        };
        let moved = match reply {
            Reply::UartStatus { uart, tx_free, rx_available, .. } => {
                if !self.is_write {
                    let capacity = if host.model() == Model::Eight { RX_LEN / 2 } else { RX_LEN };
                    let has_reported = &mut host.has_reported_overrun[usize::from(uart.get())];
                    let is_full = rx_available >= capacity;
                    if !core::mem::replace(has_reported, is_full) && is_full {
                        return Err(Setback::BadReply(BadReply::UartOverrun));
                    }
                }
                self.has_status = true;
                // A short read keeps to short packets, which need no allowance.
                if self.is_write || self.left() >= 2 * LONG {
                    self.allow(if self.is_write { tx_free } else { rx_available }.into());
                }
                return Ok(self.moved);
            }
            Reply::QueueAdded { added, .. } | Reply::QueueAdded7 { added, .. } => added.into(),
            Reply::UserBuffer { data } | Reply::UartData { data, .. } => deliver(&data[..asked]),
            Reply::QueueData { data } => deliver(&data),
            Reply::QueueDataShort { data, .. } => deliver(&data),
            Reply::UartReceived { data, .. }
            | Reply::SoftUart(soft_uart::Reply::Received { data, .. }) => deliver(&data),
            _ => asked,
        };
        if let (Stream::Uart(uart, _), false) = (self.stream, self.is_write) {
            host.has_reported_overrun[usize::from(uart.get())] = false;
        }
        self.moved += moved;
        self.allowance = self.allowance.saturating_sub(moved);
        self.is_addressed = true;
        let mut is_short = moved < asked;
        if let Reply::SoftUart(soft_uart::Reply::Sent { tx_free, .. }) = reply {
            (self.allowance, is_short) = (tx_free.into(), tx_free == 0);
        }
        if is_short {
            self.len = self.moved;
        }
        Ok(self.moved)
    }

    /// Plans for a UART that has `possible` bytes, or room for them.
    fn allow(&mut self, possible: usize) {
        self.allowance = possible.min(self.left());
        if !self.is_write {
            self.len = self.moved + self.allowance;
        } else if self.allowance < self.left() {
            match possible {
                // Whole long packets now; by then the line may have made more room.
                LONG.. => self.allowance -= possible % LONG,
                // The line is slower than the link, so this is a short write.
                _ if self.moved == 0 => self.len = possible,
                _ => self.len = self.moved,
            }
        }
    }

    /// Prepares to make up for an uncertain `command`, if that is safe.
    pub(super) fn go_back(&mut self, command: &Command) -> bool {
        match self.stream {
            // The chip's cursor is uncertain, so the write goes on from a fresh address.
            Stream::UserBuffer(_) if self.is_write => self.is_addressed = false,
            // An extra byte in the reply before this one would have shown only now.
            Stream::UserBuffer(_) => self.moved = self.moved.saturating_sub(LONG),
            _ => return command.is_repeatable() && (self.is_write || self.moved == 0),
        }
        true
    }
}
