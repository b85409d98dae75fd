//! What each pin may carry over from its former modes.
//!
//! The chip's modes clean up neither after themselves nor before, and their state cannot be read.
//! So the host keeps a record, which begins as a chip's at power-on.

use transport::Encode;

use crate::message::claim::{Claim, Needs, Role};
use crate::message::command::Command;
use crate::message::field::{Pin, PinState};
use crate::message::mode::{analog, change, digital, encoder, processing, pulse_timer, watchdog};
use crate::message::version::Release;

/// From this release on, the digital mode writes the port latch, and a mode can give a timer back.
pub(super) const LATCHING_FIRMWARE: Release = (2, 2, 0);
/// The longest period of the three timers that reach furthest, and of the other three.
pub(super) const LONG_TIMER_US: u32 = 65_000;
const SHORT_TIMER_US: u32 = 30_000;
/// Up to this period the firmware takes a timer, even though that cannot make it.
pub(super) const TIMER_TAKEN_US: u32 = 65_500;

/// A set of things that may be true of a pin.
pub(super) type Flags = u8;
/// The port latch is not low. On a routable pin, most modes then cannot drive low.
pub(super) const LATCH: Flags = 1 << 0;
pub(super) const TIMER: Flags = 1 << 1;
pub(super) const PULL_UP: Flags = 1 << 2;
pub(super) const PULL_DOWN: Flags = 1 << 3;
pub(super) const OPEN_DRAIN: Flags = 1 << 4;
pub(super) const DRIVEN: Flags = 1 << 5;
/// The pin's memory holds a byte that an analog input would take for "invert".
pub(super) const INVERTS: Flags = 1 << 6;
/// The pin is still driven for a mode that has ended.
pub(super) const ORPHANED: Flags = 1 << 7;
pub(super) const OPTIONS: Flags = PULL_UP | PULL_DOWN | OPEN_DRAIN;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Record {
    flags: Flags,
    /// The flags that this host has set or cleared. Another program may have left the rest set.
    settled: Flags,
    /// The number of the mode, if this host set it.
    pub(super) mode: Option<u8>,
    /// The word last written.
    pub(super) word: u16,
    /// The pin whose mode uses this one too.
    pub(super) owner: Option<Pin>,
}

impl Record {
    pub(super) fn may_have(self, flags: Flags) -> bool {
        self.flags & flags != 0
    }

    /// The record with those of `flags` set that another program may have left.
    pub(super) fn suspecting(self, flags: Flags) -> Self {
        Self { flags: self.flags | flags & !self.settled, ..self }
    }

    pub(super) fn is_digital_output(self) -> bool {
        self.mode == Some(digital::MODE) && self.may_have(DRIVEN)
    }

    fn set(&mut self, flags: Flags, is_on: bool) {
        self.flags = if is_on { self.flags | flags } else { self.flags & !flags };
        self.settled |= flags;
    }

