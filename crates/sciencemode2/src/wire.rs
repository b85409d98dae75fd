//! Bytes to and from checked frames:
//!
//! ```text
//! f0  81 (crc^55)  81 (len^55)  stuffed(number, command, data…)  0f
//! ```
//!
//! Length and CRC cover the body after stuffing. The header is never stuffed again, so its two
//! values can look like a start, stop or escape byte.

use crc::{CRC_8_SMBUS, Crc, Table};
use transport::{List, OutOfRange};

const START: u8 = 0xf0;
const STOP: u8 = 0x0f;
const ESCAPE: u8 = 0x81;
const KEY: u8 = 0x55;

const HEADER: usize = 5;
const MAX_BODY: usize = 63;
pub(crate) const MAX_FRAME: usize = HEADER + MAX_BODY + 1;

static CRC: Crc<u8, Table<16>> = Crc::<u8, Table<16>>::new(&CRC_8_SMBUS);

/// Which bytes must be escaped. The table takes one load, where a test takes three comparisons.
static IS_SPECIAL: [bool; 256] = {
    let mut table = [false; 256];
    (table[START as usize], table[STOP as usize], table[ESCAPE as usize]) = (true, true, true);
    table
};

/// Why some bytes are not a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(all(feature = "serde", feature = "std"), derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(all(feature = "serde", feature = "std"), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum DecodeError {
    /// Bytes between frames. A run of them is reported once.
    #[error("framing: stray bytes outside a frame, beginning with {0:02x}")]
    Stray(u8),
    /// The frame's header or stuffing is malformed, as the text says.
    #[error("framing: {0}")]
    Framing(
        // The type's long name keeps serde from borrowing the text from its input.
        #[cfg_attr(
            all(feature = "serde", feature = "std"),
            serde(deserialize_with = "transport::spelling::fixed_text")
        )]
        &'static core::primitive::str,
    ),
    /// The next frame began, or the stream ended, before the stop byte.
    #[error("framing: the frame is cut off before its stop byte")]
    CutOff,
    /// The body is not as long as the header says.
    #[error("length: the header says {stated} bytes, and the body has {found}")]
    Length {
        /// The header's figure.
        stated: u8,
        /// The stuffed body's length.
        found: u8,
    },
    /// No stop byte came within the longest body.
    #[error("length: the body goes on past {MAX_BODY} bytes")]
    TooLong,
    /// The body does not have the header's CRC.
    #[error("checksum: the header says {stated:02x}, and the body gives {computed:02x}")]
    Checksum {
        /// The header's figure.
        stated: u8,
        /// The CRC of the body as it arrived.
        computed: u8,
    },
    /// No message in this direction has this command number.
    #[error("unknown command {0} for this direction")]
    UnknownCommand(u8),
    /// The message has too few or too many data bytes.
    #[error("payload size: command {command} cannot have {len} data bytes")]
    PayloadSize {
        /// The command number.
        command: u8,
        /// How many data bytes came.
        len: u8,
    },
    /// A field holds a value that the specification excludes.
    #[error("range: in command {command}, {cause}")]
    Range {
        /// The command number.
        command: u8,
        /// The field and its value.
        cause: OutOfRange,
    },
}

/// The CRC of a frame's body. The crc crate would take a body of up to 15 bytes one byte after the
/// other. This CRC is linear and starts from zero, so each byte can be looked up on its own instead,
/// in the table for its distance from the end.
#[inline]
fn checksum(body: &[u8]) -> u8 {
    match body.len() {
        ..16 => body
            .iter()
            .rev()
            .zip(CRC.table())
            .fold(0, |crc, (byte, table)| crc ^ table[usize::from(*byte)]),
        _ => CRC.checksum(body),
    }
}

/// Builds a frame. Every message fits: the longest takes 57 bytes.
pub(crate) struct FrameWriter {
    bytes: [u8; MAX_FRAME],
    len: usize,
}

impl FrameWriter {
    #[inline]
    pub(crate) fn new(number: u8, command: u8) -> Self {
        let mut writer = Self { bytes: [0; MAX_FRAME], len: HEADER };
        writer.put([number, command]);
        writer
    }

    #[inline(always)]
    pub(crate) fn put<const N: usize>(&mut self, data: [u8; N]) {
        for byte in data {
            if IS_SPECIAL[usize::from(byte)] {
                self.bytes[self.len..][..2].copy_from_slice(&[ESCAPE, byte ^ KEY]);
                self.len += 2;
            } else {
                self.bytes[self.len] = byte;
                self.len += 1;
            }
        }
    }

