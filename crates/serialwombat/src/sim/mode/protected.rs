//! Protected output.

use crate::sim::board::Board;
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{Handled, Packet, UNKNOWN_COMMAND, word};

#[derive(Debug)]
struct Protected {
    expected: u16,
    debounce_ms: u16,
    source: u8,
    safe_state: u8,
    comparison: u8,
    faulty_ms: u16,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, _: &dyn Mode) -> Entered {
    let [.., debounce_ms, source, safe_state] = *packet;
    let (expected, debounce_ms) = (word(packet, 3), debounce_ms.into());
    board.set_state(pin, safe_state);
    let (comparison, faulty_ms) = (0, debounce_ms);
    Ok(Box::new(Protected { expected, debounce_ms, source, safe_state, comparison, faulty_ms }))
}

impl Mode for Protected {
    fn command(&mut self, board: &mut Board, pin: usize, packet: &mut Packet) -> Handled {
        let [0xc9, _, _, comparison, active_state, ..] = *packet else {
            return Err(UNKNOWN_COMMAND);
        };
        (self.comparison, self.faulty_ms) = (comparison, 0);
        board.set_state(pin, active_state);
        Ok(())
    }

    fn run(&mut self, board: &mut Board, pin: usize, frames: u64) {
        if frames == 0 {
            return;
        } else if self.needs_single_frames() {
            let value = board.public_data(self.source);
            let faults = [value != self.expected, value < self.expected, value > self.expected];
            let is_faulty = faults.get(usize::from(self.comparison)) == Some(&true);
            self.faulty_ms = if is_faulty { self.faulty_ms + 1 } else { 0 };
        }
        if self.faulty_ms >= self.debounce_ms {
            board.set_state(pin, self.safe_state);
        }
        board.words[pin] = self.faulty_ms;
    }

    fn needs_single_frames(&self) -> bool {
        self.faulty_ms < self.debounce_ms
    }
}
