//! The WSS's part of the shared stop, in which each unit is an output.
//!
//! A stop is sent in rounds: a stream frame of zeros for all, and then the stop command for each
//! unit that has not confirmed. Only "stopped" from that unit, after it was asked, confirms.

use std::time::Duration;

use transport::stimulation::stop::{Input, Reason, Repeat, Stage, State, cancelled};
use transport::{CallId, Instant, earliest};

use crate::message::command::Command;
use crate::message::command::id::SWITCH;
use crate::message::error_code::ErrorCode;
use crate::message::packet::Packet;
use crate::message::reply::Reply;
use crate::session::Session;
use crate::session::error::{BadReply, Error, Fault, Invalid, Refusal};
use crate::session::exchange::EchoCounter;
use crate::session::request::{Request, Response};
use crate::session::stream::SPACING;
use crate::session::unit::UnitState;
use crate::wire::Address;

/// How long callers wait for a stop to be confirmed.
pub(super) const STOP_LIMIT: Duration = Duration::from_secs(2);
/// The pause between rounds. No watchdog will end the pulses, so they go on after the limit.
pub(super) const REPEAT: Repeat = Repeat {
    interval: Duration::from_millis(50),
    when_unconfirmed: Some(Duration::from_millis(250)),
};
pub(super) const ZEROS: Command = Command::StreamChangeNoIpi { amplitudes: [0; 3], pw_us: [0; 3] };

/// A round whose zeros have been sent.
#[derive(Clone, Copy, Debug)]
pub(super) struct Round {
    /// The units from this position on have not had their turn.
    next_unit: usize,
    next_at: Instant,
}

impl Session {
    /// Whether any unit has yet to confirm a stop. Nothing else is sent meanwhile.
    pub(super) fn has_unconfirmed_stop(&self) -> bool {
        self.unconfirmed_from(0).is_some()
    }

    fn unconfirmed_from(&self, first: usize) -> Option<usize> {
        (first..self.units.len()).find(|position| self.stops.state(*position) != State::Idle)
    }

    /// Begins a stop that the program asked for, or joins the one under way.
    pub(super) fn request_stop(&mut self, now: Instant, reason: Reason) -> Result<CallId, Error> {
        match reason {
            Reason::Rearm => _ = self.end_operation(cancelled),
            _ => self.cancel_calls(&cancelled(false)),
        }
        let is_connect = reason == Reason::Connect;
        self.begin_stop(now, if is_connect { self.config.connect_timeout } else { STOP_LIMIT });
        self.stops.join(now, reason, 0..self.units.len(), &mut self.calls, &mut self.events)
    }

    /// Disarms, fails every call, and stops every unit.
    pub(super) fn raise(&mut self, now: Instant, fault: Fault) {
        if self.stops.stage != Stage::Connected {
            return;
        }
        // A unit may answer each stop with its fault, so stopping again could go on for ever.
        let needs_stop = self.fault().is_none() || self.units.iter().any(UnitState::may_be_running);
        self.stops.disarm(now, fault, &mut self.events);
        self.cancel_calls(&Invalid::Disarmed(fault).into());
        if needs_stop && !self.has_unconfirmed_stop() {
            self.begin_stop(now, STOP_LIMIT);
        }
    }

    /// Cancels the operation under way, and fails any pattern and the waiting calls with `error`.
    pub(super) fn cancel_calls(&mut self, error: &Error) {
        self.end_operation(cancelled);
        let error_for = |has_acted| error.with_effect(has_acted);
        self.cancel_pattern(error_for);
        self.calls.cancel(&error_for(true), Request::streams_at_once);
        self.calls.cancel(error, |_| true);
        for unit in &mut self.units {
            unit.period_calls
                .drain(..)
                .for_each(|call| self.calls.finish(call, Err(error_for(true))));
            unit.take_update_calls().for_each(|call| self.calls.finish(call, Err(error.clone())));
        }
        self.stops.cancel_rearm(error, &mut self.calls);
    }

    /// Stops every unit within `limit`. A stop under way goes on, and ends no later than that.
    pub(super) fn begin_stop(&mut self, now: Instant, limit: Duration) {
        let is_new = !self.stops.any(State::is_stopping);
        if is_new {
            self.round = None;
            self.units.iter_mut().for_each(|unit| unit.was_sent_stop = false);
        }
        self.slots.train_onset = None;
        for (position, unit) in self.units.iter_mut().enumerate() {
            unit.note_stopping();
            if is_new || self.stops.state(position).is_stopping() {
                self.stops.handle(now, position, Input::Begin(limit));
            }
        }
    }

    /// When the next frame of the stop under way is due.
    pub(super) fn next_stop_frame_at(&self) -> Option<Instant> {
        let attempts =
            (0..self.units.len()).map(|position| self.stops.state(position).next_attempt());
        earliest(attempts).map(|next_round| self.round.map_or(next_round, |round| round.next_at))
    }

    /// The stop's next frame, if it is due. The first zeros and the first stop command leave at
    /// once. Later frames keep the radio's spacing, in case the radio has dropped those two.
    pub(super) fn next_stop_frame(&mut self, now: Instant) -> Option<(Address, Command)> {
        self.next_stop_frame_at().filter(|at| *at <= now)?;
        let Some(position) = self.round.and_then(|round| self.unconfirmed_from(round.next_unit))
        else {
            let is_repeat = self.units.iter().any(|unit| unit.was_sent_stop);
            self.round =
                Some(Round { next_unit: 0, next_at: if is_repeat { now + SPACING } else { now } });
            return Some((self.config.broadcast, ZEROS));
        };
        self.units[position].was_sent_stop = true;
        let next_unit = self.unconfirmed_from(position + 1);
        self.round = next_unit.map(|next_unit| Round { next_unit, next_at: now + SPACING });
        if self.round.is_none() {
            (0..self.units.len())
                .for_each(|position| self.stops.handle(now, position, Input::Sent));
        }
        Some((self.units[position].address, Command::StopStimulation))
    }

