//! Infrared receiver. It is given whole messages, and no waveform.

use std::collections::VecDeque;

use crate::sim::Simulator;
use crate::sim::board::Board;
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{Handled, Packet, UNKNOWN_COMMAND, put, put_received, word};

const QUEUE_LEN: usize = 16;

#[derive(Debug, Default)]
struct Receiver {
    takes_repeats: bool,
    own_address: u16,
    filters: bool,
    output: u8,
    timeout_ms: u16,
    timeout_value: u16,
    /// The time until the word takes the timeout's value.
    left_ms: u64,
    /// Those of the last message, even a rejected one.
    address: u16,
    command: u8,
    accepted: u16,
    queue: VecDeque<u8>,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, _: &dyn Mode) -> Entered {
    board.expect_physical(pin);
    board.set_state(pin, 2);
    let (takes_repeats, own_address) = (packet[4] != 0, word(packet, 6));
    Ok(Box::new(Receiver { takes_repeats, own_address, ..Receiver::default() }))
}

impl Receiver {
    fn accept(&mut self, board: &mut Board, pin: usize) {
        self.queue.extend(Some(self.command).filter(|_| self.queue.len() < QUEUE_LEN));
        (self.accepted, self.left_ms) = (self.accepted.wrapping_add(1), self.timeout_ms.into());
        board.words[pin] = match self.output {
            1 => self.address,
            2 => self.accepted,
            _ => self.command.into(),
        };
    }
}

impl Mode for Receiver {
    fn command(&mut self, board: &mut Board, _: usize, packet: &mut Packet) -> Handled {
        match packet[0] {
            0xc9 => {
                (self.timeout_ms, self.timeout_value) = (word(packet, 3), word(packet, 5));
                (self.filters, self.left_ms) = (packet[7] != 0, 0);
            }
            0xca => put_received(packet, || self.queue.pop_front()),
            0xcb => {
                let (len, next) = (self.queue.len(), self.queue.front().copied().unwrap_or(0));
                // Looking empties a full queue.
                if len == QUEUE_LEN {
                    board.mishaps += 1;
                    self.queue.clear();
                }
                let left = self.queue.len() as u8;
                packet[3..7].copy_from_slice(&[(QUEUE_LEN - len) as u8, len as u8, next, left]);
            }
            0xcc => put(packet, 3, [self.address, self.accepted]),
            0xcd => self.output = packet[3],
            _ => return Err(UNKNOWN_COMMAND),
        }
        Ok(())
    }

    fn run(&mut self, board: &mut Board, pin: usize, frames: u64) {
        self.left_ms = self.left_ms.saturating_sub(frames);
        match self.output {
            _ if frames == 0 => {}
            1 => board.words[pin] = self.address,
            2 => board.words[pin] = self.accepted,
            _ if self.timeout_ms > 0 && self.left_ms == 0 => board.words[pin] = self.timeout_value,
            _ => {}
        }
    }
}

impl Simulator {
    /// Gives the infrared receiver on `pin` a message, and then so many `repeats`.
    pub fn give_ir_message(&mut self, pin: u8, address: u16, command: u8, repeats: u8) {
        self.firmware.with_mode(pin, |receiver: &mut Receiver, board, pin| {
            (receiver.address, receiver.command) = (address, command);
            let is_wanted = !receiver.filters || address == receiver.own_address;
            let repeats = if receiver.takes_repeats { u16::from(repeats) } else { 0 };
            (0..=repeats).filter(|_| is_wanted).for_each(|_| receiver.accept(board, pin));
        });
    }
}
