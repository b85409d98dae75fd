//! The call that is being served, as a sequence of exchanges.

use transport::{CallId, Instant, Progress};

use crate::message::command::Command;
use crate::message::gradient::Gradient;
use crate::message::reply::Reply;
use crate::message::setup::Step;
use crate::message::table::Table;
use crate::message::value::Channel;
use crate::session::error::{Error, Invalid, Refusal, accepted};
use crate::session::nvram::{NvramWork, POLL_INTERVAL};
use crate::session::request::{Request, Response};
use crate::session::transfer::{Payload, Transfer};

/// What follows a reply.
pub(super) enum Next {
    /// Send the operation's next command.
    Now,
    /// Send the next command at this time.
    At(Instant),
    Done(Response),
}

#[derive(Debug)]
pub(super) enum Kind {
    Connect,
    Single(Command),
    Transfer(Transfer),
    /// Writing `tables` to channel 0 onwards, of which `transfer` is the one under way.
    Tables {
        tables: Vec<Table>,
        transfer: Transfer,
    },
    Nvram(NvramWork),
    /// Waiting for an input report. The deadline is set when the report is asked for.
    Input {
        deadline: Option<Instant>,
    },
}

#[derive(Debug)]
pub(super) struct Operation {
    pub(super) call: CallId,
    pub(super) kind: Kind,
    /// The deadline for the NVRAM to become idle, while the operation still waits for that.
    idle_by: Option<Instant>,
    /// A negative speed that the device's set-up is yet to allow. The device is asked each time, as
    /// loading the NVRAM or another program may have changed it.
    reverse_rpm: Option<i16>,
    /// Whether the call's own first command has been sent, and not just the queries for the
    /// NVRAM's state and the bidirectional set-up that may come before it.
    pub(super) has_acted: bool,
}

impl Operation {
    pub(super) fn new(call: CallId, request: Request, nvram_deadline: Instant) -> Self {
        let slowest = |steps: &[Step]| steps.iter().map(|step| step.speed_rpm).min();
        let slowest_rpm = match &request {
            Request::Send(Command::SetSpeed { speed_rpm }) => Some(*speed_rpm),
            Request::Send(Command::WriteGradientPacket { steps, .. }) => slowest(steps),
            Request::WriteGradient(gradient) => slowest(&gradient.steps),
            _ => None,
        };
        let transfer = |payload| Kind::Transfer(Transfer::new(payload));
        let nvram = |begin| Kind::Nvram(NvramWork::new(begin, nvram_deadline));
        let kind = match request {
            Request::Connect => Kind::Connect,
            Request::StopAndWriteChannel(channel, table) => {
                transfer(Payload::TableWrite(channel, table))
            }
            Request::StopAndWriteChannels(tables) => {
                // Validation has refused an empty list.
                let transfer = Transfer::new(Payload::TableWrite(Channel::MIN, tables[0].clone()));
                Kind::Tables { tables, transfer }
            }
            Request::ReadChannel(channel) => transfer(Payload::TableRead(channel, Table::empty())),
            Request::WriteGradient(gradient) => transfer(Payload::GradientWrite(gradient)),
            Request::ReadGradient => transfer(Payload::GradientRead(Gradient::default())),
            Request::SaveNvram => nvram(Command::BeginWriteNvram),
            Request::LoadNvram => nvram(Command::BeginReadNvram),
            Request::ClearNvram => nvram(Command::BeginClearNvram),
            Request::InputReport => Kind::Input { deadline: None },
            Request::Send(command) => Kind::Single(command),
        };
        // A save or load may outlive its call or its program, and would mix with a transfer. A busy
        // device refuses another save or load by itself, but answers a clear with "ok" regardless.
        let needs_idle = match &kind {
            Kind::Nvram(work) => work.begin == Command::BeginClearNvram,
            other => matches!(other, Kind::Transfer(_) | Kind::Tables { .. }),
        };
        Self {
            call,
            kind,
            idle_by: needs_idle.then_some(nvram_deadline),
            reverse_rpm: slowest_rpm.filter(|rpm| *rpm < 0),
            has_acted: false,
        }
    }

    pub(super) fn command(&self) -> Option<Command> {
        Some(match &self.kind {
            _ if self.idle_by.is_some() => Command::GetNvramState,
            _ if self.reverse_rpm.is_some() => Command::GetBidirSetup,
            Kind::Connect => Command::GetRevision,
            Kind::Single(command) => *command,
            Kind::Transfer(transfer) | Kind::Tables { transfer, .. } => transfer.command(),
            Kind::Nvram(work) => work.command(),
            Kind::Input { .. } => return None,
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
        match &mut self.kind {
            Kind::Transfer(transfer) => transfer.handle_reply(reply),
            Kind::Tables { tables, transfer } => {
                let next = transfer.handle_reply(reply)?;
                if let (Next::Done(_), Payload::TableWrite(written, _)) = (&next, &transfer.payload)
                    && let Some(table) = tables.get(written.index() + 1)
                {
                    let channel = Channel::new(written.get() + 1)?;
                    *transfer = Transfer::new(Payload::TableWrite(channel, table.clone()));
                    return Ok(Next::Now);
                }
                Ok(next)
            }
            Kind::Nvram(work) => work.handle_reply(now, reply),
            _ => accepted(&reply).map(|()| Next::Done(Response::Reply(reply))),
        }
    }

    pub(super) fn input_deadline(&self) -> Option<Instant> {
        match self.kind {
            Kind::Input { deadline } => deadline,
            _ => None,
        }
    }

    pub(super) fn progress(&self) -> Option<Progress> {
        match &self.kind {
            Kind::Transfer(transfer) | Kind::Tables { transfer, .. } => transfer.progress(),
            Kind::Nvram(work) => work.progress,
            _ => None,
        }
    }
}
