//! A hardware UART.

use std::collections::VecDeque;

const TX_LEN: usize = 64;
const RX_LEN: usize = 128;
const SENT_LEN: usize = 64 * 1024;
/// A byte takes ten bits on the line, and a frame is a thousandth of a second.
const BYTE_COST: u64 = 10 * 1000;

#[derive(Debug, Default)]
pub(super) struct Uart {
    /// `None` while it is closed.
    baud: Option<u32>,
    /// Thousandths of a bit that the line has had time for.
    credit: u64,
    to_send: VecDeque<u8>,
    received: VecDeque<u8>,
    pub(super) sent: VecDeque<u8>,
    pub(super) mishaps: u64,
}

impl Uart {
    pub(super) fn is_open(&self) -> bool {
        self.baud.is_some()
    }

    /// Opens or closes it.
    pub(super) fn set_baud(&mut self, baud: Option<u32>) {
        self.baud = baud;
        self.to_send.clear();
        self.received.clear();
    }

    pub(super) fn run(&mut self, frames: u64) {
        self.credit += frames.saturating_mul(self.baud.unwrap_or(0).into()).min(u64::MAX / 2);
        while self.credit >= BYTE_COST
            && let Some(byte) = self.to_send.pop_front()
        {
            self.credit -= BYTE_COST;
            if self.sent.len() == SENT_LEN {
                self.sent.pop_front();
            }
            self.sent.push_back(byte);
        }
        if self.to_send.is_empty() {
            self.credit = 0;
        }
    }

    pub(super) fn feed(&mut self, bytes: &[u8]) -> usize {
        let room = if self.is_open() { RX_LEN - self.received.len() } else { 0 };
        self.received.extend(bytes.iter().take(room));
        bytes.len().min(room)
    }

    pub(super) fn send(&mut self, bytes: &[u8]) {
        let room = TX_LEN - self.to_send.len();
        self.mishaps += u64::from(bytes.len() > room);
        self.to_send.extend(bytes.iter().take(room));
    }

    /// Fills as much of `place` as it can, and says how much.
    pub(super) fn receive(&mut self, place: &mut [u8]) -> usize {
        let count = place.len().min(self.received.len());
        place.iter_mut().zip(self.received.drain(..count)).for_each(|(to, byte)| *to = byte);
        count
    }

    pub(super) fn receive_blindly(&mut self, place: &mut [u8]) {
        self.mishaps += u64::from(self.receive(place) < place.len());
    }

    /// The room to send, the bytes received, and the first of those.
    pub(super) fn status(&self) -> [u8; 3] {
        let peek = self.received.front().copied().unwrap_or(0);
        [(TX_LEN - self.to_send.len()) as u8, self.received.len() as u8, peek]
    }
}
