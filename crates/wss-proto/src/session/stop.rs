//! Stops: they overtake everything, repeat until each unit confirms, and disarm after a fault.

use std::time::Duration;

use transport::session::Rank;
use transport::{CallId, Instant, earliest};

use crate::message::command::Command;
use crate::message::command::id::SWITCH;
use crate::message::error_code::ErrorCode;
use crate::message::packet::Packet;
use crate::message::reply::Reply;
use crate::session::config::MAX_UNITS;
use crate::session::error::{BadReply, Error, Fault, Invalid, Refusal};
use crate::session::request::{Event, Request, Response};
use crate::session::stream::SPACING;
use crate::session::{Session, Stage};
use crate::wire::Address;

const STOP_LIMIT: Duration = Duration::from_secs(2);
const ROUND_PAUSE: Duration = Duration::from_millis(50);
/// No watchdog will end the pulses, so a stop is repeated even after its callers were told.
const OVERDUE_ROUND_PAUSE: Duration = Duration::from_millis(250);
pub(super) const ZEROS: Command = Command::StreamChangeNoIpi { amplitudes: [0; 3], pw_us: [0; 3] };

/// Why a stop was asked for. Calls with the same reason are merged.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Reason {
    Asked,
    Emergency,
    Rearm,
    Connect,
    Close,
}

impl Reason {
    /// Those that can end the session come last.
    const ALL: [Self; 5] = [Self::Asked, Self::Emergency, Self::Rearm, Self::Connect, Self::Close];
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Confirmation {
    Unasked,
    Awaited,
    Given,
}

/// Rounds of zeros for all, and then a stop for each unit that has not confirmed.
#[derive(Debug)]
pub(super) struct Stop {
    confirmations: [Confirmation; MAX_UNITS],
    /// `None` once it is overdue.
    deadline: Option<Instant>,
    next_at: Instant,
    /// From which unit on this round is still to be sent; `None` between rounds.
    turn: Option<usize>,
    is_first_round: bool,
    waiters: [Option<CallId>; Reason::ALL.len()],
}

impl Stop {
    fn unconfirmed_from(&self, position: usize) -> Option<usize> {
        (position..MAX_UNITS).find(|at| self.confirmations[*at] != Confirmation::Given)
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        earliest([Some(self.next_at), self.deadline])
    }

    pub(super) fn is_overdue(&self) -> bool {
        self.deadline.is_none()
    }

    pub(super) fn is_closing(&self) -> bool {
        self.waiters[Reason::Close as usize].is_some()
    }
}

fn cancelled(may_have_taken_effect: bool) -> Error {
    Error::Cancelled { may_have_taken_effect }
}

impl Session {
    /// Begins a stop that the program asked for, or joins the one under way.
    pub(super) fn request_stop(&mut self, now: Instant, reason: Reason) -> Result<CallId, Error> {
        if reason == Reason::Rearm {
            self.end_job(cancelled);
        } else {
            self.cancel_calls(&cancelled(false));
        }
        if reason == Reason::Emergency {
            self.disarm(now, Fault::EmergencyStop);
        }
        let joined = self.stop.as_ref().and_then(|stop| stop.waiters[reason as usize]);
        let call = joined.map_or_else(|| self.calls.open(), Ok)?;
        let limit =
            if reason == Reason::Connect { self.config.connect_timeout } else { STOP_LIMIT };
        self.begin_stop(now, limit).waiters[reason as usize] = Some(call);
        Ok(call)
    }

    /// Disarms, fails every call, and stops every unit.
    pub(super) fn raise(&mut self, now: Instant, fault: Fault) {
        if self.stage != Stage::Connected {
            return;
        }
        // Stopping again at each repeat of a fault could go on for ever.
        let needs_stop =
            self.fault().is_none() || self.units.iter().any(|unit| unit.may_be_running());
        self.disarm(now, fault);
        self.cancel_calls(&Invalid::Disarmed(fault).into());
        if needs_stop && self.stop.is_none() {
            self.begin_stop(now, STOP_LIMIT);
        }
    }

