//! What each of the device's replies means for the operation under way.

use transport::Instant;
use transport::session::Calls;

use crate::message::command::Command;
use crate::message::reply::{ErrorCode, Reply};
use crate::session::Session;
use crate::session::error::{Error, Fault, Refusal};
use crate::session::mode::ModeMachine;
use crate::session::operation::{BUSY_LIMIT, CHECK_INTERVAL, Pending, RETRY_PAUSE, Sequencer};
use crate::session::request::{Request, Response};

impl<M: ModeMachine> Sequencer<M> {
    /// The device has acknowledged the pending command.
    pub(crate) fn handle_ack(&mut self, now: Instant, reply: Reply, calls: &mut Calls<Session>) {
        let Some(step) = &mut self.pending else { return };
        step.is_acknowledged = true;
        self.check_at = now + CHECK_INTERVAL;
        match M::FINISHES_LATER {
            true => self.awaited = Some((now, BUSY_LIMIT)),
            false => self.complete_step(now, Response::Reply(reply), calls),
        }
    }

    /// The MOTomed has finished the pending command.
    pub(crate) fn handle_done(
        &mut self,
        now: Instant,
        result: Result<(), ErrorCode>,
        calls: &mut Calls<Session>,
    ) {
        if !self.pending.is_some_and(|step| step.is_acknowledged) {
            return;
        }
        match result {
            Ok(()) => {
                let reply = Reply::MotomedCommandDone { result };
                self.complete_step(now, Response::Reply(reply), calls);
            }
            Err(code) => {
                (self.pending, self.is_mode_uncertain) = (None, true);
                self.finish(calls, Err(Error::Refused(Refusal::Code(code))));
            }
        }
    }

    /// The device did not carry `command` out.
    pub(crate) fn handle_refusal(
        &mut self,
        now: Instant,
        command: &Command,
        refusal: Refusal,
        calls: &mut Calls<Session>,
    ) {
        use ErrorCode::{BusyError, MotomedBusyError, TransferError, WrongModeError};
        let is_transient = matches!(refusal, Refusal::Code(BusyError | TransferError));
        let is_motomed_busy = refusal == Refusal::Code(MotomedBusyError);
        self.paused_until = Some(now + RETRY_PAUSE);
        if *command == M::MODE_QUERY {
            if !is_transient && !is_motomed_busy && self.is_asked_for_mode() {
                self.awaited = self.awaited.filter(|_| self.may_be_active());
                self.finish(calls, Err(Error::Refused(refusal)));
            }
            return;
        }
        self.pending = None;
        if !is_transient {
            self.awaited = None;
        }
        let will_retry =
            is_motomed_busy || is_transient && self.machine.may_repeat(command, self.mode);
        if !will_retry {
            self.is_mode_uncertain = refusal == Refusal::Code(WrongModeError);
            self.finish(calls, Err(Error::Refused(refusal)));
        }
    }

    /// The device told its mode in `reply`. Returns a fault if no command explains it.
    pub(crate) fn handle_mode(
        &mut self,
        now: Instant,
        answer: M::Mode,
        reply: Reply,
        calls: &mut Calls<Session>,
    ) -> Option<Fault> {
        if self.is_asked_for_mode() {
            self.finish(calls, Ok(Response::Reply(reply)));
        }
        if let Some(operation) = &mut self.operation {
            operation.steps_done += u8::from(std::mem::take(&mut operation.is_query));
        }
        let [before, after] = self.possible_modes();
        let is_acknowledged = self.pending.is_some_and(|step| step.is_acknowledged);
        let is_still_working =
            |mode: &M::Mode| is_acknowledged && *mode == before && *mode != after;
        let Some(mode) = M::read(answer).filter(|mode| !is_still_working(mode)) else {
            self.awaited = self.awaited.map(|(since, _)| (since, BUSY_LIMIT));
            (self.paused_until, self.check_at) = (Some(now + RETRY_PAUSE), now);
            return None;
        };
        self.check_at = now + CHECK_INTERVAL;
        if mode != before && mode != after {
            // If the MOTomed is gone, its last mode is kept: it tells the stop whether it was turning.
            if mode == answer {
                self.adopt(now, mode);
            }
            return Some(M::unexpected(answer));
        }
        match self.pending {
            // The pending command was carried out.
            Some(_) if is_acknowledged || mode != before => {
                self.complete_step(now, Response::Done, calls);
            }
            // It leaves the mode as it is, so there is no telling.
            Some(Pending { command, .. }) if before == after => {
                self.machine.note_effect(&command, false);
                self.operation.iter_mut().for_each(|operation| operation.may_have_acted = true);
                self.give_up_unless_repeatable(&command, calls);
            }
            // It was lost on its way.
            Some(Pending { command, .. }) => {
                self.pending = None;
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
        self.serving() == Some(&Request::Send(M::MODE_QUERY))
    }

    fn complete_step(&mut self, now: Instant, response: Response, calls: &mut Calls<Session>) {
        let Some(Pending { command, .. }) = self.pending else { return };
        self.machine.note_effect(&command, true);
        self.adopt(now, M::MODE_AFTER(&command, self.mode));
        match &mut self.operation {
            Some(operation) if !operation.is_last_step => {
                operation.steps_done = operation.steps_done.saturating_add(1);
                (operation.may_have_acted, operation.deadline) = (true, now + M::STEP_LIMIT);
            }
            _ => self.finish(calls, Ok(response)),
        }
    }
}
