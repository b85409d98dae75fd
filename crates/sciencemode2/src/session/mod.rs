//! The host's rules as a state machine.
//!
//! | File | Holds |
//! | --- | --- |
//! | `operation` | a call as a series of commands, with retries and mode checks |
//! | `mode`, `stimulator`, `motor`, `pacing` | what may be sent to each half of the device, and when |
//! | `output`, `exchange`, `input` | what is sent next, the one command in flight, and where each reply goes |
//! | `pattern` | timed runs, angle windows and pauses |
//! | `stop` | the packets of a stop, and what confirms it |

pub(crate) mod config;
pub(crate) mod error;
mod exchange;
mod input;
mod mode;
mod motor;
mod operation;
mod output;
mod pacing;
mod pattern;
pub(crate) mod request;
mod stimulator;
mod stop;

use std::time::Duration;

use transport::session::{Calls, EventQueue, Interruption};
use transport::stimulation::player::Player;
use transport::stimulation::stop::{Reason, Stage, Stops};
use transport::{
    CallId, Decode, Encode, Endpoint, HostSession, Instant, LinkError, Progress, earliest,
};

use crate::PROTOCOL;
use crate::message::channel_list::ChannelList;
use crate::message::codec::{Packet, ReplyDecoder};
use crate::message::command::Command;
use crate::message::motomed::MotomedMode;
use crate::message::reply::{Reply, StimulationMode};
use crate::session::config::Config;
use crate::session::error::{BadReply, Error, Fault, Invalid, Refusal};
use crate::session::exchange::Exchange;
use crate::session::mode::ModeMachine;
use crate::session::motor::Motor;
use crate::session::operation::Sequencer;
use crate::session::pattern::{Gating, changes_pulses};
use crate::session::request::{Event, Request, Response};
use crate::session::stimulator::Stimulator;
use crate::session::stop::{BOTH, MotorStop, ONLY_MOTOR, ONLY_PULSES, PulseStop, REPEAT};

/// How long a call may wait for its turn. A pulse that comes later than this is of no use.
const STIMULATION_QUEUE_TIMEOUT: Duration = Duration::from_secs(1);
const MOTOMED_QUEUE_TIMEOUT: Duration = Duration::from_secs(10);

/// The host's side of ScienceMode2, without a port, a clock or a thread.
///
/// It keeps every safety rule that [`Client`](crate::Client) does, except that nothing happens when
/// it is dropped: [`close`](HostSession::close) it, and run it until that call has ended. [`Endpoint`] gives the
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
#[derive(Clone, Debug)]
pub struct Session {
    exchange: Exchange,
    init_ack: Option<Packet<Command>>,
    /// An Init has come, and nothing has shown yet that our answer arrived.
    is_in_handshake: bool,
    /// The latest packet that the device sent unasked, to tell a duplicate of it.
    last_report: Option<Packet<Reply>>,
    stimulator: Sequencer<Stimulator>,
    motor: Sequencer<Motor>,
    is_motors_turn: bool,
    player: Player<ChannelList>,
    /// The packet number of a train's start, until the device acknowledges it.
    onset_number: Option<u8>,
    /// Since when the link is being kept free for onsets.
    reserved_since: Option<Instant>,
    /// Since when the device may have stronger pulses than its pattern wants.
    too_strong_since: Option<Instant>,
    gating: Gating,
    stops: Stops<Self, Fault>,
    pulse_stop: PulseStop,
    motor_stop: MotorStop,
    calls: Calls<Self>,
    decoder: ReplyDecoder,
    events: EventQueue<Event>,
    config: Config,
}

