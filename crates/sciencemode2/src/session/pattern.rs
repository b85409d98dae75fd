//! Timed runs, angle windows and pauses: pulses that the session changes without a call each time.
//!
//! A pattern only says which list the device should have now. Whenever that differs from what the
//! device has, an ordinary operation sends it, through the same checks as any call.

use std::time::Duration;

use transport::session::Rank;
use transport::stimulation::stop::{Reason, cancelled};
use transport::stimulation::{
    AngleSource, BadPattern, Gate, Limits, Run, Scale, Timing, Vary, Windows,
};
use transport::{CallId, Instant, earliest};

use crate::message::channel_list::ChannelList;
use crate::message::command::Command;
use crate::message::pulse::{Pulse, PulseWidth};
use crate::session::error::{Error, Fault, Invalid};
use crate::session::mode::ModeMachine;
use crate::session::motor::Motor;
use crate::session::pacing::spacing;
use crate::session::request::{Event, Request, Response};
use crate::session::stimulator::Stimulator;
use crate::session::stop::{ONLY_PULSES, PULSES};
use crate::session::{STIMULATION_QUEUE_TIMEOUT, Session};

/// For so long before and after a planned onset, no other exchange is begun that could delay it.
/// It is the longest that the device takes to reply.
const ONSET_MARGIN: Duration = Duration::from_millis(100);
/// How long the link is kept free for onsets without a break. Short trains must not starve the
/// checks of the MOTomed's mode.
const LONGEST_RESERVATION: Duration = Duration::from_millis(250);
/// How long the device may go on with stronger pulses than the pattern wants, as when a reply is
/// lost. It is then stopped, which waits for nothing, and started again with the present values.
const WEAKENING_LIMIT: Duration = Duration::from_millis(100);

/// What becomes of a list that is not part of a timed run.
#[derive(Clone, Debug, Default)]
pub(super) enum Gating {
    /// It is left to the program's calls.
    #[default]
    None,
    /// Its channels follow angle windows.
    Following {
        /// The pulses at full strength.
        list: ChannelList,
        gate: Gate,
        /// The call that waits for the device to be told of a change. Later ones are merged with it.
        call: Option<CallId>,
    },
    /// It is stopped, and kept for [`Request::Resume`].
    Paused { list: ChannelList, gate: Option<Gate> },
    /// It is being started again, and is kept in case a second pause overtakes that.
    Resumed(ChannelList),
}

impl Scale for ChannelList {
    fn scaled(&self, vary: Vary, level: impl Fn(u8) -> f64) -> Self {
        self.map(|channel, pulse| {
            let scale = |full: u16| (f64::from(full) * level(channel.get())).round() as u16;
            let (current_ma, width_us) = (pulse.current_ma.get(), pulse.pulse_width_us.get());
            let weaker = match vary {
                Vary::Width if scale(width_us) < PulseWidth::NARROWEST_US => {
                    Pulse::new(0, width_us)
                }
                Vary::Width => Pulse::new(current_ma, scale(width_us)),
                _ => Pulse::new(scale(current_ma.into()) as u8, width_us),
            };
            Pulse { group: pulse.group, ..weaker.unwrap_or(Pulse::OFF) }
        })
    }
}

/// The timing of a run with these `steps`.
fn timing(steps: &[ChannelList], limits: &Limits) -> Result<Timing, BadPattern> {
    let layout = steps.first().ok_or(BadPattern::Empty)?.layout();
    if steps.iter().any(|step| step.layout() != layout) {
        return Err(BadPattern::UnlikeSteps);
    }
    let period = layout.main_interval_ms.duration().ok_or(BadPattern::OneShot)?;
    let groups =
        steps.iter().flat_map(|step| step.channels().map(|(_, pulse)| pulse.group.count()));
    let pulses = groups.max().unwrap_or(1);
    let busy_ms =
        f64::from(pulses - 1) * layout.pass_ms() + 1.5 * layout.channels.iter().count() as f64;
    Ok(Timing {
        period,
        // Commands leave in the middle of the idle part of a period, furthest from any pulse.
        lead: period.saturating_sub(Duration::from_secs_f64(busy_ms / 1e3)) / 2,
        rest: spacing(pulses, limits),
    })
}

/// Whether `request` sets up or changes pulses.
pub(super) fn changes_pulses(request: &Request) -> bool {
    let is_query =
        matches!(request, Request::Send(Command::GetStimulationMode | Command::Watchdog));
    Stimulator::serves(request) && !is_query
}

