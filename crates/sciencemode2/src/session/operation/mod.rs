//! Operations: a call is carried out as one or more steps, each a command and its reply.
//!
//! The device has two independent mode machines, for pulses and for the MOTomed, and the session a
//! [`Sequencer`] for each. Each step is planned from the mode. When an acknowledgement is lost the
//! mode is asked for, as the specification demands. It shows whether the step is done, or must be
//! sent again.

mod reply;

use std::time::Duration;

use transport::session::Calls;
use transport::{CallId, Instant, earliest};

use crate::message::command::Command;
use crate::session::Session;
use crate::session::error::{Error, Fault};
use crate::session::mode::{ModeMachine, Plan};
use crate::session::request::{Request, Response};

/// How often the mode is checked while something is set up, in case an error's packet is lost.
const CHECK_INTERVAL: Duration = Duration::from_millis(250);
/// How long the device may leave us without a reply: as long as its watchdog waits for us.
const SILENCE_LIMIT: Duration = Duration::from_millis(1200);
/// How long the MOTomed may work on a command. The specification gives no figure.
pub(super) const BUSY_LIMIT: Duration = Duration::from_secs(5);
/// The pause before trying again after "busy" or "transfer error".
pub(super) const RETRY_PAUSE: Duration = Duration::from_millis(20);

/// The call that is being served.
#[derive(Clone, Debug)]
struct Operation {
    /// A pattern's operation may have no call.
    call: Option<CallId>,
    is_for_pattern: bool,
    request: Request,
    began: Instant,
    steps_done: u8,
    is_last_step: bool,
    /// The present step is a mode query, which the next answer completes.
    is_query: bool,
    /// An earlier step, or an earlier attempt at this one, may have changed the device.
    may_have_acted: bool,
    held_until: Option<Instant>,
    deadline: Instant,
}

impl Operation {
    fn new(now: Instant, call: Option<CallId>, request: Request, limit: Duration) -> Self {
        Self {
            call,
            is_for_pattern: false,
            request,
            steps_done: 0,
            is_last_step: false,
            is_query: false,
            may_have_acted: false,
            held_until: None,
            began: now,
            deadline: now + limit,
        }
    }
}

/// A command that was sent, and whose effect is not known yet.
#[derive(Clone, Copy, Debug)]
struct Pending {
    command: Command,
    is_acknowledged: bool,
}

/// Runs the operations of one mode machine, one at a time, and keeps track of its mode.
#[derive(Clone, Debug)]
pub(super) struct Sequencer<M: ModeMachine> {
    pub(super) machine: M,
    mode: M::Mode,
    operation: Option<Operation>,
    /// How the latest operation for a pattern ended, until the session has seen that.
    pub(super) pattern_outcome: Option<Result<(), Error>>,
    /// The pending command outlives an operation that is cancelled. No other command is sent
    /// until its effect is known.
    pending: Option<Pending>,
    /// A refusal has shown that `mode` may be wrong.
    is_mode_uncertain: bool,
    /// When the mode is next checked.
    check_at: Instant,
    /// Nothing is sent before this, because the device was busy.
    paused_until: Option<Instant>,
    /// Since when a reply is awaited, and how long it may take before that is a fault.
    awaited: Option<(Instant, Duration)>,
}

impl<M: ModeMachine> Sequencer<M> {
    pub(super) fn new(machine: M) -> Self {
        Self {
            machine,
            mode: M::IDLE,
            operation: None,
            pattern_outcome: None,
            pending: None,
            is_mode_uncertain: false,
            check_at: Instant::ZERO,
            paused_until: None,
            awaited: None,
        }
    }

    /// The last known mode, and the one that the pending command leads to.
    pub(super) fn possible_modes(&self) -> [M::Mode; 2] {
        [self.mode, self.pending.map_or(self.mode, |step| M::MODE_AFTER(&step.command, self.mode))]
    }

    pub(super) fn may_be_active(&self) -> bool {
        self.possible_modes() != [M::IDLE; 2]
    }

    /// The command to send now. No other may be in flight.
    pub(super) fn next(&mut self, now: Instant, calls: &mut Calls<Session>) -> Option<Command> {
        self.paused_until.take_if(|until| *until <= now);
        if self.paused_until.is_some() {
            return None;
        }
        let is_uncertain =
            self.is_mode_uncertain || self.pending.is_some_and(|step| !step.is_acknowledged);
        let command = match self.pending {
            _ if is_uncertain || self.check_due_at().is_some_and(|at| at <= now) => M::MODE_QUERY,
            Some(_) => return None,
            None => self.next_step(now, calls)?,
        };
        if command != Command::Watchdog {
            self.awaited.get_or_insert((now, SILENCE_LIMIT));
        }
        Some(command)
    }

    fn check_due_at(&self) -> Option<Instant> {
        // A call may give up before the device's silence is a fault, so the queries go on.
        let is_awaited = self.awaited.is_some() && self.operation.is_none();
        (self.mode != M::IDLE || self.pending.is_some() || is_awaited).then_some(self.check_at)
    }