impl Session {
    /// A session with the participant's [`Limits`](crate::Limits), or a whole [`Config`]. It is
    /// silent until it is given [`Request::Connect`].
    pub fn new(config: impl Into<Config>) -> Self {
        let config = config.into();
        Self {
            config,
            decoder: ReplyDecoder::default(),
            exchange: Exchange::default(),
            init_ack: None,
            is_in_handshake: false,
            last_report: None,
            stimulator: Sequencer::new(Stimulator::new(config.limits)),
            motor: Sequencer::new(Motor::new(config)),
            is_motors_turn: true,
            player: Player::default(),
            onset_number: None,
            reserved_since: None,
            too_strong_since: None,
            gating: Gating::None,
            stops: Stops::new(BOTH.len(), REPEAT, config.dead_man),
            pulse_stop: PulseStop::default(),
            motor_stop: MotorStop::default(),
            calls: Calls::default(),
            events: EventQueue::default(),
        }
    }

    /// Why the session is disarmed, if it is.
    pub fn fault(&self) -> Option<Fault> {
        self.stops.interlock.fault()
    }

    fn is_live(&self) -> bool {
        self.stops.stage != Stage::New && self.calls.ended().is_none()
    }

    /// Refuses a call once the session has ended. Any other is a sign that the program is alive.
    fn note_call(&mut self, now: Instant) -> Result<(), Error> {
        self.stops.interlock.heartbeat(now);
        self.calls.ended().cloned().map_or(Ok(()), Err)
    }

    /// Takes a call that is no stop.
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
        // Even a harmless call would break the silence that lets the device's watchdog fire.
        let is_allowed_disarmed = is_harmless && !self.is_silent();
        if let Some(fault) = self.fault().filter(|_| !is_allowed_disarmed) {
            return Err(Invalid::Disarmed(fault).into());
        }
        if request == Request::Heartbeat {
            return self.calls.answer(Response::Done);
        }
        self.stimulator.machine.validate(&request)?;
        self.motor.machine.validate(&request)?;
        if changes_pulses(&request) {
            if let Some(submitted) = self.submit_to_pattern(now, request) {
                return submitted;
            }
            self.gating = Gating::None;
        }
        let queue_timeout = if Stimulator::serves(&request) {
            STIMULATION_QUEUE_TIMEOUT
        } else {
            MOTOMED_QUEUE_TIMEOUT
        };
        self.calls.enqueue(now, queue_timeout, request)
    }

    fn dead_man_deadline(&self) -> Option<Instant> {
        self.stops.interlock.dead_man_deadline().filter(|_| self.may_be_running())
    }
}

