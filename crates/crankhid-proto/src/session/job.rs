//! The call that is being served, as a sequence of commands.

use transport::{CallId, Instant, Progress};

use super::nvram::Operation;
use super::transfer::{Cargo, Transfer};
use crate::error::accepted;
use crate::*;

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
    /// A negative speed that the device's set-up is yet to allow. The device is asked each time, as
    /// loading the NVRAM or another program may have changed it.
    reverse_rpm: Option<i16>,
    /// More than a preliminary question has been sent.
    pub(super) has_acted: bool,
}

impl Job {
    pub(super) fn new(call: CallId, request: Request, nvram_deadline: Instant) -> Self {
        let slowest_rpm = match &request {
            Request::Send(Command::SetSpeed { speed_rpm }) => Some(*speed_rpm),
            Request::WriteGradient(gradient) => gradient.steps.iter().map(|s| s.speed_rpm).min(),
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
            Request::SaveNvram => nvram(Command::WriteNvram),
            Request::LoadNvram => nvram(Command::ReadNvram),
            Request::ClearNvram => nvram(Command::ClearNvram),
            Request::InputReport => Task::Input { deadline: None },
            Request::Send(command) => Task::Single(command),
        };
        Self { call, task, reverse_rpm: slowest_rpm.filter(|rpm| *rpm < 0), has_acted: false }
    }

    pub(super) fn command(&self) -> Option<Command> {
        Some(match &self.task {
            _ if self.reverse_rpm.is_some() => Command::GetBidirSetup,
            Task::Connect => Command::GetRevision,
            Task::Single(command) => *command,
            Task::Transfer(transfer) => transfer.command(),
            Task::Nvram(operation) => operation.command(),
            Task::Input { .. } => return None,
        })
    }

    pub(super) fn handle_sent(&mut self, command: Command) {
        self.has_acted |= match &self.task {
            Task::Nvram(operation) => command == operation.order,
            _ => self.reverse_rpm.is_none(),
        };
    }

    pub(super) fn handle_reply(&mut self, now: Instant, reply: Reply) -> Result<Next, Error> {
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
            Task::Nvram(operation) => operation.progress(),
            _ => None,
        }
    }
}
