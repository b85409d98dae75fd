//! What a codec is made of. None of it needs `std` or a heap, except the adapter for tokio.

pub(crate) mod list;
#[cfg(all(feature = "serde", feature = "std"))]
pub mod spelling;
#[cfg(feature = "tokio-codec")]
pub(crate) mod tokio;
pub(crate) mod value;

use core::fmt;

/// Who sent some bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    /// From the computer to the device: commands.
    FromHost,
    /// From the device to the computer: replies.
    FromDevice,
}

/// A message that can be written to the wire.
///
/// Messages are valid by construction, so encoding cannot fail.
pub trait Encode {
    /// The encoded message, held inline.
    type Bytes: AsRef<[u8]>;

    /// The message's bytes, framing included.
    fn encode(&self) -> Self::Bytes;

    /// Appends the message's bytes to `out`.
    #[cfg(feature = "std")]
    fn encode_to(&self, out: &mut impl bytes::BufMut) {
        out.put_slice(self.encode().as_ref());
    }
}

/// Reads one direction of a byte stream, in bounded memory.
///
/// How the stream is cut into chunks never changes the results. A bad frame is one `Err`, and
/// decoding goes on after it.
pub trait Decode: Default {
    /// What a good frame holds.
    type Message;
    /// Why a frame was bad.
    type Error: core::error::Error;

    /// Takes bytes from the front of `input` up to the end of the next frame.
    ///
    /// Call it until it returns `None`, which means that `input` is used up.
    fn decode(&mut self, input: &mut &[u8]) -> Option<Result<Self::Message, Self::Error>>;

    /// Ends the stream and reports what was left unfinished. Call it until it returns `None`; the
    /// decoder is then ready for a new frame.
    fn finish(&mut self) -> Option<Result<Self::Message, Self::Error>>;

    /// Where in the stream, in bytes, the frame behind the latest result began.
    fn offset(&self) -> u64;

    /// The results that `chunk` completes. Bytes of an unfinished frame are kept for the next
    /// chunk, provided that the iterator is run to its end.
    fn feed<'a>(
        &'a mut self,
        mut chunk: &'a [u8],
    ) -> impl Iterator<Item = Result<Self::Message, Self::Error>> + 'a {
        core::iter::from_fn(move || self.decode(&mut chunk))
    }
}

/// Displays bytes as lower-case hex with blanks: `f0 81 0f`.
#[derive(Clone, Copy, Debug)]
pub struct Hex<'a>(pub &'a [u8]);

impl fmt::Display for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut separator = "";
        for byte in self.0 {
            write!(f, "{separator}{byte:02x}")?;
            separator = " ";
        }
        Ok(())
    }
}

/// The byte that exactly two hex digits spell, in either case.
#[cfg(any(feature = "capture", feature = "record"))]
pub(crate) fn hex_byte(digits: &[u8]) -> Option<u8> {
    let &[high, low] = digits else { return None };
    Some((char::from(high).to_digit(16)? << 4 | char::from(low).to_digit(16)?) as u8)
}