    /// Switching one resistor on switches the other off.
    fn pull(&mut self, resistor: Flags, is_on: bool) {
        self.set(if is_on { PULL_UP | PULL_DOWN } else { resistor }, false);
        self.set(resistor, is_on);
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Pins([Record; 30]);

impl Pins {
    pub(super) fn get(&self, pin: Pin) -> Record {
        self.0[usize::from(pin.get())]
    }

    fn get_mut(&mut self, pin: Pin) -> &mut Record {
        &mut self.0[usize::from(pin.get())]
    }

    /// The records after a restart, which leaves nothing of any other program.
    pub(super) fn after_restart() -> Self {
        Self([Record { settled: Flags::MAX, ..Record::default() }; 30])
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (Pin, Record)> {
        (0..).map_while(|number| Pin::new(number).ok()).zip(self.0.iter().copied())
    }

    /// Whether `pin` is sure to get a timer for this period. Without one it is timed by software,
    /// in steps of 17.4 µs, through its latch.
    pub(super) fn gets_timer(&self, pin: Pin, period_us: u32) -> bool {
        let taken = self.iter().filter(|(other, record)| *other != pin && record.may_have(TIMER));
        let timers = match period_us {
            ..=SHORT_TIMER_US => 6,
            _ if period_us <= LONG_TIMER_US => 3,
            _ => 0,
        };
        pin.is_routable() && taken.count() < timers
    }

    /// Widens the records to cover a chip that is still as it was `before`.
    pub(super) fn allow_for(&mut self, before: &Self) {
        for (record, before) in self.0.iter_mut().zip(before.0) {
            record.flags |= before.flags;
            record.settled &= before.settled;
            record.mode = record.mode.filter(|mode| before.mode == Some(*mode));
            record.owner = record.owner.or(before.owner);
        }
    }

    /// Notes what `command` does.
    pub(super) fn note(&mut self, command: &Command, firmware: Release) {
        if let [0xc8, number, mode, ..] = command.encode()
            && let Ok(pin) = Pin::new(number)
        {
            self.note_mode(pin, mode, command.claim(), firmware >= LATCHING_FIRMWARE);
        }
        match *command {
            Command::WritePublicData { pin, value, second_pin, second_value } => {
                for (number, word) in [(pin, value), (second_pin, second_value)] {
                    self.0.get_mut(usize::from(number)).into_iter().for_each(|pin| pin.word = word);
                }
            }
            Command::SetPinHardware { pin, pull_up, pull_down, open_drain, force_dma } => {
                let record = self.get_mut(pin);
                pull_up.into_iter().for_each(|is_on| record.pull(PULL_UP, is_on));
                pull_down.into_iter().for_each(|is_on| record.pull(PULL_DOWN, is_on));
                open_drain.into_iter().for_each(|is_on| record.set(OPEN_DRAIN, is_on));
                record.flags |= if force_dma == Some(true) { LATCH } else { 0 };
            }
            Command::DigitalConfig { pin, pull_up, pull_down, open_drain, .. } => {
                let record = self.get_mut(pin);
                record.set(PULL_UP, pull_up);
                record.set(PULL_DOWN, pull_down);
                record.set(OPEN_DRAIN, open_drain);
            }
            Command::DebounceConfig { pin, pull_up, .. }
            | Command::PulseTimerConfig { pin, pull_up, .. } => {
                self.get_mut(pin).pull(PULL_UP, pull_up)
            }
            Command::EncoderConfig { pin, second_pin, pull_up, .. } => {
                [pin, second_pin]
                    .into_iter()
                    .for_each(|pin| self.get_mut(pin).pull(PULL_UP, pull_up));
            }
            Command::PwmConfig { pin, duty, .. } => {
                self.get_mut(pin).word = duty;
                // With a duty of 0 the latch stays low, even without a timer.
                let uses_latch = duty > 0 && !self.gets_timer(pin, 1000);
                self.get_mut(pin).set(LATCH, uses_latch);
            }
            Command::PwmPeriod { pin, period_us } => {
                let uses_latch = !self.gets_timer(pin, period_us);
                let record = self.get_mut(pin);
                record.flags |= if uses_latch { LATCH } else { 0 };
                record.set(TIMER, pin.is_routable() && period_us <= TIMER_TAKEN_US);
            }
            Command::Processing(processing::Command::Invert { pin, invert, .. }) => {
                self.get_mut(pin).set(INVERTS, invert);
            }
            _ => {}
        }
    }

    fn note_mode(&mut self, pin: Pin, mode: u8, claim: Option<Claim>, is_latching: bool) {
        let lines = claim.map(|claim| claim.lines).unwrap_or_default();
        // Every mode that ran on one of these pins has ended, and has left its other pins as they are.
        for record in &mut self.0 {
            if record
                .owner
                .is_some_and(|owner| owner == pin || lines.iter().any(|line| line.0 == owner))
            {
                record.owner = None;
                record.set(ORPHANED, record.may_have(DRIVEN));
            }
        }
        let keeps_others = claim.is_some_and(|claim| claim.needs != Needs::Uart);
        for (line, role) in lines.iter().copied() {
            let record = self.get_mut(line);
            (record.mode, record.owner) =
                (None, Some(pin).filter(|pin| keeps_others && *pin != line));
            record.set(ORPHANED, false);
            match role {
                Role::Input | Role::PulledInput => record.set(DRIVEN, false),
                Role::Digital(PinState::Input) if is_latching => {}
                Role::Digital(PinState::Input) => record.set(DRIVEN, false),
                _ => record.set(DRIVEN, true),
            }
            match role {
                Role::Digital(state @ (PinState::Low | PinState::High)) if is_latching => {
                    record.set(LATCH, state == PinState::High);
                }
                Role::Pulses => record.set(LATCH, true),
                _ => {}
            }
        }

        let record = self.get_mut(pin);
        record.mode = Some(mode);
        // These modes keep their own "invert" in that byte, or do not use it.
        if ![analog::MODE, digital::MODE, encoder::MODE, pulse_timer::MODE, watchdog::MODE]
            .contains(&mode)
        {
            record.set(INVERTS, true);
        }
        match claim {
            Some(claim) if claim.takes_timer => record.set(TIMER, pin.is_routable()),
            Some(_) if mode == change::MODE && is_latching => record.set(TIMER, false),
            Some(_) => {}
            // A mode without a type may do anything.
            None => record.set(LATCH | OPTIONS | DRIVEN, true),
        }
    }
}
