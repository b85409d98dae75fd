//! Fast servo.

use crate::sim::board::Board;
use crate::sim::mode::pwm::Generator;
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{Handled, IN_USE, Packet, UNKNOWN_COMMAND, word};

#[derive(Debug)]
struct FastServo {
    generator: Generator,
    min_us: u32,
    span_us: u32,
    period_us: u32,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, _: &dyn Mode) -> Entered {
    board.timers.release_all_of(pin);
    let generator =
        Some(Generator::claim(board, pin, 2000)).filter(|it| it.timer.is_some()).ok_or(IN_USE)?;
    board.set_state(pin, 0);
    board.words[pin] = word(packet, 4);
    board.reset_scaling(pin);
    Ok(Box::new(FastServo { generator, min_us: 500, span_us: 2000, period_us: 0 }))
}

impl Mode for FastServo {
    fn command(&mut self, board: &mut Board, pin: usize, packet: &mut Packet) -> Handled {
        match packet[0] {
            0xc9 => [self.min_us, self.span_us] = [3, 5].map(|at| word(packet, at).into()),
            0xca => board.words[pin] = word(packet, 3),
            0xcb => self.period_us = word(packet, 3).into(),
            0xd2 => board.scaling_command(pin, packet)?,
            _ => return Err(UNKNOWN_COMMAND),
        }
        Ok(())
    }

    fn run(&mut self, board: &mut Board, pin: usize, frames: u64) {
        let position = board.output(pin, frames);
        if frames > 0 {
            board.words[pin] = position;
        }
        let pulse = (self.min_us << 16).wrapping_add(self.span_us * u32::from(position));
        if let Some(duty) = pulse.checked_div(self.period_us) {
            self.generator.drive(board, pin, self.period_us, duty as u16);
        }
    }

    fn follows_its_word(&self) -> bool {
        true
    }
}
