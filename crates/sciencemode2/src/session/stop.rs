//! Stops: they overtake everything, repeat until they are confirmed, and disarm after a fault.

use std::time::Duration;

use transport::session::Rank;
use transport::{CallId, Instant, earliest};

use super::lane::{BUSY_LIMIT, RETRY_PAUSE};
use super::{Session, Stage};
use crate::*;

const REPEAT_INTERVAL: Duration = Duration::from_millis(50);
const STOP_LIMIT: Duration = Duration::from_secs(2);
/// A device sends Init every 500 ms, and only 1200 ms after an earlier program fell silent.
const CONNECT_LIMIT: Duration = Duration::from_secs(3);
/// For a MOTomed that answers, but is busy.
const BUSY_STOP_LIMIT: Duration = BUSY_LIMIT.saturating_add(Duration::from_secs(1));

/// Why a stop was asked for. Calls with the same reason are merged.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Reason {
    Pulses,
    Motor,
    Emergency,
    Rearm,
    Connect,
    Close,
}

impl Reason {
    /// Closing comes last, as it ends the others.
    const ALL: [Self; 6] =
        [Self::Pulses, Self::Motor, Self::Emergency, Self::Rearm, Self::Connect, Self::Close];

    fn covers_pulses(self) -> bool {
        self != Self::Motor
    }

    fn covers_motor(self) -> bool {
        self != Self::Pulses
    }
}

#[derive(Debug, Default)]
pub(super) struct Stops {
    pulses: Option<PulseStop>,
    motor: Option<MotorStop>,
    /// How the latest stop of each went wrong.
    pulses_failure: Option<Error>,
    motor_failure: Option<Error>,
    waiters: [Option<CallId>; Reason::ALL.len()],
}

/// It takes no part in the one exchange in flight, so no slow reply holds it up.
#[derive(Debug)]
struct PulseStop {
    deadline: Instant,
    repeat_at: Instant,
    /// By packet number. An acknowledgement of any of them confirms the stop.
    sent: [bool; 256],
}

/// Stop commands and questions take turns, so the motor stops even if no answer gets through.
#[derive(Debug)]
struct MotorStop {
    began: Instant,
    deadline: Instant,
    not_before: Instant,
    asks_next: bool,
    is_passed_on: bool,
}

impl Stops {
    pub(super) fn holds_pulses(&self) -> bool {
        self.pulses.is_some()
    }

    pub(super) fn holds_motor(&self) -> bool {
        self.motor.is_some()
    }

    pub(super) fn is_closing(&self) -> bool {
        self.waiters[Reason::Close as usize].is_some()
    }

    /// After an unconfirmed stop nothing else is sent, so that the device's watchdog fires.
    pub(super) fn is_silent(&self) -> bool {
        [&self.pulses_failure, &self.motor_failure].contains(&&Some(Error::StopUnconfirmed))
    }

    /// The stop command for the pulses, if it is due.
    pub(super) fn next_for_pulses(
        &mut self,
        now: Instant,
        line: &mut super::Line,
    ) -> Option<Packet<Command>> {
        let stop = self.pulses.as_mut().filter(|stop| stop.repeat_at <= now)?;
        let packet = line.number(Command::StopChannelListMode);
        (stop.repeat_at, stop.sent[usize::from(packet.number)]) = (now + REPEAT_INTERVAL, true);
        Some(packet)
    }

    /// The next command towards stopping a MOTomed that is in one of `modes`, if it is due.
    pub(super) fn next_for_motor(
        &mut self,
        now: Instant,
        modes: [MotomedMode; 2],
    ) -> Option<Command> {
        let stop = self.motor.as_mut().filter(|stop| stop.not_before <= now)?;
        let command = modes.into_iter().find_map(MotomedMode::stop_command);
        let command = command.filter(|_| !stop.asks_next);
        stop.asks_next = command.is_some();
        Some(command.unwrap_or(Command::GetMotomedMode))
    }

    /// The device listens from now on.
    pub(super) fn hurry(&mut self, now: Instant) {
        self.pulses.iter_mut().for_each(|stop| stop.repeat_at = now);
    }

