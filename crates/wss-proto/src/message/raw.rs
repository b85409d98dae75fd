//! Messages that are kept as bytes.

use transport::{List, TooLong};

use crate::message::command::Command;
use crate::message::reply::Reply;
use crate::wire::MAX_DATA;

/// Why an id and data cannot be an [`UnknownCommand`] or an [`Ack`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NotRaw {
    /// The bytes would be read as another message, and could slip past the limits.
    #[error("message {0:#04x} with this data has a type of its own: use that")]
    Typed(u8),
    /// There are more than 255 data bytes.
    #[error(transparent)]
    TooLong(#[from] TooLong),
}

#[cfg(feature = "serde")]
#[derive(serde::Deserialize)]
struct Unchecked {
    id: u8,
    #[serde(default)]
    data: List<u8, MAX_DATA>,
}

macro_rules! raw {
    ($(#[$doc:meta])* $name:ident, $is_typed:path) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize))]
        pub struct $name {
            id: u8,
            data: List<u8, MAX_DATA>,
        }

        impl $name {
            /// Accepts up to 255 bytes of `data`, unless they make a message that has a type.
            #[inline]
            pub fn new(id: u8, data: &[u8]) -> Result<Self, NotRaw> {
                match $is_typed(id, data) {
                    true => Err(NotRaw::Typed(id)),
                    false => Ok(Self { id, data: List::from_slice(data)? }),
                }
            }

            /// The message id.
            pub fn id(&self) -> u8 {
                self.id
            }

            /// The data bytes.
            pub fn data(&self) -> &[u8] {
                &self.data
            }
        }

        #[cfg(feature = "serde")]
        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                let Unchecked { id, data } = Unchecked::deserialize(from)?;
                Self::new(id, &data).map_err(serde::de::Error::custom)
            }
        }

        #[cfg(feature = "arbitrary")]
        impl<'a> arbitrary::Arbitrary<'a> for $name {
            fn arbitrary(source: &mut arbitrary::Unstructured<'a>) -> arbitrary::Result<Self> {
                let (id, data): (u8, List<u8, MAX_DATA>) = source.arbitrary()?;
                Ok(Self { id: if $is_typed(id, &data) { u8::MAX } else { id }, data })
            }
        }
    };
}

raw!(
    /// A command that the specification does not list.
    UnknownCommand,
    Command::is_listed
);
raw!(
    /// A plain acknowledgement, under its command's id. What real units put in it is not known.
    Ack,
    Reply::is_typed
);
