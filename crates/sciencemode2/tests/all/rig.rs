//! A session and a simulator on the virtual clock, with a spy on the wire between them.

use std::ops::{Deref, DerefMut};
use std::time::Duration;

use sciencemode2::sim::Simulator;
use sciencemode2::*;
use transport::sim::{Device, Outbox, Rig};
use transport::{Decode, Encode, Endpoint, Instant, LinkError, Stamped};

pub(crate) type Lab = Rig<Session, Spy<Simulator>>;
type Filter<M> = Box<dyn FnMut(&M) -> bool + Send>;

/// Logs the packets that pass, loses chosen ones, and can speak for the device.
pub(crate) struct Spy<D> {
    device: D,
    pub(crate) commands: Vec<Stamped<Packet<Command>>>,
    pub(crate) replies: Vec<Stamped<Packet<Reply>>>,
    decoders: (CommandDecoder, ReplyDecoder),
    loses_command: Filter<Command>,
    loses_reply: Filter<Reply>,
    outbox: Outbox,
}

fn limited<M>(mut count: usize, wanted: impl Fn(&M) -> bool + Send + 'static) -> Filter<M> {
    Box::new(move |message| {
        let is_lost = count > 0 && wanted(message);
        count -= usize::from(is_lost);
        is_lost
    })
}

impl<D> Spy<D> {
    pub(crate) fn new(device: D) -> Self {
        Self {
            device,
            commands: Vec::new(),
            replies: Vec::new(),
            decoders: Default::default(),
            loses_command: Box::new(|_| false),
            loses_reply: Box::new(|_| false),
            outbox: Outbox::default(),
        }
    }

    pub(crate) fn lose_commands(
        &mut self,
        count: usize,
        wanted: impl Fn(&Command) -> bool + Send + 'static,
    ) {
        self.loses_command = limited(count, wanted);
    }

    pub(crate) fn lose_replies(
        &mut self,
        count: usize,
        wanted: impl Fn(&Reply) -> bool + Send + 'static,
    ) {
        self.loses_reply = limited(count, wanted);
    }

    pub(crate) fn say(&mut self, number: u8, message: Reply) {
        self.say_bytes(&Packet { number, message }.encode());
    }

    pub(crate) fn say_bytes(&mut self, bytes: &[u8]) {
        self.outbox.push(bytes);
    }

    /// Answers the latest command in the device's place.
    pub(crate) fn answer(&mut self, message: Reply) {
        self.say(self.commands.last().unwrap().value.number, message);
    }

    /// The commands sent since the last time.
    pub(crate) fn take_commands(&mut self) -> Vec<Command> {
        self.commands.drain(..).map(|sent| sent.value.message).collect()
    }

    pub(crate) fn times_of(&self, wanted: impl Fn(&Command) -> bool) -> Vec<Instant> {
        self.commands
            .iter()
            .filter(|sent| wanted(&sent.value.message))
            .map(|sent| sent.at)
            .collect()
    }
}

impl<D: Endpoint> Endpoint for Spy<D> {
    fn handle_input(&mut self, at: Instant, bytes: &[u8]) {
        let mut is_lost = false;
        for value in self.decoders.0.feed(bytes).flatten() {
            is_lost |= (self.loses_command)(&value.message);
            self.commands.push(Stamped { at, value });
        }
        if !is_lost {
            self.device.handle_input(at, bytes);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.device.handle_timeout(now);
    }

    fn poll_transmit(&mut self, at: Instant) -> Option<&[u8]> {
        while let Some(bytes) = self.device.poll_transmit(at) {
            let mut is_lost = false;
            for value in self.decoders.1.feed(bytes).flatten() {
                is_lost |= (self.loses_reply)(&value.message);
                self.replies.push(Stamped { at, value });
            }
            if !is_lost {
                self.outbox.push(bytes);
            }
        }
        self.outbox.pop()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.device.poll_timeout()
    }
}

impl<D: Device> Device for Spy<D> {
    fn link_error(&self) -> Option<LinkError> {
        self.device.link_error()
    }
}

impl<D> Deref for Spy<D> {
    type Target = D;

