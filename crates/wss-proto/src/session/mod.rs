//! The host's rules as a state machine.
//!
//! | File | Keeps |
//! | --- | --- |
//! | `effects`, `inventory`, `unit`, `validate` | what a unit holds, and what may be sent to it |
//! | `plan`, `operation`, `exchange` | a call's commands, their retries, and the resync |
//! | `input` | who gets a reply, and which replies are faults |
//! | `stream` | the newest values, and the radio's slots |
//! | `channels`, `pattern` | channels 1 to 9; timed runs, angle windows and pauses |
//! | `stop` | the frames of a stop, and what confirms it |

mod channels;
pub(crate) mod config;
mod effects;
pub(crate) mod error;
mod exchange;
mod input;
mod inventory;
mod operation;
mod pattern;
mod plan;
pub(crate) mod request;
mod stop;
mod stream;
mod unit;
mod validate;

use std::time::Duration;

use transport::session::{Calls, EventQueue, Interruption, Rank};
use transport::stimulation::BadPattern;
use transport::stimulation::stop::{Reason, Stage, Stops};
use transport::{
    CallId, Decode, Encode, Endpoint, HostSession, Instant, LinkError, Progress, earliest,
};

use crate::PROTOCOL;
use crate::message::calibration::Calibration;
use crate::message::command::Command;
use crate::message::packet::{Packet, ReplyDecoder};
use crate::message::pulses::Levels;
use crate::session::config::Config;
use crate::session::effects::is_query;
use crate::session::error::{BadReply, Error, Fault, Invalid, Refusal};
use crate::session::exchange::EchoCounter;
use crate::session::operation::Operation;
use crate::session::pattern::Patterns;
use crate::session::plan::Step;
use crate::session::request::{Event, Request, Response};
use crate::session::stop::{REPEAT, Round, ZEROS};
use crate::session::stream::Slots;
use crate::session::unit::UnitState;
use crate::wire::framer::Framer;
use crate::wire::{Address, Frame};

/// How long a call may wait for its turn.
const QUEUE_TIMEOUT: Duration = Duration::from_secs(5);
/// How long the stream pauses for a reply, as the vendor's does. It is short, since a lost reply
/// must not hold back a lower current.
const REPLY_PAUSE: Duration = Duration::from_millis(50);

/// The host's side of the protocol, without a port, a clock or a thread.
///
/// It keeps every safety rule that [`Client`](crate::Client) does, except that nothing happens
/// when it is dropped: [`close`](HostSession::close) it, and run it until that call has ended.
/// [`Endpoint`] gives the calling order.
///
/// ```
/// use wss_proto::transport::sim::Rig;
/// use wss_proto::{Address, Config, Limits, Range, Request, Session, Unit, sim::Simulator};
///
/// let config = Config::new(Limits::new(), Unit::j03(Address::WSS1));
/// let mut rig = Rig::new(Session::new(config), Simulator::new());
/// rig.call(Request::Connect)?;
/// assert_eq!(rig.session.calibration(Address::WSS1).unwrap().range(), Range::Ma72);
/// # Ok::<(), wss_proto::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Session {
    units: Vec<UnitState>,
    operation: Option<Operation>,
    /// The operation's plan, kept here so that its memory is used again.
    steps: Vec<Step>,
    echoes: EchoCounter,
    slots: Slots,
    patterns: Patterns,
    stops: Stops<Self, Fault>,
    round: Option<Round>,
    calls: Calls<Self>,
    decoder: ReplyDecoder,
    framer: Framer,
    events: EventQueue<Event>,
    config: Config,
}

impl Session {
    /// A session that is silent until it is given [`Request::Connect`].
    pub fn new(config: Config) -> Self {
        Self {
            units: config.units.iter().map(UnitState::new).collect(),
            decoder: ReplyDecoder::default(),
            framer: Framer::default(),
            operation: None,
            steps: Vec::new(),
            echoes: EchoCounter::default(),
            slots: Slots::default(),
            patterns: Patterns::default(),
            stops: Stops::new(config.units.len(), REPEAT, config.dead_man),
            round: None,
            calls: Calls::default(),
            events: EventQueue::default(),
            config,
        }
    }

    /// Why the session is disarmed, if it is.
    pub fn fault(&self) -> Option<Fault> {
        self.stops.interlock.fault()
    }

    /// The range and curve of `unit`, once they are stated or read.
    pub fn calibration(&self, unit: Address) -> Option<&Calibration> {
        self.units.iter().find(|state| state.address == unit)?.calibration.as_ref()
    }

    fn is_live(&self) -> bool {
        self.stops.stage != Stage::New && self.calls.ended().is_none()
    }

