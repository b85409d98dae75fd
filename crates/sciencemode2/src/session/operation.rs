//! Serves the calls for one of the device's two mode machines, and keeps track of its mode.
//!
//! Each step is planned from the mode. When an acknowledgement is lost the mode is asked for, as
//! the specification demands, and it shows whether the step is done or must be sent again.

use std::fmt::Debug;
use std::time::Duration;

use transport::session::Calls;
use transport::{CallId, Instant, earliest};

use crate::message::command::Command;
use crate::message::reply::{ErrorCode, Reply};
use crate::session::Session;
use crate::session::error::{Error, Fault, Invalid, Refusal};
use crate::session::request::{Request, Response};

/// How often the mode is checked while something is set up, in case an error's packet is lost.
const CHECK_INTERVAL: Duration = Duration::from_millis(250);
/// As long as the device's watchdog waits for us.
const SILENCE_LIMIT: Duration = Duration::from_millis(1200);
/// The specification gives no time for a MOTomed command.
pub(super) const BUSY_LIMIT: Duration = Duration::from_secs(5);
/// The pause before trying again after "busy" or "transfer error".
pub(super) const RETRY_PAUSE: Duration = Duration::from_millis(20);

/// The rules of one mode machine.
pub(super) trait Machine: Debug {
    type Mode: Copy + PartialEq + Debug;

    const IDLE: Self::Mode;
    const ASK_MODE: Command;
    /// How long one step of a call may take, with its retries.
    const STEP_LIMIT: Duration;
    /// Whether an acknowledgement means only "passed on".
    const FINISHES_LATER: bool;

    fn serves(request: &Request) -> bool;

    /// The next step of `request`, of which `steps_done` are behind it.
    fn plan(
        &self,
        now: Instant,
        mode: Self::Mode,
        request: &Request,
        steps_done: u8,
    ) -> Result<Plan, Invalid>;

    /// The mode once the device has accepted `command`.
    fn mode_after(command: &Command, mode: Self::Mode) -> Self::Mode;

    /// Whether it does no harm if `command` is carried out twice.
    fn may_repeat(&self, command: &Command, mode: Self::Mode) -> bool;

    /// The mode that the device's `answer` stands for; `None` while it is busy.
    fn read(answer: Self::Mode) -> Option<Self::Mode>;

    fn unexpected(answer: Self::Mode) -> Fault;

    fn note_sent(&mut self, _now: Instant, _command: &Command) {}

    /// `command` was carried out: for certain, or perhaps.
    fn note_effect(&mut self, command: &Command, is_certain: bool);

    /// The device is idle, and has forgotten its set-up.
    fn note_idle(&mut self, now: Instant);
}

pub(super) enum Plan {
    Prepare(Command),
    Finish(Command),
    WaitUntil(Instant),
}

#[derive(Debug)]
struct Job {
    call: CallId,
    request: Request,
    steps_done: u8,
    is_last_step: bool,
    /// The step is a question, which the next answer completes.
    is_asking: bool,
    may_have_acted: bool,
    held_until: Option<Instant>,
    deadline: Instant,
}

/// A command that was sent, and whose effect is not known yet.
#[derive(Clone, Copy, Debug)]
struct Step {
    command: Command,
    is_acknowledged: bool,
}

#[derive(Debug)]
pub(super) struct Lane<M: Machine> {
    pub(super) machine: M,
    mode: M::Mode,
    job: Option<Job>,
    /// It outlives a job that is cancelled, and no job begins before it is settled.
    step: Option<Step>,
    /// A refusal has shown that `mode` may be wrong.
    doubts_mode: bool,
    check_at: Instant,
    paused_until: Option<Instant>,
    /// Since when an answer is owed, and how long it may take.
    owed: Option<(Instant, Duration)>,
}

impl<M: Machine> Lane<M> {
    pub(super) fn new(machine: M) -> Self {
        Self {
            machine,
            mode: M::IDLE,
            job: None,
            step: None,
            doubts_mode: false,
            check_at: Instant::ZERO,
            paused_until: None,
            owed: None,
        }
    }

    /// The last known mode, and the one that an unsettled step leads to.
    pub(super) fn possible_modes(&self) -> [M::Mode; 2] {
        [self.mode, self.step.map_or(self.mode, |step| M::mode_after(&step.command, self.mode))]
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
        let is_in_doubt = self.doubts_mode || self.step.is_some_and(|step| !step.is_acknowledged);
        let command = match self.step {
            _ if is_in_doubt || self.check_due_at().is_some_and(|at| at <= now) => M::ASK_MODE,
            Some(_) => return None,
            None => self.next_step(now, calls)?,
        };
        if command != Command::Watchdog {
            self.owed.get_or_insert((now, SILENCE_LIMIT));
        }
        Some(command)
    }

