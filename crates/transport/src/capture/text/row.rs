//! One row of a dump: an offset, groups of digits, and perhaps the same bytes again as text.

use crate::capture::error::{Parsed, Problem, Setting};
use crate::capture::options::Notation;
use crate::capture::text::numbers::{from_hex, is_aligned};

/// No dump has a wider row.
const MAX_ROW: usize = 256;

pub(super) struct Row<'a> {
    pub(super) offset: &'a str,
    pub(super) bytes: Vec<u8>,
    /// Its style is one whose offsets are never octal.
    pub(super) rules_out_octal: bool,
    /// It shows 16-bit words, so its last byte may be padding.
    pub(super) has_words: bool,
}

/// The groups of a row, and what follows them.
pub(super) struct Cells<'a> {
    /// The row up to its last group.
    pub(super) hex: &'a str,
    pub(super) bytes: Vec<u8>,
    /// The text column, if one was found that shows exactly these bytes.
    pub(super) text: Option<&'a str>,
    /// What follows the groups and is neither that nor a comment.
    pub(super) stray: &'a str,
}

impl<'a> Cells<'a> {
    /// The text column may itself look like hex, so each wide gap is tried as its start.
    pub(super) fn split(row: &'a str) -> Self {
        let (mut bytes, mut end) = (Vec::new(), 0);
        for group in row.split_whitespace() {
            let Some(more) = from_hex(group).filter(|_| bytes.len() < MAX_ROW) else { break };
            bytes.extend(more);
            end = group.as_ptr().addr() - row.as_ptr().addr() + group.len();
            let rest = row[end..].trim_end();
            let has_gap = rest.starts_with("  ") || rest.starts_with(" |") || bytes.len() == 16;
            if has_gap && !rest.is_empty() && shows(rest.trim(), &bytes, group.len() == 2) {
                return Self { hex: &row[..end], bytes, text: Some(rest.trim()), stray: "" };
            }
        }
        let stray = row[end..].trim();
        let stray = if stray.starts_with('#') { "" } else { stray };
        Self { hex: &row[..end], bytes, text: None, stray }
    }

    fn width(&self) -> usize {
        self.hex.split_whitespace().next().map_or(0, str::len)
    }

    /// Whether a gap is wider than any that a dump leaves between its groups.
    fn has_stray_gap(&self) -> bool {
        let parts = || self.hex.trim().split("  ").filter(|part| !part.is_empty());
        let digits = |part: &str| part.bytes().filter(u8::is_ascii_hexdigit).count();
        let is_spread = parts().all(|part| digits(part) == self.width()) && parts().count() > 2;
        let before_gaps = parts().take(parts().count().saturating_sub(1));
        !is_spread && before_gaps.map(digits).any(|count| count % 8 != 0)
    }
}

/// Whether `text` is `bytes` as a dump's text column. PowerShell shows other bytes than ASCII's in
/// ways that depend on the console, which `is_lenient` allows for.
fn shows(text: &str, bytes: &[u8], is_lenient: bool) -> bool {
    let framed = |open, close| text.strip_prefix(open)?.strip_suffix(close);
    let readings = [Some(text), framed('|', '|'), framed('>', '<'), text.strip_suffix('|')];
    readings.into_iter().flatten().any(|text| {
        let given = || text.chars().filter(|c| !c.is_whitespace());
        let shown = |byte: &u8| if byte.is_ascii_graphic() { char::from(*byte) } else { '.' };
        let expected = || bytes.iter().filter(|byte| **byte != b' ').map(shown);
        let is_certain = |c: &char| c.is_ascii_graphic() && !matches!(c, '.' | '?');
        given().eq(expected())
            || is_lenient
                && given().count() <= bytes.len()
                && given().filter(is_certain).eq(expected().filter(is_certain))
    })
}

