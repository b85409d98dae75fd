//! Lines of text in bounded memory, with any line ends.

use std::io::{self, BufRead};

/// A longer line of plain numbers is read in pieces, so that an endless one streams.
const MAX_PIECE: usize = 4096;
/// A line with quotes or tabs has a structure, and must be read whole.
pub(super) const MAX_LINE: usize = 1 << 20;

pub(super) struct Piece {
    /// Bytes that are not UTF-8 are replaced.
    pub(super) text: String,
    pub(super) ends_line: bool,
    pub(super) is_too_long: bool,
}

pub(super) struct Lines<R> {
    input: R,
    /// What has been read of the current line and not handed out.
    pending: Vec<u8>,
    is_after_cr: bool,
    is_at_end: bool,
}

impl<R: BufRead> Lines<R> {
    pub(super) fn new(input: R) -> Self {
        Self { input, pending: Vec::new(), is_after_cr: false, is_at_end: false }
    }

    pub(super) fn next(&mut self) -> io::Result<Option<Piece>> {
        if self.is_at_end {
            return Ok(None);
        }
        let mut ends_line = self.fill(MAX_PIECE)?;
        let has_structure =
            |text: &[u8]| text.iter().any(|byte| matches!(byte, b'"' | b'\'' | b'\t'));
        if !ends_line && has_structure(&self.pending) {
            ends_line = self.fill(MAX_LINE)?;
        }
        let is_too_long =
            !ends_line && self.pending.len() == MAX_LINE && !is_numbers(&self.pending);
        let len = if ends_line { self.pending.len() } else { end_of_last_word(&self.pending) };
        let mut text = String::from_utf8_lossy(&self.pending[..len]).into_owned();
        if !text.is_ascii() {
            text = text.replace('\u{a0}', " ").replace('\u{feff}', "");
        }
        self.pending.drain(..len);
        Ok(Some(Piece { text, ends_line, is_too_long }))
    }

    /// Reads on until `pending` has `limit` bytes, and says whether the line ended before that.
    fn fill(&mut self, limit: usize) -> io::Result<bool> {
        while self.pending.len() < limit {
            let buffer = match self.input.fill_buf() {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                other => other?,
            };
            self.is_at_end = buffer.is_empty();
            if std::mem::take(&mut self.is_after_cr) && buffer.starts_with(b"\n") {
                self.input.consume(1);
                continue;
            }
            let buffer = &buffer[..buffer.len().min(limit - self.pending.len())];
            let end = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let len = end.unwrap_or(buffer.len());
            self.pending.extend_from_slice(&buffer[..len]);
            self.is_after_cr = buffer.get(len) == Some(&b'\r');
            self.input.consume(len + usize::from(end.is_some()));
            if end.is_some() || self.is_at_end {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

fn is_numbers(text: &[u8]) -> bool {
    !text.iter().any(|byte| matches!(byte, b'"' | b'\''))
}

/// Where to cut `text` so that no number is torn apart: before its last separator, or else after
/// an even number of digits.
fn end_of_last_word(text: &[u8]) -> usize {
    let is_digit = |byte: &&u8| byte.is_ascii_hexdigit();
    let digits = text.iter().rev().take_while(is_digit).count();
    if digits > 64 {
        // Enough stay behind for the rest not to look like a number of its own.
        return text.len() - 16 - digits % 2;
    }
    let separator = text.iter().rposition(|byte| b" \t,:;\\\xc2".contains(byte));
    let dash = || text.iter().rposition(|byte| *byte == b'-');
    let is_near = |at: &usize| text.len() - at <= 128;
    separator.filter(is_near).or_else(dash).filter(is_near).unwrap_or(text.len())
}
