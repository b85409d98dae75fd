//! A session and a simulator on the virtual clock, with a wire that can be watched and cut.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use testkit::codec::decode_all;
use wss_proto::prelude::*;
use wss_proto::sim::{DeliveredPulse, Simulator};
use wss_proto::transport::sim::{Device, Rig};
use wss_proto::transport::stimulation::Quantity;
use wss_proto::transport::{Endpoint, Instant};
use wss_proto::*;

pub(crate) const U1: Address = Address::WSS1;
pub(crate) const U2: Address = Address::WSS2;
pub(crate) const U3: Address = Address::WSS3;
pub(crate) const ALL: Address = Address::BROADCAST;
pub(crate) const ZEROS: Command = Command::StreamChangeNoIpi { amplitudes: [0; 3], pw_us: [0; 3] };
pub(crate) const ECHO: Command = Command::Echo { data: [1, 2] };

pub(crate) type Bench = Rig<Session, Wire>;
type Filter<M> = Box<dyn FnMut(&Packet<M>) -> bool + Send>;

/// Logs what the host sends, and loses the frames that its filters pick.
pub(crate) struct Wire {
    pub(crate) sim: Simulator,
    pub(crate) sent: Vec<(Instant, Packet<Command>)>,
    pub(crate) loses_command: Filter<Command>,
    pub(crate) loses_reply: Filter<Reply>,
    reply: Vec<u8>,
}

impl Endpoint for Wire {
    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        let [Ok(packet)] = decode_all::<CommandDecoder>(bytes)[..] else { panic!("{bytes:x?}") };
        self.sent.push((now, packet));
        if !(self.loses_command)(&packet) {
            self.sim.handle_input(now, bytes);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.sim.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        loop {
            self.reply = self.sim.poll_transmit(now)?.to_vec();
            if !(self.loses_reply)(&decode_all::<ReplyDecoder>(&self.reply)[0].unwrap()) {
                return Some(&self.reply);
            }
        }
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.sim.poll_timeout()
    }
}

impl Device for Wire {}

pub(crate) fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

pub(crate) fn limits() -> Limits {
    Limits::new().current_ma(20.0).pulse_width_us(400).charge_nc(4000.0).rate_hz(100.0)
}

/// 72 mA units with firmware J03.
pub(crate) fn config(limits: Limits, units: usize) -> Config {
    let others = [U2, U3].into_iter().take(units - 1).map(Unit::j03);
    others.fold(Config::new(limits, Unit::j03(U1)), Config::unit)
}

/// The first unit, built for 72 mA.
pub(crate) fn unit(firmware: Firmware) -> Unit {
    if firmware == Firmware::H03 { Unit::h03(U1, Range::Ma72) } else { Unit::j03(U1) }
}

/// Amplitude n is n/2 mA, so that limits can be met exactly.
pub(crate) fn exact_config(limits: Limits) -> Config {
    let curve = Calibration::new(Range::Ma72, |amplitude| f64::from(amplitude) / 2.0).unwrap();
    Config::new(limits, Unit::j03(U1).calibration(curve))
}

pub(crate) fn three_units() -> Simulator {
    Simulator::with_units([U1, U2, U3].map(|unit| (unit, Firmware::J03, Range::Ma72)))
}

pub(crate) fn unconnected(config: Config, sim: Simulator) -> Bench {
    let (loses_command, loses_reply) = (Box::new(|_: &_| false), Box::new(|_: &_| false));
    let wire = Wire { sim, sent: Vec::new(), loses_command, loses_reply, reply: Vec::new() };
    Rig::new(Session::new(config), wire)
}

pub(crate) fn connected(config: Config) -> Bench {
    let mut bench = unconnected(config, three_units());
    bench.call(Request::Connect).unwrap();
    bench.take_sent();
    bench
}

pub(crate) fn pulse(current_ma: f64, width_us: u16) -> Pulse {
    Pulse::new(current_ma, width_us).unwrap()
}

/// Channel n goes from output 0 to output n, at 50 Hz.
pub(crate) fn channel(number: u8) -> ChannelSetup {
    ChannelSetup::every_ms(20).source(0).sink(number)
}

pub(crate) fn only(channel: ChannelSetup) -> Setup {
    Setup::new(&[(1, channel)]).unwrap()
}

pub(crate) fn three_channels(pulse: Pulse) -> Setup {
    Setup::new(&[1, 2, 3].map(|number| (number, channel(number).pulse(pulse)))).unwrap()
}

/// Triples of a channel, 1 to 9, its mA and its µs.
pub(crate) fn pulses(all: &[(u8, f64, u16)]) -> Pulses {
    Pulses::new(&all.iter().map(|&(channel, ma, us)| (channel, pulse(ma, us))).collect::<Vec<_>>())
        .unwrap()
}

pub(crate) fn update(unit: Address, channel: u8, current_ma: f64, width_us: u16) -> Request {
    Request::Update(unit, Update::new(&[(channel, pulse(current_ma, width_us))]).unwrap())
}

/// Every unit plays three channels of 2 mA and 100 µs, and is halfway through its sixth period.
pub(crate) fn running(config: Config) -> Bench {
    let mut bench = connected(config);
    bench.call(Request::SetUp(ALL, three_channels(pulse(2.0, 100)))).unwrap();
    bench.call(Request::Start(ALL)).unwrap();
    assert!(!bench.pulses_within(109).is_empty());
    bench.take_sent();
    bench
}

