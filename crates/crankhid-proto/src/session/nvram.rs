//! Saving, loading or clearing the NVRAM: one command begins it, and then its state is polled.

use std::time::Duration;

use transport::{Instant, Progress};

use crate::message::command::Command;
use crate::message::reply::Reply;
use crate::message::value::NvramState;
use crate::session::error::{BadReply, Error, Refusal, accepted};
use crate::session::operation::Next;
use crate::session::request::Response;

pub(super) const POLL_INTERVAL: Duration = Duration::from_millis(20);

#[derive(Debug)]
pub(super) struct NvramWork {
    /// The command that begins the work.
    pub(super) begin: Command,
    /// The progress in bytes, once the device has accepted that command.
    pub(super) progress: Option<Progress>,
    deadline: Instant,
}

impl NvramWork {
    pub(super) fn new(begin: Command, deadline: Instant) -> Self {
        Self { begin, progress: None, deadline }
    }

    pub(super) fn command(&self) -> Command {
        self.progress.map_or(self.begin, |_| Command::GetNvramState)
    }

    pub(super) fn handle_reply(&mut self, now: Instant, reply: Reply) -> Result<Next, Error> {
        accepted(&reply)?;
        match (reply, &mut self.progress) {
            (
                Reply::BeginWriteNvramAck { bytes, .. }
                | Reply::BeginReadNvramAck { bytes, .. }
                | Reply::BeginClearNvramAck { bytes, .. },
                progress,
            ) => *progress = Some(Progress::new(0, bytes.into())),
            (Reply::GetNvramStateAck { state, .. }, _) if !state.is_busy() => {
                let has_worked =
                    state == NvramState::Ready || self.begin == Command::BeginClearNvram;
                return match has_worked {
                    true => Ok(Next::Done(Response::Done)),
                    false => Err(Error::Refused(Refusal::NvramInvalid)),
                };
            }
            _ if now >= self.deadline => {
                return Err(Error::Timeout { may_have_taken_effect: true });
            }
            (Reply::GetNvramStateAck { bytes_left, .. }, Some(progress)) => {
                progress.done = progress.total.saturating_sub(bytes_left.into());
            }
            _ => return Err(Error::BadReply(BadReply::Mismatch)),
        }
        Ok(Next::At(now + POLL_INTERVAL))
    }
}
