//! The two intervals of a channel list. Both come in steps of 0.5 ms.

use core::fmt;
use core::time::Duration;

use transport::OutOfRange;

/// An interval that the wire cannot carry.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub struct BadInterval {
    name: &'static str,
    /// What was asked for, in ms.
    pub ms: f64,
    /// The same, if it was asked for as a rate.
    hz: Option<f64>,
    max_ms: u16,
}

impl fmt::Display for BadInterval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, ms, hz, max_ms } = self;
        match hz {
            Some(hz) => write!(f, "a rate of {hz} Hz has no {name}")?,
            None => write!(f, "the {name} cannot be {ms} ms")?,
        }
        write!(f, ": it goes from 1.5 to {max_ms} ms in steps of 0.5 ms")
    }
}

/// `ms` in half milliseconds, if it is a whole number of them from 1.5 ms to `max_ms`.
fn half_ms(name: &'static str, ms: f64, max_ms: u16) -> Result<u16, BadInterval> {
    let halves = (ms * 2.0) as u16;
    let is_exact = f64::from(halves) == ms * 2.0 && (3..=2 * max_ms).contains(&halves);
    is_exact.then_some(halves).ok_or(BadInterval { name, ms, hz: None, max_ms })
}

/// The time between the pulses of a doublet or triplet: t2 in the specification.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "f64", into = "f64"))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct InterPulseInterval(u8);

impl InterPulseInterval {
    /// Accepts 1.5 to 129 ms in steps of 0.5 ms. Doublets and triplets need 8 ms for each module
    /// in use.
    pub fn from_ms(ms: f64) -> Result<Self, BadInterval> {
        half_ms("inter-pulse interval", ms, 129).map(|halves| Self((halves - 3) as u8))
    }

    /// The interval that `code` stands for on the wire.
    pub const fn from_code(code: u8) -> Self {
        Self(code)
    }

    /// The number that stands for it on the wire.
    pub const fn code(self) -> u8 {
        self.0
    }

    /// The interval in ms.
    pub fn ms(self) -> f64 {
        1.5 + f64::from(self.0) / 2.0
    }

    /// The interval.
    pub fn duration(self) -> Duration {
        Duration::from_micros(1500 + 500 * u64::from(self.0))
    }
}

impl TryFrom<f64> for InterPulseInterval {
    type Error = BadInterval;

    fn try_from(ms: f64) -> Result<Self, BadInterval> {
        Self::from_ms(ms)
    }
}

impl From<InterPulseInterval> for f64 {
    fn from(interval: InterPulseInterval) -> Self {
        interval.ms()
    }
}

/// The period of a channel list, t1 in the specification, or none for a one-shot list.
///
/// With serde it is a number of ms, or `"one_shot"`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct MainInterval(u16);

impl MainInterval {
    /// The list is played once for each start command.
    pub const ONE_SHOT: Self = Self(0);
    const MAX_CODE: u16 = 2048;

    /// Accepts 1.5 to 1025 ms in steps of 0.5 ms. A session demands at least 8 ms.
    pub fn from_ms(ms: f64) -> Result<Self, BadInterval> {
        half_ms("main interval", ms, 1025).map(|halves| Self(halves - 2))
    }

    /// The period that comes closest to `hz` without being faster: 30 Hz gives 33.5 ms.
    pub fn from_hz(hz: f64) -> Result<Self, BadInterval> {
        let ms = 1000.0 / hz;
        // The margin keeps a rate that was computed from an exact period on that period.
        let halves = ms * 2.0 - 1e-9;
        let rounded_up = f64::from(halves as u16) + 1.0;
        match (1.5..=1025.0).contains(&(ms - 1e-9)) {
            true => Self::from_ms(rounded_up / 2.0),
            false => Self::from_ms(ms).map_err(|bad| BadInterval { hz: Some(hz), ..bad }),
        }
    }

    /// The interval that `code` stands for on the wire.
    pub const fn from_code(code: u16) -> Result<Self, OutOfRange> {
        match code {
            0..=Self::MAX_CODE => Ok(Self(code)),
            _ => Err(OutOfRange::new("main interval code", code as i64, 0, Self::MAX_CODE as i64)),
        }
    }

    /// The number that stands for it on the wire.
    pub const fn code(self) -> u16 {
        self.0
    }

    /// The period in ms; `None` for one-shot.
    pub fn ms(self) -> Option<f64> {
        (self != Self::ONE_SHOT).then(|| 1.0 + f64::from(self.0) / 2.0)
    }

    /// The period; `None` for one-shot.
    pub fn duration(self) -> Option<Duration> {
        (self != Self::ONE_SHOT).then(|| Duration::from_micros(1000 + 500 * u64::from(self.0)))
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for MainInterval {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.ms() {
            Some(ms) => serializer.serialize_f64(ms),
            None => serializer.serialize_str("one_shot"),
        }
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for MainInterval {
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        #[derive(serde::Deserialize)]
        #[serde(rename_all = "snake_case")]
        enum Word {
            OneShot,
        }
        #[derive(serde::Deserialize)]
        #[serde(untagged, expecting = "the main interval is a number of ms, or \"one_shot\"")]
        enum Spelling {
            Ms(f64),
            Word(Word),
        }
        match Spelling::deserialize(from)? {
            Spelling::Ms(ms) => Self::from_ms(ms).map_err(serde::de::Error::custom),
            Spelling::Word(Word::OneShot) => Ok(Self::ONE_SHOT),
        }
    }
}

#[cfg(feature = "arbitrary")]
impl<'a> arbitrary::Arbitrary<'a> for MainInterval {
    fn arbitrary(source: &mut arbitrary::Unstructured<'a>) -> arbitrary::Result<Self> {
        match source.ratio(1, 8)? {
            true => Ok(Self::ONE_SHOT),
            false => source.int_in_range(1..=Self::MAX_CODE).map(Self),
        }
    }
}
