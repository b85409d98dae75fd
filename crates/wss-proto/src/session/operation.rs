//! Serves one call at a time, step by step, and checks running units in between.

use transport::stimulation::stop::{Stage, cancelled};
use transport::{CallId, Instant};

use crate::message::command::Command;
use crate::message::packet::Packet;
use crate::message::reply::Reply;
use crate::session::Session;
use crate::session::effects::{configures, is_query, may_repeat};
use crate::session::error::{Error, Fault};
use crate::session::exchange::Exchange;
use crate::session::plan::Step;
use crate::session::request::{Request, Response};
use crate::session::unit::Switch;
use crate::wire::Address;

/// How many lost replies an operation survives. The vendor allows a set-up as many.
pub(super) const RETRIES: u8 = 5;

/// A call that is being served. Its commands are the session's `steps`.
#[derive(Clone, Debug)]
pub(super) struct Operation {
    /// `None` for the check of a running unit, and for a pattern's onset.
    pub(super) call: Option<CallId>,
    pub(super) request: Request,
    pub(super) exchange: Option<Exchange>,
    /// The index of the present step.
    pub(super) step: usize,
    /// How many attempts at that step were neither acknowledged nor refused.
    pub(super) unanswered: u8,
    /// The step is not sent before this.
    pub(super) held_until: Instant,
    /// An earlier step has changed something, or may have.
    has_acted: bool,
    retries_left: u8,
}

impl Operation {
    fn new(now: Instant, call: Option<CallId>, request: Request) -> Self {
        Self {
            call,
            request,
            exchange: None,
            step: 0,
            unanswered: 0,
            held_until: now,
            has_acted: false,
            retries_left: RETRIES,
        }
    }

    /// Whether this is the session's own check, whose command changes nothing.
    pub(super) fn is_check(&self) -> bool {
        matches!(self.request, Request::Heartbeat)
    }
}

impl Session {
    /// The command that the unit at `position` may or may not have carried out.
    pub(super) fn unanswered_command(&self, position: usize) -> Option<&Command> {
        let operation = self.operation.as_ref().filter(|operation| operation.unanswered > 0)?;
        let step = &self.steps[operation.step];
        (step.unit == Some(position)).then_some(&step.command)
    }

    /// When the running unit that has been silent longest must be checked, and its position.
    pub(super) fn next_check(&self) -> Option<(Instant, usize)> {
        let running = self.units.iter().zip(0..).filter(|(unit, _)| unit.switch == Switch::On);
        running.map(|(unit, position)| (unit.heard_at + self.config.check_interval, position)).min()
    }

    /// When [`next_command`](Self::next_command) has something to do.
    pub(super) fn next_command_at(&self) -> Option<Instant> {
        match &self.operation {
            Some(operation) => operation.exchange.is_none().then_some(operation.held_until),
            None if self.patterns.onset.is_some() || self.calls.waiting().next().is_some() => {
                Some(Instant::ZERO)
            }
            None => self.next_check().map(|(at, _)| at),
        }
    }

    /// The next command of the operation under way, or else of a check or call that is due.
    pub(super) fn next_command(&mut self, now: Instant) -> Option<(Address, Command)> {
        while self.next_command_at()? <= now {
            if self.is_start_too_strong() {
                self.patterns.player.end_train();
                self.end_train(now);
            } else if self.operation.is_some() {
                match self.begin_exchange(now) {
                    Ok(Some(sent)) => return Some(sent),
                    Ok(None) => {}
                    Err(cause) => self.fail_operation(now, |_| cause.into()),
                }
            } else if self.patterns.onset.is_some() {
                match self.plan(now, &Request::Resume) {
                    Ok(()) => self.operation = Some(Operation::new(now, None, Request::Resume)),
                    Err(cause) => self.fail_pattern(now, cause.into()),
                }
            } else if let Some((_, position)) = self.next_check().filter(|(at, _)| *at <= now) {
                let command = self.units[position].check_command(self.echoes.next_echo());
                self.steps.clear();
                self.steps.push(Step::new(Some(position), command));
                self.operation = Some(Operation::new(now, None, Request::Heartbeat));
            } else {
                let (call, request) = self.calls.take(|_| true)?;
                self.begin_operation(now, call, request);
            }
        }
        None
    }

    pub(super) fn begin_operation(&mut self, now: Instant, call: CallId, request: Request) {
        match self.plan(now, &request) {
            Err(cause) => return self.calls.finish(call, Err(cause.into())),
            Ok(()) if self.steps.is_empty() => {
                return self.finish_call(call, &request, Response::Done);
            }
            Ok(()) => {}
        }
        if let Request::SetUp(..) = request {
            // If the upload fails, a start must not bring back the set-up that it was to replace.
            for position in self.steps.iter().filter_map(|step| step.unit) {
                let unit = &mut self.units[position];
                (unit.setup, unit.inventory.is_uncertain) = (None, true);
            }
        }
        self.operation = Some(Operation::new(now, Some(call), request));
    }

