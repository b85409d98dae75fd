//! The report that the device sends again and again.

use transport::Encode;

use crate::wire::{DecodeError, INPUT_LEN, whole};

/// The device's live state and speed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename = "input_report"))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct InputReport {
    /// The state byte as it came. The specification does not say what it means.
    pub state: u8,
    /// The engine speed.
    pub speed_rpm: i16,
}

impl InputReport {
    /// Reads one whole report of 3 bytes.
    #[inline]
    pub fn parse(report: &[u8]) -> Result<Self, DecodeError> {
        let [state, speed @ ..] = *whole::<INPUT_LEN>(report)?;
        Ok(Self { state, speed_rpm: i16::from_le_bytes(speed) })
    }
}

impl Encode for InputReport {
    type Bytes = [u8; INPUT_LEN];

    #[inline]
    fn encode(&self) -> Self::Bytes {
        let [low, high] = self.speed_rpm.to_le_bytes();
        [self.state, low, high]
    }
}
