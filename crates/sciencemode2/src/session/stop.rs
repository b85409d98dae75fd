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
/// Then connecting falls silent, and so gets an Init from a device in any state.
const CONNECT_TRIES: u8 = 3;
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
    tries_left: Option<u8>,
    /// The device takes one command at a time, so the motor's stop gets every other turn.
    had_last_turn: bool,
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

    /// The next command of a stop, if one is due. The MOTomed is in one of `modes`.
    pub(super) fn next(
        &mut self,
        now: Instant,
        modes: [MotomedMode; 2],
        is_line_free: bool,
    ) -> Option<Command> {
        let training_stop = modes.into_iter().find_map(MotomedMode::stop_command);
        let motor = self.motor.as_mut().filter(|stop| is_line_free && stop.not_before <= now);
        if let Some(stop) = &mut self.pulses {
            stop.next_turn().filter(|at| *at <= now)?;
            stop.repeat_at = now + REPEAT_INTERVAL;
            stop.had_last_turn =
                !(stop.had_last_turn && motor.is_some() && training_stop.is_some());
            if stop.had_last_turn {
                stop.tries_left = stop.tries_left.map(|tries| tries - 1);
                return Some(Command::StopChannelListMode);
            }
        }
        let stop = motor?;
        let command = training_stop.filter(|_| !stop.asks_next);
        stop.asks_next = command.is_some();
        Some(command.unwrap_or(Command::GetMotomedMode))
    }

    pub(super) fn note_pulse_stop_sent(&mut self, number: u8) {
        self.pulses.iter_mut().for_each(|stop| stop.sent[usize::from(number)] = true);
    }

    /// The device listens from now on.
    pub(super) fn hurry(&mut self, now: Instant) {
        if let Some(stop) = &mut self.pulses {
            (stop.repeat_at, stop.had_last_turn) = (now, false);
            stop.tries_left = stop.tries_left.and(Some(CONNECT_TRIES));
        }
    }

    pub(super) fn poll_timeout(&self, is_line_free: bool) -> Option<Instant> {
        let (pulses, motor) = (self.pulses.as_ref(), self.motor.as_ref());
        let motors_turn = motor.filter(|_| is_line_free).map(|stop| stop.not_before);
        earliest([
            pulses.map(|stop| stop.deadline),
            motor.map(|stop| stop.deadline),
            pulses.map_or(motors_turn, PulseStop::next_turn),
        ])
    }
}

impl PulseStop {
    fn next_turn(&self) -> Option<Instant> {
        (self.tries_left != Some(0)).then_some(self.repeat_at)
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
        let is_connecting = self.stage != Stage::Connected;
        let deadline = now + if is_connecting { CONNECT_LIMIT } else { STOP_LIMIT };
        if reason.covers_pulses() && self.stops.pulses.is_none() {
            self.stops.pulses = Some(PulseStop {
                deadline,
                repeat_at: now,
                tries_left: is_connecting.then_some(CONNECT_TRIES),
                had_last_turn: false,
                sent: [false; 256],
            });
            self.stimulator.forgive_silence();
            if self.line.in_flight().is_some_and(|command| !command.is_for_motomed()) {
                self.line.abandon();
            }
        }
        if reason.covers_motor() && self.stops.motor.is_none() {
            self.stops.motor = Some(MotorStop {
                began: now,
                deadline,
                not_before: now,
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

        self.stimulator.adopt(now, StimulationMode::Start);
        self.is_greeting = false;
        self.answer_waiters();
        true
    }

    /// Takes the reply to a command of the motor's stop.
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
