//! One of a series of readings.

use transport::List;

pub(crate) const MOST_VALUES: usize = 12;

/// The values of some pins or ids at one point of a steady series.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
#[non_exhaustive]
pub struct Sample {
    /// Its place in the series, from 0. Missed samples have places too.
    pub index: u64,
    /// When it was due, in µs from the first: its index times the period.
    pub time_us: u64,
    /// How many samples just before this one are missing.
    pub missed: u64,
    pub(crate) values: List<u16, MOST_VALUES>,
}

impl Sample {
    /// The values, in the order in which they were asked for.
    pub fn values(&self) -> &[u16] {
        &self.values
    }
}
