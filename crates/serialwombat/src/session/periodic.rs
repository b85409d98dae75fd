//! Reads that the session makes by itself, at a steady rate.

use std::time::Duration;

use transport::{Instant, List};

use crate::message::field::within;
use crate::session::error::Invalid;
use crate::session::sample::{MOST_VALUES, Sample};

/// A command and its reply take 1.39 ms at 115,200 baud.
const READ_TIME_US: u128 = 1389;
const LONGEST_PERIOD_US: u128 = 86_400_000_000;

/// The ids to read, and when. Sample `n` is due `n` periods after the start, so they do not drift.
#[derive(Debug)]
pub(super) struct Schedule {
    ids: List<u8, MOST_VALUES>,
    period: Duration,
    start: Instant,
    /// The number of the next sample to begin.
    next: u64,
    /// The number after that of the last sample given out.
    given: u64,
    /// The values of sample `next - 1`, while it is being read.
    values: Option<List<u16, MOST_VALUES>>,
}

impl Schedule {
    /// `None` if there are no ids, and so nothing to do.
    pub(super) fn new(
        ids: &[u8],
        period: Duration,
        start: Instant,
    ) -> Result<Option<Self>, Invalid> {
        if ids.is_empty() {
            return Ok(None);
        }
        within("the number of ids", ids.len(), 0..=MOST_VALUES)?;
        let shortest_us = READ_TIME_US * ids.len() as u128;
        within("period of the reads (µs)", period.as_micros(), shortest_us..=LONGEST_PERIOD_US)?;
        let ids = List::from_slice(ids).expect("their number has been checked");
        Ok(Some(Self { ids, period, start, next: 0, given: 0, values: None }))
    }

    fn time_of(&self, index: u64) -> Duration {
        Duration::from_nanos((self.period.as_nanos() as u64).saturating_mul(index))
    }

    /// When the next sample is due.
    pub(super) fn deadline(&self) -> Instant {
        self.start + self.time_of(self.next)
    }

    pub(super) fn is_reading(&self) -> bool {
        self.values.is_some()
    }

    /// The id to read now, if any. Of several samples that are due, only the newest is read.
    pub(super) fn next_id(&mut self, now: Instant) -> Option<u8> {
        if !self.is_reading() && self.deadline() <= now {
            let newest = ((now - self.start).as_nanos() / self.period.as_nanos()) as u64;
            (self.next, self.values) = (newest.max(self.next) + 1, Some(List::new()));
        }
        self.values.map(|values| self.ids[values.len()])
    }

    /// Takes the value of the id last asked for, and gives the sample once it is whole.
    pub(super) fn handle_value(&mut self, value: u16) -> Option<Sample> {
        self.values.as_mut()?.push(value).ok()?;
        let values = self.values.take_if(|values| values.len() == self.ids.len())?;
        let index = self.next - 1;
        let missed = index - std::mem::replace(&mut self.given, self.next);
        Some(Sample { index, time_us: self.time_of(index).as_micros() as u64, missed, values })
    }

    /// Gives up the sample that is being read. A retry would only give it late.
    pub(super) fn miss(&mut self) {
        self.values = None;
    }
}
