//! Free text within a line.

use core::fmt;
use core::str::FromStr;

use transport::List;

/// The text of a sync, comment, echo or debug line: up to 240 bytes, none of which ends a line.
///
/// The device passes any other byte through, so it need not be UTF-8. It is displayed with all but
/// printable ASCII escaped. In JSON it is a string, or a list of bytes if it is not UTF-8.
///
/// ```
/// use hsc2011_line::{BadText, Text};
///
/// assert_eq!(Text::new("round 1")?.as_bytes(), b"round 1");
/// assert_eq!("round 1\nM03".parse::<Text>(), Err(BadText::LineEnd));
/// assert_eq!(Text::new("\x1b[2J")?.to_string(), r"\x1b[2J");
/// # Ok::<(), BadText>(())
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Text(List<u8, { Text::MAX_LEN }>);

/// Why bytes cannot be a [`Text`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BadText {
    /// The bytes hold a CR or an LF.
    #[error("the text holds a line end, and the device would take the rest for a command")]
    LineEnd,
    /// There are this many bytes, which is too many.
    #[error("the text has {0} bytes, and at most {max} fit", max = Text::MAX_LEN)]
    TooLong(usize),
}

impl Text {
    /// The most bytes that a text can hold.
    pub const MAX_LEN: usize = 240;

    /// A copy of `text`.
    #[inline]
    pub fn new(text: impl AsRef<[u8]>) -> Result<Self, BadText> {
        let bytes = text.as_ref();
        if memchr::memchr2(b'\r', b'\n', bytes).is_some() {
            return Err(BadText::LineEnd);
        }
        List::from_slice(bytes).map(Self).map_err(|_| BadText::TooLong(bytes.len()))
    }

    /// The bytes as they are on the wire.
    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }
}

impl FromStr for Text {
    type Err = BadText;

    fn from_str(text: &str) -> Result<Self, BadText> {
        Self::new(text)
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| match byte {
            b'"' | b'\'' => write!(f, "{}", char::from(*byte)),
            _ => write!(f, "{}", byte.escape_ascii()),
        })
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{}\"", self.0.escape_ascii())
    }
}

#[cfg(feature = "arbitrary")]
impl<'a> arbitrary::Arbitrary<'a> for Text {
    fn arbitrary(source: &mut arbitrary::Unstructured<'a>) -> arbitrary::Result<Self> {
        let mut text = Self(source.arbitrary()?);
        text.0.iter_mut().filter(|byte| matches!(byte, b'\r' | b'\n')).for_each(|end| *end = b' ');
        Ok(text)
    }
}

#[cfg(feature = "serde")]
mod as_string_or_bytes {
    use serde::de::value::SeqAccessDeserializer;
    use serde::de::{self, Deserialize, Deserializer, SeqAccess, Visitor};
    use serde::{Serialize, Serializer};

    use super::{List, Text, fmt};

    impl Serialize for Text {
        fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
            match str::from_utf8(&self.0) {
                Ok(text) => to.serialize_str(text),
                Err(_) => self.0.serialize(to),
            }
        }
    }

    impl<'de> Deserialize<'de> for Text {
        fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
            from.deserialize_any(Either)
        }
    }

    struct Either;

    impl<'de> Visitor<'de> for Either {
        type Value = Text;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a string or a list of bytes")
        }

        fn visit_str<E: de::Error>(self, text: &str) -> Result<Text, E> {
            Text::new(text).map_err(E::custom)
        }

        fn visit_seq<A: SeqAccess<'de>>(self, bytes: A) -> Result<Text, A::Error> {
            let bytes =
                List::<u8, { Text::MAX_LEN }>::deserialize(SeqAccessDeserializer::new(bytes));
            Text::new(bytes?).map_err(de::Error::custom)
        }
    }
}
