//! The modes that the 4A and the 4B have in their own way: digital, analog and PWM.

use crate::message::model::Model;
use crate::sim::board::Board;
use crate::sim::line::Probe;
use crate::sim::mode::{Enter, Entered, Mode};
use crate::sim::packet::{Handled, Packet, put, word};

/// The samples in each mean, whatever number is asked for.
const BLOCK_LEN: u32 = 64;

pub(in crate::sim) fn entry(number: u8) -> Option<Enter> {
    match number {
        0 => Some(enter_digital),
        2 => Some(enter_analog),
        16 => Some(enter_pwm),
        _ => None,
    }
}

/// Its word is 0 or 1, and the direction register alone says whether it is an output.
#[derive(Debug)]
pub(super) struct Digital;

fn enter_digital(board: &mut Board, pin: usize, packet: &mut Packet, _: &dyn Mode) -> Entered {
    let [_, _, _, state, pull_up, _, open_drain, _] = *packet;
    (board.lines[pin].pull_up, board.lines[pin].open_drain) = (pull_up != 0, open_drain != 0);
    board.set_state(pin, state);
    board.words[pin] = state.into();
    Ok(Box::new(Digital))
}

impl Mode for Digital {
    fn run(&mut self, board: &mut Board, pin: usize, _: u64) {
        match board.lines[pin].is_output {
            true => board.set_state(pin, (board.words[pin] != 0).into()),
            false => board.words[pin] = board.is_high(pin).into(),
        }
    }

    fn follows_its_word(&self) -> bool {
        true
    }
}

/// Its word is always the latest sample.
#[derive(Debug, Default)]
struct Analog {
    extremes: [u16; 2],
    /// How many samples the block under way has, and their sum.
    block: Option<(u32, u32)>,
    average: u16,
    filter_constant: u16,
    filtered: u16,
}

const NO_EXTREMES: [u16; 2] = [0xffff, 0];

fn enter_analog(board: &mut Board, pin: usize, _: &mut Packet, _: &dyn Mode) -> Entered {
    (board.lines[pin].is_output, board.lines[pin].is_analog) = (false, true);
    let first = board.counts(pin) & 0xffc0;
    Ok(Box::new(Analog {
        extremes: NO_EXTREMES,
        average: first,
        filtered: first,
        ..Analog::default()
    }))
}

impl Mode for Analog {
    fn command(&mut self, _: &mut Board, _: usize, packet: &mut Packet) -> Handled {
        let is_set = packet[3] != 0;
        match packet[0] {
            0xc9 => {
                (self.block, self.filter_constant) = (is_set.then_some((0, 0)), word(packet, 5))
            }
            0xcb => {
                put(packet, 3, self.extremes);
                self.extremes = if is_set { NO_EXTREMES } else { self.extremes };
            }
            _ => put(packet, 3, [self.average, self.filtered]),
        }
        Ok(())
    }

    fn run(&mut self, board: &mut Board, pin: usize, frames: u64) {
        let (word, keep) = (board.convert(pin), u32::from(self.filter_constant));
        board.words[pin] = word;
        if frames > 0 {
            self.extremes = [self.extremes[0].min(word), self.extremes[1].max(word)];
        }
        let sample = u32::from(word & 0xffc0);
        for _ in (0..frames).take_while(|_| keep != 0) {
            let next = ((u32::from(self.filtered) * keep + sample * (0x10000 - keep)) >> 16) as u16;
            if std::mem::replace(&mut self.filtered, next) == next {
                break;
            }
        }
        if let Some((had, sum)) = self.block {
            let total = u64::from(had) + frames;
            let rest = (total % u64::from(BLOCK_LEN)) as u32;
            let (average, sum) = match total / u64::from(BLOCK_LEN) {
                0 => (self.average.into(), sum + (rest - had) * sample),
                1 => ((sum + (BLOCK_LEN - had) * sample) / BLOCK_LEN, rest * sample),
                _ => (sample, rest * sample),
            };
            (self.average, self.block) = (average as u16, Some((rest, sum)));
        }
    }
}

/// Its pulses are routed to the pin, and go on through later modes until `db`.
#[derive(Debug)]
pub(super) struct Pwm {
    invert: bool,
}

fn enter_pwm(board: &mut Board, pin: usize, packet: &mut Packet, _: &dyn Mode) -> Entered {
    board.words[pin] = word(packet, 4);
    if (board.world.model, pin) != (Model::FourB, 0) {
        (board.lines[pin].is_output, board.lines[pin].route) = (true, Some(Probe::Low));
    }
    Ok(Box::new(Pwm { invert: packet[6] & 1 == 1 }))
}

/// The period in µs of all PWM pins: 256 counts of one of three clocks, after a divider.
pub(super) fn period_us(board: &Board) -> u32 {
    let undivided_us = match board.pwm_code & 7 {
        5 => 512,
        6 => 8192,
        _ => 32,
    };
    undivided_us << (board.pwm_code >> 4 & 7)
}

impl Mode for Pwm {
    fn run(&mut self, board: &mut Board, pin: usize, _: u64) {
        let duty = if self.invert { !board.words[pin] } else { board.words[pin] };
        let period_us = f64::from(period_us(board));
        // The duty has ten bits, so the line is never high for a whole period.
        let pulses = Probe::pulses(period_us, period_us * f64::from(duty >> 6) / 1024.0);
        board.lines[pin].route = board.lines[pin].route.and(Some(pulses));
    }

    fn follows_its_word(&self) -> bool {
        true
    }
}
