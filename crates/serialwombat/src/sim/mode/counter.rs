//! Fast counter. It counts the pulses that reach it over a wire.

use crate::sim::board::Board;
use crate::sim::line::{COUNTERS, is_routable};
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{Handled, IN_USE, Packet, UNSUPPORTED, put_long, word};

#[derive(Debug, Default)]
struct Counter {
    gate_ms: u16,
    divisor: u16,
    shows_count: bool,
    count: f64,
    /// What `count` was when the gate opened.
    count_before: f64,
    in_gate_ms: u64,
    hertz: u32,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, _: &dyn Mode) -> Entered {
    board.lines[pin].is_output = false;
    let mut counters = COUNTERS.into_iter().filter(|_| is_routable(pin));
    counters.find_map(|timer| board.timers.claim(pin, timer..timer + 1)).ok_or(IN_USE)?;
    board.processing[pin].reset(false);
    let (gate_ms, divisor) = (word(packet, 3), word(packet, 5).max(1));
    // The firmware divides by the gate time.
    board.mishaps += u64::from(gate_ms == 0);
    let (gate_ms, shows_count) = (gate_ms.max(1), packet[7] == 2);
    Ok(Box::new(Counter { gate_ms, divisor, shows_count, ..Counter::default() }))
}

impl Mode for Counter {
    fn command(&mut self, board: &mut Board, pin: usize, packet: &mut Packet) -> Handled {
        match packet[0] {
            0xc9 => {
                let count =
                    if packet[3] == 0 { self.count } else { std::mem::take(&mut self.count) };
                put_long(packet, 3, count as u64 as u32);
            }
            0xca => put_long(packet, 3, self.hertz),
            0xd3 => board.processing[pin].command(packet)?,
            // Only the second counter is given back.
            0xdb => {
                if let Some(timer) = board.timers.claim(pin, 0..1) {
                    board.timers.release(timer);
                }
            }
            _ => return Err(UNSUPPORTED),
        }
        Ok(())
    }

    fn run(&mut self, board: &mut Board, pin: usize, frames: u64) {
        let per_ms = board.wired_pulses(pin).map_or(0.0, |(period_us, _)| 1e3 / period_us);
        self.count += per_ms * frames as f64;
        self.in_gate_ms += frames;
        if let gates @ 1.. = self.in_gate_ms / u64::from(self.gate_ms) {
            self.in_gate_ms %= u64::from(self.gate_ms);
            let at_close = self.count - per_ms * self.in_gate_ms as f64;
            let at_open = match gates {
                1 => self.count_before,
                _ => at_close - per_ms * f64::from(self.gate_ms),
            };
            self.count_before = at_close;
            // A reset of the count within the gate makes this wrap around.
            let pulses = (at_close - at_open).round() as i64 as u32;
            self.hertz = pulses.wrapping_mul(1000 / u32::from(self.gate_ms));
            let value = if self.shows_count { self.count as u32 } else { self.hertz }
                / u32::from(self.divisor);
            board.sample(pin, if value > 0x10000 { 0xffff } else { value as u16 }, gates);
        }
    }
}
