//! The call that is being served, as a sequence of commands.

use transport::{CallId, Instant, Progress};

use crate::message::command::Command;
use crate::message::gradient::Gradient;
use crate::message::reply::Reply;
use crate::message::setup::Step;
use crate::session::error::{Error, Invalid, Refusal, accepted};
use crate::session::nvram::{Operation, POLL_INTERVAL};
use crate::session::request::{Request, Response};
use crate::session::transfer::{Cargo, Transfer};

/// What follows a reply.
pub(super) enum Next {
    /// The job's next command.
    Now,
    /// The same, after a pause.
    At(Instant),
    Done(Response),
}

#[derive(Debug)]
pub(super) enum Task {
    Connect,
    Single(Command),
    Transfer(Transfer),
    Nvram(Operation),
    /// It has a deadline once the report has been asked for.
    Input {
        deadline: Option<Instant>,
    },
}

#[derive(Debug)]
pub(super) struct Job {
    pub(super) call: CallId,
    pub(super) task: Task,
    /// Until when to wait for the NVRAM to be idle, if it has not been seen so yet.
    idle_by: Option<Instant>,
    /// A negative speed that the device's set-up is yet to allow. The device is asked each time, as
    /// loading the NVRAM or another program may have changed it.
    reverse_rpm: Option<i16>,
    /// More than a preliminary question has been sent.
    pub(super) has_acted: bool,
}

impl Job {
    pub(super) fn new(call: CallId, request: Request, nvram_deadline: Instant) -> Self {
        let slowest = |steps: &[Step]| steps.iter().map(|step| step.speed_rpm).min();
        let slowest_rpm = match &request {
            Request::Send(Command::SetSpeed { speed_rpm }) => Some(*speed_rpm),
            Request::Send(Command::WriteGradientPacket { steps, .. }) => slowest(steps),
            Request::WriteGradient(gradient) => slowest(&gradient.steps),
            _ => None,
        };
        let transfer = |cargo| Task::Transfer(Transfer::new(cargo));
        let nvram = |order| Task::Nvram(Operation::new(order, nvram_deadline));
        let task = match request {
            Request::Connect => Task::Connect,
            Request::StopAndWriteChannel(channel, table) => {
                transfer(Cargo::TableOut(channel, table))
            }
            Request::ReadChannel(channel) => transfer(Cargo::TableIn(channel, None)),
            Request::WriteGradient(gradient) => transfer(Cargo::GradientOut(gradient)),
            Request::ReadGradient => transfer(Cargo::GradientIn(Gradient::default())),
            Request::SaveNvram => nvram(Command::BeginWriteNvram),
            Request::LoadNvram => nvram(Command::BeginReadNvram),
            Request::ClearNvram => nvram(Command::BeginClearNvram),
            Request::InputReport => Task::Input { deadline: None },
            Request::Send(command) => Task::Single(command),
        };
        // A save or load may outlive its call or its program, and would cross a transfer. A busy
        // device refuses another of those, but says "ok" to a clear whatever it then does.
        let needs_idle = matches!(
            task,
            Task::Transfer(_) | Task::Nvram(Operation { order: Command::BeginClearNvram, .. })
        );
        Self {
            call,
            task,
            idle_by: needs_idle.then_some(nvram_deadline),
            reverse_rpm: slowest_rpm.filter(|rpm| *rpm < 0),
            has_acted: false,
        }
    }

    pub(super) fn command(&self) -> Option<Command> {
        Some(match &self.task {
            _ if self.idle_by.is_some() => Command::GetNvramState,
            _ if self.reverse_rpm.is_some() => Command::GetBidirSetup,
            Task::Connect => Command::GetRevision,
            Task::Single(command) => *command,
            Task::Transfer(transfer) => transfer.command(),
            Task::Nvram(operation) => operation.command(),
            Task::Input { .. } => return None,
        })
    }

    pub(super) fn handle_sent(&mut self) {
        self.has_acted |= self.idle_by.is_none() && self.reverse_rpm.is_none();
    }

    pub(super) fn handle_reply(&mut self, now: Instant, reply: Reply) -> Result<Next, Error> {
        if let Some(deadline) = self.idle_by {
            let is_busy = matches!(reply, Reply::GetNvramStateAck { state, .. } if state.is_busy());
            self.idle_by = is_busy.then_some(deadline);
            return match is_busy {
                false => Ok(Next::Now),
                true if now < deadline => Ok(Next::At(now + POLL_INTERVAL)),
                true => Err(Error::Refused(Refusal::NvramBusy)),
            };
        }
        if let Some(speed_rpm) = self.reverse_rpm.take() {
            accepted(&reply)?;
            return match reply {
                Reply::GetBidirSetupAck { setup, .. } if setup.reverse_enabled => Ok(Next::Now),
                _ => Err(Invalid::ReverseDisabled(speed_rpm).into()),
            };
        }
        match &mut self.task {
            Task::Transfer(transfer) => transfer.handle_reply(reply),
            Task::Nvram(operation) => operation.handle_reply(now, reply),
            _ => accepted(&reply).map(|()| Next::Done(Response::Reply(reply))),
        }
    }

    pub(super) fn input_deadline(&self) -> Option<Instant> {
        match self.task {
            Task::Input { deadline } => deadline,
            _ => None,
        }
    }

    pub(super) fn progress(&self) -> Option<Progress> {
        match &self.task {
            Task::Transfer(transfer) => transfer.progress(),
            Task::Nvram(operation) => operation.progress,
            _ => None,
        }
    }
}
