//! The lines of `xxd` and `hexdump -C`, whose offsets and text columns must never pass for data.

use super::{MAX_PIECE, Problem};

/// Fewer digits before a colon are a byte, as in `f0:81`. Old versions of xxd print seven.
const OFFSET_DIGITS: std::ops::RangeInclusive<usize> = 7..=16;

#[derive(Default)]
pub(super) struct Dump {
    /// The offset that follows the last line, while a dump is being read.
    end: Option<u64>,
    last_row: Vec<u8>,
    /// A `*` line has come: the last row repeats up to the next offset.
    is_squeezed: bool,
    /// What is still to be handed out: so many repeats of a row, and then `new_row`.
    repeats: (u64, Vec<u8>),
    new_row: Vec<u8>,
}

fn problem<T>(text: impl Into<String>) -> Result<T, Problem> {
    Err((1, text.into()))
}

impl Dump {
    /// Takes `line` if it belongs to a dump. Its bytes come from [`drain`](Self::drain).
    pub(super) fn take_line(&mut self, line: &[u8]) -> Result<bool, Problem> {
        let line = line.trim_ascii();
        if line == b"*" && self.end.is_some() {
            self.is_squeezed = true;
            return Ok(true);
        }
        let digits = line.iter().take_while(|byte| byte.is_ascii_hexdigit()).count();
        if digits < 4 {
            return Ok(false);
        }
        let line = String::from_utf8_lossy(line).replace('\u{a0}', " ");
        let (offset, rest) = line.split_at(digits);
        let offset = u64::from_str_radix(offset, 16).ok();
        let uncommented = rest.split('#').next().unwrap_or_default();
        let columns = match (rest.strip_prefix(": "), uncommented.find('|')) {
            _ if !OFFSET_DIGITS.contains(&digits) => None,
            (Some(xxd), _) => Some(xxd.trim_start().split_once("  ").unwrap_or((xxd, ""))),
            (_, Some(bar)) => Some((&rest[..bar], rest[bar + 1..].strip_suffix('|').unwrap_or(""))),
            // The last line of a hexdump is its length.
            _ if rest.is_empty() && (self.is_squeezed || self.end == offset) => Some(("", "")),
            _ => None,
        };
        match (offset, columns) {
            (Some(offset), Some((hex, text))) => self.take_row(offset, hex, text).map(|()| true),
            (Some(offset), None)
                if (offset == 0 || self.end.is_some()) && are_single_bytes(rest) =>
            {
                problem("this may be a dump's offset, or data; use xxd, hexdump -C, or plain bytes")
            }
            _ => Ok(false),
        }
    }

    fn take_row(&mut self, offset: u64, hex: &str, text: &str) -> Result<(), Problem> {
        let Some(row) = parse_row(hex) else {
            return problem("a dump's line, but its middle is not whole bytes of hex");
        };
        // Catches dumps of little-endian words or of bits, which would read as other bytes.
        let shown = |byte: &u8| if matches!(byte, b' '..=b'~') { char::from(*byte) } else { '.' };
        let expected: String = row.iter().map(shown).collect();
        if !text.trim().is_empty() && !text.split_whitespace().eq(expected.split_whitespace()) {
            return problem(
                "the dump's text column does not match its hex; use plain xxd or hexdump -C",
            );
        }
        let skipped = self.end.map(|end| offset.checked_sub(end));
        let row_len = self.last_row.len() as u64;
        let repeats = match (skipped, std::mem::take(&mut self.is_squeezed)) {
            (Some(Some(skipped)), true) if skipped.is_multiple_of(row_len) => skipped / row_len,
            (None | Some(Some(0)), false) => 0,
            // Another dump begins.
            (_, false) if offset == 0 => 0,
            _ => {
                return problem(format!(
                    "the dump's offset {offset:x} does not follow from the line before"
                ));
            }
        };
        self.end = offset.checked_add(row.len() as u64).filter(|_| !row.is_empty());
        self.repeats = (repeats, std::mem::replace(&mut self.last_row, row.clone()));
        self.new_row = row;
        Ok(())
    }

    /// Hands out some of the bytes that are due, and says whether there were any.
    pub(super) fn drain(&mut self, bytes: &mut Vec<u8>) -> bool {
        let (repeats, row) = &mut self.repeats;
        while *repeats > 0 && bytes.len() < MAX_PIECE {
            bytes.extend_from_slice(row);
            *repeats -= 1;
        }
        if *repeats == 0 {
            bytes.append(&mut self.new_row);
        }
        !bytes.is_empty()
    }

    /// Ends the dump, if one is being read.
    pub(super) fn finish(&mut self) -> Result<(), Problem> {
        self.end = None;
        match std::mem::take(&mut self.is_squeezed) {
            true => problem("the dump ends after a `*` line, so its length is unknown"),
            false => Ok(()),
        }
    }
}

fn parse_row(hex: &str) -> Option<Vec<u8>> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    let byte = |pair: &[u8]| Some((digit(pair.first()?)? << 4 | digit(pair.get(1)?)?) as u8);
    hex.split_whitespace().flat_map(|group| group.as_bytes().chunks(2)).map(byte).collect()
}

/// Whether `rest` goes on as the dumps of `od` and Wireshark do after their offsets.
fn are_single_bytes(rest: &str) -> bool {
    let is_byte = |word: &&str| word.len() == 2 && parse_row(word).is_some();
    rest.starts_with(char::is_whitespace)
        && rest.split_whitespace().take(2).filter(is_byte).count() == 2
}
