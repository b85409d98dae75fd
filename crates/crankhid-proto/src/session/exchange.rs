//! The one command in flight, and how its reply is told from a late one.
//!
//! The device holds its last reply until it has handled the next command, and nothing marks a reply
//! as new. So a command is set once, and the feature report is fetched until it answers that
//! command. Where an old reply could look the same, we resync first, with a different and harmless
//! command. Reports keep their order, so once its reply is seen nothing older can come.

use std::time::Duration;

use transport::Instant;

use crate::message::command::Command;
use crate::message::reply::Reply;
use crate::message::value::{Channel, Status};
use crate::session::error::BadReply;
use crate::wire::{ACK, REPORT_LEN};

/// A request for the report counts as lost after a tenth of the reply timeout, or this if longer.
const SHORTEST_GET_TIMEOUT: Duration = Duration::from_millis(20);
/// The pause before fetching again is a quarter of the time waited so far, within these bounds.
const SHORTEST_PAUSE: Duration = Duration::from_micros(250);
const LONGEST_PAUSE: Duration = Duration::from_millis(20);

/// Commands that change nothing on the device.
const RESYNC_COMMANDS: [Command; 4] = [
    Command::GetRevision,
    Command::GetBidirSetup,
    Command::GetPwm { channel: Channel::MIN },
    Command::GetPwm { channel: Channel::MAX },
];

/// What tells one reply from another: the command's number, and a packet's.
type Tag = (u8, Option<u16>);

/// The next HID transfer to make.
pub(super) enum Action {
    Set(Command),
    SetResync(Command),
    Get,
}

/// An exchange ran out of time. It holds the last thing that was wrong, other than an old reply.
pub(super) struct Overdue(pub(super) Option<BadReply>);

/// Runs one exchange at a time. It never sends a command twice.
#[derive(Debug)]
pub(super) struct Exchanger {
    reply_timeout: Duration,
    /// The reply that the device was seen to hold, if nothing has been set since.
    held: Option<Tag>,
    /// A bit for each command whose reply could still come.
    outstanding: u128,
    /// The resync command that is still unanswered. It is sent again, since any of its replies will
    /// do, so that a long outage cannot use up [`RESYNC_COMMANDS`].
    resync: Option<Command>,
    state: State,
}

#[derive(Debug)]
enum State {
    Idle,
    Due { at: Instant, command: Command },
    InFlight(Exchange),
}

#[derive(Debug)]
struct Exchange {
    sent: Tag,
    /// The command that follows, if this is a resync.
    then: Option<Command>,
    /// The reply that the device held before, which it gives until it has handled the command.
    previous: Option<Tag>,
    set_at: Instant,
    get_at: Instant,
    /// Whether the report was asked for after the deadline. Only that attempt can time out, so a
    /// slow host is not taken for a silent device.
    is_last_get: bool,
    problem: Option<BadReply>,
}

impl Exchanger {
    pub(super) fn new(reply_timeout: Duration) -> Self {
        // An earlier program may have left any reply behind.
        Self { reply_timeout, held: None, outstanding: u128::MAX, resync: None, state: State::Idle }
    }

    /// Sends `command`, at `at` or later.
    pub(super) fn begin(&mut self, at: Instant, command: Command) {
        self.state = State::Due { at, command };
    }

    pub(super) fn poll_action(&mut self, now: Instant) -> Option<Action> {
        match &mut self.state {
            &mut State::Due { at, command } if at <= now => Some(self.set(now, command)),
            State::InFlight(exchange) if exchange.get_at <= now && !exchange.is_last_get => {
                exchange.is_last_get = now >= exchange.set_at + self.reply_timeout;
                exchange.get_at = now + SHORTEST_GET_TIMEOUT.max(self.reply_timeout / 10);
                Some(Action::Get)
            }
            _ => None,
        }
    }

    fn set(&mut self, now: Instant, command: Command) -> Action {
        let tag = |command: &Command| (command.id(), command.counter());
        let is_distinct = self.held.is_some_and(|held| held != tag(&command));
        let sent = if is_distinct { command } else { self.resync_before(&command) };
        self.outstanding |= 1 << sent.id();
        self.state = State::InFlight(Exchange {
            sent: tag(&sent),
            then: (!is_distinct).then_some(command),
            previous: self.held.take(),
            set_at: now,
            get_at: now,
            is_last_get: false,
            problem: None,
        });
        if is_distinct { Action::Set(sent) } else { Action::SetResync(sent) }
    }

    fn resync_before(&mut self, command: &Command) -> Command {
        // Prefer a command with no reply outstanding. There is one, except on connecting or if the
        // device answers what it was never asked.
        let drawbacks = |resync: &Command| (resync == command, self.outstanding >> resync.id() & 1);
        let best =
            RESYNC_COMMANDS.into_iter().min_by_key(drawbacks).expect("the list is not empty");
        *self.resync.get_or_insert(best)
    }

    /// Takes a feature report. Gives the reply, if it is the one to the command.
    pub(super) fn handle_report(&mut self, now: Instant, report: &[u8]) -> Option<Reply> {
        let State::InFlight(exchange) = &mut self.state else { return None };
        let pause = ((now - exchange.set_at) / 4).clamp(SHORTEST_PAUSE, LONGEST_PAUSE);
        if !exchange.is_last_get {
            exchange.get_at = exchange.get_at.min(now + pause);
        }
        // Only the first byte of a resync's reply counts, or a bad field would block every call.
        if let Some(command) = exchange.then
            && report.len() == REPORT_LEN
            && report[0] == exchange.sent.0 | ACK
        {
            let tag = exchange.sent;
            self.settle(tag, State::Due { at: now, command });
            return None;
        }
        let reply = Reply::parse(report);
        let reply = reply.map_err(|why| exchange.problem = Some(BadReply::Unreadable(why))).ok()?;
        let tag = (reply.command_id(), reply.counters().map(|(received, _)| received));
        let may_be_late = self.outstanding >> tag.0 & 1 == 1;
        self.outstanding |= 1 << tag.0;
        let is_old = exchange.previous == Some(tag) || (tag.0 != exchange.sent.0 && may_be_late);
        if is_old {
            return None;
        }
        exchange.problem = Some(match (exchange.sent, tag) {
            ((sent, _), (acknowledged, _)) if sent != acknowledged => {
                BadReply::WrongCommand { sent, acknowledged }
            }
            // A counter mismatch may be about our packet, whose number was damaged on the way.
            ((_, Some(sent)), (_, Some(acknowledged)))
                if sent != acknowledged && reply.status() != Status::CounterMismatch =>
            {
                BadReply::WrongPacket { sent, acknowledged }
            }
            _ => {
                self.settle(tag, State::Idle);
                return Some(reply);
            }
        });
        None
    }

    /// Ends an exchange whose reply has come. No older reply can follow it.
    fn settle(&mut self, tag: Tag, next: State) {
        (self.held, self.outstanding, self.resync, self.state) =
            (Some(tag), 1 << tag.0, None, next);
    }

    /// Ends an exchange that is overdue.
    pub(super) fn handle_timeout(&mut self, now: Instant) -> Option<Overdue> {
        match self.state {
            State::InFlight(Exchange { is_last_get: true, get_at, problem, .. })
                if get_at <= now =>
            {
                self.state = State::Idle;
                Some(Overdue(problem))
            }
            _ => None,
        }
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        match &self.state {
            State::Idle => None,
            State::Due { at, .. } => Some(*at),
            State::InFlight(exchange) => Some(exchange.get_at),
        }
    }
}