    /// The positions of the units that `target` stands for.
    fn targets(&self, target: Address) -> Result<std::ops::Range<usize>, Invalid> {
        match self.units.iter().position(|unit| unit.address == target) {
            Some(position) => Ok(position..position + 1),
            None if target == self.config.broadcast => Ok(0..self.units.len()),
            None => Err(Invalid::NoSuchUnit(target)),
        }
    }

    /// Takes a call that is not a stop.
    fn accept(&mut self, now: Instant, request: Request) -> Result<CallId, Error> {
        // A query may help to find a fault's cause, unless an endless stop would keep it waiting.
        let is_query = matches!(&request, Request::Send(_, command) if is_query(command));
        let is_stop_overdue = self.has_unconfirmed_stop() && self.stops.deadline().is_none();
        if let Some(fault) = self.fault().filter(|_| !is_query || is_stop_overdue) {
            return Err(Invalid::Disarmed(fault).into());
        }
        if let Request::UpdateChannels(changes) = &request
            && let Some(call) = self.update_windows(now, changes)
        {
            return call;
        }
        match request {
            Request::Heartbeat => self.calls.answer(Response::Done),
            _ if self.patterns.is_active() => Err(BadPattern::Busy.into()),
            Request::Resume => self.resume(now),
            Request::Update(target, update) => {
                self.stream_to(now, target, |unit| unit.levels_after(&update))
            }
            Request::UpdateChannels(changes) => self.update_channels(now, &changes),
            Request::UpdateWithPeriod { channel, pulse, period_ms } => {
                self.update_with_period(now, channel, pulse, period_ms)
            }
            Request::Send(target, Command::StartStimulation) => {
                self.accept(now, Request::Start(target))
            }
            Request::Send(target, command) if Levels::of(&command).is_some() => {
                self.stream_to(now, target, |_| Ok(Levels::of(&command).unwrap_or_default()))
            }
            _ => {
                self.patterns.paused.take_if(|_| !is_query);
                self.calls.enqueue(now, QUEUE_TIMEOUT, request)
            }
        }
    }

    /// Notes a call as a sign of life, unless the session is over.
    fn note_call(&mut self, now: Instant) -> Result<(), Error> {
        self.calls.ended().cloned().map_or(Ok(()), Err)?;
        // A late call must not undo what is overdue, such as the pause when angles cease.
        self.handle_pattern_timers(now);
        self.stops.interlock.heartbeat(now);
        Ok(())
    }

    fn dead_man_deadline(&self) -> Option<Instant> {
        let is_stimulating =
            self.patterns.is_active() || self.may_be_running() && !self.has_unconfirmed_stop();
        self.stops.interlock.dead_man_deadline().filter(|_| is_stimulating)
    }

    fn reply_deadline(&self) -> Option<Instant> {
        self.in_flight().map(|exchange| exchange.sent_at + self.config.reply_timeout)
    }

    /// Chooses what to send: a stop first, and then commands and stream frames by turns.
    fn next_frame(&mut self, now: Instant) -> Option<(Address, Command)> {
        // A train whose time is over must not be started or streamed to.
        self.handle_pattern_timers(now);
        if self.has_unconfirmed_stop() || now < self.slots.next_at {
            return self.next_stop_frame(now);
        }
        let is_streaming = self.is_streaming();
        let is_streams_turn = is_streaming && self.is_streams_turn(now);
        let command = if is_streams_turn { None } else { self.next_command(now) };
        // A step that was refused just now may have led to a stop.
        if !is_streaming || self.has_unconfirmed_stop() {
            return command.or_else(|| self.next_stop_frame(now));
        }
        self.slots.advance(now);
        if command.is_none() && self.in_flight().is_some_and(|it| now < it.sent_at + REPLY_PAUSE) {
            return None;
        }
        self.slots.was_command = command.is_some();
        command.or_else(|| self.next_stream_frame(now))
    }
}

