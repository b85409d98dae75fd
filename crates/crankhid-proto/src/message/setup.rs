//! Groups of fields that commands and replies share.
//!
//! Each field is checked against its own range only, so that any client's traffic decodes. The
//! rules between fields are kept by the builders and by the session.

use transport::OutOfRange;

use crate::message::rule::BrokenRule;
use crate::message::text::Name;
use crate::message::value::{ChannelSet, Edge, Mode, Polarity};
use crate::wire::{Reader, Writer};

/// All that a channel's table holds but its periods.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct TableHeader {
    /// How many periods there are.
    pub count: u16,
    /// Where the first edge lies, from position zero.
    pub offset_ticks: u32,
    /// Which way the first edge goes.
    pub first_edge: Edge,
    /// What the channel follows.
    pub mode: Mode,
    /// The channel's name.
    pub name: Name,
}

impl TableHeader {
    pub(crate) fn read(from: &mut Reader<'_>) -> Result<Self, OutOfRange> {
        Ok(Self {
            count: from.u16(),
            offset_ticks: from.u32(),
            first_edge: Edge::from_code(from.u8())?,
            mode: Mode::from_code(from.u8())?,
            name: Name::from_bytes(from.bytes())?,
        })
    }

    pub(crate) fn write(self, to: &mut Writer) -> &mut Writer {
        let codes = [self.first_edge.code(), self.mode.code()];
        to.u16(self.count).u32(self.offset_ticks).bytes(codes).bytes(self.name.to_bytes())
    }
}

/// One step of a speed gradient.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct Step {
    /// How long the step takes.
    pub period_ms: u32,
    /// The engine speed that it leads to.
    pub speed_rpm: i16,
}

impl Step {
    #[inline]
    pub(crate) fn read(from: &mut Reader<'_>) -> Self {
        Self { period_ms: from.u32(), speed_rpm: from.i16() }
    }

    #[inline]
    pub(crate) fn write(to: &mut Writer, step: Self) -> &mut Writer {
        to.u32(step.period_ms).i16(step.speed_rpm)
    }
}

/// The signal of a channel in [`Mode::Pwm`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct Pwm {
    /// The level during the duty time.
    pub polarity: Polarity,
    /// The period, in timer ticks.
    pub period_ticks: u32,
    /// The duty time, in timer ticks: at most the period.
    pub duty_ticks: u32,
}

impl Pwm {
    /// An active-high signal, to the nearest tick of a timer that counts at `tick_rate_hz`.
    ///
    /// ```
    /// let pwm = crankhid_proto::Pwm::at_hz(200.0, 25.0, crankhid_proto::TICK_RATE_HZ)?;
    /// assert_eq!((pwm.period_ticks, pwm.duty_ticks), (500_000, 125_000));
    /// # Ok::<(), crankhid_proto::BrokenRule>(())
    /// ```
    pub fn at_hz(
        frequency_hz: f64,
        duty_percent: f64,
        tick_rate_hz: u32,
    ) -> Result<Self, BrokenRule> {
        let period = f64::from(tick_rate_hz) / frequency_hz;
        if !(2.0..=f64::from(u32::MAX)).contains(&period) {
            return Err(BrokenRule::Frequency { frequency_hz, tick_rate_hz });
        }
        if !(0.0..=100.0).contains(&duty_percent) {
            return Err(BrokenRule::DutyPercent(duty_percent));
        }
        // `f64::round` needs std.
        let nearest = |ticks: f64| (ticks + 0.5) as u32;
        let period_ticks = nearest(period);
        let duty_ticks = nearest(f64::from(period_ticks) * duty_percent / 100.0);
        let is_constant = duty_ticks == 0 || duty_ticks == period_ticks;
        if is_constant && duty_percent > 0.0 && duty_percent < 100.0 {
            return Err(BrokenRule::DutyTooFine { duty_percent, period_ticks });
        }
        Ok(Self { polarity: Polarity::ActiveHigh, period_ticks, duty_ticks })
    }

    /// The same signal, low during the duty time.
    #[must_use]
    pub const fn active_low(self) -> Self {
        Self { polarity: Polarity::ActiveLow, ..self }
    }

    #[cfg(feature = "std")]
    pub(crate) fn validate(self) -> Result<(), BrokenRule> {
        let Self { period_ticks, duty_ticks, .. } = self;
        match duty_ticks <= period_ticks {
            true => Ok(()),
            false => Err(BrokenRule::DutyOverPeriod { duty_ticks, period_ticks }),
        }
    }

    pub(crate) fn read(from: &mut Reader<'_>) -> Result<Self, OutOfRange> {
        let polarity = Polarity::from_code(from.u8())?;
        Ok(Self { polarity, period_ticks: from.u32(), duty_ticks: from.u32() })
    }

    pub(crate) fn write(self, to: &mut Writer) -> &mut Writer {
        to.bytes([self.polarity.code()]).u32(self.period_ticks).u32(self.duty_ticks)
    }
}