    #[inline]
    pub(crate) fn finish(mut self) -> List<u8, MAX_FRAME> {
        let body = &self.bytes[HEADER..self.len];
        let header = [START, ESCAPE, checksum(body) ^ KEY, ESCAPE, body.len() as u8 ^ KEY];
        self.bytes[..HEADER].copy_from_slice(&header);
        self.bytes[self.len] = STOP;
        List::from_prefix(self.bytes, self.len + 1)
    }
}

/// A checked, unstuffed frame.
#[derive(Clone, Copy)]
pub(crate) struct Frame<'a> {
    pub(crate) number: u8,
    pub(crate) command: u8,
    pub(crate) data: &'a [u8],
}

/// Finds frames in a stream. A frame that lies within one chunk is not copied.
#[derive(Clone, Debug, Default)]
pub(crate) struct Deframer {
    /// The start of a frame that an earlier chunk left unfinished.
    held: List<u8, MAX_FRAME>,
    /// The stream offset of the first byte that is not yet decoded.
    position: u64,
    offset: u64,
    /// The bytes up to the next start byte belong to an error that has been reported.
    skipping: bool,
    /// The packet number and command of the latest whole frame, good or bad.
    head: Option<[u8; 2]>,
}

/// What stands at the front of some bytes.
enum Scan<'a> {
    Unfinished,
    /// So many bytes before the next start byte.
    Stray(usize),
    Bad(DecodeError),
    /// A stuffed body, and whether it has any escapes.
    Whole(&'a [u8], bool),
}

/// The fast path: a whole, good frame without escapes at the front of `bytes`, and what follows it.
#[inline]
fn plain_frame(bytes: &[u8]) -> Option<(Frame<'_>, &[u8])> {
    let [START, ESCAPE, crc, ESCAPE, len, rest @ ..] = bytes else { return None };
    let (body @ [number, command, data @ ..], [STOP, rest @ ..]) =
        rest.split_at_checked(usize::from(len ^ KEY))?
    else {
        return None;
    };
    let is_plain =
        body.len() <= MAX_BODY && !body.iter().any(|byte| IS_SPECIAL[usize::from(*byte)]);
    (is_plain && checksum(body) == crc ^ KEY)
        .then_some((Frame { number: *number, command: *command, data }, rest))
}

#[inline]
fn scan(bytes: &[u8]) -> Scan<'_> {
    match bytes {
        [START, ESCAPE, _, ESCAPE, _, rest @ ..] => scan_body(rest),
        [] | [START] | [START, ESCAPE] | [START, ESCAPE, _] | [START, ESCAPE, _, ESCAPE] => {
            Scan::Unfinished
        }
        [START, ..] => Scan::Bad(DecodeError::Framing("the header lacks an escape byte (81)")),
        _ => Scan::Stray(bytes.iter().position(|byte| *byte == START).unwrap_or(bytes.len())),
    }
}

#[inline]
fn scan_body(rest: &[u8]) -> Scan<'_> {
    let mut has_escapes = false;
    for (len, byte) in rest.iter().take(MAX_BODY + 1).enumerate() {
        match *byte {
            STOP => return Scan::Whole(&rest[..len], has_escapes),
            START => return Scan::Bad(DecodeError::CutOff),
            byte => has_escapes |= byte == ESCAPE,
        }
    }
    if rest.len() > MAX_BODY { Scan::Bad(DecodeError::TooLong) } else { Scan::Unfinished }
}

#[inline]
fn verify(header: &[u8], body: &[u8]) -> Result<(), DecodeError> {
    let (stated, found) = (header[4] ^ KEY, body.len() as u8);
    if stated != found {
        return Err(DecodeError::Length { stated, found });
    }
    let (stated, computed) = (header[2] ^ KEY, checksum(body));
    if stated != computed {
        return Err(DecodeError::Checksum { stated, computed });
    }
    Ok(())
}

/// Removes the escapes, also the needless ones that other clients send. `None` if the body ends in
/// a lone escape.
fn unstuff<'a>(body: &[u8], plain: &'a mut [u8; MAX_BODY]) -> Option<&'a [u8]> {
    let (mut stuffed, mut len) = (body.iter(), 0);
    while let Some(byte) = stuffed.next() {
        plain[len] = if *byte == ESCAPE { stuffed.next()? ^ KEY } else { *byte };
        len += 1;
    }
    Some(&plain[..len])
}

