//! Input processor.

use crate::sim::board::Board;
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{Handled, Packet, word};

#[derive(Debug)]
struct Processor {
    source: u8,
    constant: u16,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, _: &dyn Mode) -> Entered {
    board.processing[pin].reset(false);
    Ok(Box::new(Processor { source: packet[3], constant: word(packet, 4) }))
}

impl Mode for Processor {
    fn command(&mut self, board: &mut Board, pin: usize, packet: &mut Packet) -> Handled {
        if packet[0] == 0xd3 { board.processing[pin].command(packet) } else { Ok(()) }
    }

    fn run(&mut self, board: &mut Board, pin: usize, frames: u64) {
        if frames > 0 {
            let sample =
                if self.source == 0xff { self.constant } else { board.public_data(self.source) };
            board.sample(pin, sample, frames);
        }
    }

    fn needs_single_frames(&self) -> bool {
        self.source != 0xff
    }
}
