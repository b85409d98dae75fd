//! Software UART.

use std::collections::VecDeque;

use crate::sim::Simulator;
use crate::sim::board::{Board, PINS};
use crate::sim::line::Probe;
use crate::sim::mode::uart::{BAUDS, Transmitter};
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{BAD_BYTE_3, Handled, Packet, UNKNOWN_COMMAND, put, put_received, word};

const NOT_A_QUEUE: u16 = 32_767;
const OWN_LEN: usize = 32;

/// Where the bytes of one direction wait.
#[derive(Debug)]
enum Buffer {
    /// The direction has no pin, and has not been given a queue.
    Missing,
    Own(VecDeque<u8>),
    /// The queue at this address of the user buffer.
    User(u16),
}

impl Buffer {
    /// The room, and the bytes that wait. A count stops at 255.
    fn counts(&self, board: &Board) -> [u8; 2] {
        let counts = match self {
            Self::Missing => [0, 0],
            Self::Own(bytes) => [OWN_LEN - bytes.len(), bytes.len()].map(|count| count as u16),
            Self::User(at) => [board.memory.free(*at).unwrap_or(0), board.memory.queued(*at)],
        };
        counts.map(|count| count.min(0xff) as u8)
    }

    /// Adds `byte` if there is room, and says whether there was.
    fn push(&mut self, board: &mut Board, byte: u8) -> bool {
        let has_room = self.counts(board)[0] > 0;
        match self {
            Self::Own(bytes) if has_room => bytes.push_back(byte),
            Self::User(at) => board.memory.offer(*at, byte),
            _ => {}
        }
        has_room
    }

    fn pop(&mut self, board: &mut Board) -> Option<u8> {
        match self {
            Self::Missing => None,
            Self::Own(bytes) => bytes.pop_front(),
            Self::User(at) => board.memory.take(*at).ok(),
        }
    }

    /// Looks at the next byte, which empties a full buffer.
    fn look(&mut self, board: &mut Board) -> Option<u8> {
        match self {
            Self::Missing => None,
            Self::Own(bytes) if bytes.len() == OWN_LEN => std::mem::take(bytes).pop_front(),
            Self::Own(bytes) => bytes.front().copied(),
            Self::User(at) => board.memory.look(*at).ok(),
        }
    }
}

#[derive(Debug)]
struct SoftUart {
    baud: u32,
    to_send: Buffer,
    received: Buffer,
    has_rx_pin: bool,
    /// The line, if there is a transmit pin.
    transmitter: Option<Transmitter>,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, _: &dyn Mode) -> Entered {
    let baud = *BAUDS[..8].get(usize::from(packet[3])).ok_or(BAD_BYTE_3)?;
    let lines @ [rx_pin, tx_pin] =
        [4, 5].map(|at| Some(usize::from(packet[at])).filter(|pin| *pin < PINS));
    rx_pin.into_iter().for_each(|line| board.set_state(line, 2));
    tx_pin.into_iter().for_each(|line| board.lines[line].drive_latch(Probe::High));
    lines.into_iter().flatten().filter(|line| *line != pin).for_each(|line| board.hold(line));
    let [received, to_send] =
        lines.map(|line| line.map_or(Buffer::Missing, |_| Buffer::Own(VecDeque::new())));
    let transmitter = tx_pin.map(|_| Transmitter::default());
    Ok(Box::new(SoftUart { baud, to_send, received, has_rx_pin: rx_pin.is_some(), transmitter }))
}

impl Mode for SoftUart {
    fn command(&mut self, board: &mut Board, _: usize, packet: &mut Packet) -> Handled {
        let [_, available] = self.received.counts(board);
        match packet[0] {
            0xc9 => {
                for byte in &packet[4..][..packet[3].min(4).into()] {
                    self.to_send.push(board, *byte);
                }
                packet[3..5].copy_from_slice(&[self.to_send.counts(board)[0], available]);
            }
            0xca => put_received(packet, || self.received.pop(board)),
            0xcb => {
                let ([room, queued], next) =
                    (self.to_send.counts(board), self.received.look(board));
                packet[3..7].copy_from_slice(&[room, available, next.unwrap_or(0), queued]);
            }
            0xcc => self.baud = 0,
            opcode @ (0xcd | 0xce) => {
                let buffer = if opcode == 0xcd { &mut self.to_send } else { &mut self.received };
                *buffer = Buffer::User(word(packet, 3));
                put(packet, 5, [board.memory.free(word(packet, 3)).ok_or(NOT_A_QUEUE)?]);
            }
            _ => return Err(UNKNOWN_COMMAND),
        }
        Ok(())
    }

    fn run(&mut self, board: &mut Board, _: usize, frames: u64) {
        let Some(line) = &mut self.transmitter else { return };
        let due = (0..line.due(frames, self.baud)).map_while(|_| self.to_send.pop(board));
        line.waiting.extend(due);
        line.send(frames, self.baud, self.to_send.counts(board)[1] > 0);
    }
}

impl Simulator {
    /// Lets `bytes` arrive at the software UART whose mode `pin` has: its transmit pin, if it has
    /// one. Says how many its buffer took.
    pub fn feed_soft_uart(&mut self, pin: u8, bytes: &[u8]) -> usize {
        let feed = |uart: &mut SoftUart, board: &mut Board, _| {
            let is_taken = |byte: &&u8| uart.has_rx_pin && uart.received.push(board, **byte);
            bytes.iter().take_while(is_taken).count()
        };
        self.firmware.with_mode(pin, feed).unwrap_or(0)
    }

    /// Takes what that UART has put on its line.
    pub fn take_soft_uart_output(&mut self, pin: u8) -> Vec<u8> {
        let take = |uart: &mut SoftUart, _: &mut Board, _| {
            Some(uart.transmitter.as_mut()?.sent.drain(..).collect())
        };
        self.firmware.with_mode(pin, take).flatten().unwrap_or_default()
    }
}