    /// Whether `code`, in answer to a stop, only says that `unit` is idle. That is believed of a
    /// unit that is known to be off, and on connecting if the user has said so.
    pub(super) fn has_nothing_to_stop(&self, unit: Option<usize>, code: ErrorCode) -> bool {
        let is_accepted =
            self.stops.stage == Stage::Connecting && self.config.accepted_stop_error == Some(code);
        let is_known_idle = |at: usize| code.may_mean_idle() && !self.units[at].may_be_running();
        unit.is_some_and(|position| is_accepted || is_known_idle(position))
    }

    /// Takes a reply to a stop or start command during a stop, and says whether it was expected.
    pub(super) fn handle_stop_reply(
        &mut self,
        now: Instant,
        sender: Option<usize>,
        packet: &Packet<Reply>,
    ) -> bool {
        let says_stopped = match packet.message {
            _ if !self.has_unconfirmed_stop() => return false,
            Reply::Stopped => true,
            Reply::Started => false,
            Reply::Error { code, command: SWITCH, .. }
                if self.has_nothing_to_stop(sender, code) =>
            {
                true
            }
            Reply::Error { code, command: SWITCH, .. } => {
                self.note_stop_refused(now, packet.sender, code);
                return false;
            }
            _ => return false,
        };
        let Some(position) = sender else { return false };
        let (has_confirmed, unit) =
            (self.stops.state(position) == State::Idle, &mut self.units[position]);
        // A unit that says "started" after it has confirmed is stopped again, with the others.
        if has_confirmed && !says_stopped {
            unit.was_sent_stop = false;
            self.stops.reopen(now, position);
            return false;
        }
        if says_stopped && unit.was_sent_stop && !has_confirmed {
            unit.note_stopped(now);
            self.stops.handle(now, position, Input::Confirmed);
            // The radio is free, so the next unit need not wait.
            self.round.iter_mut().for_each(|round| round.next_at = now);
            if !self.has_unconfirmed_stop() {
                self.handle_all_stopped(now);
            }
            self.finish_stop_calls(now);
        }
        true
    }

    /// Keeps an error reply to a stop, to name it if the stop stays unconfirmed.
    fn note_stop_refused(&mut self, now: Instant, sender: Address, code: ErrorCode) {
        let is_stranger = self.units.iter().all(|unit| unit.address != sender);
        let answers_for_all = is_stranger && code == ErrorCode::WRONG_RECEIVER;
        for (position, unit) in self.units.iter_mut().enumerate() {
            let is_awaited = unit.was_sent_stop && self.stops.state(position) != State::Idle;
            if is_awaited && (unit.address == sender || answers_for_all) {
                unit.stop_refusal = Some(Refusal::Code { unit: sender, code, command: SWITCH });
            }
        }
        // A unit that answers has started up, so connecting need not wait for that.
        if self.stop_refusal().is_some() && !code.is_noise() && self.stops.any(State::is_stopping) {
            self.begin_stop(now, STOP_LIMIT);
        }
    }

    fn stop_refusal(&self) -> Option<Refusal> {
        self.units.iter().find_map(|unit| unit.stop_refusal)
    }

    /// Tells the callers of a stop whose limit has passed, and disarms.
    pub(super) fn give_up_stop(&mut self, now: Instant) {
        if let (Some(refusal), Stage::Connected) = (self.stop_refusal(), self.stops.stage) {
            self.stops.disarm(now, Fault::Device(refusal), &mut self.events);
        }
        self.stops.handle_timeout(now, &mut self.events);
        self.cancel_pattern(|_| Error::StopUnconfirmed);
        self.finish_stop_calls(now);
        self.cancel_calls(&Invalid::Disarmed(Fault::StopUnconfirmed).into());
    }

    fn finish_stop_calls(&mut self, now: Instant) {
        while let Some(ended) = self.stops.poll_ended() {
            let outcome = match (ended.reason, ended.result.clone()) {
                (Reason::Connect, Ok(_)) => {
                    // A program that was killed a moment ago must not have used the same values.
                    self.echoes = EchoCounter(now.as_micros() as u16);
                    self.begin_operation(now, ended.call, Request::Connect);
                    continue;
                }
                (Reason::Connect, Err(_)) => Err(self.connect_error()),
                (Reason::Rearm, result) => result.and(Ok(Response::Done)),
                (_, result) => result.map(Response::Stopped),
            };
            ended.finish(outcome, &mut self.calls);
        }
    }

    /// Why the stop that connecting begins with was not confirmed.
    fn connect_error(&self) -> Error {
        let has_any_confirmed = self.stops.any(|state| state == State::Idle);
        match (self.stop_refusal(), self.unconfirmed_from(0)) {
            (Some(Refusal::Code { unit, code, .. }), _) if code.may_mean_idle() => {
                Error::Refused(Refusal::FirstStop { unit, code })
            }
            (Some(refusal), _) => Error::Refused(refusal),
            (None, Some(silent)) if has_any_confirmed => {
                Error::BadReply(BadReply::Silent(self.units[silent].address))
            }
            (None, _) => Error::Timeout { may_have_taken_effect: true },
        }
    }
}
