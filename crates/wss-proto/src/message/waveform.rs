//! Custom shapes.

use transport::OutOfRange;

use crate::message::fields::{Sample, Shape};
use crate::message::rule::BrokenRule;

/// The 32 samples of one of the three custom shapes. With serde its keys are `shape` and `samples`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct Waveform {
    #[cfg_attr(feature = "arbitrary", arbitrary(with = |s: &mut arbitrary::Unstructured<'_>| s.int_in_range(0..=2)))]
    pub(crate) slot: u8,
    pub(crate) chunks: [[Sample; 8]; 4],
}

impl Waveform {
    /// `samples`, each 0 to 2000, for `shape`, which is [`Shape::User1`] to [`Shape::User3`].
    pub fn new(shape: Shape, samples: &[u16; 32]) -> Result<Self, BrokenRule> {
        let not_custom = OutOfRange::unknown_code("custom shape", shape.code().into());
        let slot = shape.code().checked_sub(Shape::User1.code()).ok_or(not_custom)?;
        let mut chunks = [[Sample::MIN; 8]; 4];
        for (checked, sample) in chunks.as_flattened_mut().iter_mut().zip(samples) {
            *checked = Sample::new(*sample)?;
        }
        Ok(Self { slot, chunks })
    }

    /// The samples of a recharge phase that carries the same charge as a first phase of `samples`:
    /// all are their mean, to the nearest whole number.
    ///
    /// ```
    /// let ramp: [u16; 32] = std::array::from_fn(|at| 60 * at as u16);
    /// assert_eq!(wss_proto::Waveform::balancing_samples(&ramp), [930; 32]);
    /// ```
    pub fn balancing_samples(samples: &[u16; 32]) -> [u16; 32] {
        let sum: u32 = samples.iter().copied().map(u32::from).sum();
        [((sum + 16) / 32) as u16; 32]
    }
}

#[cfg(feature = "serde")]
#[derive(serde::Serialize, serde::Deserialize)]
#[serde(rename = "Waveform", deny_unknown_fields)]
struct Written {
    shape: Shape,
    samples: [u16; 32],
}

#[cfg(feature = "serde")]
impl serde::Serialize for Waveform {
    fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let shape = [Shape::User1, Shape::User2, Shape::User3][usize::from(self.slot)];
        let samples = std::array::from_fn(|at| self.chunks.as_flattened()[at].get());
        Written { shape, samples }.serialize(to)
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for Waveform {
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let Written { shape, samples } = Written::deserialize(from)?;
        Self::new(shape, &samples).map_err(serde::de::Error::custom)
    }
}