impl Session {
    /// Submits a timed run: see [`Client::play`](crate::Client::play). A run is too large to be a
    /// [`Request`], and is otherwise a call like any other.
    pub fn play(&mut self, now: Instant, run: Run<ChannelList>) -> Result<CallId, Error> {
        self.note_call(now)?;
        self.stops.require_armed()?;
        let is_running = self.stimulator.may_be_active() && !self.is_stopping(PULSES);
        if is_running || self.has_pattern() || self.has_calls_for_pulses() {
            return Err(BadPattern::Busy.into());
        }
        let timing = timing(run.pulses(), &self.config.limits)?;
        run.pulses().iter().try_for_each(|step| self.stimulator.machine.check_limits(step))?;
        timing.validate(now, &run)?;
        let call = self.calls.open()?;
        self.gating = Gating::None;
        self.player.play(call, run, timing);
        self.handle_pattern_timers(now);
        Ok(call)
    }

    /// Submits angle windows: see [`Client::follow`](crate::Client::follow).
    pub fn follow(
        &mut self,
        now: Instant,
        list: &ChannelList,
        windows: &Windows,
    ) -> Result<CallId, Error> {
        self.note_call(now)?;
        self.stops.require_armed()?;
        let channels = list.channels().map(|(channel, _)| channel.get());
        let mut gate = Gate::new(windows.clone(), channels)?;
        if let Gating::Following { gate: earlier, .. } = &self.gating {
            gate.succeed(earlier);
        } else if self.has_pattern() || self.has_calls_for_pulses() {
            return Err(BadPattern::Busy.into());
        }
        self.begin_following(*list, gate)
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
        self.handle_angle(now, AngleSource::Supplied, angle_deg, cadence_rpm);
        self.calls.answer(Response::Done)
    }

    pub(super) fn has_pattern(&self) -> bool {
        self.player.run().is_some() || matches!(self.gating, Gating::Following { .. })
    }

    fn has_calls_for_pulses(&self) -> bool {
        self.stimulator.serving().into_iter().chain(self.calls.waiting()).any(changes_pulses)
    }

    fn begin_following(&mut self, list: ChannelList, gate: Gate) -> Result<CallId, Error> {
        if list.layout().is_one_shot() {
            return Err(BadPattern::OneShot.into());
        }
        self.stimulator.machine.check_limits(&list)?;
        let call = match self.gating {
            Gating::Following { call: Some(call), .. } => call,
            _ => self.calls.open()?,
        };
        self.gating = Gating::Following { list, gate, call: Some(call) };
        Ok(call)
    }

    /// Takes a call that changes pulses, if a pattern or a pause decides what becomes of it.
    pub(super) fn submit_to_pattern(
        &mut self,
        now: Instant,
        request: Request,
    ) -> Option<Result<CallId, Error>> {
        Some(match (request, &self.gating) {
            (Request::Update(update), Gating::Following { list, gate, .. }) => {
                match update.apply(list) {
                    Ok(list) => self.begin_following(list, gate.clone()),
                    Err(rule) => Err(rule.into()),
                }
            }
            (Request::Resume, Gating::Paused { list, gate: Some(gate) }) => {
                self.begin_following(*list, gate.clone())
            }
            (Request::Resume, &Gating::Paused { list, gate: None }) => {
                self.gating = Gating::Resumed(list);
                self.calls.enqueue(now, STIMULATION_QUEUE_TIMEOUT, Request::Start(list))
            }
            (Request::Resume, _) => Err(BadPattern::NotPaused.into()),
            (Request::Update(_), Gating::Paused { .. }) => Err(Invalid::NoList.into()),
            _ if self.has_pattern() => Err(BadPattern::Busy.into()),
            _ => return None,
        })
    }

    /// Stops the pulses, and keeps what was running for [`Request::Resume`].
    pub(super) fn pause(&mut self, now: Instant) -> Result<CallId, Error> {
        let paused = self.keep_for_resume();
        let call = self.request_stop(now, Reason::Stop, ONLY_PULSES);
        self.gating = paused;
        call
    }

    fn keep_for_resume(&mut self) -> Gating {
        match &self.gating {
            Gating::Following { list, gate, .. } => {
                let mut gate = gate.clone();
                gate.reset();
                Gating::Paused { list: *list, gate: Some(gate) }
            }
            Gating::Paused { list, gate } => Gating::Paused { list: *list, gate: gate.clone() },
            Gating::Resumed(list) => Gating::Paused { list: *list, gate: None },
            // What a stop or a fault has ended must not come back.
            _ if self.has_pattern() || self.is_stopping(PULSES) || self.fault().is_some() => {
                Gating::None
            }
            Gating::None => {
                self.stimulator.note_pending_unconfirmed();
                let list = self.stimulator.machine.running_list();
                list.map_or(Gating::None, |list| Gating::Paused { list, gate: None })
            }
        }
    }

    /// Ends any run, windows or pause. `error` is told whether its call may have given pulses.
    pub(super) fn cancel_pattern(&mut self, error: impl Fn(bool) -> Error) {
        if let Some((call, has_sent)) = self.player.cancel() {
            self.calls.finish(call, Err(error(has_sent)));
        }
        if let Gating::Following { call: Some(call), .. } = std::mem::take(&mut self.gating) {
            self.calls.finish(call, Err(error(true)));
        }
        self.stimulator.cancel_pattern_operation(&mut self.calls, error);
    }

