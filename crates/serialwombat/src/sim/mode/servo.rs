//! Servo output.

use crate::sim::Simulator;
use crate::sim::board::Board;
use crate::sim::line::{Probe, TICK_US};
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{Handled, Packet, UNKNOWN_COMMAND, word};

/// The pause begins with the frame after the pulse. A 4A or a 4B counts it from the pulse's start.
const PAUSE_US: f64 = 20_000.0;
/// The firmware gives up on a pulse after six frames.
const LONGEST_PULSE_US: u32 = 5800;

#[derive(Debug, Default)]
struct Servo {
    min_us: u16,
    span_us: u16,
    reverse: bool,
    pulse_us: u32,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, _: &dyn Mode) -> Entered {
    board.expect_physical(pin);
    board.timers.release_all_of(pin);
    board.set_state(pin, 0);
    if !board.is_before((2, 2, 0)) && !board.is_four() {
        board.lines[pin].drive_latch(Probe::Low);
    }
    board.words[pin] = word(packet, 4);
    board.reset_scaling(pin);
    Ok(Box::new(Servo { min_us: 500, span_us: 2000, reverse: packet[6] != 0, pulse_us: 0 }))
}

impl Mode for Servo {
    fn command(&mut self, board: &mut Board, pin: usize, packet: &mut Packet) -> Handled {
        match packet[0] {
            0xc9 => (self.min_us, self.span_us) = (word(packet, 3), word(packet, 5)),
            0xca => board.words[pin] = word(packet, 3),
            0xd2 => board.scaling_command(pin, packet)?,
            _ => return Err(UNKNOWN_COMMAND),
        }
        Ok(())
    }

    fn run(&mut self, board: &mut Board, pin: usize, frames: u64) {
        let position = board.output(pin, frames);
        let position = u32::from(if self.reverse { !position } else { position });
        let asked_us =
            self.min_us.wrapping_add(((u32::from(self.span_us) * position) >> 16) as u16);
        let pulses =
            |high_us: f64| Probe::pulses(PAUSE_US + 1e3 * (high_us / 1e3 + 1.0).floor(), high_us);
        let (is_four, is_routable) = (board.is_four(), board.is_routable(pin));
        let line = &mut board.lines[pin];
        if is_four {
            self.pulse_us = asked_us.into();
            line.latch = Probe::pulses(PAUSE_US, self.pulse_us.into());
        } else if is_routable {
            // A timer counts 16 to the µs in 16 bits. Between pulses the pin shows its latch.
            self.pulse_us = u32::from(asked_us % 4096);
            line.route = (line.latch == Probe::Low).then(|| pulses(self.pulse_us.into()));
        } else {
            self.pulse_us = u32::from(asked_us).min(LONGEST_PULSE_US);
            line.latch = pulses((f64::from(self.pulse_us) / TICK_US).floor() * TICK_US);
        }
    }

    fn follows_its_word(&self) -> bool {
        true
    }
}

impl Simulator {
    /// The length in µs of the pulses on `pin`, if it is a servo output. Pins 5, 6 and 8 round it
    /// down to steps of 17.4 µs, which [`probe`](Self::probe) shows.
    pub fn servo_pulse_us(&self, pin: u8) -> Option<u32> {
        self.firmware.mode(pin).map(|servo: &Servo| servo.pulse_us)
    }
}
