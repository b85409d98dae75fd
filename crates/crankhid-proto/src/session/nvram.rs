//! An NVRAM operation, which its command only begins.

use std::time::Duration;

use transport::{Instant, Progress};

use super::job::Next;
use crate::error::accepted;
use crate::{BadReply, Command, Error, NvramState, Refusal, Reply, Response};

const POLL_INTERVAL: Duration = Duration::from_millis(20);

#[derive(Debug)]
pub(super) struct Operation {
    pub(super) order: Command,
    phase: Phase,
    deadline: Instant,
}

#[derive(Clone, Copy, Debug)]
enum Phase {
    AwaitingIdle,
    Ordering,
    Working { total: u16, left: u16 },
}

impl Operation {
    pub(super) fn new(order: Command, deadline: Instant) -> Self {
        // A busy device refuses the other two, but says "ok" to a clear whatever it then does.
        let phase =
            if order == Command::ClearNvram { Phase::AwaitingIdle } else { Phase::Ordering };
        Self { order, phase, deadline }
    }

    pub(super) fn command(&self) -> Command {
        match self.phase {
            Phase::Ordering => self.order,
            Phase::AwaitingIdle | Phase::Working { .. } => Command::GetNvramState,
        }
    }

    pub(super) fn handle_reply(&mut self, now: Instant, reply: Reply) -> Result<Next, Error> {
        accepted(&reply)?;
        let (state, bytes_left) = match reply {
            Reply::GetNvramStateAck { state, bytes_left } => (state, bytes_left),
            Reply::WriteNvramAck { bytes, .. }
            | Reply::ReadNvramAck { bytes, .. }
            | Reply::ClearNvramAck { bytes, .. } => {
                self.phase = Phase::Working { total: bytes, left: bytes };
                return Ok(Next::At(now + POLL_INTERVAL));
            }
            _ => return Err(Error::BadReply(BadReply::Mismatch)),
        };
        let has_begun = matches!(self.phase, Phase::Working { .. });
        if state.is_busy() {
            if let Phase::Working { left, .. } = &mut self.phase {
                *left = bytes_left;
            }
            return match now < self.deadline {
                true => Ok(Next::At(now + POLL_INTERVAL)),
                false => Err(Error::Timeout { may_have_taken_effect: has_begun }),
            };
        }
        if !has_begun {
            self.phase = Phase::Ordering;
            return Ok(Next::Now);
        }
        match state == NvramState::Ready || self.order == Command::ClearNvram {
            true => Ok(Next::Done(Response::Done)),
            false => Err(Error::Refused(Refusal::NvramInvalid)),
        }
    }

    /// In bytes.
    pub(super) fn progress(&self) -> Option<Progress> {
        let Phase::Working { total, left } = self.phase else { return None };
        Some(Progress { done: total.saturating_sub(left).into(), total: total.into() })
    }
}
