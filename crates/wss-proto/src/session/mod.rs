//! The host's rules as a state machine.
//!
//! | File | Keeps |
//! | --- | --- |
//! | `rules`, `inventory`, `limits`, `unit` | what may be sent, alone and with what a unit holds |
//! | `plan`, `job`, `input` | calls as commands, retries, barriers, reply matching, faults |
//! | `stream` | the newest values and the radio's slots |
//! | `stop` | stops and the interlock |

pub(crate) mod config;
mod effects;
pub(crate) mod error;
mod input;
mod inventory;
mod operation;
mod plan;
pub(crate) mod request;
mod stop;
mod stream;
mod unit;
mod validate;

use std::time::Duration;

use transport::session::{Calls, EventQueue, Interruption, Rank};
use transport::stimulation::Interlock;
use transport::{
    CallId, Decode, Encode, Endpoint, HostSession, Instant, LinkError, Progress, earliest,
};

use crate::PROTOCOL;
use crate::message::calibration::Calibration;
use crate::message::command::Command;
use crate::message::packet::{Packet, ReplyDecoder};
use crate::session::config::Config;
use crate::session::effects::is_query;
use crate::session::error::{BadReply, Error, Fault, Invalid, Refusal};
use crate::session::operation::{Echoes, Job};
use crate::session::plan::Step;
use crate::session::request::{Event, Request, Response};
use crate::session::stop::{Reason, Stop, ZEROS};
use crate::session::stream::{Grid, Levels};
use crate::session::unit::UnitState;
use crate::wire::framer::Framer;
use crate::wire::{Address, Frame};

/// How long a call may wait for its turn.
const PATIENCE: Duration = Duration::from_secs(5);
/// Like the vendor, we stream nothing while a reply is on its way. But a lost one must not hold
/// back a lower current for long.
const REPLY_COURTESY: Duration = Duration::from_millis(50);

/// The host's side of the protocol, without a port, a clock or a thread.
///
/// It keeps every safety rule that [`Client`] does, except that nothing happens when it is dropped:
/// [`close`](HostSession::close) it, and run it until that call has ended. [`Endpoint`] gives the
/// calling order.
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
#[derive(Debug)]
pub struct Session {
    config: Config,
    stage: Stage,
    units: Vec<UnitState>,
    decoder: ReplyDecoder,
    framer: Framer,
    job: Option<Job>,
    /// The job's plan. It is kept here so that its memory is used again.
    steps: Vec<Step>,
    echoes: Echoes,
    grid: Grid,
    /// While streaming, commands get at most every other slot.
    may_take_slot: bool,
    stop: Option<Stop>,
    interlock: Interlock<Fault>,
    calls: Calls<Self>,
    events: EventQueue<Event>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Stage {
    New,
    Connecting,
    Connected,
}

impl Session {
    /// A session that is silent until it is given [`Request::Connect`].
    pub fn new(config: Config) -> Self {
        Self {
            stage: Stage::New,
            units: config.units.iter().map(UnitState::new).collect(),
            decoder: ReplyDecoder::default(),
            framer: Framer::default(),
            job: None,
            steps: Vec::new(),
            echoes: Echoes::default(),
            grid: Grid::default(),
            may_take_slot: true,
            stop: None,
            interlock: Interlock::new(config.dead_man),
            calls: Calls::default(),
            events: EventQueue::default(),
            config,
        }
    }

    /// Why the session is disarmed, if it is.
    pub fn fault(&self) -> Option<Fault> {
        self.interlock.fault()
    }

    /// The range and curve of `unit`, once they are stated or read.
    pub fn calibration(&self, unit: Address) -> Option<&Calibration> {
        self.units.iter().find(|state| state.address == unit)?.calibration.as_ref()
    }

    fn is_live(&self) -> bool {
        self.stage != Stage::New && self.calls.ended().is_none()
    }

    /// The positions of the units that `target` stands for.
    fn targets(&self, target: Address) -> Result<std::ops::Range<usize>, Invalid> {
        match self.units.iter().position(|unit| unit.address == target) {
            Some(position) => Ok(position..position + 1),
            None if target == self.config.broadcast => Ok(0..self.units.len()),
            None => Err(Invalid::NoSuchUnit(target)),
        }
    }

    /// Takes a call that is no stop.
    fn accept(&mut self, now: Instant, request: Request) -> Result<CallId, Error> {
        let is_query = matches!(&request, Request::Send(_, command) if is_query(command));
        let is_line_open = !self.stop.as_ref().is_some_and(Stop::is_overdue);
        if let Some(fault) = self.fault().filter(|_| !(is_query && is_line_open)) {
            return Err(Invalid::Disarmed(fault).into());
        }
        match request {
            Request::Heartbeat => self.calls.answer(Response::Done),
            Request::Update(target, update) => {
                self.stream(now, target, |unit| unit.levels_after(&update))
            }
            Request::Send(target, Command::StartStimulation) => {
                self.calls.enqueue(now, PATIENCE, Request::Start(target))
            }
            Request::Send(target, command) => match Levels::of(&command) {
                Some(levels) => self.stream(now, target, |_| Ok(levels)),
                None => self.calls.enqueue(now, PATIENCE, request),
            },
            _ => self.calls.enqueue(now, PATIENCE, request),
        }
    }