    pub(super) fn handle_angle(&mut self, now: Instant, from: AngleSource, deg: f64, rpm: f64) {
        // An angle that comes too late must not hide that they had ceased.
        self.handle_pattern_timers(now);
        if let Gating::Following { gate, .. } = &mut self.gating {
            gate.handle_angle(now, from, deg, rpm);
        }
    }

    fn angles_cease_at(&self) -> Option<Instant> {
        let Gating::Following { gate, .. } = &self.gating else { return None };
        gate.deadline()
    }

    pub(super) fn pattern_timeout(&self) -> Option<Instant> {
        earliest([
            self.player.poll_timeout(),
            self.angles_cease_at(),
            self.too_strong_since.map(|since| since + WEAKENING_LIMIT),
        ])
    }

    pub(super) fn handle_pattern_timers(&mut self, now: Instant) {
        while self.player.poll_timeout().is_some_and(|at| at <= now) {
            let is_over = self.player.handle_timeout(now);
            if is_over && !self.player.skip_missed(now, &mut self.events) {
                self.interrupt_pulses(now);
            } else if self.player.is_last_period() {
                // The train's stop will wipe out the only trace of an error whose packet was lost.
                self.stimulator.check_mode_at(now);
            }
        }
        if self.angles_cease_at().is_some_and(|at| at <= now) {
            self.events.push(now, Rank::Fault, Event::AngleTimeout);
            let paused = self.keep_for_resume();
            self.cancel_pattern(cancelled);
            self.begin_stop(now, ONLY_PULSES);
            self.gating = paused;
        }
        let is_too_strong = self.wanted_list().is_some_and(|wanted| {
            let is_unconfirmed =
                self.too_strong_since.is_some() && self.stimulator.serving().is_some();
            is_unconfirmed || self.stimulator.machine.may_exceed(&wanted)
        });
        let is_too_strong = is_too_strong && !self.is_stopping(PULSES);
        self.too_strong_since = is_too_strong.then(|| self.too_strong_since.unwrap_or(now));
        if self.too_strong_since.take_if(|since| *since + WEAKENING_LIMIT <= now).is_some() {
            self.interrupt_pulses(now);
        }
    }

    /// Stops the pulses, and leaves the pattern to start them again.
    fn interrupt_pulses(&mut self, now: Instant) {
        self.stimulator.cancel_pattern_operation(&mut self.calls, cancelled);
        self.begin_stop(now, ONLY_PULSES);
    }

    /// The list that the pattern wants the device to run now.
    fn wanted_list(&self) -> Option<ChannelList> {
        match &self.gating {
            Gating::Following { list, gate, .. } => Some(gate.apply(list)),
            _ => self.player.pulses(),
        }
    }

    /// Takes the outcome of the pattern's operation, if that has ended. A failure is a fault,
    /// since the device may be giving other pulses than it should.
    pub(super) fn handle_pattern_outcome(&mut self, now: Instant) {
        match self.stimulator.pattern_outcome.take() {
            Some(Ok(())) => {
                self.too_strong_since = None;
                self.player.handle_started(&mut self.events);
            }
            Some(Err(error)) => {
                self.cancel_pattern(|has_sent| error.with_effect(has_sent));
                self.raise(now, Fault::PatternFailed);
            }
            None => {}
        }
    }

    /// Sets the stimulator's operation to bring the device to what the pattern wants now.
    pub(super) fn steer_pattern(&mut self, now: Instant) {
        let (request, is_needed) = match (self.wanted_list(), self.player.run()) {
            (Some(list), _) => {
                (Request::Start(list), self.stimulator.machine.running_list() != Some(list))
            }
            // Between trains the list is set up, so that an onset takes only one command.
            (None, Some(run)) => {
                let set_up = Command::InitChannelListMode(run.pulses()[0].layout());
                (Request::Send(set_up), !self.stimulator.may_be_active())
            }
            (None, None) => return,
        };
        let call =
            if let Gating::Following { call, .. } = &mut self.gating { call } else { &mut None };
        self.stimulator.steer(now, request, is_needed, call);
    }

    /// Keeps the link free while a train's onset is near. A call for the motor, which may be a
    /// pause, is never held back, and the checks of its mode get a turn now and then.
    pub(super) fn reserve_link_for_onset(&mut self, now: Instant) {
        let is_near = |onset: Instant| (onset - now).max(now - onset) < ONSET_MARGIN;
        let has_motor_call =
            self.motor.serving().into_iter().chain(self.calls.waiting()).any(Motor::serves);
        let is_wanted = self.player.next_onset().is_some_and(is_near) && !has_motor_call;
        self.reserved_since = is_wanted.then(|| self.reserved_since.unwrap_or(now));
        if self.reserved_since.take_if(|since| now - *since >= LONGEST_RESERVATION).is_some() {
            self.is_motors_turn = true;
        }
    }
}
