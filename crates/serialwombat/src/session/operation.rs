//! One call, packet by packet.

use core::time::Duration;

use super::script::Script;
use super::transfer::Transfer;
use super::{Failure, Host, reply_check};
use crate::codec::Packet;
use crate::*;

/// What a link has to do next for a [`Procedure`].
#[derive(Debug)]
pub(crate) enum Step {
    /// Send this, and give the answer to [`Procedure::handle_reply`].
    Exchange(Command),
    /// Send a reset, wait for the chip to start, and call [`Procedure::proceed`].
    Restart,
    /// Doubt that the chip is in step, and call [`Procedure::proceed`].
    Resync,
    /// Wait, and call [`Procedure::proceed`].
    Pause(Duration),
    /// Nothing: the call has succeeded.
    Done(Response),
}

/// Why an exchange did not bring a call forward.
#[derive(Debug)]
pub(crate) enum Setback {
    /// It is not known what the chip did. Ask [`Procedure::may_go_on`].
    Doubt(BadReply),
    /// The call is over.
    Failed(Failure),
}

#[derive(Debug)]
enum Work {
    Script(Script),
    Transfer(Transfer),
}

/// A call under way. It holds no bytes of a transfer: those stay with whoever runs it.
#[derive(Debug)]
pub(crate) struct Procedure {
    work: Work,
    /// Failures since the call last came further than ever before.
    failures: u8,
    furthest: usize,
}

impl Procedure {
    /// Checks `request` and plans it.
    pub(crate) fn new(host: &Host, request: &Request) -> Result<Self, Invalid> {
        match request {
            _ if host.version.is_none() && *request != Request::Connect => {
                Err(Invalid::NotConnected)
            }
            #[cfg(feature = "std")]
            Request::Read(from, len) => Self::read(host, *from, *len),
            #[cfg(feature = "std")]
            Request::Write(to, data) => Self::write(host, *to, data.len()),
            _ => Script::new(host, request).map(Work::Script).map(Self::begin),
        }
    }

    pub(crate) fn read(host: &Host, from: Stream, len: usize) -> Result<Self, Invalid> {
        Transfer::read(host, from, len).map(Work::Transfer).map(Self::begin)
    }

    pub(crate) fn write(host: &Host, to: Stream, len: usize) -> Result<Self, Invalid> {
        Transfer::write(host, to, len).map(Work::Transfer).map(Self::begin)
    }

    fn begin(work: Work) -> Self {
        Self { work, failures: 0, furthest: 0 }
    }

    /// What to do now. `source` is what a write is to send.
    pub(crate) fn step(&self, source: &[u8]) -> Step {
        match &self.work {
            Work::Script(script) => script.step(),
            Work::Transfer(transfer) => transfer.step(source),
        }
    }

    /// Takes what came back for `command`. `sink` gets the bytes of a read, and their offset.
    pub(crate) fn handle_reply(
        &mut self,
        host: &mut Host,
        command: &Command,
        got: Packet,
        sink: impl FnOnce(usize, &[u8]),
    ) -> Result<(), Setback> {
        let reply = reply_check::check(host, command, got)?;
        host.learn(command);
        let reached = match &mut self.work {
            Work::Script(script) => script.handle_reply(host, reply)?,
            Work::Transfer(transfer) => transfer.handle_reply(command, reply, sink),
        };
        if reached > self.furthest {
            (self.furthest, self.failures) = (reached, 0);
        }
        Ok(())
    }

    /// Ends a step that has no reply.
    pub(crate) fn proceed(&mut self) {
        if let Work::Script(script) = &mut self.work {
            script.proceed();
        }
    }

    /// Counts a failure, and says whether the call goes on. `in_doubt` is the command that may or
    /// may not have been carried out, if one was sent.
    pub(crate) fn may_go_on(&mut self, host: &Host, in_doubt: Option<&Command>) -> bool {
        self.failures += 1;
        if self.failures >= host.config.attempts {
            return false;
        }
        in_doubt.is_none_or(|command| match &mut self.work {
            Work::Script(script) => script.go_back(),
            Work::Transfer(transfer) => transfer.go_back(command),
        })
    }

    /// The bytes that a transfer has moved, and those that it was asked to.
    pub(crate) fn progress(&self) -> Option<(usize, usize)> {
        match &self.work {
            Work::Script(_) => None,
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