    pub(super) fn poll_timeout(&self, is_line_free: bool) -> Option<Instant> {
        earliest([
            self.pulses.as_ref().map(|stop| stop.deadline.min(stop.repeat_at)),
            self.motor.as_ref().map(|stop| stop.deadline),
            self.motor.as_ref().filter(|_| is_line_free).map(|stop| stop.not_before),
        ])
    }
}

fn cancelled(may_have_taken_effect: bool) -> Error {
    Error::Cancelled { may_have_taken_effect }
}

impl Session {
    /// Begins a stop that the program asked for, or joins the one under way.
    pub(super) fn request_stop(&mut self, now: Instant, reason: Reason) -> Result<CallId, Error> {
        let call = self.stops.waiters[reason as usize].map_or_else(|| self.calls.open(), Ok)?;
        self.stops.waiters[reason as usize] = Some(call);
        if reason != Reason::Rearm {
            self.cancel_calls(&cancelled(false), cancelled);
        }
        if reason == Reason::Emergency {
            self.disarm(now, Fault::EmergencyStop);
        }
        self.begin_stop(now, reason);
        Ok(call)
    }

    /// Disarms, fails every call, and stops pulses and motor.
    pub(super) fn raise(&mut self, now: Instant, fault: Fault) {
        // Stopping again at each repeat of a fault could go on for ever.
        let needs_stop =
            self.fault().is_none() || self.stimulator.may_be_active() || self.motor.may_be_active();
        self.disarm(now, fault);
        self.cancel_calls(&Invalid::Disarmed(fault).into(), |may_have_taken_effect| match fault {
            Fault::Unresponsive => Error::Timeout { may_have_taken_effect },
            Fault::DeadMan | Fault::DeviceReset => cancelled(may_have_taken_effect),
            _ => Error::Refused(Refusal::Faulted(fault)),
        });
        if needs_stop {
            self.begin_stop(now, Reason::Emergency);
        }
    }

    fn disarm(&mut self, now: Instant, fault: Fault) {
        self.interlock.trip(fault);
        self.events.push(now, Rank::Fault, Event::Fault(fault));
    }

    fn cancel_calls(&mut self, if_waiting: &Error, if_begun: impl Fn(bool) -> Error) {
        self.stimulator.fail(&mut self.calls, &if_begun);
        self.motor.fail(&mut self.calls, &if_begun);
        self.calls.cancel(if_waiting, |_| true);
        if let Some(rearm) = self.stops.waiters[Reason::Rearm as usize].take() {
            self.calls.finish(rearm, Err(if_waiting.clone()));
        }
    }

    pub(super) fn begin_stop(&mut self, now: Instant, reason: Reason) {
        let deadline =
            now + if self.stage == Stage::Connected { STOP_LIMIT } else { CONNECT_LIMIT };
        if reason.covers_pulses() && self.stops.pulses.is_none() {
            self.stops.pulses = Some(PulseStop { deadline, repeat_at: now, sent: [false; 256] });
            self.stimulator.forgive_silence();
            if self.line.in_flight().is_some_and(|command| !command.is_for_motomed()) {
                self.line.abandon();
            }
        }
        if reason.covers_motor() && self.stops.motor.is_none() {
            // The pulses go first, and the device takes one command at a time.
            let not_before = if self.stops.holds_pulses() { now + REPEAT_INTERVAL } else { now };
            self.stops.motor = Some(MotorStop {
                began: now,
                deadline,
                not_before,
                asks_next: false,
                is_passed_on: false,
            });
            self.motor.forgive_silence();
            self.line.abandon();
        }
    }

    /// Takes an acknowledgement of a stop command for the pulses, unless it is not for this stop.
    pub(super) fn handle_pulse_stop_ack(&mut self, now: Instant, number: u8) -> bool {
        if self.stops.pulses.take_if(|stop| stop.sent[usize::from(number)]).is_none() {
            return false;
        }
        self.stops.pulses_failure = None;
        self.stops.motor.iter_mut().for_each(|stop| stop.not_before = now);
        self.stimulator.adopt(now, StimulationMode::Start);
        self.is_greeting = false;
        self.answer_waiters();
        true
    }

