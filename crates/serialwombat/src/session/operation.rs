//! One call, packet by packet.

use core::time::Duration;

use crate::message::command::Command;
use crate::message::reply::Reply;
use crate::session::dialect::from_dialect;
use crate::session::error::{Interrupted, Interruption, Invalid, Refusal, Setback};
use crate::session::host::Host;
use crate::session::plan::Plan;
use crate::session::reply_check;
use crate::session::request::{Request, Response, Stream};
use crate::session::transfer::Transfer;
use crate::wire::Packet;

/// What a link has to do next for an [`Operation`].
#[derive(Debug)]
pub(crate) enum Next {
    /// Send this, and give the answer to [`Operation::handle_reply`].
    Exchange(Command),
    /// Send a reset, wait for the chip to start, and call [`Operation::proceed`].
    Restart,
    /// Resync before the next exchange, and call [`Operation::proceed`].
    Resync,
    /// Wait, and call [`Operation::proceed`].
    Pause(Duration),
    /// Nothing: the call has succeeded.
    Done(Response),
}

#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "there may be no heap to box a plan on")]
enum Work {
    Plan(Plan),
    Transfer(Transfer),
}

/// A call under way. It holds no bytes of a transfer: those stay with whoever runs it.
#[derive(Debug)]
pub(crate) struct Operation {
    work: Work,
    /// Failures since the call last came further than ever before.
    failures: u8,
    furthest: usize,
    /// What the last exchange was for, in the 18AB's terms.
    meant: Command,
}

impl Operation {
    /// Validates `request` and plans it.
    pub(crate) fn new(host: &Host, request: &Request) -> Result<Self, Invalid> {
        match request {
            _ if host.version.is_none() && *request != Request::Connect => {
                Err(Invalid::NotConnected)
            }
            #[cfg(feature = "std")]
            Request::Read(from, len) => Self::read(host, *from, *len),
            #[cfg(feature = "std")]
            Request::Write(to, data) => Self::write(host, *to, data.len()),
            _ => Plan::new(host, request).map(Work::Plan).map(Self::begin),
        }
    }

    pub(crate) fn read(host: &Host, from: Stream, len: usize) -> Result<Self, Invalid> {
        Transfer::new(host, from, len, false).map(Work::Transfer).map(Self::begin)
    }

    pub(crate) fn write(host: &Host, to: Stream, len: usize) -> Result<Self, Invalid> {
        Transfer::new(host, to, len, true).map(Work::Transfer).map(Self::begin)
    }

    fn begin(work: Work) -> Self {
        Self { work, failures: 0, furthest: 0, meant: Command::Version }
    }

    /// What to do now. `source` is what a write is to send.
    pub(crate) fn next(&mut self, host: &Host, source: &[u8]) -> Next {
        let next = match &self.work {
            Work::Plan(plan) => plan.next(host),
            Work::Transfer(transfer) => transfer.next(source),
        };
        let Next::Exchange(command) = next else { return next };
        self.meant = command;
        Next::Exchange(host.in_dialect(command))
    }

    /// Takes what came back for the command `sent`. `sink` gets the bytes of a read, and their offset.
    pub(crate) fn handle_reply(
        &mut self,
        host: &mut Host,
        sent: &Command,
        got: Packet,
        sink: impl FnOnce(usize, &[u8]),
    ) -> Result<(), Setback> {
        let command = &self.meant;
        let is_probing = matches!(&self.work, Work::Plan(plan) if plan.is_probing());
        let reply = match reply_check::check(host, sent, got) {
            Err(Setback::Refused(Refusal::Code(code))) if is_probing => Reply::Error(code),
            checked => from_dialect(command, checked?),
        };
        host.note_confirmed(command);
        let reached = match &mut self.work {
            Work::Plan(plan) => plan.handle_reply(host, reply)?,
            Work::Transfer(transfer) => transfer.handle_reply(host, command, reply, sink)?,
        };
        if reached > self.furthest {
            (self.furthest, self.failures) = (reached, 0);
        }
        Ok(())
    }

    /// Ends a step that has no reply.
    pub(crate) fn proceed(&mut self, host: &Host) {
        if let Work::Plan(plan) = &mut self.work {
            plan.proceed(host);
        }
    }

    /// Counts a failure, and says whether the call goes on. With `has_sent`, the last exchange's
    /// command may or may not have been carried out.
    pub(crate) fn may_retry(&mut self, host: &mut Host, has_sent: bool) -> bool {
        let uncertain = has_sent.then_some(&self.meant);
        uncertain.into_iter().for_each(|command| host.note_uncertain(command));
        self.failures += 1;
        if self.failures >= host.config.attempts {
            return false;
        }
        uncertain.is_none_or(|command| match &mut self.work {
            Work::Plan(plan) => plan.go_back(),
            Work::Transfer(transfer) => transfer.go_back(command),
        })
    }

    /// The bytes that a transfer has moved, and those that it was asked to.
    pub(crate) fn progress(&self) -> Option<(usize, usize)> {
        match &self.work {
            Work::Plan(_) => None,
            Work::Transfer(transfer) => Some(transfer.progress()),
        }
    }

    /// What to report in place of `cause`, if bytes have been moved already.
    pub(crate) fn interrupted(&self, cause: Interruption) -> Option<Interrupted> {
        let (moved, _) = self.progress().filter(|(moved, _)| *moved > 0)?;
        Some(Interrupted {
            moved,
            cause,
            #[cfg(feature = "std")]
            received: Vec::new(),
        })
    }
}