impl Deframer {
    /// Takes bytes up to the end of the next frame, which `parse` turns into a message.
    #[inline]
    pub(crate) fn decode<T>(
        &mut self,
        input: &mut &[u8],
        parse: impl Fn(Frame<'_>) -> Result<T, DecodeError>,
    ) -> Option<Result<T, DecodeError>> {
        if self.held.is_empty()
            && let Some((frame, rest)) = plain_frame(input)
        {
            (self.offset, self.skipping) = (self.position, false);
            self.head = Some([frame.number, frame.command]);
            self.position += (input.len() - rest.len()) as u64;
            *input = rest;
            return Some(parse(frame));
        }
        self.search(input, parse)
    }

    /// The general path, for escapes, damage and frames that span chunks.
    #[inline(never)]
    fn search<T>(
        &mut self,
        input: &mut &[u8],
        parse: impl Fn(Frame<'_>) -> Result<T, DecodeError>,
    ) -> Option<Result<T, DecodeError>> {
        loop {
            let (held, mut joined) = (self.held.len(), None);
            let bytes = match held {
                0 => *input,
                _ => {
                    let joined = joined.insert(self.held);
                    let fits = input.len().min(MAX_FRAME - held);
                    joined.extend_from_slice(&input[..fits]).expect("only what fits is added");
                    &**joined
                }
            };
            let Some((used, result)) = self.take_front(bytes, &parse) else {
                self.held = List::from_slice(bytes).expect("a full buffer is never unfinished");
                *input = &[];
                return None;
            };
            self.position += used as u64;
            *input = &input[used.saturating_sub(held)..];
            if held > 0 {
                self.held = List::from_slice(&bytes[used.min(held)..held]).expect("it was held");
            }
            if result.is_some() {
                return result;
            }
        }
    }

    /// How many of `bytes` are dealt with, and what they came to. `None` if more are needed.
    #[inline]
    fn take_front<T>(
        &mut self,
        bytes: &[u8],
        parse: impl Fn(Frame<'_>) -> Result<T, DecodeError>,
    ) -> Option<(usize, Option<Result<T, DecodeError>>)> {
        // After a bad frame only its start byte is used up: a frame cut off within its header has
        // the next one's start byte inside it.
        let (used, error) = match scan(bytes) {
            Scan::Unfinished => return None,
            Scan::Stray(len) if self.skipping => return Some((len, None)),
            Scan::Stray(len) => (len, DecodeError::Stray(bytes[0])),
            Scan::Bad(error) => (1, error),
            Scan::Whole(body, has_escapes) => {
                let mut buffer;
                let plain = if has_escapes {
                    buffer = [0; MAX_BODY];
                    unstuff(body, &mut buffer)
                } else {
                    Some(body)
                };
                self.head = plain.and_then(<[u8]>::first_chunk).copied();
                match verify(bytes, body) {
                    Err(error) => (1, error),
                    Ok(()) => {
                        (self.offset, self.skipping) = (self.position, false);
                        return Some((HEADER + body.len() + 1, Some(open(plain).and_then(parse))));
                    }
                }
            }
        };
        (self.offset, self.skipping) = (self.position, true);
        Some((used, Some(Err(error))))
    }

    pub(crate) fn finish(&mut self) -> Option<DecodeError> {
        self.skipping = false;
        if self.held.is_empty() {
            return None;
        }
        self.offset = self.position;
        self.position += self.held.len() as u64;
        self.held.clear();
        Some(DecodeError::CutOff)
    }

    pub(crate) fn offset(&self) -> u64 {
        self.offset
    }

    /// The packet number and command of the latest whole frame, which the device answers even when
    /// the frame is damaged.
    #[cfg(feature = "sim")]
    pub(crate) fn head(&self) -> Option<[u8; 2]> {
        self.head
    }
}

#[inline]
fn open(plain: Option<&[u8]>) -> Result<Frame<'_>, DecodeError> {
    match plain {
        Some([number, command, data @ ..]) => {
            Ok(Frame { number: *number, command: *command, data })
        }
        Some(_) => Err(DecodeError::Framing("the body lacks a packet number and command")),
        None => Err(DecodeError::Framing("the body ends in a lone escape byte (81)")),
    }
}

impl Frame<'_> {
    /// The data, which must be exactly `N` bytes.
    #[inline]
    pub(crate) fn exactly<const N: usize>(self) -> Result<[u8; N], DecodeError> {
        self.data.try_into().map_err(|_| self.wrong_size())
    }

    pub(crate) fn wrong_size(self) -> DecodeError {
        DecodeError::PayloadSize { command: self.command, len: self.data.len() as u8 }
    }

    /// Names this frame's command in a field's error.
    #[inline]
    pub(crate) fn field<T>(self, value: Result<T, OutOfRange>) -> Result<T, DecodeError> {
        value.map_err(|cause| DecodeError::Range { command: self.command, cause })
    }
}