    fn dead_man_deadline(&self) -> Option<Instant> {
        self.interlock.dead_man_deadline().filter(|_| self.stop.is_none() && self.may_be_running())
    }

    fn reply_deadline(&self) -> Option<Instant> {
        self.flight().map(|flight| flight.sent_at + self.config.reply_timeout)
    }

    fn next_frame(&mut self, now: Instant) -> Option<(Address, Command)> {
        if self.stop.is_some() {
            return self.next_for_stop(now);
        }
        if now < self.grid.next_slot {
            return None;
        }
        let is_streaming = self.is_streaming();
        let request = (self.may_take_slot || !is_streaming).then(|| self.next_request(now));
        // A call that was refused just now may have led to a stop.
        if !is_streaming || self.stop.is_some() {
            return request.flatten().or_else(|| self.next_for_stop(now));
        }
        self.grid.advance(now);
        if let Some(request) = request.flatten() {
            self.may_take_slot = false;
            return Some(request);
        }
        if self.flight().is_some_and(|flight| now < flight.sent_at + REPLY_COURTESY) {
            return None;
        }
        self.may_take_slot = true;
        self.next_stream_frame(now)
    }
}

impl Endpoint for Session {
    fn handle_input(&mut self, now: Instant, mut bytes: &[u8]) {
        while let Some(result) = self.decoder.decode(&mut bytes) {
            match &result {
                _ if !self.is_live() => {}
                Ok(packet) => self.handle_packet(now, packet),
                // A port that was just opened may begin with half a frame.
                Err(_) if self.stage != Stage::Connected => {}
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
        if self.reply_deadline().is_some_and(|deadline| deadline <= now) {
            self.handle_loss(now);
        }
        self.calls.handle_timeout(now);
        self.give_up_overdue_stop(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        let (target, command) = self.is_live().then(|| self.next_frame(now))??;
        let (sender, id, framer) = (self.config.host, command.id(), &mut self.framer);
        Some(command.with_data(|data| framer.encode(Frame { sender, target, id, data })))
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let next_frame = match &self.stop {
            Some(stop) => stop.poll_timeout(),
            None if self.is_streaming() => Some(self.grid.next_slot),
            None => self.request_at().map(|at| at.max(self.grid.next_slot)),
        };
        let timers = [
            next_frame,
            self.reply_deadline(),
            self.dead_man_deadline(),
            self.calls.poll_timeout(),
        ];
        earliest(timers).filter(|_| self.is_live())
    }
}

impl HostSession for Session {
    const PROTOCOL: &'static str = PROTOCOL;

    type Request = Request;
    type Response = Response;
    type Event = Event;
    type Invalid = Invalid;
    type Refusal = Refusal;
    type BadReply = BadReply;

    fn submit(&mut self, now: Instant, request: Request) -> Result<CallId, Error> {
        if let Some(reason) = self.calls.ended() {
            return Err(reason.clone());
        }
        self.interlock.heartbeat(now);
        match (request, self.stage) {
            (Request::Stop | Request::Send(_, Command::StopStimulation), _) if self.is_live() => {
                self.request_stop(now, Reason::Asked)
            }
            (Request::EmergencyStop, _) if self.is_live() => {
                self.request_stop(now, Reason::Emergency)
            }
            _ if self.stop.as_ref().is_some_and(Stop::is_closing) => Err(Error::Closed),
            (Request::Connect, Stage::New | Stage::Connecting) => {
                self.config.check()?;
                self.stage = Stage::Connecting;
                self.request_stop(now, Reason::Connect)
            }
            (_, Stage::New | Stage::Connecting) => Err(Invalid::NotConnected.into()),
            (Request::Rearm, _) if self.fault().is_some() => self.request_stop(now, Reason::Rearm),
            (Request::Connect | Request::Rearm, _) => self.calls.answer(Response::Done),
            _ => self.accept(now, request),
        }
    }

    fn poll_outcome(&mut self) -> Option<(CallId, Result<Response, Error>)> {
        self.calls.poll_outcome()
    }

    fn progress(&self, call: CallId) -> Option<Progress> {
        self.job_progress(call)
    }

    fn events(&mut self) -> &mut EventQueue<Event> {
        &mut self.events
    }

    fn may_be_running(&self) -> bool {
        self.stage == Stage::Connected && self.units.iter().any(UnitState::may_be_running)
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
            self.interlock.trip(Fault::LinkLost);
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
