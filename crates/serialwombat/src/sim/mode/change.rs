//! Pulse on change.

use crate::sim::board::{Board, PHYSICAL_PINS};
use crate::sim::line::Probe;
use crate::sim::mode::pwm::Generator;
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{Handled, Packet, UNSUPPORTED, word};

const BAD_ENTRY: u16 = 46;
const BAD_CONDITION: u16 = 47;

#[derive(Clone, Copy, Debug, Default)]
struct Entry {
    source: Option<u8>,
    condition: u8,
    /// A constant, or the id of the value to compare with.
    operand: u16,
    seen: u16,
}

impl Entry {
    /// Whether the condition holds, unless the entry is unused or its condition is ignored.
    fn holds(&mut self, board: &mut Board) -> Option<bool> {
        let value = board.public_data(self.source?);
        let seen = std::mem::replace(&mut self.seen, value);
        let order = value.cmp(&match self.condition {
            0..=2 => seen,
            3..=6 => self.operand,
            7..=10 => board.public_data(self.operand as u8),
            _ => return None,
        });
        Some(match self.condition {
            3 | 7 => order.is_eq(),
            2 | 4 | 9 => order.is_lt(),
            1 | 5 | 8 => order.is_gt(),
            _ => order.is_ne(),
        })
    }
}

/// A pulse and its pause each have the frames that are left after the next.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Phase {
    #[default]
    Watching,
    Pulse(u16),
    Pause(u16),
}

#[derive(Debug, Default)]
struct Change {
    active_state: u8,
    inactive_state: u8,
    needs_all: bool,
    on_ms: u16,
    off_ms: u16,
    /// The generator, period in µs and duty of a tone.
    tone: Option<(Generator, u32, u16)>,
    entries: [Entry; 8],
    phase: Phase,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, _: &dyn Mode) -> Entered {
    let [_, _, _, active_state, inactive_state, any, ..] = *packet;
    if pin < PHYSICAL_PINS && !board.is_before((2, 2, 0)) {
        board.timers.release_all_of(pin);
        board.lines[pin].route = None;
        if inactive_state < 2 {
            board.lines[pin].latch = Probe::Low;
        }
    }
    board.set_state(pin, inactive_state);
    Ok(Box::new(Change { active_state, inactive_state, needs_all: any == 0, ..Change::default() }))
}

impl Change {
    fn entry(&mut self, packet: &Packet) -> Handled<&mut Entry> {
        self.entries.get_mut(usize::from(packet[3])).ok_or(BAD_ENTRY)
    }

    fn fires(&mut self, board: &mut Board) -> bool {
        let results = self.entries.each_mut().map(|entry| entry.holds(board));
        if self.needs_all { !results.contains(&Some(false)) } else { results.contains(&Some(true)) }
    }
}

impl Mode for Change {
    fn command(&mut self, board: &mut Board, pin: usize, packet: &mut Packet) -> Handled {
        let (first, second) = (word(packet, 3), word(packet, 5));
        match packet[0] {
            0xc9 => (self.on_ms, self.off_ms) = (if first == u16::MAX { 0 } else { first }, second),
            0xca if first == 0 => {
                board.timers.release_all_of(pin);
                self.tone = None;
            }
            0xca => {
                board.drive(pin, Probe::Low);
                self.tone =
                    Some((Generator::claim(board, pin, first.into()), first.into(), second));
            }
            0xcb => {
                let entry = self.entry(packet)?;
                (entry.operand, entry.seen) = (word(packet, 4), word(packet, 6));
            }
            0xcc => {
                let (entry, [.., condition, source, _, _]) = (self.entry(packet)?, *packet);
                if condition > 15 {
                    return Err(BAD_CONDITION);
                }
                (entry.source, entry.condition) = ((source != 0xff).then_some(source), condition);
                entry.seen = board.public_data(source);
            }
            _ => return Err(UNSUPPORTED),
        }
        Ok(())
    }

    fn run(&mut self, board: &mut Board, pin: usize, frames: u64) {
        if frames == 0 {
            return;
        }
        let fires = self.phase == Phase::Watching && self.fires(board);
        let (is_active, next) = match self.phase {
            _ if fires => (true, Phase::Pulse(self.on_ms)),
            Phase::Watching | Phase::Pause(0) => (false, Phase::Watching),
            Phase::Pulse(0) if self.off_ms == 0 => (true, Phase::Watching),
            Phase::Pulse(0) => (true, Phase::Pause(self.off_ms)),
            Phase::Pulse(left) => (true, Phase::Pulse(left - 1)),
            Phase::Pause(left) => (false, Phase::Pause(left - 1)),
        };
        self.phase = next;
        match &self.tone {
            Some((generator, period_us, duty)) => {
                generator.drive(board, pin, *period_us, if is_active { *duty } else { 0 });
            }
            None if is_active => board.set_state(pin, self.active_state),
            None => board.set_state(pin, self.inactive_state),
        }
    }

    fn needs_single_frames(&self) -> bool {
        let has_entries = self.entries.iter().any(|entry| entry.source.is_some());
        has_entries || self.needs_all || self.phase != Phase::Watching
    }
}
