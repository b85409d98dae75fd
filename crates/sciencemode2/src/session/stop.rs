//! Stops: they overtake everything, repeat until they are confirmed, and disarm after a fault.

use std::time::Duration;

use transport::session::Rank;
use transport::{CallId, Instant, earliest};

use crate::message::codec::Packet;
use crate::message::command::{Command, GET_MOTOMED_MODE};
use crate::message::motomed::MotomedMode;
use crate::message::reply::{ErrorCode, Reply, StimulationMode};
use crate::session::error::{Error, Fault, Invalid, Refusal};
use crate::session::motor::Motor;
use crate::session::operation::{BUSY_LIMIT, Machine, RETRY_PAUSE};
use crate::session::request::{Event, Request, Response};
use crate::session::{Session, Stage};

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
    /// Whether the latest stop of the pulses, and of the motor, went unconfirmed.
    is_unconfirmed: [bool; 2],
    /// The MOTomed was turning when it was last heard of.
    is_motor_out_of_reach: bool,
    waiters: [Option<Waiter>; Reason::ALL.len()],
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Half {
    Pulses,
    Motor,
}

#[derive(Debug)]
struct Waiter {
    call: CallId,
    /// For each [`Half`]. One that is stopped anew after it has ended is not waited for again.
    awaits: [bool; 2],
    failure: Option<Error>,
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
    /// The latest of them, and when its acknowledgement is overdue.
    latest: Option<(Packet<Command>, Instant)>,
}

/// Stop commands and questions take turns, so the motor stops even if no answer gets through.
#[derive(Debug)]
struct MotorStop {
    began: Instant,
    deadline: Instant,
    not_before: Instant,
    asks_next: bool,
    is_passed_on: bool,
    /// Its last word on the stop command was "busy", so its mode may be about to change.
    is_put_off: bool,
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
        self.is_unconfirmed.contains(&true)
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

