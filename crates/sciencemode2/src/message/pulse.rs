//! Channels, and what is delivered on them.

use core::ops::Deref;

use transport::{List, OutOfRange, coded, ranged};

ranged! {
    /// A channel as labelled on the device. 1 to 4 are module A (yellow), 5 to 8 module B (green).
    Channel(u8): 1..=8, "channel"
}
ranged! {
    /// A current in mA. The device works in steps of 2 mA; how it rounds an odd value is unknown.
    Current(u8): 0..=130, "current (mA)"
}
ranged! {
    /// The width of each phase in µs. The device raises anything below 20 to 20.
    PulseWidth(u16): 0..=500, "pulse width (µs)"
}
ranged! {
    /// How many periods a low-frequency channel skips after each one in which it fires.
    LowFrequencyFactor(u8): 0..=7, "low-frequency factor"
}
coded! {
    /// How many pulses a channel gives in each period.
    #[derive(Default)]
    PulseGroup(u8), "pulse group" {
        /// One.
        #[default]
        Single = 0,
        /// Two, an inter-pulse interval apart.
        Doublet = 1,
        /// Three, an inter-pulse interval apart.
        Triplet = 2,
    }
}
coded! {
    /// How the channels of a list follow one another.
    #[derive(Default)]
    ChannelExecution(u8), "channel execution" {
        /// 1.5 ms apart.
        #[default]
        FixedInterval = 0,
        /// Defined by the specification, but not implemented by the device.
        AsFastAsPossible = 1,
    }
}

impl Channel {
    /// 0 for channel 1.
    pub(crate) fn index(self) -> usize {
        usize::from(self.get() - 1)
    }
}

impl PulseWidth {
    /// The narrowest pulse that the device gives, in µs.
    pub(crate) const NARROWEST_US: u16 = 20;
}

impl PulseGroup {
    /// 1, 2 or 3.
    pub const fn count(self) -> u8 {
        self.code() + 1
    }
}

/// What one channel gives in each period: a biphasic pulse, or a group of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct Pulse {
    /// The current of each phase.
    pub current_ma: Current,
    /// The width of each phase.
    pub pulse_width_us: PulseWidth,
    /// Single, doublet or triplet.
    #[cfg_attr(feature = "serde", serde(default))]
    pub group: PulseGroup,
}

impl Pulse {
    /// No current. The channel keeps its place in the list.
    pub const OFF: Self = Self {
        current_ma: Current::MIN,
        pulse_width_us: PulseWidth::MIN,
        group: PulseGroup::Single,
    };

    /// A single pulse of 0 to 130 mA and 0 to 500 µs.
    pub fn new(current_ma: u8, pulse_width_us: u16) -> Result<Self, OutOfRange> {
        Ok(Self {
            current_ma: Current::new(current_ma)?,
            pulse_width_us: PulseWidth::new(pulse_width_us)?,
            group: PulseGroup::Single,
        })
    }

    /// The same pulse, twice in each period.
    #[must_use]
    pub const fn doublet(self) -> Self {
        Self { group: PulseGroup::Doublet, ..self }
    }

    /// The same pulse, three times in each period.
    #[must_use]
    pub const fn triplet(self) -> Self {
        Self { group: PulseGroup::Triplet, ..self }
    }
}

/// One [`Pulse`] for each of a list's 1 to 8 channels, lowest channel first. It reads as a slice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(transparent))]
pub struct Pulses(List<Pulse, 8>);

impl Pulses {
    /// Accepts 1 to 8 pulses.
    #[inline]
    pub fn new(pulses: &[Pulse]) -> Result<Self, OutOfRange> {
        let wrong_count = OutOfRange::new("the number of channels", pulses.len() as i64, 1, 8);
        List::from_slice(pulses).ok().filter(|list| !list.is_empty()).map(Self).ok_or(wrong_count)
    }

    #[cfg(feature = "std")]
    pub(crate) fn as_mut_slice(&mut self) -> &mut [Pulse] {
        &mut self.0
    }
}

impl Deref for Pulses {
    type Target = [Pulse];

    #[inline]
    fn deref(&self) -> &[Pulse] {
        &self.0
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for Pulses {
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Self::new(&List::<Pulse, 8>::deserialize(from)?).map_err(serde::de::Error::custom)
    }
}

#[cfg(feature = "arbitrary")]
impl<'a> arbitrary::Arbitrary<'a> for Pulses {
    fn arbitrary(source: &mut arbitrary::Unstructured<'a>) -> arbitrary::Result<Self> {
        let len = source.int_in_range(1..=8)?;
        Ok(Self(List::from_prefix(source.arbitrary()?, len)))
    }
}

/// Some of the eight channels. With serde it is a list of their numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct ChannelSet(u8);

impl ChannelSet {
    /// Bit 0 stands for channel 1, as on the wire.
    pub const fn from_bits(bits: u8) -> Self {
        Self(bits)
    }

    /// Bit 0 stands for channel 1, as on the wire.
    pub const fn bits(self) -> u8 {
        self.0
    }

    /// Whether `channel` is one of them.
    pub fn contains(self, channel: Channel) -> bool {
        self.0 >> channel.index() & 1 == 1
    }

    /// The channels, lowest first.
    pub fn iter(self) -> impl Iterator<Item = Channel> + Clone {
        (1..=8).flat_map(Channel::new).filter(move |channel| self.contains(*channel))
    }
}

impl FromIterator<Channel> for ChannelSet {
    fn from_iter<I: IntoIterator<Item = Channel>>(channels: I) -> Self {
        Self(channels.into_iter().fold(0, |bits, channel| bits | 1 << channel.index()))
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for ChannelSet {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for ChannelSet {
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let channels = List::<Channel, 8>::deserialize(from)?;
        // Pulses are matched to channels by position, so another order would swap currents.
        if !channels.is_sorted_by(|a, b| a < b) {
            return Err(serde::de::Error::custom("list each channel once, lowest first"));
        }
        Ok(channels.iter().copied().collect())
    }
}

/// The current is rounded down to whole mA, so that it never passes the upper threshold.
#[cfg(feature = "std")]
impl transport::stimulation::FromPhase for Pulse {
    fn from_phase(current_ma: f64, pulse_width_us: u16) -> Result<Self, String> {
        // The margin keeps 19.999999… mA, a rounding error, from becoming 19.
        let whole_ma = u8::try_from((current_ma + 1e-9).floor() as i64).ok();
        let whole_ma = whole_ma.filter(|_| !current_ma.is_nan());
        let whole_ma = whole_ma.ok_or_else(|| format!("{current_ma} mA is outside 0 to 130 mA"))?;
        Self::new(whole_ma, pulse_width_us).map_err(|cause| cause.to_string())
    }
}
