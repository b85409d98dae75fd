//! Channel lists in a researcher's units, and the device's rules between their values.

use transport::List;
use transport::OutOfRange;

use crate::message::command::Layout;
use crate::message::interval::{BadInterval, InterPulseInterval, MainInterval};
use crate::message::pulse::{
    Channel, ChannelExecution, ChannelSet, LowFrequencyFactor, Pulse, PulseGroup, PulseWidth,
    Pulses,
};

/// Each stimulation module in use needs this long for its channels.
const MS_PER_MODULE: f64 = 8.0;

/// Which of the device's rules a channel list or a pulse breaks.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum BrokenRule {
    /// A number is outside its own range.
    #[error(transparent)]
    OutOfRange(#[from] OutOfRange),
    /// An interval is outside its range or between two steps.
    #[error(transparent)]
    Interval(#[from] BadInterval),
    /// The list is empty.
    #[error("a channel list needs at least one channel")]
    NoChannels,
    /// A channel is named twice.
    #[error("channel {0} is given twice")]
    RepeatedChannel(Channel),
    /// A channel is updated, or marked as low-frequency, and is not in the list.
    #[error("channel {0} is not one of the list's channels")]
    InactiveChannel(Channel),
    /// Low-frequency channels were given different numbers of periods to skip.
    #[error("all low-frequency channels of a list must skip the same number of periods")]
    TwoLowFrequencies,
    /// There are more or fewer pulses than channels.
    #[error("the list has {channels} channels, and {pulses} pulses are given")]
    PulseCount {
        /// How many channels are active.
        channels: usize,
        /// How many pulses came.
        pulses: usize,
    },
    /// A width of 1 to 19 µs, which the device would silently raise.
    #[error(
        "the device would widen a pulse of {0} µs to 20 µs: use 20 to 500 µs, or 0 mA for none"
    )]
    NarrowPulse(PulseWidth),
    /// The modules cannot serve their channels between the pulses of a doublet or triplet.
    #[error(
        "an inter-pulse interval of {ms} ms is too short for a doublet or triplet: these channels \
         need {needed_ms} ms (8 ms for channels 1 to 4, and 8 ms for channels 5 to 8)"
    )]
    InterPulseTooShort {
        /// The interval.
        ms: f64,
        /// The shortest allowed.
        needed_ms: f64,
    },
    /// The largest pulse group does not fit into the period.
    #[error(
        "a main interval of {ms} ms is too short: it must hold {pulses} × {inter_pulse_ms} ms \
         (the inter-pulse interval, and at least 8 ms for each module in use)"
    )]
    PeriodTooShort {
        /// The period.
        ms: f64,
        /// The pulses in the largest group.
        pulses: u8,
        /// The inter-pulse interval, or the time that the modules need if that is longer.
        inter_pulse_ms: f64,
    },
    /// A doublet or triplet was given as a single pulse.
    #[error("a single pulse cannot be a doublet or triplet: use a one-shot list")]
    GroupAsSinglePulse,
    /// [`ChannelExecution::AsFastAsPossible`] was chosen.
    #[error("the device does not implement channel execution \"as fast as possible\"")]
    Execution,
}

/// Channels, their pulses and their timing, known to keep the device's rules.
///
/// With serde it is checked on reading, and looks like this:
///
/// ```json
/// {"layout": {"channels": [1, 2], "main_interval_ms": 25, "inter_pulse_interval_ms": 8},
///  "pulses": [{"current_ma": 20, "pulse_width_us": 300},
///             {"current_ma": 16, "pulse_width_us": 250, "group": "doublet"}]}
/// ```
///
/// The same list in code:
///
/// ```
/// use sciencemode2::{ChannelList, Pulse};
///
/// let list = ChannelList::at_hz(40.0)
///     .channel(1, Pulse::new(20, 300)?)
///     .channel(2, Pulse::new(16, 250)?.doublet())
///     .build()?;
/// assert_eq!(list.layout().main_interval_ms.ms(), Some(25.0));
/// # Ok::<(), sciencemode2::BrokenRule>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct ChannelList {
    layout: Layout,
    pulses: Pulses,
}

impl ChannelList {
    /// Begins a list that repeats `hz` times a second, from about 1 to 125 Hz.
    ///
    /// The device's period comes in steps of 0.5 ms, and the next step that is not faster is taken:
    /// 30 Hz gives 33.5 ms. [`layout`](Self::layout) tells the result.
    pub fn at_hz(hz: f64) -> ChannelListBuilder {
        ChannelListBuilder::new(MainInterval::from_hz(hz))
    }

