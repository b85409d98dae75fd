//! Serves one call at a time, with one command in flight.
//!
//! Replies carry no number. Wherever a late or repeated one could pass for the next, an echo with a
//! fresh value goes in between as a barrier: the link keeps order, so nothing old comes after it.

use transport::{CallId, Instant, Progress};

use crate::message::command::Command;
use crate::session::Session;
use crate::session::effects::{configures, is_query, may_repeat};
use crate::session::error::{Error, Fault, Invalid};
use crate::session::plan::{Planner, Step, command_for};
use crate::session::request::{Request, Response};
use crate::session::unit::{EchoSupport, Leftovers, Switch};
use crate::wire::Address;

/// How many lost replies a call survives. The vendor allows a set-up as many.
const RETRIES: u8 = 5;

#[derive(Debug)]
pub(super) struct Job {
    /// `None` for the session's own check of a running unit.
    pub(super) call: Option<CallId>,
    pub(super) request: Request,
    pub(super) flight: Option<Flight>,
    /// Its place in the session's steps.
    pub(super) next: usize,
    /// How often that step was sent and neither acknowledged nor refused.
    pub(super) unanswered: u8,
    /// An earlier step has changed something, or may have.
    pub(super) has_acted: bool,
    retries: u8,
    held_until: Instant,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Flight {
    pub(super) unit: Option<usize>,
    /// The value of the echo, if it is a barrier and not the step.
    pub(super) barrier: Option<[u8; 2]>,
    pub(super) sent_at: Instant,
}

/// The values of the session's own echoes.
#[derive(Debug, Default)]
pub(super) struct Echoes {
    pub(super) last: u16,
}

impl Echoes {
    fn fresh(&mut self) -> [u8; 2] {
        self.last = self.last.wrapping_add(1);
        self.last.to_be_bytes()
    }

    /// Whether `data` is the value of one of the last few.
    pub(super) fn is_recent(&self, data: [u8; 2]) -> bool {
        self.last.wrapping_sub(u16::from_be_bytes(data)) <= RETRIES.into()
    }
}

impl Job {
    fn new(now: Instant, call: Option<CallId>, request: Request) -> Self {
        Self {
            call,
            request,
            flight: None,
            next: 0,
            unanswered: 0,
            has_acted: false,
            retries: RETRIES,
            held_until: now,
        }
    }

    /// Whether it is the session's own check, whose command changes nothing.
    pub(super) fn is_check(&self) -> bool {
        self.call.is_none()
    }
}

impl Session {
    pub(super) fn flight(&self) -> Option<Flight> {
        self.job.as_ref()?.flight
    }

    /// The command that the unit at `position` may or may not have carried out.
    pub(super) fn unanswered_command(&self, position: usize) -> Option<&Command> {
        let job = self.job.as_ref().filter(|job| job.unanswered > 0)?;
        let step = &self.steps[job.next];
        (step.unit == Some(position)).then_some(&step.command)
    }

    pub(super) fn job_progress(&self, call: CallId) -> Option<Progress> {
        let job = self.job.as_ref().filter(|job| job.call == Some(call))?;
        Some(Progress::new(job.next, self.steps.len()))
    }

    /// The running unit that has been silent longest, and when it must be checked.
    fn next_check(&self) -> Option<(Instant, usize)> {
        let running = self.units.iter().zip(0..).filter(|(unit, _)| unit.switch == Switch::On);
        running.map(|(unit, position)| (unit.heard_at + self.config.check_interval, position)).min()
    }

    /// When [`next_request`](Self::next_request) has something to do.
    pub(super) fn request_at(&self) -> Option<Instant> {
        match &self.job {
            Some(job) => job.flight.is_none().then_some(job.held_until),
            None if self.calls.waiting().next().is_some() => Some(Instant::ZERO),
            None => self.next_check().map(|(at, _)| at),
        }
    }