    pub(super) fn note_pulse_stop_sent(&mut self, packet: Packet<Command>, overdue_at: Instant) {
        if let Some(stop) = &mut self.pulses {
            (stop.sent[usize::from(packet.number)], stop.latest) =
                (true, Some((packet, overdue_at)));
        }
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
        let waiter = &mut self.stops.waiters[reason as usize];
        let call = waiter.as_ref().map_or_else(|| self.calls.open(), |waiter| Ok(waiter.call))?;
        let awaits = [reason.covers_pulses(), reason.covers_motor()];
        *waiter = Some(Waiter { call, awaits, failure: None });
        // Cancelling a pause, or an update to 0 mA, would keep running what was meant to rest.
        let is_overtaken = |request: &Request| match reason {
            Reason::Pulses => !matches!(
                request,
                Request::PauseTraining
                    | Request::Send(Command::PausePhase | Command::PauseBasicTraining)
            ),
            Reason::Motor => Motor::serves(request),
            Reason::Rearm => false,
            _ => true,
        };
        self.cancel_calls(is_overtaken, &cancelled(false), cancelled);
        if reason == Reason::Rearm {
            self.stops.is_motor_out_of_reach = false;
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
        self.cancel_calls(
            |_| true,
            &Invalid::Disarmed(fault).into(),
            |may_have_taken_effect| match fault {
                Fault::Unresponsive => Error::Timeout { may_have_taken_effect },
                Fault::DeadMan | Fault::DeviceReset => cancelled(may_have_taken_effect),
                _ => Error::Refused(Refusal::Faulted(fault)),
            },
        );
        if needs_stop {
            self.begin_stop(now, Reason::Emergency);
        }
    }

    fn disarm(&mut self, now: Instant, fault: Fault) {
        self.interlock.trip(fault);
        self.events.push(now, Rank::Fault, Event::Fault(fault));
    }

    fn cancel_calls(
        &mut self,
        is_overtaken: impl Fn(&Request) -> bool,
        if_waiting: &Error,
        if_begun: impl Fn(bool) -> Error,
    ) {
        if self.stimulator.serving().is_some_and(&is_overtaken) {
            self.stimulator.fail(&mut self.calls, &if_begun);
        }
        if self.motor.serving().is_some_and(&is_overtaken) {
            self.motor.fail(&mut self.calls, &if_begun);
        }
        self.calls.cancel(if_waiting, &is_overtaken);
        let rearm = &mut self.stops.waiters[Reason::Rearm as usize];
        if let Some(rearm) = rearm.take_if(|_| is_overtaken(&Request::Rearm)) {
            self.calls.finish(rearm.call, Err(if_waiting.clone()));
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
                latest: None,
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
                is_put_off: false,
            });
            self.motor.forgive_silence();
            self.line.abandon();
        }
    }

    /// Takes an acknowledgement of a stop command for the pulses, unless it is not for this stop.
    pub(super) fn handle_pulse_stop_ack(&mut self, now: Instant, number: u8) -> bool {
        let Some(stop) = self.stops.pulses.take_if(|stop| stop.sent[usize::from(number)]) else {
            return false;
        };
        // The device is still busy with a repeat, and would refuse the next command.
        if let Some((latest, overdue_at)) =
            stop.latest.filter(|(latest, _)| latest.number != number)
            && self.line.in_flight().is_none()
        {
            self.line.expect_reply(latest, overdue_at);
        }
        self.stimulator.adopt(now, StimulationMode::Start);
        self.is_greeting = false;
        self.end_stop(Half::Pulses, None);
        true
    }

    /// Takes the reply to a command of the motor's stop.
    pub(super) fn handle_motor_stop_reply(&mut self, now: Instant, reply: Reply) {
        use ErrorCode::{BusyError, MotomedBusyError, MotomedConnectionError, TransferError};
        let Some(stop) = &mut self.stops.motor else { return };
        stop.not_before = now + RETRY_PAUSE;
        let mode = match reply {
            Reply::GetMotomedModeAck { result: Ok(MotomedMode::Start) } if stop.is_put_off => {
                MotomedMode::Busy
            }
            Reply::GetMotomedModeAck { result: Ok(mode) } => mode,
            Reply::GetMotomedModeAck { result: Err(MotomedConnectionError) }
            | Reply::UnknownCommand { command: GET_MOTOMED_MODE } => MotomedMode::Absent,
            Reply::GetMotomedModeAck { result: Err(MotomedBusyError) } => MotomedMode::Busy,
            Reply::Ack { result: Err(BusyError | TransferError), .. } => return,
            Reply::Ack { result, .. } => {
                (stop.is_passed_on, stop.is_put_off) =
                    (result.is_ok(), result == Err(MotomedBusyError));
                return stop.not_before = now;
            }
            _ => return,
        };
        match mode {
            MotomedMode::Busy => {
                stop.deadline = (now + STOP_LIMIT).min(stop.began + BUSY_STOP_LIMIT);
                stop.asks_next = stop.is_passed_on;
            }
            MotomedMode::Start | MotomedMode::Absent => {
                let was_turning =
                    self.motor.possible_modes().into_iter().any(MotomedMode::is_turning);
                let is_lost = mode == MotomedMode::Absent
                    && (was_turning || self.stops.is_motor_out_of_reach);
                (self.stops.motor, self.stops.is_motor_out_of_reach) = (None, is_lost);
                self.motor.adopt(now, MotomedMode::Start);
                let refusal = Error::Refused(Refusal::Code(MotomedConnectionError));
                self.end_stop(Half::Motor, is_lost.then_some(refusal));
            }
            training => self.motor.adopt(now, training),
        }
    }

    pub(super) fn give_up_overdue_stops(&mut self, now: Instant) {
        let pulses = self.stops.pulses.take_if(|stop| stop.deadline <= now).map(|_| Half::Pulses);
        let motor = self.stops.motor.take_if(|stop| stop.deadline <= now).map(|_| Half::Motor);
        if pulses.or(motor).is_none() {
            return;
        }
        if self.stage == Stage::Connected && !self.stops.is_silent() {
            self.disarm(now, Fault::StopUnconfirmed);
        }
        for half in pulses.into_iter().chain(motor) {
            self.end_stop(half, Some(Error::StopUnconfirmed));
        }
        self.cancel_calls(|_| true, &Invalid::Disarmed(Fault::StopUnconfirmed).into(), cancelled);
        self.stimulator.forgive_silence();
        self.motor.forgive_silence();
        // Control is lost, so whichever half has not been tried yet is stopped as well.
        let [has_tried_pulses, has_tried_motor] = self.stops.is_unconfirmed;
        if !has_tried_pulses && self.stimulator.may_be_active() {
            self.begin_stop(now, Reason::Pulses);
        }
        if !has_tried_motor && self.motor.may_be_active() {
            self.begin_stop(now, Reason::Motor);
        }
    }

    fn end_stop(&mut self, half: Half, failure: Option<Error>) {
        self.stops.is_unconfirmed[half as usize] = failure == Some(Error::StopUnconfirmed);
        for reason in Reason::ALL {
            let slot = &mut self.stops.waiters[reason as usize];
            if let Some(waiter) = slot.as_mut().filter(|waiter| waiter.awaits[half as usize]) {
                waiter.awaits[half as usize] = false;
                waiter.failure = waiter.failure.take().or(failure.clone());
            }
            if let Some(waiter) = slot.take_if(|waiter| waiter.awaits == [false; 2]) {
                self.answer_waiter(reason, waiter);
            }
        }
    }

    fn answer_waiter(&mut self, reason: Reason, Waiter { call, failure, .. }: Waiter) {
        let outcome = match (reason, failure) {
            // Most likely there is no device.
            (Reason::Connect, Some(_)) if self.stops.is_unconfirmed[Half::Pulses as usize] => {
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
