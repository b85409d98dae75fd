//! Pulse timer.

use crate::sim::Simulator;
use crate::sim::board::Board;
use crate::sim::line::TICK_US;
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{BAD_BYTE_3, Handled, Packet, UNKNOWN_COMMAND, put, word};

#[derive(Clone, Copy, Debug, Default)]
struct PulseTimer {
    is_in_ms: bool,
    output: u8,
    /// The latest high and low times.
    times: [u16; 2],
    pulses: u16,
    timeout_ms: u16,
    quiet_ms: u64,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, was: &dyn Mode) -> Entered {
    board.make_input(pin, packet[3] != 0);
    board.words[pin] = 0;
    board.processing[pin].reset(false);
    let (was, is_in_ms) = (was.state().copied().unwrap_or_default(), packet[4] & 1 == 1);
    let PulseTimer { is_in_ms: was_in_ms, times, .. } = was;
    // The old times stay. The chip keeps those in µs as ticks, and takes them for the new unit's.
    let factor = TICK_US.powi(i32::from(was_in_ms) - i32::from(is_in_ms));
    let times = times.map(|time| (f64::from(time) * factor) as u16);
    Ok(Box::new(PulseTimer { is_in_ms, times, output: 0, pulses: 0, ..was }))
}

impl PulseTimer {
    /// Takes `count` equal pulses.
    fn time(&mut self, board: &mut Board, pin: usize, low_us: u32, high_us: u32, count: u64) {
        let fit = |value: u64| value.min(0xffff) as u16;
        let unit_us = if self.is_in_ms { 1000 } else { 1 };
        let (low_us, high_us) = (u64::from(low_us), u64::from(high_us));
        let period_us = (low_us + high_us).max(1);
        self.times = [high_us, low_us].map(|us| match board.is_four() {
            // A 4A or a 4B does not count the frame of the edge, and its times wrap around.
            true => (us / unit_us).saturating_sub(self.is_in_ms.into()) as u16,
            false => fit(us / unit_us),
        });
        (self.pulses, self.quiet_ms) = (self.pulses.wrapping_add(count as u16), 0);
        let sample = match self.output {
            1 => self.times[1],
            2 => return board.words[pin] = self.pulses,
            3 | 4 => fit(period_us / unit_us),
            5 | 6 => fit(1_000_000 / period_us),
            7 | 8 => fit((high_us << 16) / period_us),
            _ => self.times[0],
        };
        board.sample(pin, sample, count);
    }
}

impl Mode for PulseTimer {
    fn command(&mut self, board: &mut Board, pin: usize, packet: &mut Packet) -> Handled {
        match packet[0] {
            0xc9 => {
                put(packet, 3, self.times);
                packet[7] = self.pulses as u8;
            }
            0xca => {
                // The firmware's fault: it takes a word in µs for ticks.
                let factor = if self.is_in_ms || board.is_four() { 1.0 } else { TICK_US };
                put(packet, 3, [(f64::from(board.words[pin]) * factor) as u16, self.pulses]);
                packet[7] = 0;
            }
            0xcb if packet[3] > 9 => return Err(BAD_BYTE_3),
            0xcb => self.output = packet[3],
            0xcc => self.timeout_ms = word(packet, 3),
            0xd3 => board.processing[pin].command(packet)?,
            _ => return Err(UNKNOWN_COMMAND),
        }
        Ok(())
    }

    fn run(&mut self, board: &mut Board, pin: usize, frames: u64) {
        self.quiet_ms += frames;
        if let Some((period_us, high_us)) = board.wired_pulses(pin) {
            let pulses_by = |frame: u64| (frame as f64 * 1e3 / period_us) as u64;
            let count = pulses_by(board.frames) - pulses_by(board.frames - frames);
            if count > 0 {
                self.time(board, pin, (period_us - high_us) as u32, high_us as u32, count);
            }
        }
        let has_timed_out = self.timeout_ms > 0 && self.quiet_ms > self.timeout_ms.into();
        if has_timed_out && matches!(self.output, 5 | 6) {
            board.sample(pin, 0, frames);
        }
    }
}

impl Simulator {
    /// Gives the pulse timer on `pin` one pulse, after a low time. Both are in µs.
    pub fn give_pulse(&mut self, pin: u8, low_us: u32, high_us: u32) {
        self.firmware.with_mode(pin, |timer: &mut PulseTimer, board, pin| {
            timer.time(board, pin, low_us, high_us, 1);
        });
    }
}