    fn check_due_at(&self) -> Option<Instant> {
        // A question whose call has given up is still owed an answer.
        let is_owed = self.owed.is_some() && self.job.is_none();
        (self.mode != M::IDLE || self.step.is_some() || is_owed).then_some(self.check_at)
    }

    fn next_step(&mut self, now: Instant, calls: &mut Calls<Session>) -> Option<Command> {
        loop {
            if self.job.is_none() {
                let (call, request) = calls.take(M::serves)?;
                self.job = Some(Job {
                    call,
                    request,
                    steps_done: 0,
                    is_last_step: false,
                    is_asking: false,
                    may_have_acted: false,
                    held_until: None,
                    deadline: now + M::STEP_LIMIT,
                });
            }
            let job = self.job.as_mut()?;
            let plan = self.machine.plan(now, self.mode, &job.request, job.steps_done);
            (job.is_last_step, job.held_until) = (matches!(plan, Ok(Plan::Finish(_))), None);
            match plan {
                Err(cause) => self.finish(calls, Err(cause.into())),
                Ok(Plan::WaitUntil(until)) => {
                    (job.held_until, job.deadline) = (Some(until), until + M::STEP_LIMIT);
                    return None;
                }
                Ok(Plan::Finish(Command::Watchdog)) => {
                    self.finish(calls, Ok(Response::Done));
                    return Some(Command::Watchdog);
                }
                Ok(Plan::Prepare(command) | Plan::Finish(command)) => {
                    job.is_asking = command == M::ASK_MODE;
                    if !job.is_asking {
                        self.machine.note_sent(now, &command);
                        self.step = Some(Step { command, is_acknowledged: false });
                    }
                    return Some(command);
                }
            }
        }
    }

    /// The device accepted the step.
    pub(super) fn handle_ack(&mut self, now: Instant, reply: Reply, calls: &mut Calls<Session>) {
        let Some(step) = &mut self.step else { return };
        step.is_acknowledged = true;
        self.check_at = now + CHECK_INTERVAL;
        match M::FINISHES_LATER {
            true => self.owed = Some((now, BUSY_LIMIT)),
            false => self.complete_step(now, Response::Reply(reply), calls),
        }
    }

    /// The MOTomed is through with a command.
    pub(super) fn handle_done(
        &mut self,
        now: Instant,
        result: Result<(), ErrorCode>,
        calls: &mut Calls<Session>,
    ) {
        if !self.step.is_some_and(|step| step.is_acknowledged) {
            return;
        }
        match result {
            Ok(()) => {
                let reply = Reply::MotomedCommandDone { result };
                self.complete_step(now, Response::Reply(reply), calls);
            }
            Err(code) => {
                (self.step, self.doubts_mode) = (None, true);
                self.finish(calls, Err(Error::Refused(Refusal::Code(code))));
            }
        }
    }

    /// The device did not carry `command` out.
    pub(super) fn handle_refusal(
        &mut self,
        now: Instant,
        command: &Command,
        refusal: Refusal,
        calls: &mut Calls<Session>,
    ) {
        use ErrorCode::{BusyError, MotomedBusyError, TransferError, WrongModeError};
        let is_passing = matches!(refusal, Refusal::Code(BusyError | TransferError));
        let is_motomed_busy = refusal == Refusal::Code(MotomedBusyError);
        self.paused_until = Some(now + RETRY_PAUSE);
        if *command == M::ASK_MODE {
            if !is_passing && !is_motomed_busy && self.is_asked_for_mode() {
                self.owed = self.owed.filter(|_| self.may_be_active());
                self.finish(calls, Err(Error::Refused(refusal)));
            }
            return;
        }
        self.step = None;
        if !is_passing {
            self.owed = None;
        }
        if !(is_motomed_busy || is_passing && self.machine.may_repeat(command, self.mode)) {
            self.doubts_mode = refusal == Refusal::Code(WrongModeError);
            self.finish(calls, Err(Error::Refused(refusal)));
        }
    }

