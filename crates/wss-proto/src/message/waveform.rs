//! Custom shapes.

use transport::OutOfRange;

use crate::message::fields::{Sample, Shape};
use crate::message::rule::BrokenRule;

/// The 32 samples of one of the three custom shapes.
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
}
