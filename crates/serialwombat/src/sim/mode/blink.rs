//! Blink.

use crate::sim::board::Board;
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{Handled, Packet, UNSUPPORTED};

/// The word counts down from this, and the line falls in the frame after it has reached 0.
const COUNTDOWN: u16 = 30;

#[derive(Debug)]
struct Blink {
    source: u8,
    seen: u16,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, _: &dyn Mode) -> Entered {
    board.words[pin] = 0;
    Ok(Box::new(Blink { source: packet[3], seen: board.public_data(packet[3]) }))
}

impl Mode for Blink {
    fn command(&mut self, _: &mut Board, _: usize, _: &mut Packet) -> Handled {
        Err(UNSUPPORTED)
    }

    fn run(&mut self, board: &mut Board, pin: usize, frames: u64) {
        if frames == 0 {
            return;
        }
        let left = u64::from(board.words[pin]).checked_sub(frames);
        board.words[pin] = left.unwrap_or(0) as u16;
        let value = board.public_data(self.source);
        if std::mem::replace(&mut self.seen, value) != value {
            board.words[pin] = COUNTDOWN;
            board.set_state(pin, 1);
        } else if left.is_none() {
            board.set_state(pin, 0);
        }
    }

    fn needs_single_frames(&self) -> bool {
        true
    }
}
