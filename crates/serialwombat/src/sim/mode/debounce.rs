//! Debounced input.

use crate::sim::board::{Board, full_scale};
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{Handled, Packet, UNKNOWN_COMMAND, put};

/// A level that follows its line once that has differed for long enough.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Settled {
    pub(super) is_high: bool,
    differing_ms: u64,
}

impl Settled {
    /// Watches the line for so many frames. If the level changes, says how many frames ago.
    pub(super) fn watch(&mut self, is_high: bool, frames: u64, needed_ms: u64) -> Option<u64> {
        if is_high == self.is_high {
            // A glitch between two frames goes unseen.
            self.differing_ms *= u64::from(frames == 0);
            return None;
        }
        self.differing_ms += frames;
        let since = self.differing_ms.checked_sub(needed_ms.max(1))?;
        *self = Self { is_high, differing_ms: 0 };
        Some(since)
    }

    /// The same level, for a mode that is set up again.
    pub(super) fn kept(self) -> Self {
        Self { differing_ms: 0, ..self }
    }
}

#[derive(Debug, Default)]
struct Debounce {
    period_ms: u8,
    invert: bool,
    level: Settled,
    stable_ms: u64,
    transitions: u16,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, was: &dyn Mode) -> Entered {
    board.make_input(pin, packet[7] & 1 == 1);
    board.processing[pin].reset(false);
    let level = was.state::<Debounce>().map(|was| was.level.kept()).unwrap_or_default();
    let (period_ms, invert) = (packet[3], packet[5] & 1 == 1);
    Ok(Box::new(Debounce { period_ms, invert, level, ..Debounce::default() }))
}

impl Mode for Debounce {
    fn command(&mut self, board: &mut Board, pin: usize, packet: &mut Packet) -> Handled {
        match packet[0] {
            0xc9 => {
                put(packet, 4, [self.transitions, self.stable_ms.min(0xffff) as u16]);
                if std::mem::replace(&mut packet[3], self.level.is_high.into()) != 0 {
                    self.transitions = 0;
                }
                Ok(())
            }
            0xd3 => board.processing[pin].command(packet),
            _ => Err(UNKNOWN_COMMAND),
        }
    }

    fn run(&mut self, board: &mut Board, pin: usize, frames: u64) {
        let is_high = board.is_high(pin) != self.invert;
        self.stable_ms += frames;
        let mut at_this_level = frames;
        if let Some(since) = self.level.watch(is_high, frames, self.period_ms.into()) {
            (self.stable_ms, self.transitions) = (since, self.transitions.wrapping_add(1));
            at_this_level = frames.min(since + 1);
            board.sample(pin, full_scale(!is_high), frames - at_this_level);
        }
        board.sample(pin, full_scale(self.level.is_high), at_this_level);
        if board.is_four() {
            board.words[pin] = self.level.is_high.into();
        }
        board.processing[pin].has_stale_invert |= self.level.is_high;
    }
}