/// A filter that loses the first `count` frames that are `wanted`.
pub(crate) fn first<M>(
    mut count: usize,
    wanted: impl Fn(&M) -> bool + Send + 'static,
) -> Filter<M> {
    Box::new(move |packet| {
        let is_lost = count > 0 && wanted(&packet.message);
        count -= usize::from(is_lost);
        is_lost
    })
}

pub(crate) fn over_limit<T: std::fmt::Debug>(outcome: Result<T, Error>) -> Option<Quantity> {
    match outcome {
        Ok(_) => None,
        Err(Error::Invalid(Invalid::OverLimit(over))) => Some(over.quantity),
        other => panic!("{other:?}"),
    }
}

pub(crate) fn invalid<T>(cause: impl Into<Invalid>) -> Result<T, Error> {
    Err(Error::Invalid(cause.into()))
}

pub(crate) fn shared<T>(value: T) -> [Arc<Mutex<T>>; 2] {
    let shared = Arc::new(Mutex::new(value));
    [Arc::clone(&shared), shared]
}

pub(crate) trait Probes {
    /// What the host has sent since this was last called.
    fn take_sent(&mut self) -> Vec<Command>;
    /// The pulses of the next `millis` ms.
    fn pulses_within(&mut self, millis: u64) -> Vec<DeliveredPulse>;
    fn send(&mut self, command: Command) -> Result<Response, Error>;
    /// Gives the session a frame that the simulator did not send.
    fn inject(&mut self, packet: Packet<Reply>);
    fn take_events(&mut self) -> Vec<Event>;
}

impl Probes for Bench {
    fn take_sent(&mut self) -> Vec<Command> {
        self.device.sent.drain(..).map(|(_, packet)| packet.message).collect()
    }

    fn pulses_within(&mut self, millis: u64) -> Vec<DeliveredPulse> {
        self.run_for(Duration::ZERO);
        let before = self.device.sim.pulses().total() as usize;
        self.run_for(ms(millis));
        self.device.sim.pulses().iter().skip(before).map(|pulse| pulse.value).collect()
    }

    fn send(&mut self, command: Command) -> Result<Response, Error> {
        self.call(Request::Send(U1, command))
    }

    fn inject(&mut self, packet: Packet<Reply>) {
        let now = self.now();
        self.session.handle_input(now, &packet.encode());
    }

    fn take_events(&mut self) -> Vec<Event> {
        std::iter::from_fn(|| self.session.poll_event()).map(|event| event.value).collect()
    }
}

pub(crate) mod raw {
    use wss_proto::Role::{Sink, Source, Unused};
    use wss_proto::*;

    pub(crate) const PAIR: [Role; 4] = [Source, Sink, Unused, Unused];
    pub(crate) const OTHER_PAIR: [Role; 4] = [Unused, Unused, Source, Sink];
    pub(crate) const TWO_SOURCES: [Role; 4] = [Source, Source, Sink, Unused];
    pub(crate) const SYNC: Command = Command::SyncGroup { sync_signal: 7 };

    pub(crate) fn contact(contact_id: u8, roles: [Role; 4]) -> Command {
        Command::CreateContactConfig { contact_id, stim: roles, recharge: roles, leds: None }
    }

    pub(crate) fn schedule(schedule_id: u8, period_ms: u16) -> Command {
        let duration_ms = Period::new(period_ms).unwrap();
        Command::CreateSchedule { schedule_id, duration_ms, sync_signal: 7 }
    }

    /// An event on contact 1.
    pub(crate) fn event(event_id: u8, delay_ms: u8, amplitude: u8, width_us: u16) -> Command {
        let amplitudes = Amplitudes { standard: [amplitude; 4], recharge: [amplitude; 4] };
        let timing = Timing::new(width_us, 50, width_us).unwrap();
        let pulse = Some(EventPulse { amplitudes, timing });
        Command::CreateEvent { event_id, delay_ms, contact_id: 1, pulse, shapes: None }
    }

    pub(crate) fn add(event_id: u8, schedule_id: u8) -> Command {
        Command::AddEventToSchedule { event_id, schedule_id }
    }

    pub(crate) fn ratio(event_id: u8, ratio: Ratio) -> Command {
        Command::EditEventRatio { event_id, ratio }
    }

    pub(crate) fn amplitudes(standard: [u8; 4], recharge: [u8; 4]) -> Command {
        Command::EditEventAmplitudes { event_id: 1, amplitudes: Amplitudes { standard, recharge } }
    }

    pub(crate) fn widths(standard_us: u16, recharge_us: u16) -> Command {
        let timing = Timing::new(standard_us, 50, recharge_us).unwrap();
        Command::EditEventPulseWidths { event_id: 1, timing }
    }

    pub(crate) fn stream(amplitude: u8, width_us: u8) -> Command {
        Command::StreamChangeNoIpi { amplitudes: [amplitude, 0, 0], pw_us: [width_us, 0, 0] }
    }

    /// Event 1 in schedule 1, at 50 Hz, with amplitude 10 for 100 µs; synced and not started.
    pub(crate) fn one_channel() -> [Command; 6] {
        let ratio = ratio(1, Ratio::One);
        [contact(1, PAIR), schedule(1, 20), event(1, 0, 10, 100), ratio, add(1, 1), SYNC]
    }
}
