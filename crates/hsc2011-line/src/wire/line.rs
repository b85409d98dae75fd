//! Cuts a byte stream into lines.

use transport::{Direction, List, OutOfRange};

use crate::message::command::refused_event_type_at;
use crate::{BadText, Text};

/// The most bytes in a line, not counting the one that ends it.
pub(crate) const MAX_LINE: usize = 256;

/// Why a line was bad. Its text begins with its kind, and holds only printable ASCII.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// No kind of line begins with this byte.
    #[error("unknown command: no line begins with `{}`", .0.escape_ascii())]
    UnknownCommand(u8),
    /// The line ends before this field does.
    #[error("incomplete: the line ends before its {0} is complete")]
    Incomplete(&'static str),
    /// An `M` is followed by fewer than two digits. The device ignores that without a word.
    #[error("incomplete: `M` needs a code of two digits, such as M00")]
    NoCode,
    /// A byte does not belong in its field.
    #[error("stray character: `{}` in the line's {field}", .byte.escape_ascii())]
    Stray {
        /// The byte.
        byte: u8,
        /// The field.
        field: &'static str,
    },
    /// This byte follows the last field.
    #[error("excess: `{}` follows the line's last field", .0.escape_ascii())]
    Excess(u8),
    /// A field holds a number that it cannot have.
    #[error("range: {0}")]
    Range(#[from] OutOfRange),
    /// The line or its text is too long. The rest of it is skipped.
    #[error("too long: a line may have {MAX_LINE} bytes, and its text {}", Text::MAX_LEN)]
    TooLong,
    /// The stream ended within a line.
    #[error("cut off: the last line has no line end")]
    CutOff,
}

impl DecodeError {
    pub(crate) fn in_text(cause: BadText) -> Self {
        match cause {
            BadText::LineEnd => Self::Stray { byte: b'\r', field: "text" },
            BadText::TooLong(_) => Self::TooLong,
        }
    }
}

/// Finds lines, copying only those that span chunks.
#[derive(Clone, Debug, Default)]
pub(crate) struct Lines {
    held: List<u8, MAX_LINE>,
    place: Place,
    /// Where the latest line began.
    start: u64,
    position: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Place {
    #[default]
    BetweenLines,
    InLine,
    InOverlongLine,
}

impl Lines {
    /// The next line that `input` completes, without the byte that ended it.
    ///
    /// A device's lines end at LF. A host's end where the firmware stops reading: at CR or LF,
    /// after a leading `+` or `-`, and after a wrong event type.
    #[inline]
    pub(crate) fn next<'line, 'input: 'line>(
        &'line mut self,
        from: Direction,
        input: &mut &'input [u8],
    ) -> Option<Result<&'line [u8], DecodeError>> {
        if self.place == Place::InOverlongLine {
            let end = find_end(from, input);
            self.take(input, end.map_or(input.len(), |end| end + 1));
            self.place = end.map(|_| Place::BetweenLines)?;
        }
        if self.place == Place::BetweenLines {
            if from == Direction::FromDevice {
                // The boot loader's noise.
                self.take(input, input.iter().take_while(|byte| **byte == 0).count());
            }
            let first = *input.first()?;
            self.start = self.position;
            self.held.clear();
            if from == Direction::FromHost && matches!(first, b'+' | b'-') {
                return Some(Ok(self.take(input, 1)));
            }
        }

        let (bytes, was_held) = (*input, self.held.len());
        let room = MAX_LINE - was_held;
        let end = find_end(from, &bytes[..bytes.len().min(room + 1)]);
        let mut line = &bytes[..end.unwrap_or(bytes.len().min(room))];
        if was_held > 0 || end.is_none() {
            self.held.extend_from_slice(line).expect("no more was taken than there is room for");
            line = &self.held;
        }
        let refused_at = refused_event_type_at(line).filter(|_| from == Direction::FromHost);
        let (used, place, result) = match (refused_at, end) {
            (Some(at), _) => (at + 1 - was_held, Place::BetweenLines, Some(Ok(&line[..=at]))),
            (None, Some(end)) => (end + 1, Place::BetweenLines, Some(Ok(line))),
            (None, None) if bytes.len() > room => {
                (room, Place::InOverlongLine, Some(Err(DecodeError::TooLong)))
            }
            (None, None) => (bytes.len(), Place::InLine, None),
        };
        *input = &bytes[used..];
        self.position += used as u64;
        self.place = place;
        result
    }

    pub(crate) fn finish(&mut self) -> Option<DecodeError> {
        (core::mem::take(&mut self.place) == Place::InLine).then_some(DecodeError::CutOff)
    }

    pub(crate) fn offset(&self) -> u64 {
        self.start
    }

    #[cfg(feature = "sim")]
    pub(crate) fn is_within_line(&self) -> bool {
        self.place != Place::BetweenLines
    }

    #[inline]
    fn take<'input>(&mut self, input: &mut &'input [u8], len: usize) -> &'input [u8] {
        let taken;
        (taken, *input) = input.split_at(len);
        self.position += len as u64;
        taken
    }
}

#[inline]
fn find_end(from: Direction, bytes: &[u8]) -> Option<usize> {
    match from {
        Direction::FromHost => memchr::memchr2(b'\r', b'\n', bytes),
        Direction::FromDevice => memchr::memchr(b'\n', bytes),
    }
}
