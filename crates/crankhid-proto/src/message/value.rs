//! Units, channels and coded fields.

use transport::{OutOfRange, coded, ranged};

/// The device's angular ticks in one crank revolution: 60 teeth of 256, as its author states.
pub const TICKS_PER_REVOLUTION: u32 = 15_360;
/// The rate of the device's timer, as its author states. A timer tick lasts 10 ns.
pub const TICK_RATE_HZ: u32 = 100_000_000;

ranged!(
    /// One of the four outputs, 0 to 3.
    Channel(u8): 0..=3, "channel"
);

impl Channel {
    /// The channel in the lowest two bits of a command's number.
    #[inline]
    pub(crate) const fn of_command(id: u8) -> Self {
        Self(id & 3)
    }

    #[cfg(feature = "std")]
    pub(crate) fn index(self) -> usize {
        self.0.into()
    }
}

/// Some of the four channels. In serde it is a list of their numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct ChannelSet(u8);

impl ChannelSet {
    /// The set of `channels`, each 0 to 3.
    pub fn new(channels: &[u8]) -> Result<Self, OutOfRange> {
        let add = |set: Self, channel: &u8| Ok(Self(set.0 | 1 << Channel::new(*channel)?.0));
        channels.iter().try_fold(Self(0), add)
    }

    /// Whether `channel` is in the set.
    pub fn contains(self, channel: Channel) -> bool {
        self.0 & 1 << channel.0 != 0
    }

    /// The channels, lowest first.
    pub fn iter(self) -> impl Iterator<Item = Channel> {
        (0..4).map(Channel).filter(move |channel| self.contains(*channel))
    }

    pub(crate) fn from_mask(mask: u8) -> Result<Self, OutOfRange> {
        OutOfRange::check("channel mask", mask, 0..=15).map(|()| Self(mask))
    }

    pub(crate) fn mask(self) -> u8 {
        self.0
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for ChannelSet {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        use serde::ser::SerializeSeq;
        let mut list = serializer.serialize_seq(Some(self.iter().count()))?;
        self.iter().try_for_each(|channel| list.serialize_element(&channel))?;
        list.end()
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for ChannelSet {
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let channels = transport::List::<Channel, 4>::deserialize(from)?;
        Ok(Self(channels.iter().fold(0, |mask, channel| mask | 1 << channel.0)))
    }
}

#[cfg(feature = "arbitrary")]
impl<'a> arbitrary::Arbitrary<'a> for ChannelSet {
    fn arbitrary(source: &mut arbitrary::Unstructured<'a>) -> arbitrary::Result<Self> {
        source.int_in_range(0..=15).map(Self)
    }
}

coded!(
    /// What a channel's signal follows.
    Mode(u8), "mode" {
        /// Its table, by crank angle: faster with the engine.
        Angular = 0,
        /// Its table, by time.
        Time = 1,
        /// Its [`Pwm`](crate::Pwm) settings.
        Pwm = 2,
    }
);

coded!(
    /// A change of level.
    Edge(u8), "edge" {
        /// From high to low.
        Falling = 0,
        /// From low to high.
        Rising = 1,
    }
);

impl Edge {
    /// The other edge.
    #[must_use]
    pub const fn opposite(self) -> Self {
        match self {
            Self::Falling => Self::Rising,
            Self::Rising => Self::Falling,
        }
    }
}

coded!(
    /// The level of a PWM signal during its duty time.
    Polarity(u8), "polarity" {
        /// Low.
        ActiveLow = 0,
        /// High.
        ActiveHigh = 1,
    }
);

coded!(
    /// The fault code in a reply.
    #[non_exhaustive]
    Status(u8), "status" {
        /// No fault.
        Ok = 0,
        /// A transfer's packet is not the one that the device expects.
        CounterMismatch = 1,
        /// The data does not fit in the NVRAM.
        NvramSize = 2,
        /// The NVRAM is empty or corrupt.
        NvramInvalid = 3,
        /// The NVRAM is being read or written.
        NvramBusy = 4,
    }
);

coded!(
    /// What the NVRAM holds or does.
    #[non_exhaustive]
    NvramState(u8), "NVRAM state" {
        /// It is idle, and empty or corrupt.
        Invalid = 0,
        /// It is idle, and holds data.
        Ready = 1,
        /// It is being read.
        Reading = 2,
        /// It is being written.
        Writing = 3,
        /// It is being cleared.
        Clearing = 4,
    }
);

impl NvramState {
    /// Whether an operation is under way.
    pub const fn is_busy(self) -> bool {
        !matches!(self, Self::Invalid | Self::Ready)
    }
}
