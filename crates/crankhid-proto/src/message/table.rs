//! A channel's signal as the device holds it.

use std::ops::{Deref, Range};

use crate::message::rule::BrokenRule;
use crate::message::setup::TableHeader;
use crate::message::text::Name;
use crate::message::value::{Edge, Mode};

/// A channel's signal: where its first edge lies, and the periods from each edge to the next.
///
/// [`Wheel`](crate::Wheel) builds one from teeth and angles.
///
/// This signal is high for 100 ticks, and then low for 300.
///
/// ```
/// use crankhid_proto::{Edge, Mode, Table};
///
/// let table = Table::new(Mode::Angular, Edge::Rising, 0, vec![100, 300])?;
/// assert!(table.is_high_at(50) && !table.is_high_at(150));
/// assert_eq!(table.cycle_ticks(), 400);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct Table {
    #[cfg_attr(feature = "serde", serde(default))]
    name: Name,
    pub(crate) mode: Mode,
    first_edge: Edge,
    #[cfg_attr(feature = "serde", serde(default))]
    offset_ticks: u32,
    pub(crate) periods_ticks: Values<u32>,
}

impl Table {
    /// An unnamed table of up to 65,535 periods.
    pub fn new(
        mode: Mode,
        first_edge: Edge,
        offset_ticks: u32,
        periods_ticks: impl Into<Vec<u32>>,
    ) -> Result<Self, BrokenRule> {
        let periods_ticks = Values::new(periods_ticks.into())?;
        Ok(Self { name: Name::default(), mode, first_edge, offset_ticks, periods_ticks })
    }

    /// The same table under a name of up to 16 ASCII characters.
    pub fn named(self, name: &str) -> Result<Self, BrokenRule> {
        Ok(Self { name: Name::new(name)?, ..self })
    }

    /// Its name, mode, first edge, offset and length.
    pub fn header(&self) -> TableHeader {
        let Self { name, mode, first_edge, offset_ticks, .. } = *self;
        TableHeader { count: self.periods_ticks.count(), offset_ticks, first_edge, mode, name }
    }

    /// The periods, from each edge to the next.
    pub fn periods_ticks(&self) -> &[u32] {
        &self.periods_ticks
    }

    /// The sum of the periods, after which the signal repeats.
    pub fn cycle_ticks(&self) -> u64 {
        self.periods_ticks.iter().copied().map(u64::from).sum()
    }

    /// Whether the signal is high at `position_ticks` from position zero. An empty one is low.
    pub fn is_high_at(&self, position_ticks: u64) -> bool {
        self.period_at(position_ticks).is_some_and(|(edge, ..)| edge == Edge::Rising)
    }

    /// The edge that begins the period at `position_ticks`, and the ticks since it and to the next.
    pub(crate) fn period_at(&self, position_ticks: u64) -> Option<(Edge, u64, u64)> {
        let cycle = Some(self.cycle_ticks()).filter(|cycle| *cycle > 0)?;
        let mut since =
            (position_ticks % cycle + cycle - u64::from(self.offset_ticks) % cycle) % cycle;
        let mut edge = self.first_edge;
        for period in self.periods_ticks.iter().copied().map(u64::from) {
            if since < period {
                return Some((edge, since, period - since));
            }
            (since, edge) = (since - period, edge.opposite());
        }
        None
    }

    /// A table with no periods.
    pub(crate) fn empty() -> Self {
        Self::new(Mode::Angular, Edge::Rising, 0, []).expect("an empty table fits")
    }

    /// A table whose periods are yet to come.
    pub(crate) fn blank(header: TableHeader) -> Self {
        let TableHeader { count, offset_ticks, first_edge, mode, name } = header;
        Self { name, mode, first_edge, offset_ticks, periods_ticks: Values::blank(count) }
    }
}

/// As many values as a 16-bit count allows, which travel in packets of `N`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(transparent))]
pub(crate) struct Values<T>(Vec<T>);

/// How many packets `count` values need.
pub(crate) fn packets_for(count: u16, per_packet: usize) -> u16 {
    count.div_ceil(per_packet as u16)
}

impl<T: Copy + Default> Values<T> {
    pub(crate) fn new(values: Vec<T>) -> Result<Self, BrokenRule> {
        match u16::try_from(values.len()) {
            Ok(_) => Ok(Self(values)),
            Err(_) => Err(BrokenRule::TooManyValues(values.len())),
        }
    }

    pub(crate) fn blank(count: u16) -> Self {
        Self(vec![T::default(); count.into()])
    }

    pub(crate) fn count(&self) -> u16 {
        self.0.len() as u16
    }

    /// The values of packet `counter`. Slots past the last value are zero.
    pub(crate) fn packet<const N: usize>(&self, counter: u16) -> [T; N] {
        let (values, mut slots) = (&self.0[self.span(counter, N)], [T::default(); N]);
        slots[..values.len()].copy_from_slice(values);
        slots
    }

    /// Stores the values of packet `counter`. Slots past the last value are ignored.
    pub(crate) fn fill<const N: usize>(&mut self, counter: u16, slots: [T; N]) {
        let span = self.span(counter, N);
        self.0[span.clone()].copy_from_slice(&slots[..span.len()]);
    }

    fn span(&self, counter: u16, per_packet: usize) -> Range<usize> {
        let start = usize::from(counter) * per_packet;
        start.min(self.0.len())..(start + per_packet).min(self.0.len())
    }
}

impl<T> Deref for Values<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

#[cfg(feature = "serde")]
impl<'de, T: serde::Deserialize<'de> + Copy + Default> serde::Deserialize<'de> for Values<T> {
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Self::new(Vec::deserialize(from)?).map_err(serde::de::Error::custom)
    }
}

/// The list is kept short, so that a fuzzer's input lasts for more than one call.
#[cfg(feature = "arbitrary")]
impl<'a, T: arbitrary::Arbitrary<'a>> arbitrary::Arbitrary<'a> for Values<T> {
    fn arbitrary(source: &mut arbitrary::Unstructured<'a>) -> arbitrary::Result<Self> {
        let count = source.int_in_range(0..=40)?;
        (0..count).map(|_| source.arbitrary()).collect::<Result<_, _>>().map(Self)
    }
}
