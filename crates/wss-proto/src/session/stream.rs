//! Streaming: only the newest values, in slots of 10 ms, with the units taking turns.

use std::time::Duration;

use transport::{CallId, Instant};

use crate::message::command::Command;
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

/// The three groups of a stream frame.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Levels {
    pub(super) amplitudes: Option<[u8; 3]>,
    pub(super) widths_us: Option<[u8; 3]>,
    /// Periods restart the schedules, so they are sent once and never repeated.
    pub(super) periods_ms: Option<[u8; 3]>,
}

impl Levels {
    /// `None` if `command` is no stream message.
    pub(super) fn of(command: &Command) -> Option<Self> {
        let (amplitudes, widths_us, periods_ms) = match *command {
            Command::StreamChangeAll { amplitudes, pw_us, ipi_ms } => {
                (Some(amplitudes), Some(pw_us), Some(ipi_ms))
            }
            Command::StreamChangeNoIpi { amplitudes, pw_us } => {
                (Some(amplitudes), Some(pw_us), None)
            }
            Command::StreamChangeNoPw { amplitudes, ipi_ms } => {
                (Some(amplitudes), None, Some(ipi_ms))
            }
            Command::StreamChangeNoPa { pw_us, ipi_ms } => (None, Some(pw_us), Some(ipi_ms)),
            _ => return None,
        };
        Some(Self { amplitudes, widths_us, periods_ms })
    }

    /// `None` if no stream message has exactly these groups.
    fn command(&self) -> Option<Command> {
        Some(match (self.amplitudes, self.widths_us, self.periods_ms) {
            (Some(amplitudes), Some(pw_us), None) => {
                Command::StreamChangeNoIpi { amplitudes, pw_us }
            }
            (Some(amplitudes), Some(pw_us), Some(ipi_ms)) => {
                Command::StreamChangeAll { amplitudes, pw_us, ipi_ms }
            }
            (Some(amplitudes), None, Some(ipi_ms)) => {
                Command::StreamChangeNoPw { amplitudes, ipi_ms }
            }
            (None, Some(pw_us), Some(ipi_ms)) => Command::StreamChangeNoPa { pw_us, ipi_ms },
            _ => return None,
        })
    }

    /// Whether these groups make a stream message.
    pub(super) fn has_frame(&self) -> bool {
        self.periods_ms.is_some() || self.amplitudes.is_some() && self.widths_us.is_some()
    }

    /// These groups, and those of `older` that they lack.
    fn over(self, older: Self) -> Self {
        Self {
            amplitudes: self.amplitudes.or(older.amplitudes),
            widths_us: self.widths_us.or(older.widths_us),
            periods_ms: self.periods_ms.or(older.periods_ms),
        }
    }
}

/// The radio's slots.
#[derive(Debug, Default)]
pub(super) struct Slots {
    pub(super) next_at: Instant,
    /// A command took the last slot. While streaming, commands get at most every other one.
    pub(super) was_command: bool,
    /// The position of the unit whose turn it is.
    turn: usize,
}

impl Slots {
    /// Uses up the slot that is due. A little lateness causes no drift. More moves all later slots,
    /// so that a coarse clock loses no further frames and none are crowded together.
    pub(super) fn advance(&mut self, now: Instant) {
        self.next_at = (self.next_at + SPACING).max(now + LEAST_SPACING);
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

    /// Takes new values for each unit at `target`, or for none of them.
    pub(super) fn stream(
        &mut self,
        now: Instant,
        target: Address,
        levels_for: impl Fn(&UnitState) -> Result<Levels, Invalid>,
    ) -> Result<CallId, Error> {
        let targets = self.targets(target)?;
        let mut accepted = [None; MAX_UNITS];
        for position in targets.filter(|position| self.units[*position].switch == Switch::On) {
            let unit = &self.units[position];
            let levels = levels_for(unit)?.over(unit.levels);
            let pending = self.unanswered_command(position);
            accepted[position] =
                Some((levels, unit.validate_levels(&self.config, now, &levels, pending)?));
        }
        if !self.is_streaming() {
            self.slots.next_at = self.slots.next_at.max(now);
        }
        let mut last_served = None;
        for position in self.slots.order(self.units.len()) {
            if let Some(state) = accepted[position] {
                (self.units[position].levels, self.units[position].inventory) = state;
                last_served = Some(position);
            }
        }
        // The call ends with the frame that leaves last.
        let unit = &mut self.units[last_served.ok_or(Invalid::NotRunning(target))?];
        let call = unit.update_call.map_or_else(|| self.calls.open(), Ok)?;
        Ok(*unit.update_call.insert(call))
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
        if let Some(call) = unit.update_call.take() {
            self.calls.finish(call, Ok(Response::Done));
        }
        Some((unit.address, command))
    }
}