    fn disarm(&mut self, now: Instant, fault: Fault) {
        self.interlock.trip(fault);
        self.events.push(now, Rank::Fault, Event::Fault(fault));
    }

    fn cancel_calls(&mut self, if_waiting: &Error) {
        self.end_job(cancelled);
        self.calls.cancel(if_waiting, |_| true);
        let updates = self.units.iter_mut().filter_map(|unit| unit.update_call.take());
        let rearm = self.stop.as_mut().and_then(|it| it.waiters[Reason::Rearm as usize].take());
        updates.chain(rearm).for_each(|call| self.calls.finish(call, Err(if_waiting.clone())));
    }

    fn begin_stop(&mut self, now: Instant, limit: Duration) -> &mut Stop {
        self.units.iter_mut().for_each(|unit| unit.note_stopping());
        self.stop.take_if(|stop| stop.is_overdue());
        let count = self.units.len();
        let unasked = |at| if at < count { Confirmation::Unasked } else { Confirmation::Given };
        let stop = self.stop.get_or_insert(Stop {
            confirmations: std::array::from_fn(unasked),
            deadline: None,
            next_at: now,
            turn: None,
            is_first_round: true,
            waiters: Default::default(),
        });
        stop.deadline = earliest([stop.deadline, Some(now + limit)]);
        stop
    }

    /// The stop's next frame, if it is due. The first two wait for nothing. The others keep the
    /// radio's spacing, in case it has dropped those.
    pub(super) fn next_for_stop(&mut self, now: Instant) -> Option<(Address, Command)> {
        let stop = self.stop.as_mut().filter(|stop| stop.next_at <= now)?;
        let Some(position) = stop.turn.and_then(|turn| stop.unconfirmed_from(turn)) else {
            let is_first_round = std::mem::take(&mut stop.is_first_round);
            (stop.turn, stop.next_at) = (Some(0), if is_first_round { now } else { now + SPACING });
            return Some((self.config.broadcast, ZEROS));
        };
        stop.confirmations[position] = Confirmation::Awaited;
        stop.turn = stop.unconfirmed_from(position + 1);
        stop.next_at = now
            + match stop.turn {
                Some(_) => SPACING,
                None if stop.is_overdue() => OVERDUE_ROUND_PAUSE,
                None => ROUND_PAUSE,
            };
        Some((self.units[position].address, Command::StopStimulation))
    }

    /// Whether `code`, in answer to a stop, only says that the unit at `position` is idle. That is
    /// believed of a unit that is known to be off, and on connecting if the user says so.
    pub(super) fn has_nothing_to_stop(&self, position: usize, code: ErrorCode) -> bool {
        let is_vouched_for =
            self.stage == Stage::Connecting && self.config.accepted_stop_error == Some(code);
        is_vouched_for || code.may_mean_idle() && !self.units[position].may_be_running()
    }

    /// Keeps an error reply to a stop, to name it if the stop stays unconfirmed.
    fn note_stop_refusal(&mut self, now: Instant, sender: Address, code: ErrorCode) {
        let is_stranger = self.units.iter().all(|unit| unit.address != sender);
        let Some(stop) = &mut self.stop else { return };
        for (unit, confirmation) in self.units.iter_mut().zip(stop.confirmations) {
            let answers_it =
                unit.address == sender || is_stranger && code == ErrorCode::WRONG_RECEIVER;
            if answers_it && confirmation == Confirmation::Awaited {
                unit.stop_refusal = Some(Refusal::Code { unit: sender, code, command: SWITCH });
                // The unit is awake, so connecting need not wait for it to start up.
                if !code.is_noise() {
                    stop.deadline = stop.deadline.map(|at| at.min(now + STOP_LIMIT));
                }
            }
        }
    }

