//! What a chip says of itself.

use core::fmt;

use crate::message::format::{Format, Plain, array};
use crate::wire::DecodeError;

/// A release of the firmware, such as `(2, 2, 3)`.
pub(crate) type Release = (u8, u8, u8);

/// A chip's answer to [`Command::Version`](crate::Command::Version). It displays as `S18A223`:
/// running (not in the bootloader), model 18A, firmware 2.2.3.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Version([u8; 7]);

impl Version {
    /// Accepts four ASCII letters or digits, and then three digits.
    pub fn new(text: [u8; 7]) -> Result<Self, DecodeError> {
        let (name, firmware) = text.split_at(4);
        let is_readable =
            name.iter().all(u8::is_ascii_alphanumeric) && firmware.iter().all(u8::is_ascii_digit);
        is_readable.then_some(Self(text)).ok_or(DecodeError::Version)
    }

    /// All seven characters.
    pub fn as_str(&self) -> &str {
        core::str::from_utf8(&self.0).expect("`new` admits only ASCII")
    }

    /// Whether the bootloader answered, and not the firmware.
    pub fn is_bootloader(&self) -> bool {
        self.0[0] == b'B'
    }

    /// `18A` for an 18AB that started on its UART, and `18B` for one on I2C. The smaller chips are
    /// `04A`, `04B` and `08B`.
    pub fn model(&self) -> &str {
        &self.as_str()[1..4]
    }

    /// The firmware's release, such as `(2, 2, 3)`.
    pub fn firmware(&self) -> (u8, u8, u8) {
        (self.0[4] - b'0', self.0[5] - b'0', self.0[6] - b'0')
    }
}

impl Format<Version> for Plain {
    const LEN: usize = 7;

    fn write(version: Version, bytes: &mut [u8]) {
        bytes.copy_from_slice(&version.0);
    }

    fn read(_: &'static str, bytes: &[u8]) -> Result<Version, DecodeError> {
        Version::new(array(bytes))
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl fmt::Debug for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Version").field(&self.as_str()).finish()
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Version {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for Version {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        extern crate alloc;
        let text = alloc::string::String::deserialize(deserializer)?;
        let text = text.as_bytes().try_into().map_err(|_| DecodeError::Version);
        text.and_then(Self::new).map_err(serde::de::Error::custom)
    }
}

#[cfg(feature = "arbitrary")]
impl<'a> arbitrary::Arbitrary<'a> for Version {
    fn arbitrary(source: &mut arbitrary::Unstructured<'a>) -> arbitrary::Result<Self> {
        let mut text = [0; 7];
        text[..4].copy_from_slice(
            *source.choose(&[b"S18A", b"S18B", b"B18A", b"S04A", b"S04B", b"S08B"])?,
        );
        for digit in &mut text[4..] {
            *digit = source.int_in_range(b'0'..=b'9')?;
        }
        Ok(Self(text))
    }
}
