//! Hands each reply to whoever waits for it, and finds the faults among the rest.

use transport::Instant;
use transport::session::Rank;

use crate::message::calibration::Calibration;
use crate::message::command::Command;
use crate::message::command::id::{STREAM_ALL, STREAM_NO_PA};
use crate::message::error_code::ErrorCode;
use crate::message::packet::Packet;
use crate::message::reply::Reply;
use crate::session::effects::configures;
use crate::session::error::{BadReply, Error, Fault, Refusal};
use crate::session::operation::{Flight, Job};
use crate::session::plan::{SETTINGS, command_for};
use crate::session::request::{Event, Request, Response};
use crate::session::unit::{EchoSupport, Leftovers, Switch};
use crate::session::{Session, Stage};
use crate::wire::Address;

impl Session {
    pub(super) fn handle_packet(&mut self, now: Instant, packet: &Packet<Reply>) {
        let position = self.units.iter().position(|unit| unit.address == packet.sender);
        let is_ours = packet.target == self.config.host;
        if let (Reply::Echo { data }, Some(at)) = (packet.message, position)
            && self.echoes.is_recent(data)
        {
            self.units[at].echo_support = EchoSupport::Exact;
        }
        if let Some((flight, command)) = self.answered_flight(packet, position).filter(|_| is_ours)
        {
            self.handle_reply(now, flight, &command, packet);
        } else if !(is_ours && self.handle_news(now, position, packet)) {
            self.events.push(now, Rank::Measurement, Event::Unmatched(*packet));
        }
        if let (Reply::Error { code: ErrorCode::FAULT, command, .. }, Some(_), true) =
            (packet.message, position, is_ours)
        {
            let refusal = Refusal::Code { unit: packet.sender, code: ErrorCode::FAULT, command };
            if self.fault() != Some(Fault::Device(refusal)) {
                self.raise(now, Fault::Device(refusal));
            }
        }
    }

    fn answered_flight(
        &self,
        packet: &Packet<Reply>,
        sender: Option<usize>,
    ) -> Option<(Flight, Command)> {
        let (job, flight) = (self.job.as_ref()?, self.flight()?);
        let command =
            flight.barrier.map_or(self.steps[job.next].command, |data| Command::Echo { data });
        let is_from_target = match (flight.unit, &packet.message) {
            (_, Reply::Error { code: ErrorCode::WRONG_RECEIVER, .. }) | (None, _) => true,
            (unit, _) => unit == sender,
        };
        let is_its_reply = match (&command, &packet.message) {
            (Command::Echo { data: sent }, Reply::Echo { data }) => sent == data,
            (Command::Echo { .. }, Reply::Ack(_))
                if sender.is_none_or(|at| self.units[at].echo_support == EchoSupport::Exact) =>
            {
                false
            }
            (_, reply) => reply.command_id() == command.id(),
        };
        (is_from_target && is_its_reply).then_some((flight, command))
    }

    /// Takes a message that answers no call, and says whether it was of use.
    fn handle_news(&mut self, now: Instant, sender: Option<usize>, packet: &Packet<Reply>) -> bool {
        if self.handle_stop_reply(now, sender, packet) {
            return true;
        }
        let Some(position) = sender else { return false };
        let unit = &mut self.units[position];
        let fault = match (packet.message, unit.switch) {
            (Reply::Started, Switch::Off) | (Reply::Stopped, Switch::On) => {
                unit.switch = Switch::Unsure;
                Fault::Switched(unit.address)
            }
            // A stop is sent until it is confirmed, so it is often confirmed more than once.
            (Reply::Stopped, _) => return true,
            (
                Reply::Error { code, command: command @ STREAM_ALL..=STREAM_NO_PA, .. },
                Switch::On,
            ) if !code.is_noise() => {
                Fault::Device(Refusal::Code { unit: unit.address, code, command })
            }
            _ => return false,
        };
        self.raise(now, fault);
        true
    }

