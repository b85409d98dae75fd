//! The two fields that read as text.

use core::fmt;

use transport::OutOfRange;

use crate::message::rule::BrokenRule;

/// A channel's name: up to 16 ASCII characters, none of them NUL.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Name([u8; Self::MAX_LEN]);

impl Name {
    const MAX_LEN: usize = 16;

    /// The name `text`. Text that does not fit is refused, never cut off or changed.
    pub fn new(text: &str) -> Result<Self, BrokenRule> {
        if let Some(character) = text.chars().find(|c| !c.is_ascii() || *c == '\0') {
            return Err(BrokenRule::NameCharacter(character));
        }
        let mut bytes = [0; Self::MAX_LEN];
        let room = bytes.get_mut(..text.len()).ok_or(BrokenRule::NameLength(text.len()))?;
        room.copy_from_slice(text.as_bytes());
        Ok(Self(bytes))
    }

    /// The text. A name from a device may hold control characters.
    pub fn as_str(&self) -> &str {
        core::str::from_utf8(&self.0).expect("a name is ASCII").trim_end_matches('\0')
    }

    /// Reads the name field. What follows its terminator is padding.
    pub(crate) fn from_bytes(mut bytes: [u8; Self::MAX_LEN]) -> Result<Self, OutOfRange> {
        let len = bytes.iter().position(|byte| *byte == 0).unwrap_or(Self::MAX_LEN);
        bytes[len..].fill(0);
        match bytes.iter().find(|byte| !byte.is_ascii()) {
            Some(byte) => Err(OutOfRange::new("a byte of the name", (*byte).into(), 1, 127)),
            None => Ok(Self(bytes)),
        }
    }

    pub(crate) fn to_bytes(self) -> [u8; Self::MAX_LEN] {
        self.0
    }
}

/// Control characters are shown as escapes, so that a device's name is safe to print.
impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = self.as_str();
        match text.bytes().any(|byte| byte.is_ascii_control()) {
            true => write!(f, "{}", text.escape_debug()),
            false => f.pad(text),
        }
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self.as_str(), f)
    }
}

#[cfg(feature = "arbitrary")]
impl<'a> arbitrary::Arbitrary<'a> for Name {
    fn arbitrary(source: &mut arbitrary::Unstructured<'a>) -> arbitrary::Result<Self> {
        let bytes: [u8; Self::MAX_LEN] = source.arbitrary()?;
        Ok(Self::from_bytes(bytes.map(|byte| byte & 0x7f)).expect("seven bits are ASCII"))
    }
}

/// The firmware's version, most significant part first. It displays as `1.2.3.16`, in serde too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct Revision(pub [u8; 4]);

impl fmt::Display for Revision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [major, minor, patch, build] = self.0;
        write!(f, "{major}.{minor}.{patch}.{build}")
    }
}

#[cfg(feature = "serde")]
mod as_strings {
    extern crate alloc;

    use alloc::string::String;
    use alloc::vec::Vec;

    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::{Name, Revision};

    impl Serialize for Name {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            serializer.serialize_str(self.as_str())
        }
    }

    impl<'de> Deserialize<'de> for Name {
        fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
            Self::new(&String::deserialize(from)?).map_err(D::Error::custom)
        }
    }

    impl Serialize for Revision {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            serializer.collect_str(self)
        }
    }

    impl<'de> Deserialize<'de> for Revision {
        fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
            let text = String::deserialize(from)?;
            let parts: Option<Vec<u8>> = text.split('.').map(|part| part.parse().ok()).collect();
            parts.and_then(|parts| parts.try_into().ok()).map(Self).ok_or_else(|| {
                D::Error::custom("a revision is four numbers from 0 to 255, as in \"1.2.3.16\"")
            })
        }
    }
}
