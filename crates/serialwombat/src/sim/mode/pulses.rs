//! Queued pulses, from the pin's own 20 entries. The line shows the level at the end of each frame.

use std::collections::VecDeque;

use crate::sim::board::Board;
use crate::sim::line::{Probe, TICK_US};
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{Handled, Packet, UNKNOWN_COMMAND, word};

const CAPACITY: usize = 20;

#[derive(Debug, Default)]
struct Pulses {
    entries: VecDeque<u16>,
    idle_state: u8,
    is_in_ms: bool,
    is_paused: bool,
    /// What is left of the entry that is playing.
    left_us: f64,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, _: &dyn Mode) -> Entered {
    board.drive(pin, Probe::Low);
    board.words[pin] = 0;
    let (idle_state, is_in_ms) = (packet[4] & 3, packet[5] & 1 == 1);
    Ok(Box::new(Pulses { idle_state, is_in_ms, ..Pulses::default() }))
}

impl Mode for Pulses {
    fn command(&mut self, _: &mut Board, _: usize, packet: &mut Packet) -> Handled {
        match packet[0] {
            0xc9 => {
                if packet[7] == 1 {
                    (self.entries, self.left_us) = Default::default();
                }
                let before = self.entries.len();
                let offered =
                    [3, 5].map(|at| word(packet, at)).into_iter().filter(|entry| *entry != 0);
                self.entries.extend(offered.take(CAPACITY - before));
                let len = self.entries.len();
                packet[3..6].copy_from_slice(&[len - before, len, CAPACITY - len].map(|n| n as u8));
            }
            0xca => self.is_paused = packet[3] > 0,
            _ => return Err(UNKNOWN_COMMAND),
        }
        Ok(())
    }

    fn run(&mut self, board: &mut Board, pin: usize, frames: u64) {
        // An entry that finds the pin idle begins with the first of these frames.
        let was_idle = self.left_us <= 0.0;
        self.left_us = self.left_us.max(0.0) - 1e3 * frames.saturating_sub(was_idle.into()) as f64;
        while frames > 0 && self.left_us <= 0.0 {
            let entry = if self.is_paused { None } else { self.entries.pop_front() };
            let state = entry.map_or(self.idle_state, |entry| (entry >> 15) as u8);
            match self.is_in_ms {
                _ if state > 1 => {}
                true => board.set_state(pin, state),
                false => board.lines[pin].latch = Probe::level(state == 1),
            }
            let Some(time) = entry.map(|entry| u32::from(entry & 0x7fff)) else { return };
            self.left_us += match self.is_in_ms {
                true => f64::from(time.max(1)) * 1e3,
                false => f64::from((time * 3774) >> 16) * TICK_US,
            };
        }
    }
}
