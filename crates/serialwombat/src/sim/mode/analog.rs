//! Analog input.

use crate::sim::board::Board;
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{Handled, Packet};

/// An input whose samples the function gives. The resistance input is one too.
#[derive(Debug)]
struct Analog(fn(&Board, usize) -> u16);

pub(super) fn enter(board: &mut Board, pin: usize, _: &mut Packet, _: &dyn Mode) -> Entered {
    measure(board, pin, Board::convert)
}

pub(super) fn measure(board: &mut Board, pin: usize, sample: fn(&Board, usize) -> u16) -> Entered {
    board.expect_physical(pin);
    board.lines[pin].is_output = false;
    board.processing[pin].reset(true);
    Ok(Box::new(Analog(sample)))
}

impl Mode for Analog {
    fn command(&mut self, board: &mut Board, pin: usize, packet: &mut Packet) -> Handled {
        board.processing[pin].analog_command(packet)
    }

    fn run(&mut self, board: &mut Board, pin: usize, frames: u64) {
        board.sample(pin, self.0(board, pin), frames);
    }
}