    /// Notes that `packet` has acknowledged the present step, and goes on to the next.
    pub(super) fn complete_step(&mut self, now: Instant, packet: &Packet<Reply>) {
        let Some(operation) = &mut self.operation else { return };
        if operation.is_check() {
            return self.operation = None;
        }
        let step = &self.steps[operation.step];
        (operation.unanswered, operation.has_acted) = (0, true);
        if let Some(unit) = step.unit.map(|at| &mut self.units[at]) {
            if let Err(error) = unit.note_step_done(now, &operation.request, step, packet) {
                return self.fail_operation(now, |_| error);
            }
            // A reset ends the stream.
            if !unit.levels.has_frame() {
                unit.take_update_calls()
                    .for_each(|update| self.calls.finish(update, Err(cancelled(false))));
            }
        }
        operation.step += 1;
        if operation.step == self.steps.len() {
            let (call, request) = (operation.call, operation.request);
            (self.operation, self.stops.stage) = (None, Stage::Connected);
            match call {
                Some(call) => self.finish_call(call, &request, Response::Reply(*packet)),
                None => self.complete_onset(now),
            }
        }
    }

    fn finish_call(&mut self, call: CallId, request: &Request, response: Response) {
        match *request {
            Request::UpdateWithPeriod { channel, .. } => self.finish_with_frame(call, channel),
            _ => self.calls.finish(call, Ok(response)),
        }
    }

    /// Notes that the unit certainly did not carry out the last attempt at the present step.
    pub(super) fn note_step_refused(&mut self) {
        let Some(operation) = &mut self.operation else { return };
        operation.unanswered -= 1;
        let step = &self.steps[operation.step];
        if let (Some(at), Command::StartStimulation, 0) =
            (step.unit, step.command, operation.unanswered)
        {
            self.units[at].switch = Switch::Off;
        }
    }

    /// Tries again after an exchange without a usable reply, if that is safe, or else gives up.
    pub(super) fn retry(&mut self, now: Instant) {
        let Some(operation) = &mut self.operation else { return };
        let was_resync = operation.exchange.take().is_none_or(|exchange| exchange.is_resync);
        let step = self.steps[operation.step];
        let is_running = step.unit.is_some_and(|at| self.units[at].may_be_running());
        let is_repeatable = was_resync || may_repeat(&step.command, is_running);
        match (operation.retries_left.checked_sub(1), step.upload_begins.zip(step.unit)) {
            (Some(left), _) if is_repeatable => operation.retries_left = left,
            (Some(left), Some((clear, position))) => {
                (operation.retries_left, operation.step, operation.unanswered) = (left, clear, 0);
                self.units[position].inventory.is_uncertain = true;
            }
            _ => self.fail_operation(now, |may_have_taken_effect| Error::Timeout {
                may_have_taken_effect,
            }),
        }
    }

    /// Ends the operation with `error`, and raises a fault if that leaves a unit running in a state
    /// that nobody asked for.
    pub(super) fn fail_operation(&mut self, now: Instant, error: impl FnOnce(bool) -> Error) {
        let Some(operation) = &self.operation else { return };
        let (done, step) = (&self.steps[..operation.step], self.steps[operation.step]);
        let has_started_any = done.iter().any(|done| done.command == Command::StartStimulation);
        let has_changed_unit =
            done.iter().any(|done| done.unit == step.unit && configures(&done.command));
        let may_have_changed_unit =
            has_changed_unit || operation.unanswered > 0 && !is_query(&step.command);
        let (is_check, is_onset) = (operation.is_check(), operation.request == Request::Resume);
        let Some(error) = self.end_operation(error) else { return };
        let Some(unit) = step.unit.map(|at| &self.units[at]) else { return };
        let is_half_done = has_started_any || unit.may_be_running() && may_have_changed_unit;
        let fault = match error {
            _ if is_onset => return self.fail_pattern(now, error),
            Error::Refused(refusal) if is_check => Fault::Device(refusal),
            _ if is_check => Fault::Unresponsive(unit.address),
            _ if is_half_done => Fault::HalfDone(unit.address),
            _ => return,
        };
        self.raise(now, fault);
    }

    /// Ends the operation with `error`, which is told whether it may have taken effect, and notes
    /// what is no longer known of the unit.
    pub(super) fn end_operation(&mut self, error: impl FnOnce(bool) -> Error) -> Option<Error> {
        let operation = self.operation.take()?;
        let (step, is_unanswered) = (&self.steps[operation.step], operation.unanswered > 0);
        let has_streamed = operation.request.streams_at_once();
        let error = error(is_unanswered || operation.has_acted || has_streamed);
        if let Some(unit) =
            step.unit.filter(|_| !operation.is_check()).map(|at| &mut self.units[at])
        {
            let is_half_uploaded = step.upload_begins.is_some();
            let is_uncertain = is_half_uploaded || is_unanswered && configures(&step.command);
            unit.inventory.is_uncertain |= is_uncertain;
            unit.is_stale |= is_uncertain || operation.has_acted;
            unit.setup.take_if(|_| is_uncertain && matches!(operation.request, Request::Send(..)));
        }
        operation.call.into_iter().for_each(|call| self.calls.finish(call, Err(error.clone())));
        Some(error)
    }
}
