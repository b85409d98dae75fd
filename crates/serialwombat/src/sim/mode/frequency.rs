//! Frequency output.

use crate::sim::board::Board;
use crate::sim::line::Probe;
use crate::sim::mode::pwm::Generator;
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{Handled, Packet, UNKNOWN_COMMAND, word};

#[derive(Debug)]
struct Frequency {
    generator: Generator,
    duty: u16,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, _: &dyn Mode) -> Entered {
    let hz = word(packet, 5);
    // The firmware divides by it.
    board.mishaps += u64::from(hz == 0);
    board.drive(pin, Probe::Low);
    board.words[pin] = hz;
    board.reset_scaling(pin);
    let generator = match packet[7] {
        0 => Generator::claim(board, pin, 1_000_000 / u32::from(hz.max(1))),
        _ => Generator { timer: None },
    };
    Ok(Box::new(Frequency { generator, duty: word(packet, 3) }))
}

impl Mode for Frequency {
    fn command(&mut self, board: &mut Board, pin: usize, packet: &mut Packet) -> Handled {
        match packet[0] {
            0xdc => self.duty = word(packet, 3),
            0xd2 => board.scaling_command(pin, packet)?,
            _ => return Err(UNKNOWN_COMMAND),
        }
        Ok(())
    }

    fn run(&mut self, board: &mut Board, pin: usize, frames: u64) {
        match board.output(pin, frames) {
            0 => self.generator.drive(board, pin, 1000, 0),
            hz => self.generator.drive(board, pin, 1_000_000 / u32::from(hz), self.duty),
        }
    }

    fn follows_its_word(&self) -> bool {
        true
    }
}
