//! The simulated device's data, and its NVRAM.

use std::time::Duration;

use transport::Instant;

use crate::message::gradient::Gradient;
use crate::message::setup::{BidirSetup, Pwm};
use crate::message::table::Table;
use crate::message::value::{NvramState, Polarity, Status};

const HEADER_BYTES: u16 = 16;
/// The header, four channels' headers and PWM settings, the set-up and the gradient's length.
const FIXED_BYTES: usize = HEADER_BYTES as usize + 4 * (24 + 9) + 11 + 2;

/// What is saved and loaded.
#[derive(Clone, Debug)]
pub(super) struct Data {
    pub(super) tables: [Table; 4],
    pub(super) pwm: [Pwm; 4],
    pub(super) bidir: BidirSetup,
    pub(super) gradient: Gradient,
}

impl Data {
    fn bytes(&self) -> Option<u16> {
        let periods: usize = self.tables.iter().map(|table| table.periods_ticks.len()).sum();
        (FIXED_BYTES + 4 * periods + 6 * self.gradient.steps.len()).try_into().ok()
    }
}

impl Default for Data {
    fn default() -> Self {
        Self {
            tables: std::array::from_fn(|_| Table::empty()),
            pwm: [Pwm { polarity: Polarity::ActiveHigh, period_ticks: 0, duty_ticks: 0 }; 4],
            bidir: BidirSetup::FORWARD_ONLY,
            gradient: Gradient::default(),
        }
    }
}

#[derive(Debug)]
pub(super) struct Nvram {
    pub(super) capacity_bytes: u16,
    pub(super) byte_time: Duration,
    pub(super) saved: Option<Data>,
    /// What the NVRAM is doing, and until when.
    work: Option<(NvramState, Instant)>,
}

impl Nvram {
    pub(super) fn new() -> Self {
        Self {
            capacity_bytes: 32_768,
            byte_time: Duration::from_micros(50),
            saved: None,
            work: None,
        }
    }

    pub(super) fn done_at(&self) -> Option<Instant> {
        self.work.map(|(_, until)| until)
    }

    /// Gives the saved data, if a load has ended by `now`.
    pub(super) fn advance(&mut self, now: Instant) -> Option<&Data> {
        let (done, _) = self.work.take_if(|(_, until)| *until <= now)?;
        self.saved.as_ref().filter(|_| done == NvramState::Reading)
    }

    /// The state, and how many bytes are left.
    pub(super) fn state(&self, now: Instant) -> (NvramState, u16) {
        match (self.work, &self.saved) {
            (Some((state, until)), _) => {
                let left = (until - now).as_nanos().div_ceil(self.byte_time.as_nanos().max(1));
                (state, left.try_into().unwrap_or(u16::MAX))
            }
            (None, Some(_)) => (NvramState::Ready, 0),
            (None, None) => (NvramState::Invalid, 0),
        }
    }

    pub(super) fn write(&mut self, now: Instant, data: &Data) -> (Status, u16) {
        match data.bytes().filter(|bytes| *bytes <= self.capacity_bytes) {
            _ if self.work.is_some() => (Status::NvramBusy, 0),
            None => (Status::NvramSize, 0),
            Some(bytes) => {
                self.saved = Some(data.clone());
                self.begin(now, NvramState::Writing, bytes)
            }
        }
    }

    pub(super) fn read(&mut self, now: Instant) -> (Status, u16) {
        match self.saved.as_ref().and_then(Data::bytes) {
            _ if self.work.is_some() => (Status::NvramBusy, 0),
            None => (Status::NvramInvalid, 0),
            Some(bytes) => self.begin(now, NvramState::Reading, bytes),
        }
    }

    pub(super) fn clear(&mut self, now: Instant) -> (Status, u16) {
        self.saved = None;
        self.begin(now, NvramState::Clearing, HEADER_BYTES)
    }

    fn begin(&mut self, now: Instant, state: NvramState, bytes: u16) -> (Status, u16) {
        self.work = Some((state, now + self.byte_time.saturating_mul(bytes.into())));
        (Status::Ok, bytes)
    }
}
