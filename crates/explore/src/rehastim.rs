//! The RehaStim2, with one channel in use and a MOTomed that stands still.

use std::time::Duration;

use sciencemode2::sim::Simulator;
use sciencemode2::{
    ChannelList, CommandDecoder, Config, Error, Packet, Pulse, Reply, ReplyDecoder, Request,
    Session, StimulationMode, Update,
};
use transport::sim::Rig;
use transport::stimulation::Run;
use transport::{CallId, HostSession, Instant, Stamped};

use crate::fingerprint::{Field, Rule, Rules};
use crate::stimulator::{Call, Delivered, DeviceFault, Stimulator, UNITS, limits};

#[derive(Clone, Copy, Debug)]
pub(crate) struct RehaStim {
    /// While it works on a reply, the device refuses all but a stop as busy.
    pub(crate) response_time: Duration,
}

impl Stimulator for RehaStim {
    type Session = Session;
    type Simulator = Simulator;
    type Commands = CommandDecoder;
    type Replies = ReplyDecoder;

    const PERIOD: Duration = Duration::from_millis(50);
    const LATENESS: Duration = Duration::from_millis(100);
    const FAULTS: &[DeviceFault<Simulator>] = &[
        ("the emergency switch is pressed and released", |device| {
            device.set_emergency_switch(true);
            device.set_emergency_switch(false);
        }),
        ("the device restarts", Simulator::restart),
    ];
    const SESSION_RULES: Rules = Rules { for_field: session_rule, tail: "decoder" };
    const SIMULATOR_RULES: Rules = Rules { for_field: simulator_rule, tail: "delivered" };
    const COUNTER: &str = "next_number: ";

    fn connect(self) -> Rig<Session, Simulator> {
        let simulator = Simulator::new().response_time(self.response_time);
        let config = Config::new(limits(Self::PERIOD)).reply_timeout(Self::LATENESS);
        let mut rig = Rig::new(Session::new(config), simulator);
        rig.call(Request::Connect).expect("nothing goes wrong while connecting");
        rig
    }

    fn submit(self, session: &mut Session, now: Instant, call: Call) -> Result<CallId, Error> {
        let pulses = call.strengths().iter().map(|&(ma, us)| Pulse::new(ma, us));
        let pulses: Vec<_> = pulses.collect::<Result<_, _>>()?;
        let list = |pulse: &Pulse| {
            ChannelList::every_ms(Self::PERIOD.as_millis() as f64).channel(1, *pulse).build()
        };
        let request = match call {
            Call::Start => Request::Start(list(&pulses[0])?),
            Call::Update | Call::Excess => Request::Update(Update::new(&[(1, pulses[0])])?),
            Call::Run => {
                let steps: Vec<_> = pulses.iter().map(list).collect::<Result<_, _>>()?;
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
        [simulator.stimulation_mode() == StimulationMode::Started, false]
    }

    fn delivered(simulator: &Simulator) -> impl ExactSizeIterator<Item = Stamped<Delivered>> {
        simulator.pulses().iter().map(|&Stamped { at, value }| {
            let (current_ma, width_us) = (value.current_ma.into(), value.pulse_width_us);
            Stamped { at, value: Delivered { unit: 0, current_ma, width_us } }
        })
    }

    fn reports_fault(reply: &Packet<Reply>) -> bool {
        matches!(reply.message, Reply::StimulationError { .. })
    }
}

fn session_rule(field: Field<'_>) -> Rule {
    let is_in_packet = field.before.ends_with("Packet { ");
    let next = |name| field.after.split_once(name).map_or("", |(_, value)| value);
    let is_numbered_by_device = || {
        ["Init ", "InitAck ", "StimulationError "]
            .iter()
            .any(|it| next("message: ").starts_with(it))
    };
    match field.name {
        // Frames are whole, and events are read at once, so these hold nothing between steps.
        "decoder" | "frame" | "events" => Rule::Omit,
        // These settings never change.
        "config" | "limits" => Rule::Omit,
        // Only the dead-man timeout, one-shot lists and a busy MOTomed use these times.
        "last_sign_of_life" | "began" | "next_due" | "played_at" => Rule::Omit,
        // This time is only an event's stamp.
        "sent_at" => Rule::Omit,
        // The session only echoes the device's own numbers, and the simulator ignores the echo.
        "number" if is_in_packet && is_numbered_by_device() => Rule::Omit,
        "number" if is_in_packet => Rule::Serial { bytes: 1 },
        "next_number" | "numbers" | "onset_number" | "overtaken" => Rule::Serial { bytes: 1 },
        // The keep-alive is due 400 ms after this.
        "last_sent" => Rule::Expires(Duration::from_millis(400)),
        // A running list's time is set anew when it stops, and is not read before.
        "at" if next("source: ").starts_with("RunningList") => Rule::Omit,
        // The rate limit holds a start back until a period and a microsecond after this.
        "at" => Rule::Expires(RehaStim::PERIOD + Duration::from_micros(1)),
        // These are only tested for being due.
        "check_at" | "next_attempt" | "paused_until" => Rule::Expires(Duration::ZERO),
        "latest" if field.before.ends_with("], ") => Rule::Expires(Duration::ZERO),
        _ => Rule::Keep,
    }
}

fn simulator_rule(field: Field<'_>) -> Rule {
    match field.name {
        // Frames are whole, replies are taken at once, and the monitor has seen the log.
        "decoder" | "outbox" | "delivered" => Rule::Omit,
        // Only low-frequency channels and a turning motor use these.
        "index" | "crank" | "phase_began" => Rule::Omit,
        // This numbers the device's own packets, whose numbers are left out too.
        "next_number" => Rule::Omit,
        "number" => Rule::Serial { bytes: 1 },
        _ => Rule::Keep,
    }
}
