//! What a unit is to play, in physical units.

#[cfg(feature = "arbitrary")]
mod any;
#[cfg(feature = "serde")]
mod stored;

use transport::OutOfRange;

use crate::message::fields::{InterPhaseDelay, Period, PulseWidth, Ratio, Role, Shape, Shapes};
use crate::message::rule::{BrokenRule, Item};
use crate::message::settings::Range;

pub(crate) const CHANNELS: usize = 3;
/// The least time between two events of a schedule, which set-ups also leave between channels.
pub(crate) const EVENT_SPACING_MS: u8 = 2;

/// The current and width of both phases of a pulse.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Pulse {
    pub(crate) current_ma: f64,
    pub(crate) pulse_width_us: PulseWidth,
}

impl Pulse {
    /// No current.
    pub const OFF: Self = Self { current_ma: 0.0, pulse_width_us: PulseWidth::MIN };

    /// `current_ma` on each output that is used, 0 to 72, for `pulse_width_us`, 0 to 5400.
    pub fn new(current_ma: f64, pulse_width_us: u16) -> Result<Self, BrokenRule> {
        let max_ma = Range::Ma72.rated_ma();
        if !(0.0..=max_ma).contains(&current_ma) {
            return Err(BrokenRule::Current { current_ma, max_ma });
        }
        Ok(Self { current_ma, pulse_width_us: PulseWidth::new(pulse_width_us)? })
    }

    /// The current on each output, in mA.
    pub fn current_ma(&self) -> f64 {
        self.current_ma
    }

    /// The width of each phase, in µs.
    pub fn pulse_width_us(&self) -> u16 {
        self.pulse_width_us.get()
    }
}

/// One pulse in each period, between some of a unit's four outputs. Source and sink change places
/// for the recharge phase. [`Setup::new`] checks it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct ChannelSetup {
    pub(crate) outputs: [Role; 4],
    pub(crate) period_ms: u16,
    pub(crate) current_ma: f64,
    pub(crate) pulse_width_us: u16,
    pub(crate) ipd_us: u16,
    pub(crate) shapes: Shapes,
    pub(crate) ratio: Ratio,
    pub(crate) leds: u8,
    bad_output: Option<u8>,
}

/// The vendor's value.
const DEFAULT_IPD_US: u16 = 50;

impl ChannelSetup {
    /// A channel with a period of 1 to 10,000 ms, and no outputs or current yet.
    pub fn every_ms(period_ms: u16) -> Self {
        Self {
            outputs: [Role::Unused; 4],
            period_ms,
            current_ma: 0.0,
            pulse_width_us: 0,
            ipd_us: DEFAULT_IPD_US,
            shapes: Shape::Rectangle.into(),
            ratio: Ratio::Eight,
            leds: 0,
            bad_output: None,
        }
    }

    /// Makes `output` an anode of the first phase. They count from 0, nearest the switch, to 3.
    pub fn source(self, output: u8) -> Self {
        self.assign(output, Role::Source)
    }

    /// Makes `output` a cathode of the first phase.
    pub fn sink(self, output: u8) -> Self {
        self.assign(output, Role::Sink)
    }

    /// The pulse that every start begins with. By default there is no current until an update.
    pub fn pulse(self, pulse: Pulse) -> Self {
        Self { current_ma: pulse.current_ma, pulse_width_us: pulse.pulse_width_us(), ..self }
    }

    /// The pause between the phases: 0 to 1000 µs, by default 50.
    pub fn ipd_us(self, ipd_us: u16) -> Self {
        Self { ipd_us, ..self }
    }

    /// One [`Shape`] for both phases, or [`Shapes`]. By default they are rectangles.
    pub fn shape(self, shapes: impl Into<Shapes>) -> Self {
        Self { shapes: shapes.into(), ..self }
    }

    /// By default 8, which counts as equal phases. See [`Ratio`] before you choose another.
    pub fn ratio(self, ratio: Ratio) -> Self {
        Self { ratio, ..self }
    }

