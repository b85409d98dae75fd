//! Finds frames in a stream of bytes, and checks them.

use super::block::{BLOCK, Sum};
use super::{
    Address, DecodeError, END, ESCAPE, ESCAPED_END, ESCAPED_ESCAPE, Frame, MAX_PLAIN, checksum,
};

/// Finds frames in a stream, in bounded memory. How the stream is cut into chunks changes nothing.
///
/// ```
/// let mut deframer = wss_proto::Deframer::default();
/// let mut bytes = &[0x00, 0x81, 0x07, 0x02, 0xdb, 0xdd, 0xdc, 0xbc, 0xc0][..];
/// let frame = deframer.decode(&mut bytes).unwrap()?;
/// assert_eq!((frame.id(), frame.data()), (0x07, &[0xdb, 0xdc][..]));
/// # Ok::<(), wss_proto::DecodeError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Deframer {
    /// The frame so far, unescaped. Blocks are copied whole, so it has room for one more.
    plain: [u8; MAX_PLAIN + BLOCK],
    len: usize,
    sum: Sum,
    state: State,
    /// Stream offsets: of the next byte, of the frame being read, and of the latest result.
    position: u64,
    start: u64,
    offset: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum State {
    Plain,
    Escaped,
    /// The rest of this frame belongs to an error that has been reported.
    Skipping,
}

/// Why reading paused.
enum Pause {
    End,
    BadEscape(u8),
    TooLong,
}

impl Deframer {
    /// Takes bytes from the front of `input` up to the end of the next frame.
    ///
    /// Call it until it returns `None`, which means that `input` is used up. A bad frame is one
    /// `Err`, and decoding goes on after its end byte.
    #[inline]
    pub fn decode(&mut self, input: &mut &[u8]) -> Option<Result<Frame<'_>, DecodeError>> {
        match self.read_short(input) {
            Some((len, sum)) => Some(check(&self.plain[..len], sum)),
            None => self.decode_any(input),
        }
    }

    /// The usual case: a whole frame within one block, with no escapes. Gives its length and sum.
    #[inline]
    fn read_short(&mut self, input: &mut &[u8]) -> Option<(usize, Sum)> {
        let block = input.first_chunk().filter(|_| self.len == 0 && self.state == State::Plain)?;
        let mut sum = Sum::default();
        let len = sum.add_until_special(block).filter(|at| *at > 0 && block[*at] == END)?;
        self.plain[..BLOCK].copy_from_slice(block);
        *input = &input[len + 1..];
        self.offset = self.position;
        self.position += len as u64 + 1;
        self.start = self.position;
        Some((len, sum))
    }

    #[inline]
    fn decode_any(&mut self, input: &mut &[u8]) -> Option<Result<Frame<'_>, DecodeError>> {
        loop {
            let available = input.len();
            let pause = if self.state == State::Skipping { skip(input) } else { self.read(input) };
            self.position += (available - input.len()) as u64;
            let (error, has_ended) = match pause? {
                Pause::End => (None, true),
                Pause::BadEscape(byte) => (Some(DecodeError::Escape(byte)), byte == END),
                Pause::TooLong => (Some(DecodeError::TooLong), false),
            };
            let (start, len, sum) = (self.start, self.len, self.sum);
            self.begin(if has_ended { State::Plain } else { State::Skipping });
            if error.is_some() || len > 0 {
                self.offset = start;
                return Some(error.map_or_else(|| check(&self.plain[..len], sum), Err));
            }
        }
    }

    /// Ends the stream, and reports a frame that was left unfinished.
    pub fn finish(&mut self) -> Option<DecodeError> {
        let (start, is_unfinished) = (self.start, self.len > 0 || self.state == State::Escaped);
        self.begin(State::Plain);
        is_unfinished.then(|| {
            self.offset = start;
            DecodeError::CutOff
        })
    }

    /// Where in the stream, in bytes, the frame behind the latest result began.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    #[inline]
    fn begin(&mut self, state: State) {
        (self.state, self.start, self.len, self.sum) = (state, self.position, 0, Sum::default());
    }

    /// Unescapes: block by block where it can, and byte by byte at special bytes and in the tail.
    #[inline]
    fn read(&mut self, input: &mut &[u8]) -> Option<Pause> {
        let (mut rest, mut len, mut sum) = (*input, self.len, self.sum);
        let mut is_escaped = self.state == State::Escaped;
        let pause = loop {
            while !is_escaped
                && len <= MAX_PLAIN
                && let Some(block) = rest.first_chunk()
            {
                self.plain[len..][..BLOCK].copy_from_slice(block);
                if let Some(plain) = sum.add_until_special(block) {
                    (rest, len) = (&rest[plain..], len + plain);
                    break;
                }
                (rest, len) = (&rest[BLOCK..], len + BLOCK);
            }
            if len > MAX_PLAIN {
                break Some(Pause::TooLong);
            }
            let Some(next) = rest.split_off_first() else { break None };
            let byte = match (is_escaped, *next) {
                (false, END) => break Some(Pause::End),
                (false, ESCAPE) => {
                    is_escaped = true;
                    continue;
                }
                (false, byte) => byte,
                // A table, since the processor would guess a branch wrongly half of the time.
                (true, code @ (ESCAPED_END | ESCAPED_ESCAPE)) => {
                    [END, ESCAPE][usize::from(code - ESCAPED_END)]
                }
                (true, other) => break Some(Pause::BadEscape(other)),
            };
            self.plain[len] = byte;
            sum.add_byte(byte);
            (len, is_escaped) = (len + 1, false);
        };
        (*input, self.len, self.sum) = (rest, len, sum);
        self.state = if is_escaped { State::Escaped } else { State::Plain };
        pause
    }
}

impl Default for Deframer {
    fn default() -> Self {
        let (plain, state) = ([0; MAX_PLAIN + BLOCK], State::Plain);
        Self { plain, len: 0, sum: Sum::default(), state, position: 0, start: 0, offset: 0 }
    }
}

#[inline]
fn skip(input: &mut &[u8]) -> Option<Pause> {
    let end = input.iter().position(|byte| *byte == END);
    *input = end.map_or(&[], |at| &input[at + 1..]);
    end.map(|_| Pause::End)
}

/// `sum` covers all of `plain`, its checksum too.
#[inline]
fn check(plain: &[u8], sum: Sum) -> Result<Frame<'_>, DecodeError> {
    let &[sender, target, id, len, ref data @ .., stated] = plain else {
        return Err(DecodeError::TooShort(plain.len() as u8));
    };
    let computed = checksum(sum.total().wrapping_sub(stated.into()));
    if stated != computed {
        return Err(DecodeError::Checksum { stated, computed });
    }
    if usize::from(len) != data.len() {
        return Err(DecodeError::Length { stated: len, found: data.len() as u8 });
    }
    Ok(Frame { sender: Address(sender), target: Address(target), id, data })
}
