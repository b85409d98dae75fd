//! The RehaStim2's part in a stop: which packets are sent, and what confirms them.
//!
//! The pulses and the motor are two outputs of the state machine in
//! `transport::stimulation::stop`, which repeats a stop, gives it up and answers its callers.

use std::ops::Range;
use std::time::Duration;

use transport::stimulation::stop::{Input, Reason, Repeat, Stage, State, cancelled};
use transport::{CallId, Instant, List};

use crate::message::codec::Packet;
use crate::message::command::{Command, GET_MOTOMED_MODE};
use crate::message::motomed::MotomedMode;
use crate::message::reply::{ErrorCode, Reply, StimulationMode};
use crate::session::Session;
use crate::session::error::{Error, Fault, Invalid, Refusal};
use crate::session::mode::ModeMachine;
use crate::session::motor::Motor;
use crate::session::operation::{BUSY_LIMIT, RETRY_PAUSE};
use crate::session::request::{Request, Response};

pub(super) const PULSES: usize = 0;
pub(super) const MOTOR: usize = 1;
pub(super) const ONLY_PULSES: Range<usize> = PULSES..MOTOR;
pub(super) const ONLY_MOTOR: Range<usize> = MOTOR..MOTOR + 1;
pub(super) const BOTH: Range<usize> = PULSES..MOTOR + 1;

/// After an unconfirmed stop the session falls silent, so that the device's watchdog fires.
pub(super) const REPEAT: Repeat =
    Repeat { interval: Duration::from_millis(50), when_unconfirmed: None };
/// How long the device has to confirm a stop.
const STOP_LIMIT: Duration = Duration::from_secs(2);
/// The limit while connecting. A device sends Init every 500 ms, but only from 1200 ms after an
/// earlier program fell silent.
const CONNECT_LIMIT: Duration = Duration::from_secs(3);
/// Stops to send while connecting. If none is answered we stay silent until the device's watchdog
/// restarts it, and it sends Init.
const CONNECT_ATTEMPTS: u8 = 3;
/// The limit for a MOTomed that answers, but is busy.
const BUSY_STOP_LIMIT: Duration = BUSY_LIMIT.saturating_add(Duration::from_secs(1));

/// The packets of the present stop of the pulses. They are sent without waiting for the command in
/// flight, so a slow reply cannot delay them.
#[derive(Clone, Debug, Default)]
pub(super) struct PulseStop {
    /// Only limited while connecting.
    attempts_left: Option<u8>,
    /// The device takes one command at a time, so the motor's stop gets every other turn.
    had_last_turn: bool,
    /// Which packet numbers were used. An acknowledgement of any of them confirms the stop.
    numbers: List<u8, 256>,
    /// The latest packet, and when its acknowledgement is overdue.
    latest: Option<(Packet<Command>, Instant)>,
    /// The number of the command that was in flight when the stop began, if a list was set up. A
    /// device error drops the list, and is reported only once. If that report is lost, this
    /// command's reply is the last sign of the error, because the stop drops the list too.
    pub(super) overtaken: Option<u8>,
}

impl PulseStop {
    pub(super) fn note_sent(&mut self, packet: Packet<Command>, overdue_at: Instant) {
        if !self.numbers.contains(&packet.number) {
            self.numbers.push(packet.number).expect("there are only 256 numbers");
        }
        self.latest = Some((packet, overdue_at));
    }
}

/// The packets of the present stop of the motor. Only the MOTomed's mode confirms it. Stop commands
/// and mode queries take turns, so the motor stops even if no reply gets through.
#[derive(Clone, Debug, Default)]
pub(super) struct MotorStop {
    began: Instant,
    is_query_next: bool,
    /// The device's latest answer to the stop command.
    result: Option<Result<(), ErrorCode>>,
    /// The MOTomed was turning when its connection was lost. Every stop fails until a re-arm.
    was_lost_while_turning: bool,
}

