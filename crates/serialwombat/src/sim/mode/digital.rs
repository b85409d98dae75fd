//! Digital input and output.

use crate::sim::board::{Board, PHYSICAL_PINS, full_scale};
use crate::sim::line::Probe;
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{BAD_BYTE_3, Handled, Packet, UNKNOWN_COMMAND};

const NOT_AN_OUTPUT: u16 = 52;
const NOT_AN_INPUT: u16 = 53;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Digital {
    /// The word follows the line. Before 2.2.0 this holds for an output too.
    Input,
    Output,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, _: &dyn Mode) -> Entered {
    let [.., state, pull_up, pull_down, open_drain, _] = *packet;
    let (pull_up, pull_down, is_old) = (pull_up == 1, pull_down == 1, board.is_before((2, 2, 0)));
    let mut mode = Digital::Input;
    match state {
        _ if is_old => board.set_state(pin, state),
        0 | 1 => {
            if pin < PHYSICAL_PINS {
                board.lines[pin].drive_latch(Probe::level(state == 1));
            }
            (board.words[pin], mode) = (full_scale(state == 1), Digital::Output);
        }
        2 if board.world.model.is_small() => {
            (board.lines[pin].is_output, board.lines[pin].route) = (false, None);
        }
        // The 18AB's fault: a former output stays driven.
        2 => {}
        _ => return Err(BAD_BYTE_3),
    }
    board.processing[pin].reset(false);
    let line = &mut board.lines[pin];
    line.set_pull_up(pull_up);
    line.set_pull_down(pull_down && (is_old || !pull_up));
    line.open_drain = open_drain == 1;
    Ok(Box::new(mode))
}

impl Mode for Digital {
    fn command(&mut self, board: &mut Board, pin: usize, packet: &mut Packet) -> Handled {
        match (packet[0], *self) {
            (0xd2, Self::Output) => board.scaling_command(pin, packet),
            (0xd2, Self::Input) => Err(NOT_AN_OUTPUT),
            (0xd3, Self::Input) => board.processing[pin].command(packet),
            (0xd3, Self::Output) => Err(NOT_AN_INPUT),
            _ => Err(UNKNOWN_COMMAND),
        }
    }

    fn run(&mut self, board: &mut Board, pin: usize, frames: u64) {
        match self {
            Self::Input => board.sample(pin, full_scale(board.is_high(pin)), frames),
            Self::Output => {
                let is_high = board.output(pin, frames) >= 0x8000;
                board.set_state(pin, is_high.into());
            }
        }
    }

    fn follows_its_word(&self) -> bool {
        *self == Self::Output
    }
}
