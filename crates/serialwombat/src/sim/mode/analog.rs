//! Analog input.

use std::any::Any;

use crate::sim::board::Board;
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{Handled, Packet, UNKNOWN_COMMAND};

#[derive(Debug)]
struct Analog;

pub(super) fn enter(board: &mut Board, pin: usize, _: &mut Packet, _: &dyn Any) -> Entered {
    board.expect_physical(pin);
    board.lines[pin].is_output = false;
    board.processing[pin].reset(true);
    Ok(Box::new(Analog))
}

impl Mode for Analog {
    fn command(&mut self, board: &mut Board, pin: usize, packet: &mut Packet) -> Handled {
        match packet[0] {
            0xd3 => board.processing[pin].command(packet),
            _ => board.processing[pin].analog_command(packet).ok_or(UNKNOWN_COMMAND),
        }
    }

    fn run(&mut self, board: &mut Board, pin: usize, frames: u64) {
        board.sample(pin, board.convert(pin), frames);
    }
}