/// Whether a stop of `outputs` cancels `request`. A stop of the pulses cancels every call but a pause
/// of the motor. A stop of the motor spares every call for the pulses, since one may be lowering them.
fn is_cancelled_by_stop(outputs: &Range<usize>, request: &Request) -> bool {
    let is_motor_pause = matches!(
        request,
        Request::PauseTraining | Request::Send(Command::PausePhase | Command::PauseBasicTraining)
    );
    match *outputs {
        ONLY_PULSES => !is_motor_pause,
        ONLY_MOTOR => Motor::serves(request),
        _ => true,
    }
}

impl Session {
    pub(super) fn is_stopping(&self, output: usize) -> bool {
        self.stops.state(output).is_stopping()
    }

    /// After an unconfirmed stop only a new stop or an InitAck is sent, so that the watchdog fires.
    pub(super) fn is_silent(&self) -> bool {
        self.stops.any(State::has_failed)
    }

    /// Begins a stop that the program asked for, or joins the one under way.
    pub(super) fn request_stop(
        &mut self,
        now: Instant,
        reason: Reason,
        outputs: Range<usize>,
    ) -> Result<CallId, Error> {
        if reason == Reason::Rearm {
            self.motor_stop.was_lost_while_turning = false;
        } else {
            let is_cancelled = |request: &Request| is_cancelled_by_stop(&outputs, request);
            self.cancel_calls(is_cancelled, &cancelled(false), cancelled);
        }
        self.begin_stop(now, outputs.clone());
        self.stops.join(now, reason, outputs, &mut self.calls, &mut self.events)
    }

    /// Disarms, fails every call, and stops pulses and motor.
    pub(super) fn raise(&mut self, now: Instant, fault: Fault) {
        // Stopping again at each repeat of a fault could go on for ever.
        let needs_stop =
            self.fault().is_none() || self.stimulator.may_be_active() || self.motor.may_be_active();
        self.stops.disarm(now, fault, &mut self.events);
        let if_begun = |may_have_taken_effect| match fault {
            Fault::Unresponsive => Error::Timeout { may_have_taken_effect },
            Fault::DeadMan | Fault::DeviceReset | Fault::Interrupted(_) | Fault::PatternFailed => {
                cancelled(may_have_taken_effect)
            }
            _ => Error::Refused(Refusal::Faulted(fault)),
        };
        self.cancel_calls(|_| true, &Invalid::Disarmed(fault).into(), if_begun);
        if needs_stop {
            self.begin_stop(now, BOTH);
        }
    }

    /// Fails the calls that `is_cancelled` picks, and any call to re-arm. Queued calls get
    /// `if_waiting`. Begun ones get `if_begun`, which is told whether they may have taken effect.
    fn cancel_calls(
        &mut self,
        is_cancelled: impl Fn(&Request) -> bool,
        if_waiting: &Error,
        if_begun: impl Fn(bool) -> Error,
    ) {
        // A pattern or a pause ends with whatever would cancel a call that resumes the pulses.
        if is_cancelled(&Request::Resume) {
            self.cancel_pattern(&if_begun);
        }
        if self.stimulator.serving().is_some_and(&is_cancelled) {
            self.stimulator.fail(&mut self.calls, &if_begun);
        }
        if self.motor.serving().is_some_and(&is_cancelled) {
            self.motor.fail(&mut self.calls, &if_begun);
        }
        self.calls.cancel(if_waiting, &is_cancelled);
        self.stops.cancel_rearm(if_waiting, &mut self.calls);
    }