    /// Takes the reply to what [`Stops::next_for_motor`] gave.
    pub(super) fn handle_motor_stop_reply(&mut self, now: Instant, reply: Reply) {
        let Some(stop) = &mut self.stops.motor else { return };
        let mode = match reply {
            Reply::GetMotomedModeAck { result: Ok(mode) } => mode,
            Reply::GetMotomedModeAck { result: Err(ErrorCode::MotomedConnectionError) }
            | Reply::UnknownCommand { command: crate::command::GET_MOTOMED_MODE } => {
                MotomedMode::Absent
            }
            Reply::GetMotomedModeAck { result: Err(ErrorCode::MotomedBusyError) } => {
                MotomedMode::Busy
            }
            Reply::Ack { result: Ok(()), .. } => return stop.is_passed_on = true,
            _ => return stop.not_before = now + RETRY_PAUSE,
        };
        match mode {
            MotomedMode::Busy => {
                stop.deadline = (now + STOP_LIMIT).min(stop.began + BUSY_STOP_LIMIT);
                (stop.not_before, stop.asks_next) = (now + RETRY_PAUSE, stop.is_passed_on);
            }
            MotomedMode::Start | MotomedMode::Absent => {
                let was_turning =
                    self.motor.possible_modes().into_iter().any(MotomedMode::is_turning);
                let is_out_of_reach = mode == MotomedMode::Absent && was_turning;
                let refusal = Error::Refused(Refusal::Code(ErrorCode::MotomedConnectionError));
                (self.stops.motor, self.stops.motor_failure) =
                    (None, is_out_of_reach.then_some(refusal));
                self.motor.adopt(now, MotomedMode::Start);
                self.answer_waiters();
            }
            training => {
                if std::mem::take(&mut stop.is_passed_on) {
                    stop.not_before = now + RETRY_PAUSE;
                }
                self.motor.adopt(now, training);
            }
        }
    }

    pub(super) fn give_up_overdue_stops(&mut self, now: Instant) {
        let pulses = self.stops.pulses.take_if(|stop| stop.deadline <= now).is_some();
        let motor = self.stops.motor.take_if(|stop| stop.deadline <= now).is_some();
        if !pulses && !motor {
            return;
        }
        if pulses {
            self.stops.pulses_failure = Some(Error::StopUnconfirmed);
        }
        if motor {
            self.stops.motor_failure = Some(Error::StopUnconfirmed);
        }
        if self.stage == Stage::Connected {
            self.disarm(now, Fault::StopUnconfirmed);
        }
        self.answer_waiters();
        self.cancel_calls(&Invalid::Disarmed(Fault::StopUnconfirmed).into(), cancelled);
        self.stimulator.forgive_silence();
        self.motor.forgive_silence();
        // Control is lost, so whichever half has not been tried yet is stopped as well.
        if self.stops.pulses_failure.is_none() && self.stimulator.may_be_active() {
            self.begin_stop(now, Reason::Pulses);
        }
        if self.stops.motor_failure != Some(Error::StopUnconfirmed) && self.motor.may_be_active() {
            self.begin_stop(now, Reason::Motor);
        }
    }

    fn answer_waiters(&mut self) {
        for reason in Reason::ALL {
            let stops = &mut self.stops;
            let (pulses, motor) = (reason.covers_pulses(), reason.covers_motor());
            if pulses && stops.holds_pulses() || motor && stops.holds_motor() {
                continue;
            }
            let Some(call) = stops.waiters[reason as usize].take() else { continue };
            let failure = stops.pulses_failure.clone().filter(|_| pulses);
            let failure = failure.or(stops.motor_failure.clone().filter(|_| motor));
            self.answer_waiter(call, reason, failure);
        }
    }

    fn answer_waiter(&mut self, call: CallId, reason: Reason, failure: Option<Error>) {
        let has_heard_device = self.stops.pulses_failure.is_none();
        let outcome = match (reason, failure) {
            (Reason::Connect, Some(_)) if !has_heard_device => {
                Err(Error::Timeout { may_have_taken_effect: false })
            }
            (_, Some(failure)) => Err(failure),
            (Reason::Connect, None) => {
                self.stage = Stage::Connected;
                Ok(Response::Done)
            }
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