impl Endpoint for Session {
    fn handle_input(&mut self, now: Instant, mut bytes: &[u8]) {
        while let Some(result) = self.decoder.decode(&mut bytes) {
            match result {
                _ if !self.is_live() => {}
                Ok(packet) => self.handle_packet(now, packet),
                Err(error) => self.handle_bad_frame(now, error),
            }
            self.handle_pattern_outcome(now);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        if !self.is_live() {
            return;
        }
        if self.exchange.reply_deadline().is_some_and(|deadline| deadline <= now) {
            self.exchange.abandon();
        }
        self.calls.handle_timeout(now);
        let dead_man = self.dead_man_deadline().filter(|at| *at <= now).map(|_| Fault::DeadMan);
        let stimulator = self.stimulator.handle_timeout(now, &mut self.calls);
        let motor = self.motor.handle_timeout(now, &mut self.calls);
        if let Some(fault) = dead_man.or(stimulator).or(motor) {
            self.raise(now, fault);
        }
        self.handle_pattern_outcome(now);
        self.handle_pattern_timers(now);
        self.handle_stop_deadlines(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        let packet = match self.init_ack.take() {
            Some(init_ack) => init_ack,
            None if self.is_live() => self.next_packet(now)?,
            None => return None,
        };
        Some(self.exchange.transmit(now, packet))
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let is_link_free = self.exchange.in_flight().is_none();
        let [stimulator_is_open, motor_is_open] = self.may_send();
        let next = earliest([
            self.exchange.reply_deadline(),
            self.keep_alive_at(),
            self.calls.poll_timeout(),
            self.dead_man_deadline(),
            self.pattern_timeout(),
            self.stops.deadline(),
            self.next_stop_command_at(),
            self.stimulator.deadline(),
            self.motor.deadline(),
            self.stimulator.next_at().filter(|_| is_link_free && stimulator_is_open),
            self.motor.next_at().filter(|_| is_link_free && motor_is_open),
        ]);
        next.filter(|_| self.is_live())
    }
}

impl HostSession for Session {
    const PROTOCOL: &'static str = PROTOCOL;
    const DEVICE: &'static str = "the RehaStim2";
    const TIMEOUT_ADVICE: &'static str = "that it is on and in ScienceMode, that this is its port";

    type Request = Request;
    type Response = Response;
    type Event = Event;
    type Invalid = Invalid;
    type Refusal = Refusal;
    type BadReply = BadReply;

    fn submit(&mut self, now: Instant, request: Request) -> Result<CallId, Error> {
        self.note_call(now)?;
        match (request, self.stops.stage) {
            (Request::Connect, Stage::New | Stage::Connecting) => {
                self.config.check()?;
                self.request_stop(now, Reason::Connect, BOTH)
            }
            (_, Stage::New) => Err(Invalid::NotConnected.into()),
            (Request::Stop | Request::Send(Command::StopChannelListMode), _) => {
                self.request_stop(now, Reason::Stop, ONLY_PULSES)
            }
            (
                Request::StopTraining
                | Request::Send(Command::StopPhaseTraining | Command::StopBasicTraining),
                _,
            ) => self.request_stop(now, Reason::Stop, ONLY_MOTOR),
            (Request::EmergencyStop, _) => self.request_stop(now, Reason::Emergency, BOTH),
            (Request::Pause, _) => self.pause(now),
            _ => self.stops.require_connected().and_then(|()| match request {
                Request::Rearm if self.fault().is_some() => {
                    self.request_stop(now, Reason::Rearm, BOTH)
                }
                Request::Connect | Request::Rearm => self.calls.answer(Response::Done),
                Request::Send(Command::InitAck { .. }) => Err(Invalid::Handshake.into()),
                _ => self.enqueue(now, request),
            }),
        }
    }

    fn poll_outcome(&mut self) -> Option<(CallId, Result<Response, Error>)> {
        self.calls.poll_outcome()
    }

    fn progress(&self, call: CallId) -> Option<Progress> {
        self.player.progress(call)
    }

    fn events(&mut self) -> &mut EventQueue<Event> {
        &mut self.events
    }

    fn may_be_running(&self) -> bool {
        let is_pulsing = self.stimulator.machine.is_continuous()
            && self.stimulator.possible_modes().contains(&StimulationMode::Started);
        is_pulsing
            || self.has_pattern()
            || self.motor.possible_modes().into_iter().any(MotomedMode::is_turning)
    }

    fn handle_interruption(&mut self, now: Instant, cause: Interruption) {
        if self.is_live() && self.stops.stage == Stage::Connected {
            self.raise(now, Fault::Interrupted(cause));
        }
    }

    fn is_stop_due(&self, now: Instant) -> bool {
        self.next_stop_command_at().is_some_and(|at| at <= now)
    }

    fn stop_frames(&self) -> Vec<Vec<u8>> {
        let stops =
            [Command::StopChannelListMode, Command::StopPhaseTraining, Command::StopBasicTraining];
        stops.map(|message| Packet { number: 0, message }.encode().to_vec()).into()
    }

    fn handle_link_lost(&mut self, mut error: LinkError) {
        if self.may_be_running() {
            let warning = "THE DEVICE RUNS ON until its watchdog fires: make sure that it stops";
            error = LinkError::new(error.kind(), format_args!("{warning}; {error}"));
        }
        if self.is_live() {
            self.stops.interlock.trip(Fault::LinkLost);
        }
        self.init_ack = None;
        self.calls.end(error.into());
    }

    fn close(&mut self, now: Instant) -> Result<CallId, Error> {
        if self.is_live() {
            return self.request_stop(now, Reason::Close, BOTH);
        }
        self.calls.close(Response::Done)
    }

    fn ended(&self) -> Option<&Error> {
        self.calls.ended()
    }
}
