//! Capacitive touch. Its hold on the ADC and its need of a timer are not simulated.

use crate::sim::Simulator;
use crate::sim::board::Board;
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{Handled, NOT_CAPABLE, Packet, UNKNOWN_COMMAND, put, word};

const CONVERSIONS_PER_MEAN: u64 = 8;

#[derive(Clone, Copy, Debug, Default)]
struct Touch {
    conversion_ms: u64,
    /// The frames since the last mean.
    in_mean_ms: u64,
    is_digital: bool,
    invert: bool,
    debounce: u8,
    /// Each has the value for a touched pad first.
    limits: [u16; 2],
    values: [u16; 2],
    is_touched: bool,
    /// The means in a row that were past the limit.
    differing: u64,
    transitions: u16,
    /// The frame of the last transition.
    changed_at: u64,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, was: &dyn Mode) -> Entered {
    board.set_state(pin, 2);
    if !matches!(pin, 0..=4 | 16..=19) {
        board.hold(pin);
        return Err(NOT_CAPABLE);
    }
    board.processing[pin].reset(false);
    let conversion_ms = u64::from(word(packet, 5).max(1)) + 3;
    let was: Touch = was.state().copied().unwrap_or_default();
    Ok(Box::new(Touch { conversion_ms, in_mean_ms: 0, is_digital: false, ..was }))
}

impl Touch {
    /// Takes so many equal `means`, the last of them in the frame `last_at`, and gives the word.
    fn debounce(&mut self, counts: u16, means: u64, last_at: u64) -> u16 {
        let is_past =
            if self.is_touched { counts >= self.limits[1] } else { counts <= self.limits[0] };
        self.differing = if is_past { self.differing + means } else { 0 };
        if let Some(since) = self.differing.checked_sub(u64::from(self.debounce) + 1) {
            (self.is_touched, self.differing) = (!self.is_touched, 0);
            self.transitions = self.transitions.wrapping_add(1);
            self.changed_at =
                last_at.saturating_sub(since * CONVERSIONS_PER_MEAN * self.conversion_ms);
        }
        self.values[usize::from(self.is_touched == self.invert)]
    }
}

impl Mode for Touch {
    fn command(&mut self, board: &mut Board, pin: usize, packet: &mut Packet) -> Handled {
        match packet[0] {
            0xc9 => self.limits = [3, 5].map(|at| word(packet, at)),
            0xca => self.values = [3, 5].map(|at| word(packet, at)),
            0xcb => {
                (self.is_digital, self.invert, self.debounce) =
                    (packet[3] > 0, packet[4] > 0, packet[5]);
            }
            0xcc => {
                let stable_ms = (board.frames - self.changed_at).min(0xffff) as u16;
                put(packet, 4, [self.transitions, stable_ms]);
                if std::mem::replace(&mut packet[3], self.is_touched.into()) != 0 {
                    self.transitions = 0;
                }
            }
            0xd3 => board.processing[pin].command(packet)?,
            _ => return Err(UNKNOWN_COMMAND),
        }
        Ok(())
    }

    fn run(&mut self, board: &mut Board, pin: usize, frames: u64) {
        let (counts, elapsed_ms) = (board.world.touch_counts[pin], self.in_mean_ms + frames);
        let conversions = elapsed_ms / self.conversion_ms - self.in_mean_ms / self.conversion_ms;
        let mean_ms = CONVERSIONS_PER_MEAN * self.conversion_ms;
        self.in_mean_ms = elapsed_ms % mean_ms;
        match (board.processing[pin].is_on, elapsed_ms / mean_ms) {
            (true, _) if conversions > 0 => board.sample(pin, counts, conversions),
            (false, means @ 1..) if self.is_digital => {
                board.words[pin] = self.debounce(counts, means, board.frames - self.in_mean_ms);
            }
            (false, 1..) => board.words[pin] = counts,
            _ => {}
        }
    }
}

impl Simulator {
    /// Sets what a touch input on `pin` reads, whatever its charge time. At first that is 65535.
    pub fn set_touch_counts(&mut self, pin: u8, counts: u16) {
        self.firmware.board.world.touch_counts[usize::from(pin)] = counts;
    }
}
