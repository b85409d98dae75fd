//! What the stimulator and the MOTomed each tell their [`Sequencer`](super::operation::Sequencer).

use std::fmt::Debug;
use std::time::Duration;

use transport::Instant;

use crate::message::command::Command;
use crate::session::error::{Fault, Invalid};
use crate::session::request::Request;

/// The rules of one mode machine.
pub(super) trait ModeMachine: Debug {
    type Mode: Copy + PartialEq + Debug;

    const IDLE: Self::Mode;
    const MODE_QUERY: Command;
    /// How long one step of a call may take, with its retries.
    const STEP_LIMIT: Duration;
    /// Whether an acknowledgement means only "passed on".
    const FINISHES_LATER: bool;
    /// The mode once the device has accepted a command in the given mode.
    const MODE_AFTER: fn(&Command, Self::Mode) -> Self::Mode;

    /// Whether `request` is for this mode machine.
    fn serves(request: &Request) -> bool;

    /// The next step of `request`, of which `steps_done` are behind it.
    fn plan(
        &self,
        now: Instant,
        mode: Self::Mode,
        request: &Request,
        steps_done: u8,
    ) -> Result<Plan, Invalid>;

    /// Whether it does no harm if `command` is carried out twice.
    fn may_repeat(&self, command: &Command, mode: Self::Mode) -> bool;

    /// The mode that the device's `answer` stands for; `None` while it is busy.
    fn read(answer: Self::Mode) -> Option<Self::Mode> {
        Some(answer)
    }

    /// The fault to raise when no command explains the device's `answer`.
    fn unexpected(answer: Self::Mode) -> Fault;

    /// `command` is being sent, for a call whose turn came at `asked_at`.
    fn note_sent(&mut self, _now: Instant, _asked_at: Instant, _command: &Command) {}

    /// `command` was carried out: for certain, or perhaps.
    fn note_effect(&mut self, command: &Command, is_certain: bool);

    /// The device is idle, and has forgotten its set-up.
    fn note_idle(&mut self, now: Instant);
}

/// What an operation does next.
pub(super) enum Plan {
    /// Send this command, and then plan again.
    Prepare(Command),
    /// Send this command, which completes the operation.
    Finish(Command),
    /// Plan again at that time.
    WaitUntil(Instant),
}