    /// Begins to stop those of `outputs` that are not stopping yet.
    pub(super) fn begin_stop(&mut self, now: Instant, outputs: Range<usize>) {
        let is_connecting = self.stops.stage != Stage::Connected;
        let begin = Input::Begin(if is_connecting { CONNECT_LIMIT } else { STOP_LIMIT });
        if outputs.contains(&PULSES) && !self.is_stopping(PULSES) {
            self.stops.handle(now, PULSES, begin);
            let attempts_left = is_connecting.then_some(CONNECT_ATTEMPTS);
            self.pulse_stop = PulseStop { attempts_left, ..PulseStop::default() };
            self.stimulator.stop_awaiting_reply();
            if self.exchange.in_flight().is_some_and(|command| !command.is_for_motomed()) {
                let is_set_up = !self.stimulator.possible_modes().contains(&StimulationMode::Start);
                self.pulse_stop.overtaken = self.exchange.abandon().filter(|_| is_set_up);
            }
        }
        if outputs.contains(&MOTOR) && !self.is_stopping(MOTOR) {
            self.stops.handle(now, MOTOR, begin);
            self.motor_stop =
                MotorStop { began: now, is_query_next: false, result: None, ..self.motor_stop };
            self.motor.stop_awaiting_reply();
            self.exchange.abandon();
        }
    }

    /// Sends the stop of the pulses again at once. A device ignores all that precedes its handshake.
    pub(super) fn resend_pulse_stop(&mut self, now: Instant) {
        self.stops.handle(now, PULSES, Input::NextAttemptAt(now));
        self.pulse_stop.had_last_turn = false;
        self.pulse_stop.attempts_left = self.pulse_stop.attempts_left.and(Some(CONNECT_ATTEMPTS));
    }

    /// When a stop has its next command to send. While the pulses are stopping, their timer rules.
    pub(super) fn next_stop_command_at(&self) -> Option<Instant> {
        match self.stops.state(PULSES).next_attempt() {
            Some(at) => (self.pulse_stop.attempts_left != Some(0)).then_some(at),
            None => self.next_motor_stop_command_at(),
        }
    }

    fn next_motor_stop_command_at(&self) -> Option<Instant> {
        self.stops.state(MOTOR).next_attempt().filter(|_| self.exchange.in_flight().is_none())
    }

    /// The next command of a stop, if one is due.
    pub(super) fn next_stop_command(&mut self, now: Instant) -> Option<Command> {
        self.next_stop_command_at().filter(|at| *at <= now)?;
        let training_stop =
            self.motor.possible_modes().into_iter().find_map(MotomedMode::stop_command);
        if self.is_stopping(PULSES) {
            self.stops.handle(now, PULSES, Input::Sent);
            let is_motor_due = self.next_motor_stop_command_at().is_some_and(|at| at <= now);
            let stop = &mut self.pulse_stop;
            let is_motors_turn = stop.had_last_turn && is_motor_due && training_stop.is_some();
            stop.had_last_turn = !is_motors_turn;
            if !is_motors_turn {
                stop.attempts_left = stop.attempts_left.map(|attempts| attempts - 1);
                return Some(Command::StopChannelListMode);
            }
        }
        let command = training_stop.filter(|_| !self.motor_stop.is_query_next);
        self.motor_stop.is_query_next = command.is_some();
        Some(command.unwrap_or(Command::GetMotomedMode))
    }

    /// Takes an acknowledgement of StopChannelListMode, and says whether it confirmed a stop.
    pub(super) fn handle_pulse_stop_ack(&mut self, now: Instant, number: u8) -> bool {
        if !self.is_stopping(PULSES) || !self.pulse_stop.numbers.contains(&number) {
            return false;
        }
        // If an earlier attempt was acknowledged, the device is still busy with the latest one, and
        // would refuse the next command.
        if let Some((latest, overdue_at)) = std::mem::take(&mut self.pulse_stop).latest
            && latest.number != number
            && self.exchange.in_flight().is_none()
        {
            self.exchange.expect_reply(latest, overdue_at);
        }
        self.stimulator.adopt(now, StimulationMode::Start);
        self.is_in_handshake = false;
        self.stops.handle(now, PULSES, Input::Confirmed);
        self.onset_number = None;
        if let Some(run) = self.player.handle_stopped(now, &mut self.events) {
            self.calls.finish(run, Ok(Response::Done));
        }
        self.finish_stop_calls();
        true
    }

