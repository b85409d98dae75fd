//! What the search needs to know of a stimulator.

use std::fmt::Debug;
use std::time::Duration;

use transport::session::ErrorOf;
use transport::sim::{Device, Rig};
use transport::stimulation::Limits;
use transport::{CallId, Decode, Encode, HostSession, Instant, Stamped};

use crate::fingerprint::Rules;

/// What the program can ask for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Call {
    Start,
    Update,
    /// An update over the participant's limits.
    Excess,
    /// A timed run of two trains, each of two steps.
    Run,
    Stop,
    EmergencyStop,
    Rearm,
    Close,
}

/// A pulse's current in mA, and its width in µs.
pub(crate) type Strength = (u8, u16);

impl Call {
    pub(crate) const ALL: [Self; 8] = {
        use Call::{Close, EmergencyStop, Excess, Rearm, Run, Start, Stop, Update};
        [Start, Update, Excess, Run, Stop, EmergencyStop, Rearm, Close]
    };

    /// The pulses that the call asks for. No two calls share one, so a pulse tells who asked for it.
    pub(crate) fn strengths(self) -> &'static [Strength] {
        match self {
            Self::Start => &[(10, 100)],
            Self::Update => &[(12, 120)],
            Self::Excess => &[(30, 200)],
            Self::Run => &[(16, 160), (14, 140)],
            Self::Stop | Self::EmergencyStop | Self::Rearm | Self::Close => &[],
        }
    }

    pub(crate) fn is_stop(self) -> bool {
        matches!(self, Self::Stop | Self::EmergencyStop | Self::Close)
    }
}

/// The participant's limits. Pulses of this `period` are exactly at the limit on the rate.
pub(crate) fn limits(period: Duration) -> Limits {
    let rate_hz = 1000.0 / period.as_millis() as f64;
    Limits::new().current_ma(20.0).pulse_width_us(200).charge_nc(4000.0).rate_hz(rate_hz)
}

/// A pulse that a simulator has delivered.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Delivered {
    /// The unit's position. Each unit has one channel in use.
    pub(crate) unit: usize,
    pub(crate) current_ma: f64,
    pub(crate) width_us: u16,
}

/// The most units that a stimulator has in any scenario.
pub(crate) const UNITS: usize = 2;

/// A packet for stimulator `S`.
pub(crate) type Command<S> = <<S as Stimulator>::Commands as Decode>::Message;
/// A packet from stimulator `S`.
pub(crate) type Reply<S> = <<S as Stimulator>::Replies as Decode>::Message;

/// Something that goes wrong with a device, and its name in a trace.
pub(crate) type DeviceFault<Simulator> = (&'static str, fn(&mut Simulator));

/// One kind of stimulator, with its settings.
pub(crate) trait Stimulator: Copy + Send + Sync + 'static {
    type Session: HostSession + Clone + Debug;
    type Simulator: Device + Clone + Debug;
    type Commands: Decode<Message: Encode + Clone + Debug>;
    type Replies: Decode<Message: Encode + Clone + Debug>;

    /// The time from one pulse to the next.
    const PERIOD: Duration;
    /// How long a late reply is held up. The session waits just as long for one.
    const LATENESS: Duration;
    const FAULTS: &[DeviceFault<Self::Simulator>];
    /// What a fingerprint makes of the session, and of the packets on the link.
    const SESSION_RULES: Rules;
    const SIMULATOR_RULES: Rules;
    /// In the session's `Debug` text, what stands before the counter that numbers its commands.
    const COUNTER: &str;

    /// A session that is connected and ready to start, with its simulator.
    fn connect(self) -> Rig<Self::Session, Self::Simulator>;

    fn submit(
        self,
        session: &mut Self::Session,
        now: Instant,
        call: Call,
    ) -> Result<CallId, ErrorOf<Self::Session>>;

    /// Which units have their pulses switched on.
    fn running(simulator: &Self::Simulator) -> [bool; UNITS];

    /// Every pulse so far, oldest first.
    fn delivered(simulator: &Self::Simulator) -> impl ExactSizeIterator<Item = Stamped<Delivered>>;

    fn reports_fault(reply: &Reply<Self>) -> bool;
}