    /// Takes what a unit says of its switch during a stop, and says whether it was that.
    pub(super) fn handle_stop_reply(
        &mut self,
        now: Instant,
        sender: Option<usize>,
        packet: &Packet<Reply>,
    ) -> bool {
        let mut reply = &packet.message;
        if let Reply::Error { code, command: SWITCH, .. } = *reply {
            match sender.is_some_and(|at| self.has_nothing_to_stop(at, code)) {
                true => reply = &Reply::Stopped,
                false => self.note_stop_refusal(now, packet.sender, code),
            }
        }
        let (Some(stop), Some(position)) = (&mut self.stop, sender) else { return false };
        match (reply, &mut stop.confirmations[position]) {
            (Reply::Stopped, confirmation @ Confirmation::Awaited) => {
                *confirmation = Confirmation::Given;
                self.units[position].note_stopped(now);
            }
            (Reply::Started, confirmation @ Confirmation::Given) => {
                *confirmation = Confirmation::Unasked;
                return false;
            }
            (Reply::Started | Reply::Stopped, _) => return true,
            _ => return false,
        }
        if stop.turn.is_some() {
            // The radio is free, so the next unit need not wait.
            stop.next_at = now;
        }
        if let Some(stop) = self.stop.take_if(|stop| stop.unconfirmed_from(0).is_none()) {
            self.answer_waiters(now, stop.waiters, None);
        }
        true
    }

    pub(super) fn give_up_overdue_stop(&mut self, now: Instant) {
        let Some(stop) = &mut self.stop else { return };
        if stop.deadline.take_if(|deadline| *deadline <= now).is_some() {
            let (waiters, confirmations) = (std::mem::take(&mut stop.waiters), stop.confirmations);
            if let Some(refusal) = self.stop_refusal() {
                self.raise(now, Fault::Device(refusal));
            }
            self.raise(now, Fault::StopUnconfirmed);
            self.answer_waiters(now, waiters, Some(confirmations));
        }
    }

    fn stop_refusal(&self) -> Option<Refusal> {
        self.units.iter().find_map(|unit| unit.stop_refusal)
    }

    /// Why connecting failed, when its stop has only these `confirmations`.
    fn silence(&self, confirmations: [Confirmation; MAX_UNITS]) -> Error {
        match self.stop_refusal() {
            Some(Refusal::Code { unit, code, .. }) if code.may_mean_idle() => {
                return Error::Refused(Refusal::FirstStop { unit, code });
            }
            Some(refusal) => return Error::Refused(refusal),
            None => {}
        }
        let units = || self.units.iter().zip(confirmations);
        match units().find(|(_, confirmation)| *confirmation != Confirmation::Given) {
            Some((unit, _)) if units().any(|(_, other)| other == Confirmation::Given) => {
                Error::BadReply(BadReply::Silent(unit.address))
            }
            _ => Error::Timeout { may_have_taken_effect: true },
        }
    }

    /// `overdue` has what was confirmed, if that was not all.
    fn answer_waiters(
        &mut self,
        now: Instant,
        waiters: [Option<CallId>; 5],
        overdue: Option<[Confirmation; MAX_UNITS]>,
    ) {
        for (reason, call) in Reason::ALL.into_iter().zip(waiters) {
            let Some(call) = call else { continue };
            let outcome = match (reason, overdue) {
                (Reason::Connect, None) => {
                    // A program that was killed a moment ago must not have used the same values.
                    self.echoes.last = now.as_micros() as u16;
                    self.begin_job(now, call, Request::Connect);
                    continue;
                }
                (Reason::Connect, Some(confirmations)) => Err(self.silence(confirmations)),
                (_, Some(_)) => Err(Error::StopUnconfirmed),
                (Reason::Rearm, None) => {
                    self.interlock.rearm();
                    Ok(Response::Done)
                }
                (_, None) => Ok(Response::Stopped(self.fault())),
            };
            self.calls.finish(call, outcome.clone());
            match (reason, outcome) {
                (Reason::Close, _) => self.calls.end(Error::Closed),
                (Reason::Connect, Err(error)) => self.calls.end(error),
                _ => {}
            }
        }
    }
}
