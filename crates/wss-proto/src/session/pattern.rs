//! Timed runs, angle windows and pauses: pulses that the session changes without a call each time.
//!
//! All three begin with an [`Onset`]: each unit's set-up is uploaded with the first pulses in it,
//! and the unit is started. Later values are streamed. A train's end and a pause are stops.

use transport::session::Rank;
use transport::stimulation::player::Player;
use transport::stimulation::stop::{Reason, cancelled};
use transport::stimulation::{AngleSource, BadPattern, Gate, Run, Windows};
use transport::{CallId, Instant, earliest};

use crate::message::command::Command;
use crate::message::pulses::Pulses;
use crate::session::Session;
use crate::session::config::MAX_UNITS;
use crate::session::error::{Error, Fault};
use crate::session::request::{Event, Response};
use crate::session::stop::STOP_LIMIT;
use crate::session::stream::UnitLevels;
use crate::session::unit::Switch;

/// What the session plays by itself, or keeps for a resume.
#[derive(Clone, Debug, Default)]
pub(super) struct Patterns {
    pub(super) player: Player<Pulses>,
    /// The pulses at full strength, and the windows that weaken them.
    following: Option<(Pulses, Gate)>,
    pub(super) onset: Option<Onset>,
    /// What `Request::Resume` would start.
    pub(super) paused: Option<Paused>,
}

/// A start that is due or under way. Its operation has the request `Request::Resume`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Onset {
    /// The call that ends once the units have started. A train has none.
    call: Option<CallId>,
    /// For each unit that starts: what it plays in place of its set-up's pulses.
    pub(super) levels: UnitLevels,
}

#[derive(Clone, Debug)]
pub(super) struct Paused {
    levels: UnitLevels,
    following: Option<(Pulses, Gate)>,
}

impl Patterns {
    /// Whether a pattern decides the pulses, so that no other call may.
    pub(super) fn is_active(&self) -> bool {
        self.player.run().is_some() || self.following.is_some() || self.onset.is_some()
    }

    /// The pulses that the units should be giving, if a run or windows decide that now.
    fn wanted(&self) -> Option<Pulses> {
        let gated = self.following.as_ref().map(|(pulses, gate)| gate.apply(pulses));
        gated.or_else(|| self.player.pulses())
    }

    fn angles_cease_at(&self) -> Option<Instant> {
        self.following.as_ref()?.1.deadline()
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        earliest([self.player.poll_timeout(), self.angles_cease_at()])
    }
}

impl Session {
    /// Submits a timed run: see [`Client::play`](crate::Client::play). A run is too large to be a
    /// [`Request`](crate::Request), and is otherwise a call like any other.
    pub fn play(&mut self, now: Instant, run: Run<Pulses>) -> Result<CallId, Error> {
        self.note_call(now)?;
        self.stops.require_armed()?;
        self.require_idle()?;
        let timing = self.validate_run(now, &run)?;
        let call = self.calls.open()?;
        self.patterns.paused = None;
        self.patterns.player.play(call, run, timing);
        self.slots.train_phase = timing.period - timing.lead;
        self.prepare_train(now);
        Ok(call)
    }

    /// Submits angle windows: see [`Client::follow`](crate::Client::follow).
    pub fn follow(
        &mut self,
        now: Instant,
        pulses: &Pulses,
        windows: &Windows,
    ) -> Result<CallId, Error> {
        self.note_call(now)?;
        self.stops.require_armed()?;
        let mut gate = Gate::new(windows.clone(), pulses.channels())?;
        if gate.angles() != AngleSource::Supplied {
            return Err(BadPattern::Setting("a WSS reports no angle: supply the angles").into());
        }
        if let Some((_, earlier)) = &self.patterns.following {
            gate.succeed(earlier);
        }
        self.set_windows(now, *pulses, gate)
    }

    /// Submits an angle: see [`Client::set_angle`](crate::Client::set_angle).
    pub fn set_angle(
        &mut self,
        now: Instant,
        angle_deg: f64,
        cadence_rpm: f64,
    ) -> Result<CallId, Error> {
        self.note_call(now)?;
        self.stops.require_armed()?;
        Gate::validate_angle(angle_deg, cadence_rpm)?;
        if let Some((_, gate)) = &mut self.patterns.following {
            gate.handle_angle(now, AngleSource::Supplied, angle_deg, cadence_rpm);
            self.stream_pattern(now);
        }
        self.calls.answer(Response::Done)
    }

