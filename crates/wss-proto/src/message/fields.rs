//! The fields of commands.

use transport::{OutOfRange, coded, ranged};

ranged! {
    /// The length of one phase of a pulse, in µs.
    PulseWidth(u16): 0..=5400, "pulse width (µs)"
}

ranged! {
    /// The pause between the two phases of a pulse (IPD), in µs.
    InterPhaseDelay(u16): 0..=1000, "inter-phase delay (µs)"
}

ranged! {
    /// The time after which a schedule begins again, in ms.
    Period(u16): 0..=10_000, "period (ms)"
}

ranged! {
    /// One value of a custom waveform.
    Sample(u16): 0..=2000, "waveform sample"
}

ranged! {
    /// Which eight of a waveform's 32 samples are meant.
    WaveformChunk(u8): 0..=3, "waveform chunk"
}

coded! {
    /// What one of the four outputs does during a phase. Output 0 is nearest the unit's switch.
    Role(u8), "output role" {
        /// It carries no current.
        Unused = 0,
        /// The anode.
        Source = 2,
        /// The cathode.
        Sink = 3,
    }
}

coded! {
    /// The course of the current within a phase.
    #[non_exhaustive]
    Shape(u8), "shape" {
        /// Constant.
        Rectangle = 0,
        /// Constant, made by the DAC.
        RectangleDac = 1,
        /// A sine.
        Sine = 2,
        /// A bell curve.
        Gaussian = 3,
        /// Rising exponentially.
        ExponentialUp = 4,
        /// Falling exponentially.
        ExponentialDown = 5,
        /// Rising steadily.
        LinearUp = 6,
        /// Falling steadily.
        LinearDown = 7,
        /// Not in the specification. It decodes, and a session does not send it.
        Unlisted8 = 8,
        /// Not in the specification. It decodes, and a session does not send it.
        Unlisted9 = 9,
        /// A trapezoid.
        Trapezoid = 10,
        /// The custom waveform in slot 0.
        User1 = 11,
        /// The custom waveform in slot 1.
        User2 = 12,
        /// The custom waveform in slot 2.
        User3 = 13,
    }
}

/// How the two phases of an event's pulse relate. With serde it is its number.
///
/// The vendor's software always sets 8, and remarks that this makes the wave symmetric. No source
/// describes the other three, so limits take them to make a phase so many times longer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(into = "u8", try_from = "u8"))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub enum Ratio {
    /// Unconfirmed. It counts as equal phases.
    One = 1,
    /// Unconfirmed. It counts as a phase of twice the width.
    Two = 2,
    /// Unconfirmed. It counts as a phase of four times the width.
    Four = 4,
    /// Equal phases, by the vendor's remark. Set-ups have it by default.
    Eight = 8,
}

impl Ratio {
    /// The plain number.
    pub const fn get(self) -> u8 {
        self as u8
    }

    /// How many times as long as its stated width the longer phase is taken to be.
    #[cfg(feature = "std")]
    pub(crate) const fn stretch(self) -> u8 {
        if matches!(self, Self::Eight) { 1 } else { self.get() }
    }
}

impl From<Ratio> for u8 {
    fn from(ratio: Ratio) -> Self {
        ratio.get()
    }
}

impl TryFrom<u8> for Ratio {
    type Error = OutOfRange;

    fn try_from(number: u8) -> Result<Self, OutOfRange> {
        let all = [Self::One, Self::Two, Self::Four, Self::Eight];
        let unknown = OutOfRange::unknown_code("ratio (1, 2, 4 or 8)", number.into());
        all.into_iter().find(|ratio| ratio.get() == number).ok_or(unknown)
    }
}

coded! {
    /// Whether a schedule plays.
    ScheduleState(u8), "schedule state" {
        /// It plays.
        Active = 0,
        /// It waits for its group's sync signal.
        Ready = 1,
        /// It is paused.
        Suspend = 2,
    }
}

coded! {
    /// What [`Command::Clear`](crate::Command::Clear) deletes.
    ClearScope(u8), "clear scope" {
        /// Events, schedules and contacts.
        All = 0,
        /// Every event.
        Events = 1,
        /// Every schedule.
        Schedules = 2,
        /// Every contact.
        Contacts = 3,
    }
}

coded! {
    /// What [`Command::ModuleQuery`](crate::Command::ModuleQuery) asks for.
    #[non_exhaustive]
    ModuleItem(u8), "module index" {
        /// The serial number. No source gives the reply's layout.
        SerialNumber = 0,
        /// The [`ModuleSettings`](crate::ModuleSettings).
        Settings = 1,
    }
}

coded! {
    /// What [`Command::RequestConfig`](crate::Command::RequestConfig) asks for.
    #[non_exhaustive]
    ConfigSelector(u16), "config selector" {
        /// The list of contacts.
        OutputList = 0x0000,
        /// One contact.
        OutputDetails = 0x0001,
        /// The list of events.
        EventList = 0x0100,
        /// An event's basic configuration.
        EventBasic = 0x0101,
        /// An event's output configuration.
        EventOutput = 0x0102,
        /// An event's stimulation configuration.
        EventStimulation = 0x0103,
        /// An event's shapes.
        EventShape = 0x0104,
        /// An event's burst configuration.
        EventBurst = 0x0105,
        /// A schedule's basic configuration.
        ScheduleBasic = 0x0200,
        /// A schedule's listing.
        ScheduleListing = 0x0201,
    }
}

/// Raw amplitudes for outputs 0 to 3. What current they stand for depends on the unit's
/// [`Range`](crate::Range); 218 is its rating.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct Amplitudes {
    /// In the first phase.
    #[cfg_attr(feature = "serde", serde(rename = "standard_amplitudes"))]
    pub standard: [u8; 4],
    /// In the second phase.
    #[cfg_attr(feature = "serde", serde(rename = "recharge_amplitudes"))]
    pub recharge: [u8; 4],
}

/// The three times of a pulse. They are sent as 16 bits each if any is over 255 µs, else as 8.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct Timing {
    /// The first phase.
    pub standard_pw_us: PulseWidth,
    /// The pause.
    pub ipd_us: InterPhaseDelay,
    /// The second phase.
    pub recharge_pw_us: PulseWidth,
}

impl Timing {
    /// The times in µs, in the order they happen.
    #[inline]
    pub fn new(standard_pw_us: u16, ipd_us: u16, recharge_pw_us: u16) -> Result<Self, OutOfRange> {
        Ok(Self {
            standard_pw_us: PulseWidth::new(standard_pw_us)?,
            ipd_us: InterPhaseDelay::new(ipd_us)?,
            recharge_pw_us: PulseWidth::new(recharge_pw_us)?,
        })
    }
}

/// The pulse that an event is created with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct EventPulse {
    /// How strong.
    #[cfg_attr(feature = "serde", serde(flatten))]
    pub amplitudes: Amplitudes,
    /// How long.
    #[cfg_attr(feature = "serde", serde(flatten))]
    pub timing: Timing,
}

/// The shapes of a pulse's two phases.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct Shapes {
    /// The first phase.
    pub standard: Shape,
    /// The second phase.
    pub recharge: Shape,
}

/// The same shape for both phases.
impl From<Shape> for Shapes {
    fn from(shape: Shape) -> Self {
        Self { standard: shape, recharge: shape }
    }
}
