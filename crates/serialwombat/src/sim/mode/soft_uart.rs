//! Software UART, with the pin's own buffers.

use std::any::Any;

use crate::sim::Simulator;
use crate::sim::board::{Board, PINS};
use crate::sim::line::Probe;
use crate::sim::mode::uart::{BAUDS, Transmitter};
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{BAD_BYTE_3, Handled, Packet, UNKNOWN_COMMAND};
use std::collections::VecDeque;

const BUFFER_LEN: usize = 32;

#[derive(Debug, Default)]
struct SoftUart {
    baud: u32,
    transmitter: Option<Transmitter>,
    received: Option<VecDeque<u8>>,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, _: &dyn Any) -> Entered {
    let baud = *BAUDS[..8].get(usize::from(packet[3])).ok_or(BAD_BYTE_3)?;
    let [rx_pin, tx_pin] = [4, 5].map(|at| Some(usize::from(packet[at])).filter(|pin| *pin < PINS));
    rx_pin.into_iter().for_each(|line| board.set_state(line, 2));
    tx_pin.into_iter().for_each(|line| board.lines[line].drive_latch(Probe::High));
    [rx_pin, tx_pin]
        .into_iter()
        .flatten()
        .filter(|line| *line != pin)
        .for_each(|line| board.hold(line));
    let (transmitter, received) =
        (tx_pin.map(|_| Transmitter::default()), rx_pin.map(|_| VecDeque::new()));
    Ok(Box::new(SoftUart { baud, transmitter, received }))
}

impl SoftUart {
    /// The room to send, and the bytes received.
    fn counts(&self) -> [u8; 2] {
        let room = self.transmitter.as_ref().map_or(0, |it| BUFFER_LEN - it.waiting.len());
        [room as u8, self.received.as_ref().map_or(0, VecDeque::len) as u8]
    }
}

impl Mode for SoftUart {
    fn command(&mut self, _: &mut Board, _: usize, packet: &mut Packet) -> Handled {
        let ([room, available], count) = (self.counts(), packet[3].min(4));
        match packet[0] {
            0xc9 => {
                let data = &packet[4..][..count.min(room).into()];
                self.transmitter.iter_mut().for_each(|it| it.waiting.extend(data));
                packet[3..5].copy_from_slice(&self.counts());
            }
            0xca => {
                let len = usize::from(count.min(available));
                let taken = self.received.iter_mut().flat_map(|bytes| bytes.drain(..len));
                packet[4..].iter_mut().zip(taken).for_each(|(place, byte)| *place = byte);
                packet[3] = len as u8;
            }
            0xcb => {
                let peek = self.received.as_ref().and_then(|bytes| bytes.front().copied());
                // Looking empties a full buffer.
                self.received
                    .iter_mut()
                    .filter(|bytes| bytes.len() == BUFFER_LEN)
                    .for_each(VecDeque::clear);
                let queued = self.transmitter.as_ref().map_or(0, |it| it.waiting.len() as u8);
                packet[3..7].copy_from_slice(&[room, available, peek.unwrap_or(0), queued]);
            }
            0xcc => self.baud = 0,
            _ => return Err(UNKNOWN_COMMAND),
        }
        Ok(())
    }

    fn run(&mut self, _: &mut Board, _: usize, frames: u64) {
        self.transmitter.iter_mut().for_each(|it| it.run(frames, self.baud));
    }
}

impl Simulator {
    /// Lets `bytes` arrive at the software UART whose mode `pin` has: its transmit pin, if it has
    /// one. Says how many its buffer took.
    pub fn feed_soft_uart(&mut self, pin: u8, bytes: &[u8]) -> usize {
        let feed = |uart: &mut SoftUart, _: &mut Board, _| {
            let received = uart.received.as_mut()?;
            let len = bytes.len().min(BUFFER_LEN - received.len());
            received.extend(&bytes[..len]);
            Some(len)
        };
        self.firmware.with_mode(pin, feed).flatten().unwrap_or(0)
    }

    /// Takes what that UART has put on its line.
    pub fn take_soft_uart_output(&mut self, pin: u8) -> Vec<u8> {
        let take = |uart: &mut SoftUart, _: &mut Board, _| {
            Some(uart.transmitter.as_mut()?.sent.drain(..).collect())
        };
        self.firmware.with_mode(pin, take).flatten().unwrap_or_default()
    }
}