    /// Refuses to begin a pattern while a unit runs, or may yet be started or changed.
    fn require_idle(&self) -> Result<(), BadPattern> {
        let is_running = self.units.iter().any(|unit| unit.switch == Switch::On);
        let has_calls = self.operation.is_some() || self.calls.waiting().next().is_some();
        let is_busy = is_running || has_calls || self.patterns.is_active();
        if is_busy { Err(BadPattern::Busy) } else { Ok(()) }
    }

    /// Begins to follow windows, or changes those that are followed.
    fn set_windows(&mut self, now: Instant, pulses: Pulses, gate: Gate) -> Result<CallId, Error> {
        self.validate_pulses(now, &[pulses])?;
        let Some((earlier, _)) = &self.patterns.following else {
            self.require_idle()?;
            // Whatever angles come meanwhile, the units start with no current.
            let call = self.begin_onset(self.levels_of(&gate.apply(&pulses))?)?;
            self.patterns.following = Some((pulses, gate));
            return Ok(call);
        };
        if (0..MAX_UNITS).any(|at| pulses.of_unit(at).is_some() != earlier.of_unit(at).is_some()) {
            return Err(
                BadPattern::Setting("windows cannot move to other units without a stop").into()
            );
        }
        self.patterns.following = Some((pulses, gate));
        self.stream_pattern(now);
        self.calls.answer(Response::Done)
    }

    /// Changes the full-strength pulses of channels that follow windows. `None` if none do.
    pub(super) fn update_windows(
        &mut self,
        now: Instant,
        changes: &Pulses,
    ) -> Option<Result<CallId, Error>> {
        let (pulses, gate) = self.patterns.following.as_ref()?;
        Some(match changes.channels().find(|changed| pulses.channels().all(|it| it != *changed)) {
            Some(stray) => Err(BadPattern::Channel(stray).into()),
            None => self.set_windows(now, changes.over(pulses), gate.clone()),
        })
    }

    /// Stops every unit, and keeps what was playing for [`resume`](Self::resume).
    pub(super) fn pause(&mut self, now: Instant) -> Result<CallId, Error> {
        let paused = self.take_for_pause();
        let call = self.request_stop(now, Reason::Stop);
        self.patterns.paused = paused;
        call
    }

    /// What a pause keeps. That is never a run, nor anything that a stop or a fault has ended.
    fn take_for_pause(&mut self) -> Option<Paused> {
        let Patterns { player, following, onset, paused } = &mut self.patterns;
        if player.run().is_some() || paused.is_some() {
            return paused.take();
        }
        let mut levels = onset.map_or([None; MAX_UNITS], |onset| onset.levels);
        for (unit, levels) in self.units.iter().zip(&mut levels) {
            if unit.switch == Switch::On && onset.is_none() {
                // Only a set-up can be uploaded again.
                *levels = Some(unit.setup.and(Some(unit.last_streamed))?);
            }
        }
        following.iter_mut().for_each(|(_, gate)| gate.reset());
        levels.iter().any(Option::is_some).then(|| Paused { levels, following: following.take() })
    }

    pub(super) fn resume(&mut self, now: Instant) -> Result<CallId, Error> {
        let Paused { levels, following } =
            self.patterns.paused.as_ref().ok_or(BadPattern::NotPaused)?;
        match following.clone() {
            Some((pulses, gate)) => self.set_windows(now, pulses, gate),
            None => self.begin_onset(*levels),
        }
    }

    fn begin_onset(&mut self, levels: UnitLevels) -> Result<CallId, Error> {
        let call = self.calls.open()?;
        (self.patterns.onset, self.patterns.paused) =
            (Some(Onset { call: Some(call), levels }), None);
        Ok(call)
    }

    /// Has the run's next train uploaded, if there is one. Its start waits for its time.
    fn prepare_train(&mut self, now: Instant) {
        match self.patterns.player.first_pulses().map(|pulses| self.levels_of(&pulses)) {
            Some(Ok(levels)) => self.patterns.onset = Some(Onset { call: None, levels }),
            Some(Err(cause)) => self.fail_pattern(now, cause.into()),
            None => {}
        }
    }