    /// Begins a list that repeats every `ms`: 8 to 1025, in steps of 0.5.
    pub fn every_ms(ms: f64) -> ChannelListBuilder {
        ChannelListBuilder::new(MainInterval::from_ms(ms))
    }

    /// Begins a list that is played once each time it is started.
    pub fn one_shot() -> ChannelListBuilder {
        ChannelListBuilder::new(Ok(MainInterval::ONE_SHOT))
    }

    /// Checks the contents of the two commands against each other.
    pub fn new(layout: Layout, pulses: Pulses) -> Result<Self, BrokenRule> {
        layout.check()?;
        let channels = layout.channels.iter().count();
        if channels != pulses.len() {
            return Err(BrokenRule::PulseCount { channels, pulses: pulses.len() });
        }
        for pulse in pulses.iter() {
            pulse.check()?;
            layout.check_timing(pulse.group)?;
        }
        Ok(Self { layout, pulses })
    }

    /// The channels and intervals.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// Each channel with its pulse, lowest first.
    pub fn channels(&self) -> impl Iterator<Item = (Channel, Pulse)> + '_ {
        self.layout.channels.iter().zip(self.pulses.iter().copied())
    }

    /// The pulses, lowest channel first.
    pub fn pulses(&self) -> Pulses {
        self.pulses
    }

    /// The same list with each pulse changed. It is not checked against the device's rules again.
    #[cfg(feature = "std")]
    pub(crate) fn map(&self, change: impl Fn(Channel, Pulse) -> Pulse) -> Self {
        let mut pulses = self.pulses;
        for (channel, pulse) in self.layout.channels.iter().zip(pulses.as_mut_slice()) {
            *pulse = change(channel, *pulse);
        }
        Self { pulses, ..*self }
    }
}

impl Pulse {
    pub(crate) fn check(self) -> Result<(), BrokenRule> {
        // Width 0 may be raised to 20 µs as well, so it is only allowed without current.
        let is_off = self.pulse_width_us.get() == 0 && self.current_ma.get() == 0;
        match is_off || self.pulse_width_us.get() >= PulseWidth::NARROWEST_US {
            true => Ok(()),
            false => Err(BrokenRule::NarrowPulse(self.pulse_width_us)),
        }
    }
}

fn shortest_inter_pulse_ms(channels: ChannelSet) -> f64 {
    let modules = [0x0f, 0xf0].iter().filter(|module| channels.bits() & **module != 0).count();
    MS_PER_MODULE * modules as f64
}

impl Layout {
    pub(crate) fn check(self) -> Result<(), BrokenRule> {
        if self.channels == ChannelSet::default() {
            return Err(BrokenRule::NoChannels);
        }
        if let Some(stray) =
            self.low_frequency_channels.iter().find(|c| !self.channels.contains(*c))
        {
            return Err(BrokenRule::InactiveChannel(stray));
        }
        if self.execution != ChannelExecution::FixedInterval {
            return Err(BrokenRule::Execution);
        }
        self.check_timing(PulseGroup::Single)
    }

    /// The time to allow for one pass through the channels, in ms: the inter-pulse interval, or
    /// what the modules need if that is longer.
    pub(crate) fn pass_ms(self) -> f64 {
        self.inter_pulse_interval_ms.ms().max(shortest_inter_pulse_ms(self.channels))
    }

    fn check_timing(self, group: PulseGroup) -> Result<(), BrokenRule> {
        let (ms, inter_pulse_ms) = (self.inter_pulse_interval_ms.ms(), self.pass_ms());
        // The interval times only doublets and triplets. Other clients send 2 ms with single pulses.
        if group != PulseGroup::Single && ms < inter_pulse_ms {
            return Err(BrokenRule::InterPulseTooShort { ms, needed_ms: inter_pulse_ms });
        }
        let pulses = group.count();
        match self.main_interval_ms.ms() {
            Some(ms) if ms < f64::from(pulses) * inter_pulse_ms => {
                Err(BrokenRule::PeriodTooShort { ms, pulses, inter_pulse_ms })
            }
            _ => Ok(()),
        }
    }
}

/// Collects a [`ChannelList`]. The first mistake is reported by [`build`](Self::build).
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct ChannelListBuilder(Result<Draft, BrokenRule>);

#[derive(Clone, Copy, Debug)]
struct Draft {
    main_interval: MainInterval,
    inter_pulse_interval: Option<InterPulseInterval>,
    pulses: [Option<Pulse>; 8],
    low_frequency: (ChannelSet, LowFrequencyFactor),
}

