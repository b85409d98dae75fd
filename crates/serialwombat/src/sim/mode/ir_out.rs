//! Infrared transmitter. It takes a message's time, but its line shows no bursts.

use std::collections::VecDeque;

use crate::sim::Simulator;
use crate::sim::board::Board;
use crate::sim::line::{Probe, TICK_US};
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{Handled, Packet, UNKNOWN_COMMAND};

const QUEUE_LEN: usize = 32;
/// The most messages that are kept for a test to take.
const SENT_LEN: usize = 4096;
/// In ticks: the start, 32 bits that are 0, and the end. Each 1 adds [`ONE_TICKS`].
const MESSAGE_TICKS: u32 = 518 + 259 + 32 * 64 + 32 + 2376;
const ONE_TICKS: u32 = 65;
const REPEAT_US: f64 = (518 + 129 + 32) as f64 * TICK_US + 97e3;

#[derive(Debug, Default)]
struct Transmitter {
    queue: VecDeque<u8>,
    repeats: u8,
    /// What is left of the message or the repeat that is being sent.
    left_us: f64,
    sent: VecDeque<(u16, u8, u8)>,
}

pub(super) fn enter(board: &mut Board, pin: usize, _: &mut Packet, was: &dyn Mode) -> Entered {
    board.drive(pin, Probe::Low);
    board.words[pin] = 0;
    let repeats = was.state::<Transmitter>().map_or(0, |was| was.repeats);
    Ok(Box::new(Transmitter { repeats, ..Transmitter::default() }))
}

impl Transmitter {
    /// Begins a repeat or the next message, and gives its time in µs.
    fn begin(&mut self) -> Option<f64> {
        if self.repeats > 0 {
            self.repeats -= 1;
            return Some(REPEAT_US);
        }
        let [low, high, command, repeats] = *self.queue.make_contiguous().first_chunk()?;
        self.queue.drain(..4);
        let address = u16::from_le_bytes([low, high]);
        self.repeats = repeats;
        if self.sent.len() == SENT_LEN {
            self.sent.pop_front();
        }
        self.sent.push_back((address, command, repeats));
        // The command and its inverse have eight ones between them.
        Some(f64::from(MESSAGE_TICKS + ONE_TICKS * (address.count_ones() + 8)) * TICK_US)
    }
}

impl Mode for Transmitter {
    fn command(&mut self, board: &mut Board, _: usize, packet: &mut Packet) -> Handled {
        match packet[0] {
            0xc9 => {
                board.mishaps += u64::from(packet[3] > 4);
                let len = usize::from(packet[3].min(4)).min(QUEUE_LEN - self.queue.len());
                self.queue.extend(&packet[4..][..len]);
            }
            // This asks for received bytes, of which there are never any.
            0xca => {
                packet[3] = 0;
                return Ok(());
            }
            0xcb => packet[6] = self.queue.len() as u8,
            _ => return Err(UNKNOWN_COMMAND),
        }
        packet[3..5].copy_from_slice(&[(QUEUE_LEN - self.queue.len()) as u8, 0]);
        Ok(())
    }

    fn run(&mut self, board: &mut Board, pin: usize, frames: u64) {
        self.left_us = self.left_us.max(0.0) - 1e3 * frames as f64;
        while self.left_us < 0.0
            && let Some(time_us) = self.begin()
        {
            self.left_us += time_us;
            board.words[pin] = board.words[pin].wrapping_add(1);
        }
    }
}

impl Simulator {
    /// Takes the messages that the infrared transmitter on `pin` has begun to send: the address,
    /// the command and the number of repeats of each.
    pub fn take_ir_messages(&mut self, pin: u8) -> Vec<(u16, u8, u8)> {
        let take = |it: &mut Transmitter, _: &mut Board, _| it.sent.drain(..).collect();
        self.firmware.with_mode(pin, take).unwrap_or_default()
    }
}