    /// Begins to stream, now that every unit of the onset has confirmed its start.
    pub(super) fn complete_onset(&mut self, now: Instant) {
        let Some(Onset { call, levels }) = self.patterns.onset else { return };
        self.patterns.player.handle_started(&mut self.events);
        if let Err(cause) = self.set_levels(now, &levels) {
            return self.fail_pattern(now, cause.into());
        }
        for (unit, levels) in self.units.iter_mut().zip(levels) {
            unit.last_streamed = levels.unwrap_or_default();
        }
        self.patterns.onset = None;
        call.into_iter().for_each(|call| self.calls.finish(call, Ok(Response::Done)));
        self.stream_pattern(now);
    }

    /// Streams what the pattern wants now. That includes units whose start is unconfirmed, so that a
    /// lost reply cannot hold them at a train's first step.
    fn stream_pattern(&mut self, now: Instant) {
        let Some(pulses) = self.patterns.wanted().filter(|_| !self.has_unconfirmed_stop()) else {
            return;
        };
        let streamed = self.levels_of(&pulses).and_then(|mut levels| {
            for (unit, levels) in self.units.iter().zip(&mut levels) {
                levels.take_if(|_| !unit.may_be_running());
            }
            if levels == [None; MAX_UNITS] { Ok(()) } else { self.set_levels(now, &levels) }
        });
        if let Err(cause) = streamed {
            self.fail_pattern(now, cause.into());
        }
    }

    pub(super) fn handle_pattern_timers(&mut self, now: Instant) {
        while self.patterns.player.poll_timeout().is_some_and(|at| at <= now) {
            if self.patterns.player.handle_timeout(now) {
                self.end_train(now);
                continue;
            }
            self.stream_pattern(now);
            if self.patterns.player.is_last_period() {
                // A fault whose report was lost must show before the train counts as given.
                let long_ago = now - self.config.check_interval;
                self.units.iter_mut().for_each(|unit| unit.heard_at = unit.heard_at.min(long_ago));
            }
        }
        if self.patterns.angles_cease_at().is_some_and(|at| at <= now) {
            self.events.push(now, Rank::Fault, Event::AngleTimeout);
            let paused = self.take_for_pause();
            self.cancel_calls(&cancelled(false));
            self.begin_stop(now, STOP_LIMIT);
            self.patterns.paused = paused;
        }
    }

    /// Whether the next step starts a unit so late that the pulses which were uploaded to it are
    /// stronger than the run wants by now. The train is then given up.
    pub(super) fn is_start_too_strong(&self) -> bool {
        let compare = || {
            let step = &self.steps[self.operation.as_ref()?.step];
            let position = step.unit.filter(|_| step.command == Command::StartStimulation)?;
            let wanted = self.levels_of(&self.patterns.player.pulses()?).ok()?[position]?;
            Some(self.patterns.onset?.levels[position]?.exceeds(&wanted))
        };
        compare() == Some(true)
    }

    /// Stops a train whose time is over. If it is still being uploaded, that goes on for the next.
    pub(super) fn end_train(&mut self, now: Instant) {
        let step = self.operation.as_ref().map(|operation| &self.steps[operation.step]);
        let is_uploading = step.is_some_and(|step| step.upload_begins.is_some());
        if is_uploading && self.patterns.player.skip_missed(now, &mut self.events) {
            return;
        }
        self.patterns.onset = None;
        self.end_operation(cancelled);
        self.begin_stop(now, STOP_LIMIT);
    }

    /// Notes that every unit has confirmed a stop, which may end a train and its run.
    pub(super) fn handle_all_stopped(&mut self, now: Instant) {
        match self.patterns.player.handle_stopped(now, &mut self.events) {
            Some(call) => self.calls.finish(call, Ok(Response::Done)),
            None => self.prepare_train(now),
        }
    }

    /// Ends the pattern with `error`. That is a fault, as the units may not be playing as asked.
    pub(super) fn fail_pattern(&mut self, now: Instant, error: Error) {
        self.cancel_pattern(|has_sent| error.with_effect(has_sent));
        self.raise(now, Fault::PatternFailed);
    }

    /// Ends any run, windows or pause. `error` is told whether its call may have given pulses.
    pub(super) fn cancel_pattern(&mut self, error: impl Fn(bool) -> Error) {
        let Patterns { player, following, onset, paused } = &mut self.patterns;
        let starting = onset.take().and_then(|onset| Some((onset.call?, true)));
        for (call, has_sent) in player.cancel().into_iter().chain(starting) {
            self.calls.finish(call, Err(error(has_sent)));
        }
        (*following, *paused) = (None, None);
    }
}