    fn handle_reply(
        &mut self,
        now: Instant,
        flight: Flight,
        command: &Command,
        packet: &Packet<Reply>,
    ) {
        let sender = flight.unit.filter(|at| self.units[*at].address == packet.sender);
        let is_own_echo = matches!(command, Command::Echo { .. })
            && (flight.barrier.is_some() || self.job.as_ref().is_some_and(Job::is_check));
        let knows_no_echo =
            sender.filter(|at| is_own_echo && self.units[*at].echo_support != EchoSupport::Exact);
        let is_as_asked = match (command, packet.message) {
            (_, Reply::Error { code, .. }) if code.is_noise() => return self.handle_loss(now),
            (_, Reply::Error { code, .. })
                if knows_no_echo.is_some() && code != ErrorCode::FAULT =>
            {
                true
            }
            (Command::StopStimulation, Reply::Error { code, .. })
                if sender.is_some_and(|at| self.has_nothing_to_stop(at, code)) =>
            {
                true
            }
            (_, Reply::Error { code, command, .. }) => {
                return self.handle_refusal(now, flight, packet.sender, code, command);
            }
            (Command::StartStimulation, reply) => reply == Reply::Started,
            (Command::StopStimulation, reply) => reply == Reply::Stopped,
            _ => true,
        };
        if !is_as_asked {
            return self.fail_job(now, |_| Error::BadReply(BadReply::Mismatch));
        }
        if let Some(at) = knows_no_echo {
            self.units[at].echo_support = EchoSupport::Inexact;
        }
        if let Some(unit) = flight.unit.map(|at| &mut self.units[at]) {
            (unit.leftovers, unit.heard_at) = (Leftovers::after(command), now);
        }
        self.job.iter_mut().for_each(|job| job.flight = None);
        if flight.barrier.is_none() {
            self.complete_step(now, packet);
        }
    }

    fn handle_refusal(
        &mut self,
        now: Instant,
        flight: Flight,
        sender: Address,
        code: ErrorCode,
        command: u8,
    ) {
        // Neither another unit's word nor the code for "no error" shows that nothing was done.
        let is_own_word = flight.unit.is_none_or(|at| self.units[at].address == sender);
        let is_certain = is_own_word && code != ErrorCode::NO_ERROR && flight.barrier.is_none();
        if let Some(job) = self.job.as_mut().filter(|_| is_certain) {
            job.unanswered -= 1;
            if let (Some(at), Command::StartStimulation, 0) =
                (flight.unit, self.steps[job.next].command, job.unanswered)
            {
                self.units[at].switch = Switch::Off;
            }
        }
        self.fail_job(now, |_| Error::Refused(Refusal::Code { unit: sender, code, command }));
    }

    fn complete_step(&mut self, now: Instant, packet: &Packet<Reply>) {
        let Some(job) = &mut self.job else { return };
        let step = &self.steps[job.next];
        job.unanswered = 0;
        if let Some(unit) = step.unit.filter(|_| !job.is_check()).map(|at| &mut self.units[at]) {
            if step.command == SETTINGS
                && !matches!(job.request, Request::Send(..))
                && let Err(bad) = read_range(&mut unit.calibration, packet)
            {
                return self.fail_job(now, |_| Error::BadReply(bad));
            }
            unit.note_done(now, &step.command);
            if matches!(job.request, Request::Send(..)) && configures(&step.command) {
                unit.setup = None;
            }
            // An update has come meanwhile, and its stream undoes the edit.
            if step.completes.is_some()
                && let Err(cause) = command_for(&job.request, step, unit)
            {
                job.has_acted = true;
                return self.fail_job(now, |_| cause.into());
            }
            unit.setup = step.completes.or(unit.setup);
            if step.completes.is_some() && step.upload_begins.is_some() {
                (unit.is_stale, unit.needs_sync) = (false, true);
            }
            if let Some(call) = unit.update_call.take_if(|_| !unit.levels.has_frame()) {
                self.calls.finish(call, Err(Error::Cancelled { may_have_taken_effect: false }));
            }
        }
        (job.next, job.has_acted) = (job.next + 1, true);
        if job.next == self.steps.len() {
            self.stage = Stage::Connected;
            if let Some(call) = self.job.take().and_then(|job| job.call) {
                self.calls.finish(call, Ok(Response::Reply(*packet)));
            }
        }
    }
}

/// Takes the range from the answer to a query for the settings, unless another is known.
fn read_range(known: &mut Option<Calibration>, packet: &Packet<Reply>) -> Result<(), BadReply> {
    let Reply::ModuleSettings { settings, .. } = packet.message else {
        return known.as_ref().map(drop).ok_or(BadReply::NoRange(packet.sender));
    };
    let told = settings.range();
    match known.get_or_insert_with(|| Calibration::nominal(told)).range() == told {
        true => Ok(()),
        false => Err(BadReply::OtherRange(packet.sender, told)),
    }
}