impl Endpoint for Session {
    fn handle_input(&mut self, now: Instant, mut bytes: &[u8]) {
        while let Some(result) = self.decoder.decode(&mut bytes) {
            match &result {
                _ if !self.is_live() => {}
                Ok(packet) => self.handle_packet(now, packet),
                // A port that was just opened may begin with half a frame.
                Err(_) if self.stops.stage != Stage::Connected => {}
                Err(error) => self.events.push(now, Rank::Measurement, Event::BadFrame(*error)),
            }
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        if !self.is_live() {
            return;
        }
        if self.dead_man_deadline().is_some_and(|deadline| deadline <= now) {
            self.raise(now, Fault::DeadMan);
        }
        if self.reply_deadline().is_some_and(|deadline| deadline <= now)
            && let Some(exchange) = self.in_flight()
        {
            self.handle_reply_timeout(now, *exchange);
        }
        self.handle_pattern_timers(now);
        self.calls.handle_timeout_with(now, Request::streams_at_once);
        if self.stops.deadline().is_some_and(|deadline| deadline <= now) {
            self.give_up_stop(now);
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        let (target, command) = self.is_live().then(|| self.next_frame(now))??;
        let (sender, id, framer) = (self.config.host, command.id(), &mut self.framer);
        Some(command.with_data(|data| framer.encode(Frame { sender, target, id, data })))
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let next_frame = match (self.has_unconfirmed_stop(), self.is_streaming()) {
            (true, _) => self.next_stop_frame_at(),
            (false, true) => Some(self.slots.next_at),
            (false, false) => self.next_command_at().map(|at| at.max(self.slots.next_at)),
        };
        let timers = [
            next_frame,
            self.stops.deadline(),
            self.patterns.poll_timeout(),
            self.reply_deadline(),
            self.dead_man_deadline(),
            self.calls.poll_timeout(),
        ];
        earliest(timers).filter(|_| self.is_live())
    }
}

impl HostSession for Session {
    const PROTOCOL: &'static str = PROTOCOL;
    const DEVICE: &'static str = "the WSS";
    const TIMEOUT_ADVICE: &'static str = "that the unit is switched on, in range and at the configured address, that this is its port";

    type Request = Request;
    type Response = Response;
    type Event = Event;
    type Invalid = Invalid;
    type Refusal = Refusal;
    type BadReply = BadReply;

    fn submit(&mut self, now: Instant, request: Request) -> Result<CallId, Error> {
        self.note_call(now)?;
        let is_live = self.is_live();
        match (request, self.stops.require_connected()) {
            (Request::Stop | Request::Send(_, Command::StopStimulation), _) if is_live => {
                self.request_stop(now, Reason::Stop)
            }
            (Request::EmergencyStop, _) if is_live => self.request_stop(now, Reason::Emergency),
            (Request::Pause, _) if is_live => self.pause(now),
            (Request::Connect, Err(Error::Invalid(Invalid::NotConnected))) => {
                self.config.validate()?;
                self.request_stop(now, Reason::Connect)
            }
            (_, Err(error)) => Err(error),
            (Request::Rearm, _) if self.fault().is_some() => self.request_stop(now, Reason::Rearm),
            (Request::Connect | Request::Rearm, _) => self.calls.answer(Response::Done),
            _ => self.accept(now, request),
        }
    }

    fn poll_outcome(&mut self) -> Option<(CallId, Result<Response, Error>)> {
        self.calls.poll_outcome()
    }

    fn progress(&self, call: CallId) -> Option<Progress> {
        let operation = self.operation.as_ref().filter(|operation| operation.call == Some(call));
        let of_steps = operation.map(|operation| Progress::new(operation.step, self.steps.len()));
        of_steps.or_else(|| self.patterns.player.progress(call))
    }

    fn events(&mut self) -> &mut EventQueue<Event> {
        &mut self.events
    }

    fn may_be_running(&self) -> bool {
        self.stops.stage == Stage::Connected && self.units.iter().any(UnitState::may_be_running)
    }

    fn is_stop_due(&self, now: Instant) -> bool {
        self.next_stop_frame_at().is_some_and(|at| at <= now)
    }

    fn stop_frames(&self) -> Vec<Vec<u8>> {
        let stops = self.units.iter().map(|unit| (unit.address, Command::StopStimulation));
        let frames = [(self.config.broadcast, ZEROS)].into_iter().chain(stops);
        let sender = self.config.host;
        frames
            .map(|(target, message)| Packet { sender, target, message }.encode().to_vec())
            .collect()
    }

    fn handle_interruption(&mut self, now: Instant, cause: Interruption) {
        if self.is_live() {
            self.raise(now, Fault::Interrupted(cause));
        }
    }

    fn handle_link_lost(&mut self, mut error: LinkError) {
        if self.may_be_running() {
            let warning = "A UNIT MAY STILL BE STIMULATING: switch it off by hand";
            error = LinkError::new(error.kind(), format_args!("{warning}; {error}"));
        }
        if self.is_live() {
            self.stops.interlock.trip(Fault::LinkLost);
        }
        self.calls.end(error.into());
    }

    fn close(&mut self, now: Instant) -> Result<CallId, Error> {
        if self.is_live() {
            return self.request_stop(now, Reason::Close);
        }
        self.calls.close(Response::Done)
    }

    fn ended(&self) -> Option<&Error> {
        self.calls.ended()
    }
}