impl<'a> Row<'a> {
    /// The row in `line`, if it is one. `open_width` is that of the offsets of a dump being read.
    pub(super) fn parse(
        line: &'a str,
        open_width: Option<usize>,
        notation: Option<Notation>,
    ) -> Parsed<Option<Self>> {
        let line = line.trim_start();
        let unmarked = line.strip_prefix("0x").unwrap_or(line);
        let (offset, rest) =
            unmarked.split_at(unmarked.bytes().take_while(u8::is_ascii_hexdigit).count());
        let after_colon = rest.strip_prefix(':').filter(|rest| rest.starts_with([' ', '\t']));
        let has_colon = after_colon.is_some();
        let is_apart = has_colon || rest.starts_with(' ') && unmarked.len() == line.len();
        if !(4..=16).contains(&offset.len()) || !is_apart && !rest.is_empty() {
            return Ok(None);
        }
        let cells = Cells::split(after_colon.unwrap_or(rest));
        let is_open = open_width == Some(offset.len());
        let is_zero = offset.bytes().all(|digit| digit == b'0');
        // Only `od` and `hexdump` have offsets of seven digits, which are no whole bytes.
        let is_od =
            offset.len() == 7 || offset.len() == 6 && (is_zero || is_open) && cells.width() < 6;
        let is_set_off = has_colon || rest.starts_with("  ");
        let is_row = match cells.width() {
            _ if has_colon && offset.len() >= 7 || cells.text.is_some() => true,
            0 if rest.trim().is_empty() => is_open || offset.len() == 7 && is_zero,
            _ if is_od => is_zero || is_open || offset.starts_with('0'),
            2 if is_open || is_zero => is_open || is_set_off || cells.bytes.len() > 1,
            2 => is_set_off && offset.starts_with('0') && offset.ends_with('0'),
            _ => has_colon && (is_open || is_zero),
        };
        if !is_row {
            return Ok(None);
        }
        let rules_out_octal =
            !is_od || has_colon || cells.text.is_some_and(|it| it.starts_with('|'));
        let has_words = !rules_out_octal && cells.width() > 2 && notation != Some(Notation::Hex);
        check(&cells, has_colon, is_od, notation)?;
        let bytes = if has_words { from_words(cells.hex)? } else { cells.bytes };
        Ok(Some(Self { offset, bytes, rules_out_octal, has_words }))
    }
}

fn check(cells: &Cells<'_>, has_colon: bool, is_od: bool, notation: Option<Notation>) -> Parsed {
    let is_decimal = is_od && cells.width() == 2 && is_aligned(cells.hex);
    let is_uneven = is_od && cells.hex.split_whitespace().any(|group| group.len() != cells.width());
    if is_od && !has_colon && (is_decimal || is_uneven || !cells.stray.is_empty()) {
        return Err(not_in_hex());
    }
    if !cells.stray.is_empty() || cells.text.is_none() && cells.has_stray_gap() {
        let problem = "the dump's text column does not match its hex; use plain xxd or hexdump -C";
        return Err(Problem::new(problem).at(cells.stray));
    }
    // `xxd -e` reverses each group, which a text column of dots cannot show.
    let reversed = |group| from_hex(group).unwrap_or_default().into_iter().rev();
    let is_unclear = cells.width() == 8 && notation.is_none() && {
        let other: Vec<u8> = cells.hex.split_whitespace().flat_map(reversed).collect();
        other != cells.bytes && cells.text.is_some_and(|text| shows(text, &other, false))
    };
    let problem = Problem::new("each group may be in order, or reversed as `xxd -e` prints it");
    if is_unclear { Err(problem.at(cells.hex).settled_by(Setting::Notation)) } else { Ok(()) }
}

fn not_in_hex() -> Problem {
    Problem::new("this dump does not show bytes in hex; make it with `od -tx1` or `hexdump -C`")
}

/// The bytes of 16-bit words as a PC holds them: `od` prints them in octal, `hexdump` in hex.
fn from_words(groups: &str) -> Parsed<Vec<u8>> {
    let word = |group: &str| match group.len() {
        4 => u16::from_str_radix(group, 16).ok(),
        6 => u16::from_str_radix(group, 8).ok(),
        _ => None,
    };
    let words: Option<Vec<u16>> = groups.split_whitespace().map(word).collect();
    Ok(words.ok_or_else(not_in_hex)?.into_iter().flat_map(u16::to_le_bytes).collect())
}
