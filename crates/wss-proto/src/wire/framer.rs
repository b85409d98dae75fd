use transport::List;

use super::block::{BLOCK, Sum, is_special, marks};
use super::{END, ESCAPE, ESCAPED_END, ESCAPED_ESCAPE, Frame, MAX_WIRE, checksum};

/// Writes frames into a buffer of its own.
///
/// ```
/// use wss_proto::{Address, Frame, Framer};
///
/// let reset = Frame::new(Address::HOST, Address::WSS1, 0x04, &[])?;
/// assert_eq!(Framer::default().encode(reset), [0x00, 0x81, 0x04, 0x00, 0x7a, 0xc0]);
/// # Ok::<(), wss_proto::transport::TooLong>(())
/// ```
#[derive(Clone, Debug)]
pub struct Framer {
    wire: [u8; MAX_WIRE],
}

impl Framer {
    /// The bytes of `frame`: with length and checksum, escaped and ended.
    #[inline]
    pub fn encode(&mut self, frame: Frame<'_>) -> &[u8] {
        let len = self.write(frame);
        &self.wire[..len]
    }

    #[inline]
    pub(crate) fn to_list(frame: Frame<'_>) -> List<u8, MAX_WIRE> {
        let mut framer = Self::default();
        let len = framer.write(frame);
        List::from_prefix(framer.wire, len)
    }

    #[inline]
    fn write(&mut self, frame: Frame<'_>) -> usize {
        let mut out = Writer { wire: &mut self.wire, len: 0, sum: Sum::default() };
        out.put_array(&[frame.sender.0, frame.target.0, frame.id, frame.data.len() as u8]);
        let mut rest = frame.data;
        while let Some(block) = rest.first_chunk() {
            rest = &rest[out.put_block(block)..];
        }
        if let Some((word, tail)) = rest.split_first_chunk::<8>() {
            out.put_array(word);
            rest = tail;
        }
        rest.iter().for_each(|byte| out.put(*byte));
        out.put(checksum(out.sum.total()));
        out.wire[out.len] = END;
        out.len + 1
    }
}

impl Default for Framer {
    fn default() -> Self {
        Self { wire: [0; MAX_WIRE] }
    }
}

/// Escapes and sums.
struct Writer<'a> {
    wire: &'a mut [u8; MAX_WIRE],
    len: usize,
    sum: Sum,
}

impl Writer<'_> {
    #[inline]
    fn put(&mut self, byte: u8) {
        self.sum.add_byte(byte);
        if is_special(byte) {
            self.copy(&[ESCAPE, if byte == END { ESCAPED_END } else { ESCAPED_ESCAPE }]);
        } else {
            self.copy(&[byte]);
        }
    }

    /// Takes up to eight bytes.
    #[inline]
    fn put_array<const N: usize>(&mut self, bytes: &[u8; N]) {
        let mut word = [0; 8];
        word[..N].copy_from_slice(bytes);
        let word = u64::from_le_bytes(word);
        if marks(word) != 0 {
            bytes.iter().for_each(|byte| self.put(*byte));
        } else {
            self.sum.add(word);
            self.copy(bytes);
        }
    }

    /// Takes `block` up to and including its first special byte, and says how many bytes that is.
    #[inline]
    fn put_block(&mut self, block: &[u8; BLOCK]) -> usize {
        self.wire[self.len..][..BLOCK].copy_from_slice(block);
        let Some(plain) = self.sum.add_until_special(block) else {
            self.len += BLOCK;
            return BLOCK;
        };
        self.len += plain;
        self.put(block[plain]);
        plain + 1
    }

    #[inline]
    fn copy<const N: usize>(&mut self, bytes: &[u8; N]) {
        self.wire[self.len..][..N].copy_from_slice(bytes);
        self.len += N;
    }
}