/// Files `pulse` under its channel, which must still be free.
pub(crate) fn place(
    pulses: &mut [Option<Pulse>; 8],
    channel: u8,
    pulse: Pulse,
) -> Result<(), BrokenRule> {
    let channel = Channel::new(channel)?;
    pulses[channel.index()]
        .replace(pulse)
        .map_or(Ok(()), |_| Err(BrokenRule::RepeatedChannel(channel)))
}

impl ChannelListBuilder {
    fn new(main_interval: Result<MainInterval, BadInterval>) -> Self {
        Self(main_interval.map_err(BrokenRule::from).map(|main_interval| Draft {
            main_interval,
            inter_pulse_interval: None,
            pulses: [None; 8],
            low_frequency: Default::default(),
        }))
    }

    fn edit(self, change: impl FnOnce(&mut Draft) -> Result<(), BrokenRule>) -> Self {
        Self(self.0.and_then(|mut draft| change(&mut draft).map(|()| draft)))
    }

    /// Adds `channel`, 1 to 8, in any order.
    pub fn channel(self, channel: u8, pulse: Pulse) -> Self {
        self.edit(|draft| place(&mut draft.pulses, channel, pulse))
    }

    /// The time between the pulses of a doublet or triplet, up to 129 ms in steps of 0.5.
    ///
    /// By default it is the shortest allowed for such a group: 8 ms, or 16 ms with channels on both modules.
    pub fn inter_pulse_interval_ms(self, ms: f64) -> Self {
        self.edit(|draft| {
            draft.inter_pulse_interval = Some(InterPulseInterval::from_ms(ms)?);
            Ok(())
        })
    }

    /// Makes `channels` skip `skipped_periods` (0 to 7) after each period in which they fire.
    ///
    /// Further calls add channels. The device has one such number for the whole list.
    pub fn low_frequency(self, channels: &[u8], skipped_periods: u8) -> Self {
        self.edit(|draft| {
            let (earlier, earlier_factor) = draft.low_frequency;
            let factor = LowFrequencyFactor::new(skipped_periods)?;
            if earlier != ChannelSet::default() && earlier_factor != factor {
                return Err(BrokenRule::TwoLowFrequencies);
            }
            let added = channels.iter().copied().map(Channel::new);
            let all = added.chain(earlier.iter().map(Ok)).collect::<Result<_, _>>()?;
            draft.low_frequency = (all, factor);
            Ok(())
        })
    }

    /// The list, or the first rule that it breaks.
    pub fn build(self) -> Result<ChannelList, BrokenRule> {
        let draft = self.0?;
        let all = ChannelSet::from_bits(u8::MAX).iter();
        let channels = all.filter(|channel| draft.pulses[channel.index()].is_some()).collect();
        let mut pulses = List::<Pulse, 8>::new();
        for pulse in draft.pulses.into_iter().flatten() {
            pulses.push(pulse).expect("there are eight channels");
        }
        let pulses = Pulses::new(&pulses).map_err(|_| BrokenRule::NoChannels)?;
        let shortest = InterPulseInterval::from_ms(shortest_inter_pulse_ms(channels))?;
        let layout = Layout {
            channels,
            main_interval_ms: draft.main_interval,
            inter_pulse_interval_ms: draft.inter_pulse_interval.unwrap_or(shortest),
            low_frequency_channels: draft.low_frequency.0,
            low_frequency_factor: draft.low_frequency.1,
            execution: ChannelExecution::FixedInterval,
        };
        ChannelList::new(layout, pulses)
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for ChannelList {
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        #[derive(serde::Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Unchecked {
            layout: Layout,
            pulses: Pulses,
        }
        let Unchecked { layout, pulses } = Unchecked::deserialize(from)?;
        Self::new(layout, pulses).map_err(serde::de::Error::custom)
    }
}

#[cfg(feature = "arbitrary")]
impl<'a> arbitrary::Arbitrary<'a> for ChannelList {
    fn arbitrary(source: &mut arbitrary::Unstructured<'a>) -> arbitrary::Result<Self> {
        // From 48 ms on, a period holds a triplet on both modules.
        let mut list = match source.int_in_range(95..=400u16)? {
            95..=150 => Self::one_shot(),
            halves => Self::every_ms(f64::from(halves - 55) / 2.0),
        };
        for channel in ChannelSet::from_bits(source.int_in_range(1..=255)?).iter() {
            let width = PulseWidth::new(source.int_in_range(PulseWidth::NARROWEST_US..=500)?);
            let pulse_width_us = width.map_err(|_| arbitrary::Error::IncorrectFormat)?;
            list = list.channel(channel.get(), Pulse { pulse_width_us, ..source.arbitrary()? });
        }
        list.build().map_err(|_| arbitrary::Error::IncorrectFormat)
    }
}