    fn deref(&self) -> &D {
        &self.device
    }
}

impl<D> DerefMut for Spy<D> {
    fn deref_mut(&mut self) -> &mut D {
        &mut self.device
    }
}

pub(crate) const ALL: usize = usize::MAX;
pub(crate) const ASK_MODE: Request = Request::Send(Command::GetStimulationMode);
pub(crate) const ASK_MOTOMED: Request = Request::Send(Command::GetMotomedMode);
pub(crate) const IDLE: (StimulationMode, MotomedMode) =
    (StimulationMode::Start, MotomedMode::Start);

pub(crate) fn ms(ms: u64) -> Duration {
    Duration::from_millis(ms)
}

pub(crate) fn limits() -> Limits {
    Limits::new()
        .current_ma(40.0)
        .pulse_width_us(400)
        .charge_nc(12e3)
        .rate_hz(50.0)
        .motor_speed_rpm(40)
}

pub(crate) fn config() -> Config {
    Config::new(limits()).basic_training_speed_rpm(20)
}

pub(crate) fn lab_with(config: Config, device: Simulator) -> Lab {
    let mut lab = Rig::new(Session::new(config), Spy::new(device));
    lab.call(Request::Connect).unwrap();
    lab.device.commands.clear();
    lab
}

pub(crate) fn lab() -> Lab {
    lab_with(config(), Simulator::new())
}

/// Channel 1 runs at 20 mA, and the motor at 30 rpm.
pub(crate) fn riding(mut lab: Lab) -> Lab {
    lab.call(start(20)).unwrap();
    lab.call(phase(30)).unwrap();
    lab.run_for(ms(100));
    lab.device.commands.clear();
    lab
}

pub(crate) fn pulse(current_ma: u8) -> Pulse {
    Pulse::new(current_ma, 200).unwrap()
}

pub(crate) fn list(current_ma: u8) -> ChannelList {
    ChannelList::at_hz(40.0).channel(1, pulse(current_ma)).build().unwrap()
}

pub(crate) fn start(current_ma: u8) -> Request {
    Request::Start(list(current_ma))
}

pub(crate) fn one_shot(pulse: Pulse) -> Request {
    Request::Start(ChannelList::one_shot().channel(1, pulse).build().unwrap())
}

pub(crate) fn update(current_ma: u8) -> Request {
    Request::Update(Update::new(&[(1, pulse(current_ma))]).unwrap())
}

pub(crate) fn single(channel: u8, current_ma: u8, width_us: u16) -> Request {
    let Pulse { current_ma, pulse_width_us, .. } = Pulse::new(current_ma, width_us).unwrap();
    Request::Send(Command::SinglePulse {
        channel: Channel::new(channel).unwrap(),
        current_ma,
        pulse_width_us,
    })
}

pub(crate) fn raw_start(pulses: &[Pulse]) -> Request {
    Request::Send(Command::StartChannelListMode { pulses: Pulses::new(pulses).unwrap() })
}

pub(crate) fn phase(rpm: u8) -> Request {
    Request::StartPhase(Trainer::Leg, Phase::passive(rpm).unwrap())
}

pub(crate) fn speed(rpm: u8) -> Request {
    Request::Send(Command::SetSpeed { speed_rpm: Speed::new(rpm).unwrap() })
}

pub(crate) fn is_start(command: &Command) -> bool {
    matches!(command, Command::StartChannelListMode { .. })
}

pub(crate) fn is_stop(command: &Command) -> bool {
    *command == Command::StopChannelListMode
}

pub(crate) fn ack_of(wanted: Acknowledged) -> impl Fn(&Reply) -> bool {
    move |reply| matches!(reply, Reply::Ack { command, .. } if *command == wanted)
}

pub(crate) fn modes(device: &Simulator) -> (StimulationMode, MotomedMode) {
    (device.stimulation_mode(), device.motomed_mode())
}

pub(crate) fn currents(device: &Simulator) -> Vec<u8> {
    device.pulses().iter().map(|pulse| pulse.value.current_ma).collect()
}

pub(crate) fn speeds(device: &Simulator) -> Vec<i16> {
    device.motor().iter().map(|speed| speed.value).collect()
}

pub(crate) fn events(lab: &mut Lab) -> Vec<Event> {
    use transport::HostSession;
    std::iter::from_fn(|| lab.session.poll_event()).map(|event| event.value).collect()
}

pub(crate) fn faults(lab: &mut Lab) -> Vec<Fault> {
    let fault = |event| if let Event::Fault(fault) = event { Some(fault) } else { None };
    events(lab).into_iter().filter_map(fault).collect()
}

pub(crate) fn timeout(may_have_taken_effect: bool) -> Result<Response, Error> {
    Err(Error::Timeout { may_have_taken_effect })
}

pub(crate) fn cancelled(may_have_taken_effect: bool) -> Result<Response, Error> {
    Err(Error::Cancelled { may_have_taken_effect })
}

pub(crate) fn refused(code: ErrorCode) -> Result<Response, Error> {
    Err(Error::Refused(Refusal::Code(code)))
}

pub(crate) fn invalid(cause: impl Into<Invalid>) -> Result<Response, Error> {
    Err(Error::Invalid(cause.into()))
}
