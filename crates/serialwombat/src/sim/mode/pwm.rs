//! PWM output.

use crate::sim::Simulator;
use crate::sim::board::Board;
use crate::sim::line::{Probe, TICK_US};
use crate::sim::mode::{Entered, Mode, four};
use crate::sim::packet::{Handled, Packet, UNKNOWN_COMMAND, long, word};

/// Makes a PWM signal on one pin: by a timer if it gets one, and else through the latch.
#[derive(Debug)]
pub(super) struct Generator {
    pub(super) timer: Option<usize>,
}

impl Generator {
    pub(super) fn claim(board: &mut Board, pin: usize, period_us: u32) -> Self {
        let timers = match period_us {
            _ if !board.is_routable(pin) || board.lines[pin].force_dma => 0..0,
            ..=30_000 => 0..6,
            30_001..=65_500 => 0..3,
            _ => 0..0,
        };
        Self { timer: board.timers.claim(pin, timers) }
    }

    /// Gives the timer back, and takes one for another period.
    pub(super) fn reclaim(&mut self, board: &mut Board, pin: usize, period_us: u32) {
        self.timer.into_iter().for_each(|timer| board.timers.release(timer));
        board.lines[pin].route = None;
        board.lines[pin].freeze_latch();
        *self = Self::claim(board, pin, period_us);
    }

    pub(super) fn drive(&self, board: &mut Board, pin: usize, period_us: u32, duty: u16) {
        let signal = |steps: u32, step_us: f64| {
            let high = (u64::from(steps) * u64::from(duty)) >> 16;
            Probe::pulses(f64::from(steps) * step_us, high as f64 * step_us)
        };
        let Some(timer) = self.timer else {
            // Old firmware then goes on with the former pulses, and hangs if there were none.
            board.mishaps += u64::from(duty == 0xffff && board.is_before((2, 2, 0)));
            // On a chip this depends on the phase.
            board.processing[pin].has_stale_invert = true;
            // The chip's product wraps above 1,137,731 µs.
            let ticks = period_us.wrapping_mul(3775).wrapping_add(0x8000) >> 16;
            board.lines[pin].latch =
                if duty == 0xffff { Probe::High } else { signal(ticks, TICK_US) };
            return;
        };
        let steps_per_us = match (timer, period_us) {
            _ if matches!(duty, 0 | 0xffff) => return board.set_state(pin, (duty != 0).into()),
            (..3, ..=2040) => 32,
            (..3, ..=4040) | (3.., ..=3000) => 16,
            (..3, ..=16_300) => 4,
            (3.., ..=30_000) => 2,
            (..3, ..=65_000) => 1,
            // A timer that cannot reach the period goes on as it was.
            _ => return,
        };
        board.lines[pin].route =
            Some(signal(period_us * steps_per_us, 1.0 / f64::from(steps_per_us)));
    }
}

#[derive(Debug)]
struct Pwm {
    generator: Generator,
    period_us: u32,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, _: &dyn Mode) -> Entered {
    if !board.is_before((2, 2, 0)) {
        board.timers.release_all_of(pin);
    }
    board.drive(pin, Probe::Low);
    board.words[pin] = word(packet, 4);
    board.reset_scaling(pin);
    Ok(Box::new(Pwm { generator: Generator::claim(board, pin, 1000), period_us: 1000 }))
}

impl Mode for Pwm {
    fn command(&mut self, board: &mut Board, pin: usize, packet: &mut Packet) -> Handled {
        match packet[0] {
            0xdc => {
                self.period_us = long(packet, 3);
                self.generator.reclaim(board, pin, self.period_us);
            }
            0xd2 => board.scaling_command(pin, packet)?,
            _ => return Err(UNKNOWN_COMMAND),
        }
        Ok(())
    }

    fn run(&mut self, board: &mut Board, pin: usize, frames: u64) {
        let duty = board.output(pin, frames);
        self.generator.drive(board, pin, self.period_us, duty);
    }

    fn follows_its_word(&self) -> bool {
        true
    }
}

impl Simulator {
    /// The period in µs that `pin` was given, if it is a PWM output. Its duty cycle is its word.
    /// [`probe`](Self::probe) shows what the chip makes of the two.
    pub fn pwm_period_us(&self, pin: u8) -> Option<u32> {
        let shared = |_: &four::Pwm| four::period_us(&self.firmware.board);
        let own = self.firmware.mode(pin).map(|pwm: &Pwm| pwm.period_us);
        own.or(self.firmware.mode(pin).map(shared))
    }
}
