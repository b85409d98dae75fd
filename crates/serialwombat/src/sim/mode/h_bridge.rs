//! H-bridge. The moment in which a reversal drives both lines is not simulated.

use crate::sim::board::Board;
use crate::sim::line::Probe;
use crate::sim::mode::pwm::Generator;
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{BAD_BYTE_3, Handled, Packet, UNKNOWN_COMMAND, word};

#[derive(Debug)]
struct HBridge {
    second_pin: usize,
    is_inverted: bool,
    generator: Generator,
    period_us: u32,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, _: &dyn Mode) -> Entered {
    let (second_pin, is_inverted) = (usize::from(packet[3]), packet[4] != 0);
    if second_pin > 19 || second_pin == pin {
        return Err(BAD_BYTE_3);
    }
    board.hold(second_pin);
    [pin, second_pin].into_iter().for_each(|line| board.drive(line, Probe::level(is_inverted)));
    board.words[pin] = 0x8000;
    board.reset_scaling(pin);
    let generator = Generator::claim(board, pin, 1000);
    Ok(Box::new(HBridge { second_pin, is_inverted, generator, period_us: 1000 }))
}

impl Mode for HBridge {
    fn command(&mut self, board: &mut Board, pin: usize, packet: &mut Packet) -> Handled {
        match packet[0] {
            0xdc => {
                self.period_us = word(packet, 3).into();
                self.generator.reclaim(board, pin, self.period_us);
            }
            0xd2 => board.scaling_command(pin, packet)?,
            _ => return Err(UNKNOWN_COMMAND),
        }
        Ok(())
    }

    fn run(&mut self, board: &mut Board, pin: usize, frames: u64) {
        let output = board.output(pin, frames);
        if frames > 0 {
            board.words[pin] = output;
        }
        let duties = match output {
            0xffff => [0xffff, 0],
            0x8000.. => [(output - 0x8000) * 2, 0],
            _ => [0, (0x8000 - output).saturating_mul(2)],
        };
        let [forward, reverse] = duties.map(|duty| if self.is_inverted { !duty } else { duty });
        self.generator.drive(board, pin, self.period_us, forward);
        Generator { timer: None }.drive(board, self.second_pin, self.period_us, reverse);
    }

    fn follows_its_word(&self) -> bool {
        true
    }
}
