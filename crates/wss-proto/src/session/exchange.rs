//! The one command in flight, the matching of its reply, and the resync.
//!
//! Replies carry no number. Wherever a late or repeated reply could pass for the next, an echo with
//! a fresh value goes first. That is the resync: the link keeps order, so nothing old comes after it.

use std::time::Duration;

use transport::Instant;
use transport::session::Rank;

use crate::message::command::Command;
use crate::message::error_code::ErrorCode;
use crate::message::packet::Packet;
use crate::message::reply::Reply;
use crate::session::Session;
use crate::session::error::{BadReply, Error, Invalid, Refusal};
use crate::session::operation::{Operation, RETRIES};
use crate::session::plan::{SYNC, command_for};
use crate::session::request::{Event, Request};
use crate::session::unit::Switch;
use crate::wire::Address;

/// How long before a train's onset each unit is synced. Not sooner, in case a sync makes it play.
const SYNC_LEAD: Duration = Duration::from_millis(50);

/// A command that waits for its reply.
#[derive(Clone, Copy, Debug)]
pub(super) struct Exchange {
    /// The unit's position; `None` for a broadcast, which any unit may answer.
    pub(super) unit: Option<usize>,
    pub(super) command: Command,
    /// The command is the echo of a resync, and not the operation's step.
    pub(super) is_resync: bool,
    pub(super) sent_at: Instant,
}

/// Which replies to earlier commands a unit could still send.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum LateReplies {
    /// Only a repeat of its last reply.
    Repeat {
        command_id: u8,
        echo: Option<[u8; 2]>,
    },
    Any,
}

impl LateReplies {
    /// What could still come once `command` has been answered.
    fn after(command: &Command) -> Self {
        let echo = if let Command::Echo { data } = command { Some(*data) } else { None };
        Self::Repeat { command_id: command.id(), echo }
    }
}

/// What a unit has made of echoes so far. The vendor's software never sends one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum EchoSupport {
    /// The unit has answered none. Waiting out an echo's timeout then serves as the resync.
    Silent,
    /// The unit answers with an error or other data, which shows life and order but not which echo.
    Inexact,
    /// The unit has sent an echo's value back, so nothing else counts as an answer.
    Exact,
}

/// The value of the session's latest echo.
#[derive(Clone, Debug, Default)]
pub(super) struct EchoCounter(pub(super) u16);

impl EchoCounter {
    pub(super) fn next_echo(&mut self) -> Command {
        self.0 = self.0.wrapping_add(1);
        Command::Echo { data: self.0.to_be_bytes() }
    }

    /// Whether `data` is the value of one of the last few echoes.
    pub(super) fn is_recent(&self, data: [u8; 2]) -> bool {
        self.0.wrapping_sub(u16::from_be_bytes(data)) <= RETRIES.into()
    }
}

impl Session {
    pub(super) fn in_flight(&self) -> Option<&Exchange> {
        self.operation.as_ref()?.exchange.as_ref()
    }

    /// Sends the operation's next step, or the resync that must go first. `None` if it has to wait.
    pub(super) fn begin_exchange(
        &mut self,
        now: Instant,
    ) -> Result<Option<(Address, Command)>, Invalid> {
        let Some(operation) = &mut self.operation else { return Ok(None) };
        let has_started = self.units.iter().any(|unit| unit.switch == Switch::On);
        let step = &mut self.steps[operation.step];
        let needs_resync = |position: &usize| match self.units[*position].late_replies {
            LateReplies::Any => true,
            // For a check, a repeat of the last reply shows life as well as its own reply would.
            repeat => repeat == LateReplies::after(&step.command) && !operation.is_check(),
        };
        let addressed =
            |unit: Option<usize>| unit.map_or(0..self.config.units.len(), |at| at..at + 1);
        let to_resync = addressed(step.unit).find(needs_resync);
        if let (None, Some(unit)) = (to_resync, step.unit.map(|at| &mut self.units[at])) {
            if operation.request != Request::Connect && !operation.is_check() {
                // Updates may have come since the plan's dry run.
                step.command = command_for(&operation.request, step, unit)?;
                unit.validate(&self.config, now, &mut { unit.inventory }, &step.command)?;
            }
            let onset = self.patterns.player.next_onset().unwrap_or_default();
            operation.held_until = match step.command {
                Command::StartStimulation => onset.max(unit.earliest_start(&self.config.limits)),
                SYNC => onset - SYNC_LEAD * self.config.units.len() as u32,
                _ => now,
            };
            if operation.held_until > now {
                return Ok(None);
            }
            // A train's onset is the first attempt to start its first unit.
            if step.command == Command::StartStimulation && self.patterns.player.run().is_some() {
                if operation.unanswered > 0 {
                    self.events.push(now, Rank::Notice, Event::StartRepeated(unit.address));
                } else if !has_started && self.patterns.player.handle_start_sent(now) {
                    self.slots.train_onset = Some(now);
                }
            }
            unit.note_sent(now, &step.command);
        }
        let (unit, is_resync) = (to_resync.or(step.unit), to_resync.is_some());
        let command = if is_resync { self.echoes.next_echo() } else { step.command };
        addressed(unit).for_each(|position| self.units[position].late_replies = LateReplies::Any);
        operation.exchange = Some(Exchange { unit, command, is_resync, sent_at: now });
        operation.unanswered += u8::from(!is_resync);
        Ok(Some((unit.map_or(self.config.broadcast, |at| self.units[at].address), command)))
    }