    pub(super) fn next_request(&mut self, now: Instant) -> Option<(Address, Command)> {
        while self.request_at()? <= now {
            if self.job.is_some() {
                match self.next_step(now) {
                    Ok(Some(sent)) => return Some(sent),
                    Ok(None) => {}
                    Err(cause) => self.fail_job(now, |_| cause.into()),
                }
            } else if let Some((_, position)) = self.next_check().filter(|(at, _)| *at <= now) {
                let (echo, unit) =
                    (Command::Echo { data: self.echoes.fresh() }, &self.units[position]);
                self.steps.clear();
                self.steps.push(Step::new(Some(position), unit.check_command(echo)));
                self.job = Some(Job::new(now, None, Request::Heartbeat));
            } else {
                let (call, request) = self.calls.take(|_| true)?;
                self.begin_job(now, call, request);
            }
        }
        None
    }

    pub(super) fn begin_job(&mut self, now: Instant, call: CallId, request: Request) {
        let outcome = self.plan(now, &request);
        if outcome.is_err() || self.steps.is_empty() {
            let outcome = outcome.map(|()| Response::Done).map_err(Error::from);
            return self.calls.finish(call, outcome);
        }
        if let Request::SetUp(..) = request {
            // If it fails, a start must not bring back the set-up that it was to replace.
            for position in self.steps.iter().filter_map(|step| step.unit) {
                let unit = &mut self.units[position];
                (unit.setup, unit.inventory.is_in_doubt) = (None, true);
            }
        }
        self.job = Some(Job::new(now, Some(call), request));
    }

    /// Fills `steps`, and tries all of them out before the first is sent.
    fn plan(&mut self, now: Instant, request: &Request) -> Result<(), Invalid> {
        self.steps.clear();
        let target = match *request {
            Request::SetUp(target, _)
            | Request::Start(target)
            | Request::Edit(target, ..)
            | Request::LoadWaveform(target, _)
            | Request::Send(target, _) => target,
            _ => self.config.broadcast,
        };
        let positions = self.targets(target)?;
        for position in positions.clone() {
            let unit = &self.units[position];
            Planner { steps: &mut self.steps, position, unit }.add(request)?;
        }
        if let Request::Start(_) = request {
            let ready = positions.clone().filter(|at| Planner::can_start(&self.units[*at]));
            ready.clone().next().ok_or(Invalid::NoSetup(target))?;
            let stopped = ready.filter(|at| self.units[*at].switch != Switch::On);
            self.steps.extend(stopped.map(|at| Step::new(Some(at), Command::StartStimulation)));
        }
        for position in positions.filter(|_| *request != Request::Connect) {
            let unit = &self.units[position];
            let mut inventory = unit.inventory;
            for step in self.steps.iter().filter(|step| step.unit == Some(position)) {
                unit.admit(&self.config, now, &mut inventory, &command_for(request, step, unit)?)?;
            }
        }
        if let Request::Send(_, command) = request
            && target == self.config.broadcast
            && is_query(command)
        {
            self.steps.clear();
            self.steps.push(Step::new(None, *command));
        }
        Ok(())
    }

    /// The job's next step, or the barrier before it. `None` if it has to wait.
    fn next_step(&mut self, now: Instant) -> Result<Option<(Address, Command)>, Invalid> {
        let Some(job) = &mut self.job else { return Ok(None) };
        let step = &mut self.steps[job.next];
        let mut addressed = step.unit.map_or(0..self.units.len(), |at| at..at + 1);
        let needs_resync = |at: &usize| match self.units[*at].leftovers {
            // A repeat of the last reply shows life as well as the check's own.
            Leftovers::Repeat(..) if job.is_check() => false,
            leftovers => leftovers.could_answer(&step.command),
        };
        if let Some(at) = addressed.find(needs_resync) {
            let data = self.echoes.fresh();
            job.flight = Some(Flight { unit: Some(at), barrier: Some(data), sent_at: now });
            self.units[at].leftovers = Leftovers::Any;
            return Ok(Some((self.units[at].address, Command::Echo { data })));
        }
        let target = match step.unit.map(|at| &mut self.units[at]) {
            Some(unit) => {
                if job.request != Request::Connect && !job.is_check() {
                    // Updates may have come since the plan was tried out.
                    let command = command_for(&job.request, step, unit)?;
                    unit.admit(&self.config, now, &mut { unit.inventory }, &command)?;
                    step.command = command;
                }
                if step.command == Command::StartStimulation {
                    job.held_until = unit.rested_at(&self.config.limits);
                    if job.held_until > now {
                        return Ok(None);
                    }
                }
                unit.note_sent(now, &step.command);
                unit.leftovers = Leftovers::Any;
                unit.address
            }
            None => {
                self.units.iter_mut().for_each(|unit| unit.leftovers = Leftovers::Any);
                self.config.broadcast
            }
        };
        job.flight = Some(Flight { unit: step.unit, barrier: None, sent_at: now });
        job.unanswered += 1;
        Ok(Some((target, step.command)))
    }

