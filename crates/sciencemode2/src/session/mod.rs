//! The host's rules as a state machine.

pub(crate) mod config;
pub(crate) mod error;
mod exchange;
mod input;
mod motor;
mod operation;
mod pacing;
pub(crate) mod request;
mod stimulator;
mod stop;

use std::time::Duration;

use transport::session::{Calls, EventQueue};
use transport::stimulation::Interlock;
use transport::{CallId, Decode, Endpoint, HostSession, Instant, LinkError, earliest};

use crate::PROTOCOL;
use crate::message::codec::{Packet, ReplyDecoder};
use crate::message::command::Command;
use crate::message::motomed::MotomedMode;
use crate::message::reply::{Reply, StimulationMode};
use crate::session::config::Config;
use crate::session::error::{BadReply, Error, Fault, Invalid, Refusal};
use crate::session::exchange::Line;
use crate::session::motor::Motor;
use crate::session::operation::{Lane, Machine};
use crate::session::request::{Event, Request, Response};
use crate::session::stimulator::Stimulator;
use crate::session::stop::{Reason, Stops};

/// How long a call may wait for its turn. A pulse that comes later than this is of no use.
const STIMULATION_PATIENCE: Duration = Duration::from_secs(1);
const MOTOMED_PATIENCE: Duration = Duration::from_secs(10);

/// The host's side of ScienceMode2, without a port, a clock or a thread.
///
/// It keeps every safety rule that [`Client`] does, except that nothing happens when it is dropped:
/// [`close`](HostSession::close) it, and run it until that call has ended. [`Endpoint`] gives the
/// calling order.
///
/// ```
/// use sciencemode2::transport::sim::Rig;
/// use sciencemode2::{Command, Limits, Request, Session, sim::Simulator};
///
/// let mut rig = Rig::new(Session::new(Limits::new()), Simulator::new());
/// rig.call(Request::Connect)?;
/// rig.run_for(std::time::Duration::from_secs(3600));
/// rig.call(Request::Send(Command::GetStimulationMode))?;
/// assert_eq!(rig.session.fault(), None);
/// # Ok::<(), sciencemode2::Error>(())
/// ```
#[derive(Debug)]
pub struct Session {
    config: Config,
    stage: Stage,
    decoder: ReplyDecoder,
    line: Line,
    init_ack: Option<Packet<Command>>,
    /// An Init has come, and nothing has shown yet that our answer arrived.
    is_greeting: bool,
    last_report: Option<Packet<Reply>>,
    stimulator: Lane<Stimulator>,
    motor: Lane<Motor>,
    is_motors_turn: bool,
    stops: Stops,
    interlock: Interlock<Fault>,
    calls: Calls<Self>,
    events: EventQueue<Event>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stage {
    New,
    Connecting,
    Connected,
}

impl Session {
    /// A session with the participant's [`Limits`], or a whole [`Config`]. It is silent until it is
    /// given [`Request::Connect`].
    pub fn new(config: impl Into<Config>) -> Self {
        let config = config.into();
        Self {
            config,
            stage: Stage::New,
            decoder: ReplyDecoder::default(),
            line: Line::default(),
            init_ack: None,
            is_greeting: false,
            last_report: None,
            stimulator: Lane::new(Stimulator::new(config.limits)),
            motor: Lane::new(Motor::new(config)),
            is_motors_turn: false,
            stops: Stops::default(),
            interlock: Interlock::new(config.dead_man),
            calls: Calls::default(),
            events: EventQueue::default(),
        }
    }

    /// Why the session is disarmed, if it is.
    pub fn fault(&self) -> Option<Fault> {
        self.interlock.fault()
    }

    fn is_live(&self) -> bool {
        self.stage != Stage::New && self.calls.ended().is_none()
    }

    fn enqueue(&mut self, now: Instant, request: Request) -> Result<CallId, Error> {
        let is_harmless = matches!(
            request,
            Request::Send(
                Command::GetStimulationMode
                    | Command::GetMotomedMode
                    | Command::SetKeyboardLock { .. }
                    | Command::Watchdog
            )
        );
        if let Some(fault) = self.fault().filter(|_| !is_harmless || self.stops.is_silent()) {
            return Err(Invalid::Disarmed(fault).into());
        }
        if request == Request::Heartbeat {
            return self.calls.answer(Response::Done);
        }
        self.stimulator.machine.vet(&request)?;
        self.motor.machine.vet(&request)?;
        let patience =
            if Stimulator::serves(&request) { STIMULATION_PATIENCE } else { MOTOMED_PATIENCE };
        self.calls.enqueue(now, patience, request)
    }

    fn dead_man_deadline(&self) -> Option<Instant> {
        self.interlock.dead_man_deadline().filter(|_| self.may_be_running())
    }

    /// Whether the stimulator's lane and the MOTomed's may send.
    fn open_lanes(&self) -> [bool; 2] {
        let is_open = !self.stops.holds_pulses() && !self.stops.is_silent();
        [is_open, is_open && !self.stops.holds_motor()]
    }

    /// The next command for a free line. The two lanes take turns.
    fn next_command(&mut self, now: Instant) -> Option<Command> {
        let [stimulator_is_open, motor_is_open] = self.open_lanes();
        (0..2).find_map(|_| {
            self.is_motors_turn = !self.is_motors_turn;
            match self.is_motors_turn {
                true if motor_is_open => self.motor.next(now, &mut self.calls),
                false if stimulator_is_open => self.stimulator.next(now, &mut self.calls),
                _ => None,
            }
        })
    }