    /// A bit for each LED to light, on firmware J03. By default none.
    pub fn leds(self, leds: u8) -> Self {
        Self { leds, ..self }
    }

    fn assign(mut self, output: u8, role: Role) -> Self {
        match self.outputs.get_mut(usize::from(output)) {
            Some(free @ Role::Unused) => *free = role,
            _ => self.bad_output = self.bad_output.or(Some(output)),
        }
        self
    }

    /// The time from the start of the first phase to the end of the second.
    pub(crate) fn duration_us(&self) -> u32 {
        let phases = u32::from(self.ratio.stretch()) + 1;
        u32::from(self.pulse_width_us) * phases + u32::from(self.ipd_us)
    }

    fn check(&self, number: u8, delay_ms: u8) -> Result<(), BrokenRule> {
        self.bad_output.map_or(Ok(()), |output| Err(BrokenRule::Output(output)))?;
        check_circuit(number, self.outputs)?;
        check_shapes(self.shapes)?;
        OutOfRange::check("period (ms)", self.period_ms, 1..=Period::MAX.get())?;
        Pulse::new(self.current_ma, self.pulse_width_us)?;
        InterPhaseDelay::new(self.ipd_us)?;
        match u32::from(delay_ms) * 1000 + self.duration_us() <= u32::from(self.period_ms) * 1000 {
            true => Ok(()),
            false => Err(BrokenRule::BeyondPeriod(number)),
        }
    }
}

pub(crate) fn check_circuit(contact_id: u8, roles: [Role; 4]) -> Result<(), BrokenRule> {
    let is_closed = roles.contains(&Role::Source) && roles.contains(&Role::Sink);
    is_closed.then_some(()).ok_or(BrokenRule::NoCircuit(contact_id))
}

pub(crate) fn check_shapes(shapes: Shapes) -> Result<(), BrokenRule> {
    let is_unlisted = |shape: &Shape| matches!(shape, Shape::Unlisted8 | Shape::Unlisted9);
    let unlisted = [shapes.standard, shapes.recharge].into_iter().find(is_unlisted);
    unlisted.map_or(Ok(()), |shape| Err(BrokenRule::UnlistedShape(shape)))
}

/// Where channel `number`, 1 to 3, stands in an array.
pub(crate) fn position(number: u8) -> Result<usize, BrokenRule> {
    OutOfRange::check("channel", number.into(), 1..=CHANNELS)?;
    Ok(usize::from(number) - 1)
}

/// Sorts pairs of a channel, 1 to `N`, and a value by channel.
pub(crate) fn by_channel<T: Copy, const N: usize>(
    pairs: &[(u8, T)],
) -> Result<[Option<T>; N], BrokenRule> {
    let mut values = [None; N];
    for &(number, value) in pairs {
        OutOfRange::check("channel", number.into(), 1..=N)?;
        if values[usize::from(number) - 1].replace(value).is_some() {
            return Err(BrokenRule::RepeatedChannel(number));
        }
    }
    Ok(values)
}

/// A change to one channel of a [`Setup`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case", deny_unknown_fields))]
#[non_exhaustive]
pub enum Edit {
    /// See [`Client::set_pulse`](crate::Client::set_pulse).
    Pulse(Pulse),
    /// See [`Client::set_period_ms`](crate::Client::set_period_ms).
    PeriodMs(u8),
    /// See [`Client::set_ipd_us`](crate::Client::set_ipd_us).
    IpdUs(u16),
    /// See [`Client::set_shape`](crate::Client::set_shape).
    Shapes(Shapes),
}

