//! The envelope of a radio packet, and its simpler messages.

use transport::{Direction, List, OutOfRange};

use crate::wire::address::{Address, Station};
use crate::wire::error::DecodeError;
use crate::wire::fields::{Fields, Read, Reader, Writer};

/// A radio packet with message `M`. A host's line has [`Station`]s for addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct Packet<M, A = Address> {
    /// The sequence number. A repeat keeps it, and an acknowledgement echoes it.
    #[cfg_attr(feature = "serde", serde(default))]
    pub seq: u8,
    /// The sender.
    pub src: A,
    /// The receiver.
    pub dst: A,
    /// The arguments, which depend on the kind of packet.
    #[cfg_attr(feature = "serde", serde(flatten))]
    pub message: M,
}

impl<M> Packet<M, Station> {
    /// A packet from the attached board to `dst`.
    pub fn to(dst: impl Into<Station>, seq: u8, message: M) -> Self {
        Self { seq, src: Station::Own, dst: dst.into(), message }
    }
}

impl<M, A: Copy> Packet<M, A> {
    /// The same envelope around another message.
    #[inline]
    pub(crate) fn with<C>(&self, message: C) -> Packet<C, A> {
        Packet { seq: self.seq, src: self.src, dst: self.dst, message }
    }
}

#[cfg(feature = "sim")]
impl<M> Packet<M> {
    /// The envelope that acknowledges this packet, around `message`.
    pub(crate) fn answer<C>(&self, message: C) -> Packet<C> {
        Packet { seq: self.seq, src: self.dst, dst: self.src, message }
    }
}

impl<M: Fields, A: Fields> Fields for Packet<M, A> {
    #[inline]
    fn read(line: &mut Reader<'_>) -> Read<Self> {
        let seq = line.byte("sequence number")?;
        Ok(Self { seq, src: A::read(line)?, dst: A::read(line)?, message: M::read(line)? })
    }

    #[inline]
    fn write(&self, line: &mut Writer) {
        line.blank().byte(self.seq).blank().fields(&self.src).blank().fields(&self.dst).blank();
        line.fields(&self.message);
    }
}

/// What a buzzer reports in an `E` packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct RawEvent {
    /// What happened.
    pub event_type: EventType,
    /// A value whose meaning depends on the type.
    pub payload: u16,
}

/// The kind of a [`RawEvent`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[non_exhaustive]
pub enum EventType {
    /// `b`: in the payload, bits 0 to 3 are buttons that went down, and 4 to 7 those that came up.
    Button,
    /// `u`: the payload comes from the buzzer's program.
    User,
    /// `p`: a sign of life. The payload is the time since the last acknowledged event, in ms.
    Ping,
}

impl Fields for RawEvent {
    #[inline]
    fn read(line: &mut Reader<'_>) -> Read<Self> {
        let field = "event type";
        let event_type = match line.letter(field)? {
            b'b' => EventType::Button,
            b'u' => EventType::User,
            b'p' => EventType::Ping,
            byte => return Err(DecodeError::Stray { byte, field }),
        };
        Ok(Self { event_type, payload: line.word("payload")? })
    }

    #[inline]
    fn write(&self, line: &mut Writer) {
        let letter = match self.event_type {
            EventType::Button => b"b",
            EventType::User => b"u",
            EventType::Ping => b"p",
        };
        line.put(letter).word(self.payload);
    }
}

transport::ranged!(
    /// How many bytes of memory one packet covers. The firmware has five bits for it.
    Length(u8): 0..=31, "length (bytes)"
);

pub(crate) const MAX_BLOCK: usize = Length::MAX.get() as usize;

/// The part of a buzzer's memory that one `R` packet asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct Span {
    /// The first byte's address in the VM.
    pub addr: u16,
    /// How many bytes.
    pub length: Length,
}

impl Span {
    /// Up to 31 bytes from `addr` on.
    pub fn new(addr: u16, length: u8) -> Result<Self, OutOfRange> {
        Ok(Self { addr, length: Length::new(length)? })
    }
}

impl Fields for Span {
    #[inline]
    fn read(line: &mut Reader<'_>) -> Read<Self> {
        let length = match (line.byte("length")?, line.from) {
            (length, Direction::FromHost) => length & Length::MAX.get(),
            (length, Direction::FromDevice) => length,
        };
        Ok(Self::new(line.word("memory address")?, length)?)
    }

    #[inline]
    fn write(&self, line: &mut Writer) {
        line.byte(self.length.get()).blank().word(self.addr);
    }
}

/// The bytes of a buzzer's memory that one `W` or `r` packet carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct Block {
    /// The first byte's address in the VM.
    pub addr: u16,
    /// Up to 31 bytes.
    pub data: List<u8, MAX_BLOCK>,
}

impl Block {
    /// Up to 31 bytes for `addr` and on.
    pub fn new(addr: u16, data: &[u8]) -> Result<Self, transport::TooLong> {
        Ok(Self { addr, data: List::from_slice(data)? })
    }

    #[inline]
    pub(crate) fn span(&self) -> Span {
        Span::new(self.addr, self.data.len() as u8).expect("a block holds what a span covers")
    }

    /// Reads a block with `DIGITS` digits for each byte, of which the firmware keeps the last two.
    #[inline]
    pub(crate) fn read_with_digits<const DIGITS: usize>(line: &mut Reader<'_>) -> Read<Self> {
        let Span { addr, length } = Span::read(line)?;
        let mut data = List::from_prefix([0; MAX_BLOCK], length.get().into());
        for byte in data.iter_mut() {
            *byte = line.hex::<DIGITS>("data")? as u8;
        }
        Ok(Self { addr, data })
    }
}

impl Fields for Block {
    #[inline]
    fn read(line: &mut Reader<'_>) -> Read<Self> {
        Self::read_with_digits::<2>(line)
    }

    #[inline]
    fn write(&self, line: &mut Writer) {
        line.fields(&self.span()).each(self.data.iter().copied(), Writer::byte);
    }
}
