//! One or two WSS units, each with one channel in use.

use std::time::Duration;

use transport::sim::Rig;
use transport::stimulation::Run;
use transport::{CallId, HostSession, Instant, Stamped};
use wss_proto::sim::Simulator;
use wss_proto::{
    Address, ChannelSetup, CommandDecoder, Config, Error, ErrorCode, Firmware, Packet, Pulse,
    Pulses, Range, Reply, ReplyDecoder, Request, Session, Setup, Unit,
};

use crate::fingerprint::{Field, Rule, Rules};
use crate::stimulator::{Call, Delivered, DeviceFault, Stimulator, Strength, UNITS, limits};

const ADDRESSES: [Address; UNITS] = [Address::WSS1, Address::WSS2];
/// It is shorter than the default, since each stream frame between two checks is a state of its own.
const CHECK_INTERVAL: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Wss {
    pub(crate) units: usize,
}

impl Wss {
    /// `strength` on the first channel of each unit.
    fn pulses(self, &(ma, us): &Strength) -> Result<Pulses, Error> {
        let pulse = Pulse::new(ma.into(), us)?;
        Ok(Pulses::new(&[(1, pulse), (4, pulse)][..self.units])?)
    }

    fn setup() -> Result<Setup, Error> {
        let (ma, us) = Call::Start.strengths()[0];
        let channel = ChannelSetup::every_ms(Self::PERIOD.as_millis() as u16).source(0).sink(1);
        Ok(Setup::new(&[(1, channel.pulse(Pulse::new(ma.into(), us)?))])?)
    }
}

impl Stimulator for Wss {
    type Session = Session;
    type Simulator = Simulator;
    type Commands = CommandDecoder;
    type Replies = ReplyDecoder;

    const PERIOD: Duration = Duration::from_millis(50);
    const LATENESS: Duration = Duration::from_millis(50);
    const FAULTS: &[DeviceFault<Simulator>] = &[
        ("the first unit fails", |device| device.set_failed(Address::WSS1, true)),
        ("the first unit restarts", |device| device.restart(Address::WSS1)),
    ];
    const SESSION_RULES: Rules = Rules { for_field: session_rule, tail: "decoder" };
    const SIMULATOR_RULES: Rules = Rules { for_field: simulator_rule, tail: "deframer" };
    const COUNTER: &str = "EchoCounter(";

    fn connect(self) -> Rig<Session, Simulator> {
        let addresses = ADDRESSES[..self.units].iter().copied();
        let config = Config::new(limits(Self::PERIOD), Unit::j03(ADDRESSES[0]));
        let config = addresses.clone().skip(1).map(Unit::j03).fold(config, Config::unit);
        let config = config.reply_timeout(Self::LATENESS).check_interval(CHECK_INTERVAL);
        let simulator = Simulator::with_units(addresses.map(|it| (it, Firmware::J03, Range::Ma72)));
        let mut rig = Rig::new(Session::new(config), simulator.response_time(Duration::ZERO));
        rig.call(Request::Connect)
            .and_then(|_| rig.call(Request::SetUp(Address::BROADCAST, Self::setup()?)))
            .expect("nothing goes wrong while connecting");
        // An instant cannot lie before the origin, so the search begins well after it.
        rig.run_for(Duration::from_secs(1));
        rig
    }

    fn submit(self, session: &mut Session, now: Instant, call: Call) -> Result<CallId, Error> {
        let steps = call.strengths().iter().map(|strength| self.pulses(strength));
        let steps: Vec<_> = steps.collect::<Result<_, _>>()?;
        let request = match call {
            Call::Start => Request::Start(Address::BROADCAST),
            Call::Update | Call::Excess => Request::UpdateChannels(steps[0]),
            Call::Run => {
                let run = Run::steps(steps, Self::PERIOD).off(Self::PERIOD).repeats(2);
                return session.play(now, run);
            }
            Call::Stop => Request::Stop,
            Call::EmergencyStop => Request::EmergencyStop,
            Call::Rearm => Request::Rearm,
            Call::Close => return session.close(now),
        };
        session.submit(now, request)
    }

    fn running(simulator: &Simulator) -> [bool; UNITS] {
        ADDRESSES.map(|unit| simulator.is_started(unit))
    }

    fn delivered(simulator: &Simulator) -> impl ExactSizeIterator<Item = Stamped<Delivered>> {
        simulator.pulses().iter().map(|&Stamped { at, value }| {
            let unit = usize::from(value.unit != ADDRESSES[0]);
            let current_ma = value.current_ma.max(value.recharge_current_ma);
            let width_us = value.pulse_width_us.max(value.recharge_width_us);
            Stamped { at, value: Delivered { unit, current_ma, width_us } }
        })
    }

    fn reports_fault(reply: &Packet<Reply>) -> bool {
        matches!(reply.message, Reply::Error { code: ErrorCode::FAULT, .. })
    }
}

fn session_rule(field: Field<'_>) -> Rule {
    let is_on = || field.before.rsplit_once("switch: ").is_some_and(|it| it.1.starts_with("On"));
    match field.name {
        // Frames are whole, and events are read at once, so these hold nothing between steps.
        "decoder" | "framer" | "events" if !field.after.starts_with("Table") => Rule::Omit,
        // The settings never change.
        "config" => Rule::Omit,
        // Only the dead-man timeout, and calls that restart a running schedule, use these times.
        "last_sign_of_life" | "restarted_at" => Rule::Omit,
        // The next operation replaces the plan.
        "steps" if field.before.ends_with("operation: None, ") => Rule::Omit,
        // Only a unit that is on is checked, and the reply that turns it on sets this time.
        "heard_at" if !is_on() => Rule::Omit,
        "echoes" => Rule::Omit,
        "echo" => Rule::Serial { bytes: 2 },
        "data" if field.before.ends_with("Echo { ") => Rule::Serial { bytes: 2 },
        // The rate limit holds a start back for a period after this.
        "stopped_at" => Rule::Expires(Wss::PERIOD),
        "sent_at" => Rule::Expires(Wss::LATENESS),
        // A slot that is used up to 2 ms late keeps the next one in place.
        "next_at" => Rule::Expires(Duration::from_millis(2)),
        // These are only tested for being due.
        "held_until" | "next_attempt" => Rule::Expires(Duration::ZERO),
        _ => Rule::Keep,
    }
}

fn simulator_rule(field: Field<'_>) -> Rule {
    match field.name {
        // Frames are whole, replies are taken at once, and the monitor has seen the log.
        "deframer" | "outbox" | "pulses" => Rule::Omit,
        // Only a unit that is deaf at first uses this time.
        "first_input_at" => Rule::Omit,
        // These lie in the past only while the unit is off, and a start sets them anew.
        "next_period" | "due" => Rule::Expires(Duration::ZERO),
        _ => Rule::Keep,
    }
}
