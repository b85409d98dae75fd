//! Hands each packet from the device to whoever waits for it.

use transport::Instant;
use transport::session::Rank;
use transport::stimulation::AngleSource;
use transport::stimulation::stop::Stage;

use crate::message::codec::Packet;
use crate::message::command::Command;
use crate::message::motomed::MotomedMode;
use crate::message::reply::{
    Acknowledged, ErrorCode, MOTOMED_ERROR, Reply, STIMULATION_ERROR, StimulationMode, VERSION,
};
use crate::session::Session;
use crate::session::error::{BadReply, Error, Fault, Refusal};
use crate::session::request::Event;
use crate::session::stop::{BOTH, MOTOR};
use crate::wire::DecodeError;

/// Only a device that has dropped its list refuses a start for its mode.
const LIST_DROPPED: Reply = Reply::Ack {
    command: Acknowledged::StartChannelListMode,
    result: Err(ErrorCode::WrongModeError),
};

impl Session {
    pub(super) fn handle_packet(&mut self, now: Instant, packet: Packet<Reply>) {
        // A short train can be stopped before its start is acknowledged, which ends that exchange.
        let started = Reply::Ack { command: Acknowledged::StartChannelListMode, result: Ok(()) };
        if packet.message == started && self.onset_number == Some(packet.number) {
            self.onset_number = None;
            self.player.handle_started(&mut self.events);
        }
        match packet.message {
            Reply::Init { version } => self.handle_init(now, packet.number, version),
            Reply::StimulationError { error } => self.raise(now, Fault::Stimulation(error)),
            Reply::MotomedError { error } => self.raise(now, Fault::Motomed(error)),
            Reply::ActualValues(_) | Reply::PhaseResult(_) | Reply::MotomedCommandDone { .. } => {
                // The device numbers these, so an equal packet was duplicated on the link.
                let is_duplicate = self.last_report.replace(packet) == Some(packet);
                if !is_duplicate {
                    self.handle_report(now, packet.message);
                }
            }
            Reply::Ack { command: Acknowledged::StopChannelListMode, result: Ok(()) }
                if self.handle_pulse_stop_ack(now, packet.number) => {}
            Reply::GetStimulationModeAck { result: Ok(StimulationMode::Start) } | LIST_DROPPED
                if self.pulse_stop.overtaken == Some(packet.number) =>
            {
                self.raise(now, Fault::StimulationMode(StimulationMode::Start));
            }
            reply => match self.exchange.match_reply(&packet) {
                Some(command) if command.is_for_motomed() && self.is_stopping(MOTOR) => {
                    self.handle_motor_stop_reply(now, reply);
                }
                Some(command) => self.handle_reply(now, &command, reply),
                None => {}
            },
        }
    }

    pub(super) fn handle_bad_frame(&mut self, now: Instant, error: DecodeError) {
        match error {
            // Its checksum was good, so the device did report an error.
            DecodeError::Range { command: STIMULATION_ERROR | MOTOMED_ERROR, .. }
            | DecodeError::PayloadSize { command: STIMULATION_ERROR | MOTOMED_ERROR, .. } => {
                self.raise(now, Fault::Unreadable(error));
            }
            // A port that was just opened may begin with half a frame.
            _ if self.stops.stage != Stage::Connected => {}
            _ => self.events.push(now, Rank::Measurement, Event::BadFrame(error)),
        }
    }

    fn handle_init(&mut self, now: Instant, number: u8, version: u8) {
        let result = if version == VERSION { Ok(()) } else { Err(ErrorCode::IncompatibleVersion) };
        let is_running = self.stimulator.may_be_active() || self.motor.may_be_active();
        // While something runs, a damaged packet must not end the session without a stop.
        if result.is_err() && !is_running {
            self.calls.end(Error::BadReply(BadReply::Version(version)));
        }
        self.init_ack = Some(Packet { number, message: Command::InitAck { result } });
        let is_first_init = !std::mem::replace(&mut self.is_in_handshake, true);
        if is_first_init && self.stops.stage == Stage::Connected {
            self.raise(now, Fault::DeviceReset);
        }
        // Nothing confirms an InitAck but the answer to another command.
        self.begin_stop(now, BOTH);
        self.resend_pulse_stop(now);
    }

    fn handle_report(&mut self, now: Instant, report: Reply) {
        match report {
            Reply::ActualValues(values) => {
                self.events.push(now, Rank::Measurement, Event::ActualValues(values));
                let (angle_deg, cadence_rpm) = (values.angle_deg.into(), values.speed_rpm.into());
                self.handle_angle(now, AngleSource::FromDevice, angle_deg, cadence_rpm);
            }
            Reply::PhaseResult(result) => {
                self.events.push(now, Rank::Notice, Event::PhaseResult(result));
            }
            Reply::MotomedCommandDone { result } => {
                self.motor.handle_done(now, result, &mut self.calls);
            }
            _ => {}
        }
    }

    fn handle_reply(&mut self, now: Instant, command: &Command, reply: Reply) {
        let (stimulator, motor, calls) = (&mut self.stimulator, &mut self.motor, &mut self.calls);
        let mut refused = |refusal| {
            match command.is_for_motomed() {
                true => motor.handle_refusal(now, command, refusal, calls),
                false => stimulator.handle_refusal(now, command, refusal, calls),
            }
            None
        };
        let fault = match reply {
            Reply::GetStimulationModeAck { result: Ok(mode) } => {
                stimulator.handle_mode(now, mode, reply, calls)
            }
            Reply::GetMotomedModeAck { result: Ok(mode) } => {
                motor.handle_mode(now, mode, reply, calls)
            }
            Reply::GetMotomedModeAck { result: Err(ErrorCode::MotomedConnectionError) } => {
                motor.handle_mode(now, MotomedMode::Absent, reply, calls)
            }
            LIST_DROPPED => Some(Fault::StimulationMode(StimulationMode::Start)),
            Reply::GetStimulationModeAck { result: Err(code) }
            | Reply::GetMotomedModeAck { result: Err(code) }
            | Reply::Ack { result: Err(code), .. } => refused(Refusal::Code(code)),
            Reply::UnknownCommand { command } => refused(Refusal::UnknownCommand(command)),
            _ if command.is_for_motomed() => return motor.handle_ack(now, reply, calls),
            _ => return stimulator.handle_ack(now, reply, calls),
        };
        if let Some(fault) = fault {
            self.raise(now, fault);
        }
    }
}
