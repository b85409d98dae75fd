//! Bytes to and from checked frames:
//!
//! ```text
//! escaped(sender, target, id, len, data…, checksum)  c0
//! ```

mod block;
pub(crate) mod deframer;
pub(crate) mod framer;

use core::fmt;

use transport::{OutOfRange, TooLong};

const END: u8 = 0xc0;
const ESCAPE: u8 = 0xdb;
const ESCAPED_END: u8 = 0xdc;
const ESCAPED_ESCAPE: u8 = 0xdd;

pub(crate) const MAX_DATA: usize = 255;
/// The longest frame before escaping: four bytes of header, the data and the checksum.
const MAX_PLAIN: usize = 260;
/// All of those escaped, and the end byte.
pub(crate) const MAX_WIRE: usize = 521;

/// The carry is folded in once and a second one is dropped, so this is no ones'-complement sum.
#[inline]
fn checksum(sum: u16) -> u8 {
    !(sum as u8).wrapping_add((sum >> 8) as u8)
}

/// Who sends or receives a frame. The constants are the vendor's defaults.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
pub struct Address(pub u8);

impl Address {
    /// The computer.
    pub const HOST: Self = Self(0x00);
    /// The first unit.
    pub const WSS1: Self = Self(0x81);
    /// The second unit.
    pub const WSS2: Self = Self(0x82);
    /// The third unit.
    pub const WSS3: Self = Self(0x83);
    /// Every unit.
    pub const BROADCAST: Self = Self(0x8f);
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#04x}", self.0)
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Address({self})")
    }
}

/// Mostly an address that somebody listens to.
#[cfg(feature = "arbitrary")]
impl<'a> arbitrary::Arbitrary<'a> for Address {
    fn arbitrary(source: &mut arbitrary::Unstructured<'a>) -> arbitrary::Result<Self> {
        let usual = [Self::WSS1, Self::HOST, Self::WSS2, Self::WSS3, Self::BROADCAST];
        match usual.get(source.int_in_range(0..=usual.len())?) {
            Some(address) => Ok(*address),
            None => source.arbitrary().map(Self),
        }
    }
}

/// Why some bytes are not a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(all(feature = "serde", feature = "std"), derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(
    all(feature = "serde", feature = "std"),
    serde(rename_all = "snake_case", deny_unknown_fields)
)]
#[non_exhaustive]
pub enum DecodeError {
    /// The escape byte is followed by this byte.
    #[error("escape: db is followed by {0:02x}, where only dc or dd may stand")]
    Escape(u8),
    /// The frame has so few bytes that it lacks a header or checksum.
    #[error("length: the frame has {0} bytes, and the shortest has 5")]
    TooShort(u8),
    /// No end byte came within the longest frame.
    #[error("length: the frame goes on past {MAX_PLAIN} bytes")]
    TooLong,
    /// The data is not as long as the header says.
    #[error("length: the header says {stated} data bytes, and there are {found}")]
    Length {
        /// The header's figure.
        stated: u8,
        /// How many came.
        found: u8,
    },
    /// The stream ended within a frame.
    #[error("framing: the frame is cut off before its end byte (c0)")]
    CutOff,
    /// The frame's bytes do not give its checksum.
    #[error("checksum: the frame says {stated:02x}, and its bytes give {computed:02x}")]
    Checksum {
        /// The frame's last byte.
        stated: u8,
        /// The checksum of the bytes as they arrived.
        computed: u8,
    },
    /// The message has too few or too many data bytes.
    #[error("payload size: message {id:#04x} cannot have {len} data bytes")]
    PayloadSize {
        /// The message id.
        id: u8,
        /// How many data bytes came.
        len: u8,
    },
    /// A field holds a value that the specification excludes.
    #[error("range: in message {id:#04x}, {cause}")]
    Range {
        /// The message id.
        id: u8,
        /// The field and its value.
        cause: OutOfRange,
    },
}

/// A frame's content, with no meaning given to it. For messages, see [`Packet`](crate::Packet).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame<'a> {
    pub(crate) sender: Address,
    pub(crate) target: Address,
    pub(crate) id: u8,
    pub(crate) data: &'a [u8],
}

impl<'a> Frame<'a> {
    /// Accepts up to 255 bytes of `data`.
    #[inline]
    pub fn new(sender: Address, target: Address, id: u8, data: &'a [u8]) -> Result<Self, TooLong> {
        if data.len() > MAX_DATA {
            transport::List::<u8, MAX_DATA>::from_slice(data)?;
        }
        Ok(Self { sender, target, id, data })
    }

    /// Who sends it.
    pub fn sender(&self) -> Address {
        self.sender
    }

    /// Whom it is for.
    pub fn target(&self) -> Address {
        self.target
    }

    /// The message id.
    pub fn id(&self) -> u8 {
        self.id
    }

    /// The bytes between header and checksum, unescaped.
    pub fn data(&self) -> &'a [u8] {
        self.data
    }
}

/// What is wrong with the data of a message.
pub(crate) enum BadData {
    Size,
    Range(OutOfRange),
}

impl BadData {
    pub(crate) fn within(self, frame: Frame<'_>) -> DecodeError {
        match self {
            Self::Size => DecodeError::PayloadSize { id: frame.id, len: frame.data.len() as u8 },
            Self::Range(cause) => DecodeError::Range { id: frame.id, cause },
        }
    }
}

impl From<OutOfRange> for BadData {
    fn from(cause: OutOfRange) -> Self {
        Self::Range(cause)
    }
}
