//! Packets of eight bytes, and how a stream is cut into them.

use transport::OutOfRange;

/// The protocol's name in recordings, traces and the `labwire` tool.
pub const PROTOCOL: &str = "serialwombat";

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

/// Gathers a packet's bytes, and keeps the place in the stream.
#[derive(Clone, Debug, Default)]
pub(crate) struct Gatherer {
    packet: Packet,
    len: u8,
    /// How many bytes of the stream have been taken.
    pub(crate) position: u64,
    /// Where the latest packet or error began.
    pub(crate) start: u64,
}

impl Gatherer {
    /// The byte that would begin the next packet, if none is under way.
    #[inline]
    pub(crate) fn first(&self, input: &[u8]) -> Option<u8> {
        input.first().copied().filter(|_| self.len == 0)
    }

    #[inline]
    pub(crate) fn skip(&mut self, input: &mut &[u8]) {
        *input = &input[1..];
        self.position += 1;
    }

    #[inline]
    pub(crate) fn gather(&mut self, input: &mut &[u8]) -> Option<Packet> {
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

    pub(crate) fn finish<M>(&mut self) -> Option<Result<M, DecodeError>> {
        let len = Some(core::mem::take(&mut self.len)).filter(|len| *len > 0)?;
        self.start = self.position - u64::from(len);
        Some(Err(DecodeError::CutOff(len)))
    }
}