    /// The device told its mode in `reply`. Returns a fault if no command explains it.
    pub(super) fn handle_mode(
        &mut self,
        now: Instant,
        answer: M::Mode,
        reply: Reply,
        calls: &mut Calls<Session>,
    ) -> Option<Fault> {
        if self.is_asked_for_mode() {
            self.finish(calls, Ok(Response::Reply(reply)));
        }
        if let Some(job) = &mut self.job {
            job.steps_done += u8::from(std::mem::take(&mut job.is_asking));
        }
        let [before, after] = self.possible_modes();
        let is_acknowledged = self.step.is_some_and(|step| step.is_acknowledged);
        let is_still_working =
            |mode: &M::Mode| is_acknowledged && *mode == before && *mode != after;
        let Some(mode) = M::read(answer).filter(|mode| !is_still_working(mode)) else {
            self.owed = self.owed.map(|(since, _)| (since, BUSY_LIMIT));
            (self.paused_until, self.check_at) = (Some(now + RETRY_PAUSE), now);
            return None;
        };
        self.check_at = now + CHECK_INTERVAL;
        if mode != before && mode != after {
            // Of a MOTomed that is gone, the stop must know what it was doing.
            if mode == answer {
                self.adopt(now, mode);
            }
            return Some(M::unexpected(answer));
        }
        match self.step {
            Some(_) if is_acknowledged || mode != before => {
                self.complete_step(now, Response::Done, calls);
            }
            Some(Step { command, .. }) if before == after => {
                self.machine.note_effect(&command, false);
                self.job.iter_mut().for_each(|job| job.may_have_acted = true);
                self.give_up_unless_repeatable(&command, calls);
            }
            Some(Step { command, .. }) => {
                self.step = None;
                self.give_up_unless_repeatable(&command, calls);
            }
            None => {}
        }
        self.adopt(now, mode);
        None
    }

    fn give_up_unless_repeatable(&mut self, command: &Command, calls: &mut Calls<Session>) {
        if !self.machine.may_repeat(command, self.mode) {
            self.fail(calls, |may_have_taken_effect| Error::Timeout { may_have_taken_effect });
        }
    }

    fn is_asked_for_mode(&self) -> bool {
        self.job.as_ref().is_some_and(|job| job.request == Request::Send(M::ASK_MODE))
    }

    fn complete_step(&mut self, now: Instant, response: Response, calls: &mut Calls<Session>) {
        let Some(Step { command, .. }) = self.step else { return };
        self.machine.note_effect(&command, true);
        self.adopt(now, M::mode_after(&command, self.mode));
        match &mut self.job {
            Some(job) if !job.is_last_step => {
                job.steps_done = job.steps_done.saturating_add(1);
                (job.may_have_acted, job.deadline) = (true, now + M::STEP_LIMIT);
            }
            _ => self.finish(calls, Ok(response)),
        }
    }

    /// The device is known to be in `mode`.
    pub(super) fn adopt(&mut self, now: Instant, mode: M::Mode) {
        (self.mode, self.doubts_mode) = (mode, false);
        (self.step, self.owed, self.paused_until) = (None, None, None);
        if mode == M::IDLE {
            self.machine.note_idle(now);
        }
    }

    /// Ends the call being served with `error`, which is told whether it may have taken effect.
    pub(super) fn fail(&mut self, calls: &mut Calls<Session>, error: impl Fn(bool) -> Error) {
        let has_acted = self.job.as_ref().is_some_and(|job| job.may_have_acted);
        self.finish(calls, Err(error(has_acted || self.step.is_some())));
    }

    pub(super) fn serving(&self) -> Option<&Request> {
        self.job.as_ref().map(|job| &job.request)
    }

    fn finish(&mut self, calls: &mut Calls<Session>, outcome: Result<Response, Error>) {
        if let Some(job) = self.job.take() {
            calls.finish(job.call, outcome);
        }
    }

    /// A stop has taken over the waiting.
    pub(super) fn forgive_silence(&mut self) {
        self.owed = None;
    }

    /// Returns a fault if the device has owed an answer for too long.
    pub(super) fn handle_timeout(
        &mut self,
        now: Instant,
        calls: &mut Calls<Session>,
    ) -> Option<Fault> {
        if self.job.as_ref().is_some_and(|job| job.deadline <= now) {
            self.fail(calls, |may_have_taken_effect| Error::Timeout { may_have_taken_effect });
        }
        self.owed.take_if(|(since, limit)| *since + *limit <= now).map(|_| Fault::Unresponsive)
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        let overdue = self.owed.map(|(since, limit)| since + limit);
        earliest([self.job.as_ref().map(|job| job.deadline), overdue])
    }

    /// When [`next`](Self::next) may have something that it has not now.
    pub(super) fn next_at(&self) -> Option<Instant> {
        let held_until = self.job.as_ref().and_then(|job| job.held_until);
        self.paused_until.or(earliest([held_until, self.check_due_at()]))
    }
}