    fn next_step(&mut self, now: Instant, calls: &mut Calls<Session>) -> Option<Command> {
        loop {
            if self.operation.is_none() {
                let (call, request) = calls.take(M::serves)?;
                self.operation = Some(Operation::new(now, Some(call), request, M::STEP_LIMIT));
            }
            let operation = self.operation.as_mut()?;
            let plan = self.machine.plan(now, self.mode, &operation.request, operation.steps_done);
            (operation.is_last_step, operation.held_until) =
                (matches!(plan, Ok(Plan::Finish(_))), None);
            match plan {
                Err(cause) => self.finish(calls, Err(cause.into())),
                Ok(Plan::WaitUntil(until)) => {
                    (operation.held_until, operation.deadline) =
                        (Some(until), until + M::STEP_LIMIT);
                    return None;
                }
                Ok(Plan::Finish(Command::Watchdog)) => {
                    self.finish(calls, Ok(Response::Done));
                    return Some(Command::Watchdog);
                }
                Ok(Plan::Prepare(command) | Plan::Finish(command)) => {
                    operation.is_query = command == M::MODE_QUERY;
                    if !operation.is_query {
                        self.machine.note_sent(now, operation.began, &command);
                        self.pending = Some(Pending { command, is_acknowledged: false });
                    }
                    return Some(command);
                }
            }
        }
    }

    /// The device is known to be in `mode`.
    pub(super) fn adopt(&mut self, now: Instant, mode: M::Mode) {
        (self.mode, self.is_mode_uncertain) = (mode, false);
        (self.pending, self.awaited, self.paused_until) = (None, None, None);
        if mode == M::IDLE {
            self.machine.note_idle(now);
        }
    }

    /// Ends the call being served with `error`, which is told whether it may have taken effect.
    pub(super) fn fail(&mut self, calls: &mut Calls<Session>, error: impl Fn(bool) -> Error) {
        let has_acted = self.operation.as_ref().is_some_and(|operation| operation.may_have_acted);
        self.finish(calls, Err(error(has_acted || self.pending.is_some())));
    }

    pub(super) fn serving(&self) -> Option<&Request> {
        self.operation.as_ref().map(|operation| &operation.request)
    }

    fn finish(&mut self, calls: &mut Calls<Session>, outcome: Result<Response, Error>) {
        if let Some(operation) = self.operation.take() {
            if operation.is_for_pattern {
                self.pattern_outcome = Some(outcome.clone().map(drop));
            }
            operation.call.into_iter().for_each(|call| calls.finish(call, outcome.clone()));
        }
    }

    /// Stops timing the device's silence, because a stop has a deadline of its own.
    pub(super) fn stop_awaiting_reply(&mut self) {
        self.awaited = None;
    }

    /// Returns a fault if the device has been silent for too long.
    pub(super) fn handle_timeout(
        &mut self,
        now: Instant,
        calls: &mut Calls<Session>,
    ) -> Option<Fault> {
        if self.operation.as_ref().is_some_and(|operation| operation.deadline <= now) {
            self.fail(calls, |may_have_taken_effect| Error::Timeout { may_have_taken_effect });
        }
        self.awaited.take_if(|(since, limit)| *since + *limit <= now).map(|_| Fault::Unresponsive)
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        let overdue = self.awaited.map(|(since, limit)| since + limit);
        earliest([self.operation.as_ref().map(|operation| operation.deadline), overdue])
    }

    /// When [`next`](Self::next) should be tried again.
    pub(super) fn next_at(&self) -> Option<Instant> {
        let held_until = self.operation.as_ref().and_then(|operation| operation.held_until);
        self.paused_until.or(earliest([held_until, self.check_due_at()]))
    }
}

/// The operations that a timed run or angle windows make for themselves.
impl<M: ModeMachine> Sequencer<M> {
    /// Gives the pattern's operation a newer `request`, so that a retry sends nothing stale. If no
    /// operation is under way, begins one ahead of the queue, provided that it `is_needed` or that
    /// a `call` waits for it.
    pub(super) fn steer(
        &mut self,
        now: Instant,
        request: Request,
        is_needed: bool,
        call: &mut Option<CallId>,
    ) {
        match &mut self.operation {
            Some(operation) if operation.is_for_pattern => operation.request = request,
            None if is_needed || call.is_some() => {
                let operation = Operation::new(now, call.take(), request, M::STEP_LIMIT);
                // The call's change may have left already, in a retry of the operation before.
                self.operation =
                    Some(Operation { is_for_pattern: true, may_have_acted: true, ..operation });
                // The acknowledgement shows the mode as well as a check would, and is not delayed
                // by one.
                self.check_at = now + CHECK_INTERVAL;
            }
            _ => {}
        }
    }

    pub(super) fn cancel_pattern_operation(
        &mut self,
        calls: &mut Calls<Session>,
        error: impl Fn(bool) -> Error,
    ) {
        if self.operation.as_ref().is_some_and(|operation| operation.is_for_pattern) {
            self.fail(calls, error);
        }
        self.pattern_outcome = None;
    }

    pub(super) fn check_mode_at(&mut self, at: Instant) {
        self.check_at = self.check_at.min(at);
    }

    /// Takes account of the pending command as one whose reply will never be seen.
    pub(super) fn note_pending_unconfirmed(&mut self) {
        self.pending.iter().for_each(|pending| self.machine.note_effect(&pending.command, false));
    }
}