    /// Takes the reply to a command of the motor's stop.
    pub(super) fn handle_motor_stop_reply(&mut self, now: Instant, reply: Reply) {
        use ErrorCode::{BusyError, MotomedBusyError, MotomedConnectionError, TransferError};
        self.stops.handle(now, MOTOR, Input::NextAttemptAt(now + RETRY_PAUSE));
        let stop = &mut self.motor_stop;
        // A MOTomed that was too busy for the stop may be about to start, whatever its mode says.
        let was_too_busy = stop.result == Some(Err(MotomedBusyError));
        let mode = match reply {
            Reply::GetMotomedModeAck { result: Ok(MotomedMode::Start) } if was_too_busy => {
                MotomedMode::Busy
            }
            Reply::GetMotomedModeAck { result: Ok(mode) } => mode,
            Reply::GetMotomedModeAck { result: Err(MotomedConnectionError) }
            | Reply::UnknownCommand { command: GET_MOTOMED_MODE } => MotomedMode::Absent,
            Reply::GetMotomedModeAck { result: Err(MotomedBusyError) } => MotomedMode::Busy,
            Reply::Ack { result: Err(BusyError | TransferError), .. } => return,
            Reply::Ack { result, .. } => {
                stop.result = Some(result);
                return self.stops.handle(now, MOTOR, Input::NextAttemptAt(now));
            }
            _ => return,
        };
        match mode {
            MotomedMode::Busy => {
                let deadline = (now + STOP_LIMIT).min(stop.began + BUSY_STOP_LIMIT);
                self.stops.handle(now, MOTOR, Input::ExtendTo(deadline));
                stop.is_query_next = stop.result == Some(Ok(()));
            }
            MotomedMode::Start | MotomedMode::Absent => {
                let was_turning = stop.was_lost_while_turning
                    || self.motor.possible_modes().into_iter().any(MotomedMode::is_turning);
                stop.was_lost_while_turning = mode == MotomedMode::Absent && was_turning;
                self.motor.adopt(now, MotomedMode::Start);
                if stop.was_lost_while_turning {
                    self.stops
                        .abandon(MOTOR, Error::Refused(Refusal::Code(MotomedConnectionError)));
                } else {
                    self.stops.handle(now, MOTOR, Input::Confirmed);
                }
                self.finish_stop_calls();
            }
            training => self.motor.adopt(now, training),
        }
    }

    pub(super) fn handle_stop_deadlines(&mut self, now: Instant) {
        if !self.stops.handle_timeout(now, &mut self.events) {
            return;
        }
        self.finish_stop_calls();
        self.cancel_pattern(|_| Error::StopUnconfirmed);
        self.cancel_calls(|_| true, &Invalid::Disarmed(Fault::StopUnconfirmed).into(), cancelled);
        self.stimulator.stop_awaiting_reply();
        self.motor.stop_awaiting_reply();
        // Control is lost, so an output whose stop has not been tried yet is stopped as well.
        if !self.stops.state(PULSES).has_failed() && self.stimulator.may_be_active() {
            self.begin_stop(now, ONLY_PULSES);
        }
        if !self.stops.state(MOTOR).has_failed() && self.motor.may_be_active() {
            self.begin_stop(now, ONLY_MOTOR);
        }
    }

    fn finish_stop_calls(&mut self) {
        while let Some(ended) = self.stops.poll_ended() {
            let outcome = match (ended.reason, ended.result.clone()) {
                // Not even the first stop was answered, so most likely there is no device.
                (Reason::Connect, Err(_)) if self.stops.state(PULSES).has_failed() => {
                    Err(Error::Timeout { may_have_taken_effect: false })
                }
                (_, Err(error)) => Err(error),
                (Reason::Connect, Ok(_)) => {
                    self.stops.stage = Stage::Connected;
                    Ok(Response::Done)
                }
                (Reason::Rearm, Ok(_)) => Ok(Response::Done),
                (_, Ok(fault)) => Ok(Response::Stopped(fault)),
            };
            ended.finish(outcome, &mut self.calls);
        }
    }
}
