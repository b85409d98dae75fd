//! Streaming: only the newest values, in slots of 10 ms, with the units taking turns.

use std::time::Duration;

use transport::{CallId, Instant};

use crate::message::command::Command;
use crate::message::pulses::Levels;
use crate::session::Session;
use crate::session::config::MAX_UNITS;
use crate::session::error::{Error, Invalid};
use crate::session::request::Response;
use crate::session::unit::{Switch, UnitState};
use crate::wire::Address;

/// The time from one stream frame to the next, which the vendor calls a limit of the radio.
pub(super) const SPACING: Duration = Duration::from_millis(10);
/// The least time after a frame that left late.
const LEAST_SPACING: Duration = Duration::from_millis(8);

/// Values for some of the units, by position.
pub(super) type UnitLevels = [Option<Levels>; MAX_UNITS];

/// The radio's slots.
#[derive(Clone, Debug, Default)]
pub(super) struct Slots {
    pub(super) next_at: Instant,
    /// A command took the last slot. While streaming, commands get at most every other one.
    pub(super) was_command: bool,
    /// How long after the start of a train its second values are due.
    pub(super) train_phase: Duration,
    /// When the start of a train was sent, until the slots are aligned to it.
    pub(super) train_onset: Option<Instant>,
    /// The position of the unit whose turn it is.
    turn: usize,
}

impl Slots {
    /// Uses up the slot that is due. A little lateness causes no drift. More moves all later slots,
    /// so that a coarse clock loses no further frames and none are crowded together.
    pub(super) fn advance(&mut self, now: Instant) {
        self.next_at = (self.next_at + SPACING).max(now + LEAST_SPACING);
    }

    /// Places the first slot of a stream: at once, or in step with the values of a new train.
    fn begin(&mut self, now: Instant) {
        self.next_at = self.next_at.max(now);
        if let Some(onset) = self.train_onset.take() {
            let (since_us, spacing_us) = ((now - onset).as_micros(), SPACING.as_micros());
            let wait_us =
                (self.train_phase.as_micros() + spacing_us - since_us % spacing_us) % spacing_us;
            self.next_at = now + Duration::from_micros(wait_us as u64);
        }
    }

    /// The positions of `count` units, in the order they will be served.
    fn order(&self, count: usize) -> impl Iterator<Item = usize> + Clone + use<> {
        (self.turn..count).chain(0..self.turn)
    }
}

impl Session {
    pub(super) fn is_streaming(&self) -> bool {
        self.units.iter().any(|unit| unit.levels.has_frame())
    }

    /// Streams new values to each running unit at `target`, or to none of them.
    pub(super) fn stream_to(
        &mut self,
        now: Instant,
        target: Address,
        levels_for: impl Fn(&UnitState) -> Result<Levels, Invalid>,
    ) -> Result<CallId, Error> {
        let mut levels = [None; MAX_UNITS];
        for position in self.targets(target)?.filter(|at| self.units[*at].switch == Switch::On) {
            levels[position] = Some(levels_for(&self.units[position])?);
        }
        if levels == [None; MAX_UNITS] {
            return Err(Invalid::NotRunning(target).into());
        }
        self.stream(now, &levels)
    }

    /// Takes new values for one or more units. The call ends with the frame that leaves last.
    pub(super) fn stream(&mut self, now: Instant, levels: &UnitLevels) -> Result<CallId, Error> {
        self.set_levels(now, levels)?;
        let last_served =
            self.slots.order(self.units.len()).filter(|at| levels[*at].is_some()).last();
        self.await_frame(last_served.unwrap_or_default())
    }

    /// The call that ends with the next stream frame to the unit at `position`.
    pub(super) fn await_frame(&mut self, position: usize) -> Result<CallId, Error> {
        let unit = &mut self.units[position];
        let call = unit.update_call.map_or_else(|| self.calls.open(), Ok)?;
        Ok(*unit.update_call.insert(call))
    }

    /// Validates new values for units that were sent a start, and takes all of them or none.
    pub(super) fn set_levels(&mut self, now: Instant, levels: &UnitLevels) -> Result<(), Invalid> {
        let mut accepted = [None; MAX_UNITS];
        for (position, unit) in self.units.iter().enumerate() {
            let Some(levels) = levels[position].map(|new| new.over(unit.levels)) else { continue };
            let pending = self.unanswered_command(position);
            let inventory =
                unit.validate_levels(&self.config, now, unit.inventory, &levels, pending)?;
            accepted[position] = Some((levels, inventory));
        }
        if !self.is_streaming() {
            self.slots.begin(now);
        }
        for (unit, accepted) in self.units.iter_mut().zip(accepted) {
            if let Some(state) = accepted {
                (unit.levels, unit.inventory) = state;
            }
        }
        Ok(())
    }

    /// Whether a stream frame, and no command, must get the next slot. That is so after a command.
    /// Once all its units have started, a pattern's new values go first too, unless a check has been
    /// put off for a whole interval.
    pub(super) fn is_streams_turn(&self, now: Instant) -> bool {
        let has_new_values = || self.units.iter().any(|unit| unit.levels != unit.last_streamed);
        let is_check_overdue =
            || self.next_check().is_some_and(|(at, _)| at + self.config.check_interval <= now);
        let is_playing = self.patterns.is_active() && self.patterns.onset.is_none();
        self.slots.was_command || is_playing && has_new_values() && !is_check_overdue()
    }

    pub(super) fn next_stream_frame(&mut self, now: Instant) -> Option<(Address, Command)> {
        let mut order = self.slots.order(self.units.len());
        let position = order.find(|position| self.units[*position].levels.has_frame())?;
        self.slots.turn = position + 1;
        let unit = &mut self.units[position];
        let command = unit.levels.command()?;
        if let Some(periods_ms) = unit.levels.periods_ms.take() {
            (unit.restarted_at, unit.setup) = (now, None);
            let earlier = unit.overtaking_periods_ms.unwrap_or(periods_ms);
            unit.overtaking_periods_ms =
                Some(std::array::from_fn(|at| earlier[at].min(periods_ms[at])));
            // A group that is not repeated can be changed by a command, and must not come back.
            if !unit.levels.has_frame() {
                unit.levels = Levels::default();
            }
        }
        unit.last_streamed = unit.levels;
        for call in unit.take_update_calls() {
            self.calls.finish(call, Ok(Response::Done));
        }
        Some((unit.address, command))
    }
}