    /// The exchange in flight, if `reply` from the unit at position `sender` answers it.
    pub(super) fn answered_exchange(
        &self,
        sender: Option<usize>,
        reply: &Reply,
    ) -> Option<Exchange> {
        let exchange = self.in_flight()?;
        let is_wrong_receiver =
            matches!(reply, Reply::Error { code: ErrorCode::WRONG_RECEIVER, .. });
        let is_from_target =
            exchange.unit.is_none() || exchange.unit == sender || is_wrong_receiver;
        let is_its_reply = match (&exchange.command, reply) {
            (Command::Echo { data: sent }, Reply::Echo { data }) => sent == data,
            (Command::Echo { .. }, Reply::Ack(_)) if !self.lacks_exact_echo(sender) => false,
            (command, reply) => reply.command_id() == command.id(),
        };
        (is_from_target && is_its_reply).then_some(*exchange)
    }

    fn lacks_exact_echo(&self, unit: Option<usize>) -> bool {
        unit.is_some_and(|position| self.units[position].echo_support != EchoSupport::Exact)
    }

    /// Ends `exchange` with its reply.
    pub(super) fn handle_reply(
        &mut self,
        now: Instant,
        exchange: Exchange,
        packet: &Packet<Reply>,
    ) {
        let target = exchange.unit.filter(|at| self.units[*at].address == packet.sender);
        let is_probe =
            exchange.is_resync || self.operation.as_ref().is_some_and(Operation::is_check);
        let takes_any_answer = is_probe
            && matches!(exchange.command, Command::Echo { .. })
            && self.lacks_exact_echo(target);
        let is_as_asked = match (exchange.command, packet.message) {
            (_, Reply::Error { code, .. }) if code.is_noise() => return self.retry(now),
            (_, Reply::Error { code, .. }) if takes_any_answer && code != ErrorCode::FAULT => true,
            (Command::StopStimulation, Reply::Error { code, .. })
                if self.has_nothing_to_stop(target, code) =>
            {
                true
            }
            (_, Reply::Error { code, command, .. }) => {
                // Neither another unit's error nor the code "no error" shows that nothing was done.
                let is_from_target = exchange.unit == target;
                if is_from_target && code != ErrorCode::NO_ERROR && !exchange.is_resync {
                    self.note_step_refused();
                }
                let refusal = Refusal::Code { unit: packet.sender, code, command };
                return self.fail_operation(now, |_| Error::Refused(refusal));
            }
            (Command::StartStimulation, reply) => reply == Reply::Started,
            (Command::StopStimulation, reply) => reply == Reply::Stopped,
            _ => true,
        };
        if !is_as_asked {
            return self.fail_operation(now, |_| Error::BadReply(BadReply::Mismatch));
        }
        if let Some(unit) = exchange.unit.map(|at| &mut self.units[at]) {
            unit.heard_at = now;
            if takes_any_answer {
                unit.echo_support = EchoSupport::Inexact;
            }
        }
        self.end_exchange(exchange);
        if !exchange.is_resync {
            self.complete_step(now, packet);
        }
    }

    /// Ends `exchange`, whose reply has not come in time.
    pub(super) fn handle_reply_timeout(&mut self, now: Instant, exchange: Exchange) {
        let ignores_echoes = |at: usize| self.units[at].echo_support == EchoSupport::Silent;
        match exchange.is_resync && exchange.unit.is_some_and(ignores_echoes) {
            // Late replies have had a whole timeout to arrive.
            true => self.end_exchange(exchange),
            false => self.retry(now),
        }
    }

    fn end_exchange(&mut self, exchange: Exchange) {
        if let Some(position) = exchange.unit {
            self.units[position].late_replies = LateReplies::after(&exchange.command);
        }
        self.operation.iter_mut().for_each(|operation| operation.exchange = None);
    }
}
