//! Channels 1 to 9: their updates, and the checks that a pattern's pulses pass before it begins.

use std::time::Duration;

use transport::session::MAX_CALLS;
use transport::stimulation::{BadPattern, Run, Timing};
use transport::{CallId, Instant};

use crate::message::command::Command;
use crate::message::pulses::{Pulses, Update};
use crate::message::setup::{CHANNELS, Edit, Pulse, Setup};
use crate::session::config::MAX_UNITS;
use crate::session::error::{Error, Invalid};
use crate::session::operation::Operation;
use crate::session::request::{Request, Response};
use crate::session::stream::{SPACING, UnitLevels};
use crate::session::unit::UnitState;
use crate::session::validate::rest;
use crate::session::{QUEUE_TIMEOUT, Session};

/// The position of the unit that has `channel`, of 1 to 9, and the channel's number there.
pub(super) fn locate(channel: u8) -> (usize, u8) {
    let index = usize::from(channel.saturating_sub(1));
    (index / CHANNELS, (index % CHANNELS) as u8 + 1)
}

impl Request {
    /// Whether its pulse enters the stream before its call is queued. No failure of that call can
    /// then say that nothing happened.
    pub(super) fn streams_at_once(&self) -> bool {
        matches!(self, Self::UpdateWithPeriod { .. })
    }
}

impl Session {
    /// Each unit that has some of `pulses`, with its position and its share.
    fn shares(
        &self,
        pulses: &Pulses,
    ) -> Result<impl Iterator<Item = (usize, &UnitState, Update)>, Invalid> {
        if let Some(beyond) = pulses.channels().find(|it| locate(*it).0 >= self.units.len()) {
            return Err(Invalid::NoSuchChannel(beyond));
        }
        let units = self.units.iter().enumerate();
        Ok(units.filter_map(|(at, unit)| Some((at, unit, pulses.of_unit(at)?))))
    }

    /// Streams `changes` to their units, or to none of them.
    pub(super) fn update_channels(
        &mut self,
        now: Instant,
        changes: &Pulses,
    ) -> Result<CallId, Error> {
        self.stream(now, &self.levels_after(changes)?)
    }

    /// The stream values of the units that `changes` are for, which must be running.
    fn levels_after(&self, changes: &Pulses) -> Result<UnitLevels, Invalid> {
        let mut levels = [None; MAX_UNITS];
        for (position, unit, update) in self.shares(changes)? {
            unit.require_running()?;
            levels[position] = Some(unit.levels_after(&update)?);
        }
        Ok(levels)
    }

    /// Streams `pulse`, and changes the period by an acknowledged command if it differs. A streamed
    /// period would restart the schedule, and could be lost unnoticed.
    pub(super) fn update_with_period(
        &mut self,
        now: Instant,
        channel: u8,
        pulse: Pulse,
        period_ms: u8,
    ) -> Result<CallId, Error> {
        let (pulses, (position, number)) = (Pulses::new(&[(channel, pulse)])?, locate(channel));
        let unit = self.units.get(position).ok_or(Invalid::NoSuchChannel(channel))?;
        let setup = unit.setup.ok_or(Invalid::NoSetup(unit.address))?;
        setup.edited(number, Edit::Pulse(pulse))?.edited(number, Edit::PeriodMs(period_ms))?;
        let command =
            Command::ChangeScheduleDuration { schedule_id: number, duration_ms: period_ms };
        unit.validate(&self.config, now, &mut { unit.inventory }, &command)?;
        let is_replaced = |it: &Request| matches!(*it, Request::UpdateWithPeriod { channel: other, .. } if other == channel);
        // A full queue must refuse the call before its pulse enters the stream.
        if self.calls.waiting().filter(|it| !is_replaced(it)).count() >= MAX_CALLS {
            return Err(Error::QueueFull);
        }

        self.set_levels(now, &self.levels_after(&pulses)?)?;
        self.units[position].has_unsent_pulse = true;
        if let Some((replaced, _)) = self.calls.take(is_replaced) {
            self.finish_with_frame(replaced, channel);
        }
        // A call that is being served, or waits, may yet change the period.
        let is_settled = self.operation.as_ref().is_none_or(Operation::is_check)
            && self.calls.waiting().next().is_none();
        if is_settled && setup.channel(number)?.period_ms == period_ms.into() {
            return self.await_frame(position);
        }
        let request = Request::UpdateWithPeriod { channel, pulse, period_ms };
        self.calls.enqueue(now, QUEUE_TIMEOUT, request)
    }