    fn keep_alive_at(&self) -> Option<Instant> {
        let is_wanted = self.stage == Stage::Connected && !self.stops.is_silent();
        is_wanted.then(|| self.line.keep_alive_at())
    }

    fn next_packet(&mut self, now: Instant) -> Option<Packet<Command>> {
        let is_line_free = self.line.in_flight().is_none();
        let command = self
            .stops
            .next(now, self.motor.possible_modes(), is_line_free)
            .or_else(|| is_line_free.then(|| self.next_command(now))?)
            .or_else(|| self.keep_alive_at().filter(|at| *at <= now).map(|_| Command::Watchdog))?;
        let (packet, overdue_at) = (self.line.number(command), now + self.config.reply_timeout);
        match command {
            Command::Watchdog => {}
            Command::StopChannelListMode if self.stops.holds_pulses() => {
                self.stops.note_pulse_stop_sent(packet, overdue_at);
            }
            _ => self.line.expect_reply(packet, overdue_at),
        }
        Some(packet)
    }
}

/// The two modes once the device has accepted `command`.
#[cfg(all(feature = "record", feature = "sim"))]
pub(crate) fn modes_after(
    command: &Command,
    modes: (StimulationMode, MotomedMode),
) -> (StimulationMode, MotomedMode) {
    (Stimulator::mode_after(command, modes.0), Motor::mode_after(command, modes.1))
}

impl Endpoint for Session {
    fn handle_input(&mut self, now: Instant, mut bytes: &[u8]) {
        while let Some(result) = self.decoder.decode(&mut bytes) {
            match result {
                _ if !self.is_live() => {}
                Ok(packet) => self.handle_packet(now, packet),
                Err(error) => self.handle_bad_frame(now, error),
            }
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        if !self.is_live() {
            return;
        }
        if self.line.reply_deadline().is_some_and(|deadline| deadline <= now) {
            self.line.abandon();
        }
        self.calls.handle_timeout(now);
        let dead_man = self.dead_man_deadline().filter(|at| *at <= now).map(|_| Fault::DeadMan);
        let stimulator = self.stimulator.handle_timeout(now, &mut self.calls);
        let motor = self.motor.handle_timeout(now, &mut self.calls);
        if let Some(fault) = dead_man.or(stimulator).or(motor) {
            self.raise(now, fault);
        }
        self.give_up_overdue_stops(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        let packet = match self.init_ack.take() {
            Some(init_ack) => init_ack,
            None if self.is_live() => self.next_packet(now)?,
            None => return None,
        };
        Some(self.line.transmit(now, packet))
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let is_line_free = self.line.in_flight().is_none();
        let [stimulator_is_open, motor_is_open] = self.open_lanes();
        let next = earliest([
            self.line.reply_deadline(),
            self.keep_alive_at(),
            self.calls.poll_timeout(),
            self.dead_man_deadline(),
            self.stops.poll_timeout(is_line_free),
            self.stimulator.deadline(),
            self.motor.deadline(),
            self.stimulator.next_at().filter(|_| is_line_free && stimulator_is_open),
            self.motor.next_at().filter(|_| is_line_free && motor_is_open),
        ]);
        next.filter(|_| self.is_live())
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
            (Request::Connect, Stage::New | Stage::Connecting) => {
                self.config.check()?;
                self.stage = Stage::Connecting;
                self.request_stop(now, Reason::Connect)
            }
            (_, Stage::New) => Err(Invalid::NotConnected.into()),
            (Request::Stop | Request::Send(Command::StopChannelListMode), _) => {
                self.request_stop(now, Reason::Pulses)
            }
            (
                Request::StopTraining
                | Request::Send(Command::StopPhaseTraining | Command::StopBasicTraining),
                _,
            ) => self.request_stop(now, Reason::Motor),
            (Request::EmergencyStop, _) => self.request_stop(now, Reason::Emergency),
            _ if self.stops.is_closing() => Err(Error::Closed),
            (_, Stage::Connecting) => Err(Invalid::NotConnected.into()),
            (Request::Rearm, _) if self.fault().is_some() => self.request_stop(now, Reason::Rearm),
            (Request::Connect | Request::Rearm, _) => self.calls.answer(Response::Done),
            (Request::Send(Command::InitAck { .. }), _) => Err(Invalid::Handshake.into()),
            _ => self.enqueue(now, request),
        }
    }

    fn poll_outcome(&mut self) -> Option<(CallId, Result<Response, Error>)> {
        self.calls.poll_outcome()
    }

    fn events(&mut self) -> &mut EventQueue<Event> {
        &mut self.events
    }

    fn may_be_running(&self) -> bool {
        let is_pulsing = self.stimulator.machine.is_continuous()
            && self.stimulator.possible_modes().contains(&StimulationMode::Started);
        is_pulsing || self.motor.possible_modes().into_iter().any(MotomedMode::is_turning)
    }

    fn handle_link_lost(&mut self, mut error: LinkError) {
        if self.may_be_running() {
            let warning = "THE DEVICE RUNS ON until its watchdog fires: make sure that it stops";
            error = LinkError::new(error.kind(), format_args!("{warning}; {error}"));
        }
        if self.is_live() {
            self.interlock.trip(Fault::LinkLost);
        }
        self.init_ack = None;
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
