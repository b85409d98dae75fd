//! One command and its own reply.
//!
//! The device holds its last reply until it has handled the next command, and nothing marks a reply
//! as new. So the line sets a command once, and gets the report until it shows that command. Where
//! an old reply could look the same, a harmless question goes first, as a barrier: reports keep
//! their order, so once the barrier's reply is seen nothing older can come.

use std::time::Duration;

use transport::Instant;

use crate::message::command::Command;
use crate::message::reply::Reply;
use crate::message::value::{Channel, Status};
use crate::session::error::BadReply;
use crate::wire::{ACK, REPORT_LEN};

/// A get is taken to be lost after a tenth of the reply timeout, but no sooner than this.
const SHORTEST_GET_TIMEOUT: Duration = Duration::from_millis(20);
/// The pause after an old reply grows with the time waited, between these.
const SHORTEST_PAUSE: Duration = Duration::from_micros(250);
const LONGEST_PAUSE: Duration = Duration::from_millis(20);

const BARRIERS: [Command; 4] = [
    Command::GetRevision,
    Command::GetBidirSetup,
    Command::GetPwm { channel: Channel::MIN },
    Command::GetPwm { channel: Channel::MAX },
];

/// What tells one reply from another: the command's number, and a packet's.
type Tag = (u8, Option<u16>);

/// What the line wants of the link.
pub(super) enum Action {
    Set(Command),
    SetBarrier(Command),
    Get,
}

/// An exchange ran out of time. It holds the last thing that was wrong, other than an old reply.
pub(super) struct Overdue(pub(super) Option<BadReply>);

#[derive(Debug)]
pub(super) struct Line {
    reply_timeout: Duration,
    /// The reply that the device was seen to hold, if nothing has been set since.
    held: Option<Tag>,
    /// A bit for each command whose reply could still come.
    suspects: u128,
    /// A barrier that was never answered. It is used again: any of its replies will do, so a long
    /// outage cannot use the barriers up.
    barrier: Option<Command>,
    state: State,
}

#[derive(Debug)]
enum State {
    Idle,
    Due { at: Instant, command: Command },
    Waiting(Exchange),
}

#[derive(Debug)]
struct Exchange {
    sent: Tag,
    /// The command that follows, if this is a barrier.
    then: Option<Command>,
    previous: Option<Tag>,
    set_at: Instant,
    get_at: Instant,
    /// A get was sent after the deadline. Until then a slow host could be the one at fault.
    is_last_get: bool,
    problem: Option<BadReply>,
}

impl Line {
    pub(super) fn new(reply_timeout: Duration) -> Self {
        // An earlier program may have left any reply behind.
        Self { reply_timeout, held: None, suspects: u128::MAX, barrier: None, state: State::Idle }
    }

    /// Sends `command`, at `at` or later.
    pub(super) fn begin(&mut self, at: Instant, command: Command) {
        self.state = State::Due { at, command };
    }

    pub(super) fn poll_action(&mut self, now: Instant) -> Option<Action> {
        match &mut self.state {
            &mut State::Due { at, command } if at <= now => Some(self.set(now, command)),
            State::Waiting(exchange) if exchange.get_at <= now && !exchange.is_last_get => {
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
        let sent = if is_distinct { command } else { self.barrier_before(&command) };
        self.suspects |= 1 << sent.id();
        self.state = State::Waiting(Exchange {
            sent: tag(&sent),
            then: (!is_distinct).then_some(command),
            previous: self.held.take(),
            set_at: now,
            get_at: now,
            is_last_get: false,
            problem: None,
        });
        if is_distinct { Action::Set(sent) } else { Action::SetBarrier(sent) }
    }

    fn barrier_before(&mut self, command: &Command) -> Command {
        // All are suspect only on connecting, or if the device answers what it was never asked.
        let flaws = |barrier: &Command| (barrier == command, self.suspects >> barrier.id() & 1);
        let best = BARRIERS.into_iter().min_by_key(flaws).expect("there are barriers");
        *self.barrier.get_or_insert(best)
    }

    /// Takes a feature report. Gives the reply, if it is the one to the command.
    pub(super) fn handle_report(&mut self, now: Instant, report: &[u8]) -> Option<Reply> {
        let State::Waiting(exchange) = &mut self.state else { return None };
        let pause = ((now - exchange.set_at) / 4).clamp(SHORTEST_PAUSE, LONGEST_PAUSE);
        if !exchange.is_last_get {
            exchange.get_at = exchange.get_at.min(now + pause);
        }
        // A barrier's fields do not matter, and one that cannot be read must not block every call.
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
        let was_suspect = self.suspects >> tag.0 & 1 == 1;
        self.suspects |= 1 << tag.0;
        let problem = match (exchange.sent, tag) {
            _ if exchange.previous == Some(tag) => return None,
            ((sent, _), (acknowledged, _)) if sent != acknowledged => match was_suspect {
                true => return None,
                false => BadReply::WrongCommand { sent, acknowledged },
            },
            // With a mismatch it may be our packet under a damaged number.
            ((_, Some(sent)), (_, Some(acknowledged)))
                if sent != acknowledged && reply.status() != Status::CounterMismatch =>
            {
                BadReply::WrongPacket { sent, acknowledged }
            }
            _ => {
                self.settle(tag, State::Idle);
                return Some(reply);
            }
        };
        exchange.problem = Some(problem);
        None
    }

    /// Ends an exchange whose reply has come, after which nothing older can.
    fn settle(&mut self, tag: Tag, next: State) {
        (self.held, self.suspects, self.barrier, self.state) = (Some(tag), 1 << tag.0, None, next);
    }

    /// Ends an exchange that is overdue.
    pub(super) fn handle_timeout(&mut self, now: Instant) -> Option<Overdue> {
        match self.state {
            State::Waiting(Exchange { is_last_get: true, get_at, problem, .. })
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
            State::Waiting(exchange) => Some(exchange.get_at),
        }
    }
}
