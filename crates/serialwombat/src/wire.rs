//! Packets of eight bytes, and the two decoders that cut a stream into them.

use transport::{Decode, List, OutOfRange};

use crate::{Command, Reply};

/// Every command and every reply.
pub(crate) type Packet = [u8; 8];

/// Fills unused bytes.
pub(crate) const PAD: u8 = 0x55;
/// Fills an unused word.
pub(crate) const NO_VALUE: u16 = 0x5555;
/// Stands where a packet could name a pin and does not.
pub(crate) const NO_PIN: u8 = 0xff;

/// Why bytes are no message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// The stream ended after so many bytes of a packet.
    #[error("cut off: the packet has only {0} of its 8 bytes")]
    CutOff(u8),
    /// No packet begins with this byte. A run of such bytes is one error.
    #[error("stray: no packet begins with {0:#04x}")]
    Stray(u8),
    /// A field is outside its range.
    #[error("range: {0}")]
    Range(#[from] OutOfRange),
    /// A packet begins with `E` and is not an error packet.
    #[error("error packet: expected `E`, a number of five digits and `UU`")]
    ErrorPacket,
    /// A version is not text.
    #[error("version: expected four letters or digits and then three digits, as in S18A223")]
    Version,
    /// Bytes were given as raw that have a typed form.
    #[error("not raw: these bytes are a message with a type of its own; decode them to see it")]
    NotRaw,
    /// A command was given as its own reply, and has another.
    #[error("not echoed: the chip has a reply of its own for this command")]
    NotEchoed,
}

/// `bytes`, padded to a packet.
#[inline]
pub(crate) fn padded<const N: usize>(bytes: [u8; N]) -> Packet {
    let mut packet = [PAD; 8];
    packet[..N].copy_from_slice(&bytes);
    packet
}

/// `head`, then `data`, then padding.
#[inline]
pub(crate) fn with_data<const N: usize>(head: [u8; N], data: &[u8]) -> Packet {
    let mut packet = padded(head);
    packet[N..].iter_mut().zip(data).for_each(|(place, byte)| *place = *byte);
    packet
}

#[inline]
pub(crate) const fn low(word: u16) -> u8 {
    word.to_le_bytes()[0]
}

#[inline]
pub(crate) const fn high(word: u16) -> u8 {
    word.to_le_bytes()[1]
}

#[inline]
pub(crate) fn flag(field: &'static str, byte: u8) -> Result<bool, OutOfRange> {
    match byte {
        0 | 1 => Ok(byte == 1),
        _ => Err(OutOfRange::new(field, byte.into(), 0, 1)),
    }
}

/// The first `count` bytes of `area`.
#[inline]
pub(crate) fn counted<const N: usize>(count: u8, area: [u8; N]) -> Result<List<u8, N>, OutOfRange> {
    match usize::from(count) <= N {
        true => Ok(List::from_prefix(area, count.into())),
        false => Err(OutOfRange::new("count of bytes", count.into(), 0, N as i64)),
    }
}

/// Gathers a packet's bytes, and keeps the place in the stream.
#[derive(Clone, Debug, Default)]
struct Gatherer {
    packet: Packet,
    len: u8,
    position: u64,
    start: u64,
}

impl Gatherer {
    /// The byte that would begin the next packet, if none is under way.
    #[inline]
    fn first(&self, input: &[u8]) -> Option<u8> {
        input.first().copied().filter(|_| self.len == 0)
    }

    #[inline]
    fn skip(&mut self, input: &mut &[u8]) {
        *input = &input[1..];
        self.position += 1;
    }

    #[inline]
    fn gather(&mut self, input: &mut &[u8]) -> Option<Packet> {
        if self.len == 0
            && let Some((packet, rest)) = input.split_first_chunk()
        {
            (*input, self.start, self.position) = (rest, self.position, self.position + 8);
            return Some(*packet);
        }
        while let Some(byte) = input.first() {
            self.packet[usize::from(self.len)] = *byte;
            self.skip(input);
            self.len = (self.len + 1) % 8;
            if self.len == 0 {
                self.start = self.position - 8;
                return Some(self.packet);
            }
        }
        None
    }

    fn finish<M>(&mut self) -> Option<Result<M, DecodeError>> {
        let len = Some(core::mem::take(&mut self.len)).filter(|len| *len > 0)?;
        self.start = self.position - u64::from(len);
        Some(Err(DecodeError::CutOff(len)))
    }
}

/// Reads what a host sends, as the chip's UART does: `55` and `20` between packets are dropped.
/// Eight `55` in a row are a [`Command::Resync`].
#[derive(Clone, Debug, Default)]
pub struct CommandDecoder {
    gatherer: Gatherer,
    padding: u8,
}

impl Decode for CommandDecoder {
    type Message = Command;
    type Error = DecodeError;

    #[inline]
    fn decode(&mut self, input: &mut &[u8]) -> Option<Result<Command, DecodeError>> {
        while let Some(byte) = self.gatherer.first(input) {
            self.padding = if byte == PAD { self.padding + 1 } else { 0 };
            if Command::can_begin_with(byte) {
                break;
            }
            self.gatherer.skip(input);
            if self.padding == 8 {
                (self.padding, self.gatherer.start) = (0, self.gatherer.position - 8);
                return Some(Ok(Command::Resync));
            }
        }
        self.gatherer.gather(input).map(Command::from_bytes)
    }

    fn finish(&mut self) -> Option<Result<Command, DecodeError>> {
        self.padding = 0;
        self.gatherer.finish()
    }

    fn offset(&self) -> u64 {
        self.gatherer.start
    }
}

/// Reads what a chip sends.
///
/// Replies have no framing. After a lost byte this skips what cannot begin a reply, which often
/// finds the step again, but it may take data for a packet first. Only a session, which knows what
/// it asked, can tell.
#[derive(Clone, Debug, Default)]
pub struct ReplyDecoder {
    gatherer: Gatherer,
    is_skipping: bool,
}

impl Decode for ReplyDecoder {
    type Message = Reply;
    type Error = DecodeError;

    #[inline]
    fn decode(&mut self, input: &mut &[u8]) -> Option<Result<Reply, DecodeError>> {
        while let Some(byte) = self.gatherer.first(input) {
            if Reply::can_begin_with(byte) {
                self.is_skipping = false;
                break;
            }
            self.gatherer.skip(input);
            if !core::mem::replace(&mut self.is_skipping, true) {
                self.gatherer.start = self.gatherer.position - 1;
                return Some(Err(DecodeError::Stray(byte)));
            }
        }
        self.gatherer.gather(input).map(Reply::from_bytes)
    }

    fn finish(&mut self) -> Option<Result<Reply, DecodeError>> {
        self.is_skipping = false;
        self.gatherer.finish()
    }

    fn offset(&self) -> u64 {
        self.gatherer.start
    }
}