/// One to three channels of a unit, checked against the device's rules.
///
/// The channels take turns at the start of a period, 2 ms apart or as far as their pulses need.
/// With serde it is a map from channel numbers to channels, and is checked on reading. Only
/// `outputs` and `period_ms` are required; the other keys are `current_ma` with `pulse_width_us`,
/// `ipd_us`, `shapes`, `ratio` and `leds`.
///
/// ```json
/// {"1": {"outputs": ["source", "sink", "unused", "unused"], "period_ms": 20},
///  "2": {"outputs": ["source", "unused", "sink", "unused"], "period_ms": 40,
///        "shapes": {"standard": "sine", "recharge": "sine"},
///        "current_ma": 1.5, "pulse_width_us": 200}}
/// ```
///
/// The same set-up in code:
///
/// ```
/// use wss_proto::{ChannelSetup, Pulse, Setup, Shape};
///
/// let setup = Setup::new(&[
///     (1, ChannelSetup::every_ms(20).source(0).sink(1)),
///     (2, ChannelSetup::every_ms(40).source(0).sink(2).shape(Shape::Sine).pulse(Pulse::new(1.5, 200)?)),
/// ])?;
/// # Ok::<(), wss_proto::BrokenRule>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Setup([Option<(u8, ChannelSetup)>; CHANNELS]);

impl Setup {
    /// Pairs of a channel's number, 1 to 3, and what it plays.
    pub fn new(channels: &[(u8, ChannelSetup)]) -> Result<Self, BrokenRule> {
        let sorted: [_; CHANNELS] = by_channel(channels)?;
        OutOfRange::check("number of channels", channels.len(), 1..=CHANNELS)?;
        let (mut placed, mut delay_ms) = ([None; CHANNELS], 0);
        for ((number, channel), place) in (1..).zip(sorted).zip(&mut placed) {
            let Some(channel) = channel else { continue };
            channel.check(number, delay_ms)?;
            *place = Some((delay_ms, channel));
            // A checked pulse takes at most 50 ms.
            delay_ms += EVENT_SPACING_MS.max(channel.duration_us().div_ceil(1000) as u8);
        }
        Ok(Self(placed))
    }

    /// The set-up of the vendor's applications: channel n goes from output 0 to output n, at 100 Hz,
    /// with no current until an update. Unlike theirs it lights no LED, so that it suits H03 too.
    pub fn standard() -> Self {
        let channels =
            [1, 2, 3].map(|number| (number, ChannelSetup::every_ms(10).source(0).sink(number)));
        Self::new(&channels).expect("three channels without a pulse fit into 10 ms")
    }

    /// Each channel's number, its delay in ms, and the channel.
    pub(crate) fn channels(&self) -> impl Iterator<Item = (u8, u8, ChannelSetup)> {
        (1..).zip(self.0).filter_map(|(number, place)| place.map(|(ms, it)| (number, ms, it)))
    }

    pub(crate) fn channel(&self, number: u8) -> Result<ChannelSetup, BrokenRule> {
        let place = self.0[position(number)?];
        place.map(|(_, channel)| channel).ok_or(BrokenRule::Missing(Item::Event(number)))
    }

    /// The set-up with one channel changed, if its pulse still ends within its period and before
    /// the next channel's.
    pub(crate) fn edited(mut self, number: u8, edit: Edit) -> Result<Self, BrokenRule> {
        let place = self.0[position(number)?].as_mut();
        let (delay_ms, channel) = place.ok_or(BrokenRule::Missing(Item::Event(number)))?;
        *channel = match edit {
            Edit::Pulse(pulse) => channel.pulse(pulse),
            Edit::PeriodMs(period_ms) => ChannelSetup { period_ms: period_ms.into(), ..*channel },
            Edit::IpdUs(ipd_us) => channel.ipd_us(ipd_us),
            Edit::Shapes(shapes) => channel.shape(shapes),
        };
        channel.check(number, *delay_ms)?;
        let ends_us = u64::from(*delay_ms) * 1000 + u64::from(channel.duration_us());
        match self.channels().find(|(next, ..)| *next > number) {
            Some((_, begins_ms, _)) if ends_us > u64::from(begins_ms) * 1000 => {
                Err(BrokenRule::Overlap(number))
            }
            _ => Ok(self),
        }
    }
}