    /// Ends an update with a period, which needs no more commands, once its pulse has left too.
    pub(super) fn finish_with_frame(&mut self, call: CallId, channel: u8) {
        let unit = &mut self.units[locate(channel).0];
        match unit.has_unsent_pulse || unit.update_call.is_some() {
            true => unit.period_calls.push(call),
            false => self.calls.finish(call, Ok(Response::Done)),
        }
    }

    /// The stream values of a pattern's `pulses`. Other channels of their units get no current.
    pub(super) fn levels_of(&self, pulses: &Pulses) -> Result<UnitLevels, Invalid> {
        let mut levels = [None; MAX_UNITS];
        for (position, unit, mut update) in self.shares(pulses)? {
            for (number, ..) in unit.setup.ok_or(Invalid::NoSetup(unit.address))?.channels() {
                update.0[usize::from(number) - 1].get_or_insert(Pulse::OFF);
            }
            levels[position] = Some(unit.levels_after(&update)?);
        }
        Ok(levels)
    }

    /// Refuses `steps` unless each is safe on freshly uploaded units. Gives the least time between a
    /// stop and the next start.
    pub(super) fn validate_pulses(
        &self,
        now: Instant,
        steps: &[Pulses],
    ) -> Result<Duration, Invalid> {
        let uploaded: Vec<_> =
            self.units.iter().map(UnitState::uploaded_inventory).collect::<Result<_, _>>()?;
        let mut longest_rest = Duration::ZERO;
        for pulses in steps {
            for ((unit, inventory), levels) in
                self.units.iter().zip(&uploaded).zip(self.levels_of(pulses)?)
            {
                let Some(levels) = levels else { continue };
                unit.validate_levels(&self.config, now, *inventory, &levels, None)?;
                longest_rest = longest_rest.max(rest(inventory, &self.config.limits));
            }
        }
        Ok(longest_rest)
    }

    /// Checks `run` whole, and gives its timing, which follows its fastest channel.
    pub(super) fn validate_run(&self, now: Instant, run: &Run<Pulses>) -> Result<Timing, Invalid> {
        let first = run.pulses().first().ok_or(BadPattern::Empty)?;
        if run.pulses().iter().any(|step| !step.channels().eq(first.channels())) {
            return Err(BadPattern::UnlikeSteps.into());
        }
        let rest = self.validate_pulses(now, run.pulses())?;
        let (mut period, mut busy, mut stream_turn) =
            (Duration::MAX, Duration::ZERO, Duration::ZERO);
        for (_, unit, update) in self.shares(first)? {
            stream_turn += SPACING;
            for (number, delay_ms, channel) in unit.setup.iter().flat_map(Setup::channels) {
                if update.0[usize::from(number) - 1].is_some() {
                    period = period.min(Duration::from_millis(channel.period_ms.into()));
                    busy = busy.max(Duration::from_millis(u64::from(delay_ms) + 1));
                }
            }
        }
        // A period's values leave after the last one's pulses, early enough to wait for their slot.
        let idle = period.saturating_sub(busy);
        let lead = (idle / 2).max(stream_turn.min(idle.saturating_sub(Duration::from_millis(1))));
        // A step that is shorter than the stream's turn could be left out.
        Timing { period: period.max(stream_turn), lead, rest }.validate(now, run)?;
        Ok(Timing { period, lead, rest })
    }
}