    /// No usable reply came to what is in flight.
    pub(super) fn handle_loss(&mut self, now: Instant) {
        let Some(job) = &mut self.job else { return };
        if let Some(Flight { unit: Some(at), barrier: Some(data), sent_at }) = job.flight
            && self.units[at].echo_support == EchoSupport::Silent
            && now >= sent_at + self.config.reply_timeout
        {
            // Late replies have had a whole timeout to arrive.
            self.units[at].leftovers = Leftovers::after(&Command::Echo { data });
            return job.flight = None;
        }
        let was_step = job.flight.take().is_some_and(|flight| flight.barrier.is_none());
        let step = self.steps[job.next];
        let is_running = step.unit.is_some_and(|at| self.units[at].may_be_running());
        let may_go_on = !was_step || may_repeat(&step.command, is_running);
        match (job.retries.checked_sub(1), step.upload_begins, step.unit) {
            (Some(left), ..) if may_go_on => job.retries = left,
            (Some(left), Some(clear), Some(position)) => {
                (job.retries, job.next, job.unanswered) = (left, clear, 0);
                self.units[position].inventory.is_in_doubt = true;
            }
            _ => {
                self.fail_job(now, |may_have_taken_effect| Error::Timeout { may_have_taken_effect })
            }
        }
    }

    /// Ends the job with `error`, and raises a fault if that leaves a unit running unattended.
    pub(super) fn fail_job(&mut self, now: Instant, error: impl FnOnce(bool) -> Error) {
        let Some(job) = &self.job else { return };
        let (is_check, is_unanswered) = (job.is_check(), job.unanswered > 0);
        let (done, step) = (&self.steps[..job.next], self.steps[job.next]);
        let has_started = done.iter().any(|step| step.command == Command::StartStimulation);
        let has_changed =
            done.iter().any(|done| done.unit == step.unit && configures(&done.command));
        let error = self.end_job(error);
        let Some(unit) = step.unit.map(|at| &self.units[at]) else { return };
        let is_unsure =
            unit.may_be_running() && (has_changed || is_unanswered && !is_query(&step.command));
        let fault = match error {
            Some(Error::Refused(refusal)) if is_check => Fault::Device(refusal),
            _ if is_check => Fault::Unresponsive(unit.address),
            _ if has_started || is_unsure => Fault::HalfDone(unit.address),
            _ => return,
        };
        self.raise(now, fault);
    }

    /// Ends the job with `error`, which is told whether it may have taken effect, and notes what
    /// is no longer known.
    pub(super) fn end_job(&mut self, error: impl FnOnce(bool) -> Error) -> Option<Error> {
        let job = self.job.take()?;
        let (step, is_unanswered) = (&self.steps[job.next], job.unanswered > 0);
        if let Some(unit) = step.unit.filter(|_| !job.is_check()).map(|at| &mut self.units[at]) {
            let is_half_uploaded = step.upload_begins.is_some();
            let is_in_doubt = is_half_uploaded || is_unanswered && configures(&step.command);
            unit.inventory.is_in_doubt |= is_in_doubt;
            unit.is_stale |= is_in_doubt || job.has_acted;
            unit.setup.take_if(|_| is_in_doubt && matches!(job.request, Request::Send(..)));
        }
        let error = error(is_unanswered || job.has_acted);
        job.call.into_iter().for_each(|call| self.calls.finish(call, Err(error.clone())));
        Some(error)
    }
}