/// Turning backwards, and a crank sensor on channel 0 that tells the direction by pulse width.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct BidirSetup {
    /// Whether the engine speed may be negative.
    pub reverse_enabled: bool,
    /// Whether channel 0 gives the sensor's pulses.
    pub bidir_enabled: bool,
    /// The edge that begins a pulse.
    pub active_edge: Edge,
    /// A pulse's width when turning forwards, in timer ticks.
    pub forward_ticks: u32,
    /// A pulse's width when turning backwards, in timer ticks.
    pub reverse_ticks: u32,
}

impl BidirSetup {
    /// A plain signal, and no negative speeds.
    pub const FORWARD_ONLY: Self = Self {
        reverse_enabled: false,
        bidir_enabled: false,
        active_edge: Edge::Falling,
        forward_ticks: 0,
        reverse_ticks: 0,
    };

    /// A plain signal that may also turn backwards.
    pub const REVERSIBLE: Self = Self { reverse_enabled: true, ..Self::FORWARD_ONLY };

    /// A sensor with pulses of these widths, on an engine that may turn backwards.
    pub const fn sensor(active_edge: Edge, forward_ticks: u32, reverse_ticks: u32) -> Self {
        Self { bidir_enabled: true, active_edge, forward_ticks, reverse_ticks, ..Self::REVERSIBLE }
    }

    pub(crate) fn read(from: &mut Reader<'_>) -> Result<Self, OutOfRange> {
        Ok(Self {
            reverse_enabled: from.flag("reverse enable")?,
            bidir_enabled: from.flag("bidirectional enable")?,
            active_edge: Edge::from_code(from.u8())?,
            forward_ticks: from.u32(),
            reverse_ticks: from.u32(),
        })
    }

    pub(crate) fn write(self, to: &mut Writer) -> &mut Writer {
        to.bytes([self.reverse_enabled.into(), self.bidir_enabled.into(), self.active_edge.code()])
            .u32(self.forward_ticks)
            .u32(self.reverse_ticks)
    }
}

/// A burst of disturbances that pull channels to a level.
///
/// ```
/// use crankhid_proto::{Glitches, TICK_RATE_HZ};
///
/// // Three glitches of 20 µs, 1 ms apart.
/// let us = TICK_RATE_HZ / 1_000_000;
/// let burst = Glitches::new(3, 20 * us, 1000 * us)?.pull_low(0)?.pull_high(1)?;
/// assert_eq!(burst.channels.iter().count(), 2);
/// # Ok::<(), crankhid_proto::BrokenRule>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct Glitches {
    /// The channels that are disturbed.
    pub channels: ChannelSet,
    /// Those that are pulled high if they are disturbed. The others are pulled low.
    pub high_channels: ChannelSet,
    /// How many glitches there are.
    pub count: u8,
    /// How long each lasts, in timer ticks.
    pub duration_ticks: u32,
    /// From the start of one to the start of the next, in timer ticks: more than the duration.
    pub period_ticks: u32,
}

impl Glitches {
    /// `count` glitches, so far on no channel.
    pub fn new(count: u8, duration_ticks: u32, period_ticks: u32) -> Result<Self, BrokenRule> {
        let none = ChannelSet::default();
        let burst =
            Self { channels: none, high_channels: none, count, duration_ticks, period_ticks };
        burst.validate().map(|()| burst)
    }

    /// Also pulls `channel` (0 to 3) low.
    pub fn pull_low(self, channel: u8) -> Result<Self, BrokenRule> {
        self.pull(channel, false)
    }

    /// Also pulls `channel` (0 to 3) high.
    pub fn pull_high(self, channel: u8) -> Result<Self, BrokenRule> {
        self.pull(channel, true)
    }

    fn pull(self, channel: u8, is_high: bool) -> Result<Self, BrokenRule> {
        let (bit, high) = (ChannelSet::new(&[channel])?.mask(), self.high_channels.mask());
        Ok(Self {
            channels: ChannelSet::from_mask(self.channels.mask() | bit)?,
            high_channels: ChannelSet::from_mask(if is_high { high | bit } else { high & !bit })?,
            ..self
        })
    }

    pub(crate) fn validate(self) -> Result<(), BrokenRule> {
        let Self { duration_ticks, period_ticks, .. } = self;
        match period_ticks > duration_ticks {
            true => Ok(()),
            false => Err(BrokenRule::GlitchPeriod { duration_ticks, period_ticks }),
        }
    }

    pub(crate) fn read(from: &mut Reader<'_>) -> Result<Self, OutOfRange> {
        Ok(Self {
            channels: ChannelSet::from_mask(from.u8())?,
            high_channels: ChannelSet::from_mask(from.u8())?,
            count: from.u8(),
            duration_ticks: from.u32(),
            period_ticks: from.u32(),
        })
    }

    pub(crate) fn write(self, to: &mut Writer) -> &mut Writer {
        to.bytes([self.channels.mask(), self.high_channels.mask(), self.count])
            .u32(self.duration_ticks)
            .u32(self.period_ticks)
    }
}
