//! Watchdog.

use crate::sim::board::Board;
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{Handled, Packet, UNKNOWN_COMMAND, word};

const FOR_GOOD: u16 = 0xffff;

#[derive(Debug)]
struct Watchdog {
    normal_state: u8,
    timeout_state: u8,
    /// The chip counts this down in place, so it holds for one timeout only.
    hold_ms: u16,
    resets: bool,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, _: &dyn Mode) -> Entered {
    let [.., normal_state, timeout_state, _, _, resets] = *packet;
    board.set_state(pin, normal_state);
    board.words[pin] = word(packet, 5);
    Ok(Box::new(Watchdog { normal_state, timeout_state, hold_ms: 10, resets: resets & 1 == 1 }))
}

impl Mode for Watchdog {
    fn command(&mut self, _: &mut Board, _: usize, packet: &mut Packet) -> Handled {
        (packet[0] == 0xc9).then(|| self.hold_ms = word(packet, 5)).ok_or(UNKNOWN_COMMAND)
    }

    fn run(&mut self, board: &mut Board, pin: usize, frames: u64) {
        let Some(overdue) = frames.checked_sub(board.words[pin].into()) else {
            return board.words[pin] -= frames as u16;
        };
        if std::mem::take(&mut board.words[pin]) > 0 {
            board.set_state(pin, self.timeout_state);
        }
        if self.hold_ms != FOR_GOOD {
            if overdue > u64::from(self.hold_ms) && !self.resets {
                board.set_state(pin, self.normal_state);
            }
            self.hold_ms -= overdue.min(self.hold_ms.into()) as u16;
        }
    }

    fn frames_until_reset(&self, board: &Board, pin: usize) -> Option<u64> {
        let frames = u64::from(board.words[pin]) + u64::from(self.hold_ms) + 1;
        (self.resets && self.hold_ms != FOR_GOOD).then_some(frames)
    }
}
