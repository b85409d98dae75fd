//! Cuts a byte stream into lines.

use transport::{Direction, List};

use crate::wire::MAX_LINE;
use crate::wire::address::Station;
use crate::wire::error::DecodeError;
use crate::wire::fields::{Fields, Reader};

/// Finds lines, copying only those that span chunks.
#[derive(Clone, Debug, Default)]
pub(crate) struct Lines {
    /// The beginning of a line that spans chunks.
    held: List<u8, MAX_LINE>,
    place: Place,
    /// Where the latest line began.
    start: u64,
    /// How many bytes of the stream have been taken.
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
                // The boot loader may print NULs.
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
        // The line end may be the first byte for which there is no room.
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

/// The position of a wrong event type in a host's `E` line, which may be unfinished.
#[inline]
fn refused_event_type_at(line: &[u8]) -> Option<usize> {
    let mut reader = Reader { from: Direction::FromHost, rest: line.strip_prefix(b"E")? };
    reader.byte("sequence number").ok()?;
    let _src_and_dst = (Station::read(&mut reader).ok()?, Station::read(&mut reader).ok()?);
    let is_refused = !matches!(reader.letter("event type").ok()?, b'b' | b'u' | b'p');
    is_refused.then(|| line.len() - reader.rest.len() - 1)
}
