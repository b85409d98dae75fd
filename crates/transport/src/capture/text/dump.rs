//! The rows of a dump in sequence: each offset must follow from the row before.

use crate::capture::error::{Parsed, Problem};
use crate::capture::text::row::Row;

/// Bytes, and how often they repeat.
pub(super) type Run = (Vec<u8>, u64);

#[derive(Default)]
pub(super) struct Dump {
    /// Each radix that the offsets so far fit, with the offset that follows the last row. It is
    /// empty between dumps.
    ends: Vec<(u32, u64)>,
    offset_width: usize,
    last_row: Vec<u8>,
    /// A `*` line has come: the last row repeats up to the next offset.
    is_squeezed: bool,
    /// The last row ended in a zero that is padding if the dump's length is odd.
    owes_zero: bool,
}

impl Dump {
    /// The width of the offsets, while a dump is being read.
    pub(super) fn open_width(&self) -> Option<usize> {
        (!self.ends.is_empty()).then_some(self.offset_width)
    }

    pub(super) fn squeeze(&mut self) {
        self.is_squeezed = true;
    }

    /// Whether `row` begins another dump.
    pub(super) fn is_new(&self, row: &Row<'_>) -> bool {
        self.ends.is_empty() || row.offset.bytes().all(|digit| digit == b'0')
    }

    /// The bytes up to the end of `row`. Call [`finish`](Self::finish) before a new dump.
    pub(super) fn take(&mut self, mut row: Row<'_>) -> Parsed<[Run; 3]> {
        let offset = |radix| u64::from_str_radix(row.offset, radix).ok();
        if self.ends.is_empty() {
            let radices =
                [16, 10, 8].into_iter().filter(|radix| *radix != 8 || !row.rules_out_octal);
            self.ends = radices.filter_map(|radix| Some((radix, offset(radix)?))).collect();
            self.offset_width = row.offset.len();
        }
        let (is_squeezed, row_len) =
            (std::mem::take(&mut self.is_squeezed), self.last_row.len() as u64);
        let may_be_padded = self.owes_zero && row.bytes.is_empty();
        // For each radix that fits: the repeats of the last row, and the zeros that were not padding.
        let follows = |&(radix, end): &(u32, u64)| match offset(radix)?.checked_sub(end) {
            None if may_be_padded && offset(radix)? + 1 == end => Some((0, 0)),
            Some(0) if !is_squeezed => Some((0, 1)),
            Some(gap) if is_squeezed && gap.checked_rem(row_len)? == 0 => Some((gap / row_len, 1)),
            _ => None,
        };
        self.ends.retain(|end| follows(end).is_some());
        if is_squeezed && row.rules_out_octal {
            self.ends.truncate(1);
        }
        let (repeats, zeros) = match self.ends.iter().filter_map(follows).collect::<Vec<_>>()[..] {
            [first, ref others @ ..] if others.iter().all(|other| *other == first) => first,
            [] => {
                let offset = row.offset.trim_start_matches('0');
                let problem =
                    format!("the dump's offset {offset} does not follow from the line before");
                return Err(Problem::new(problem).at(row.offset));
            }
            _ => {
                let problem = "the offset after `*` may be hex or octal; make the dump with -v";
                return Err(Problem::new(problem).at(row.offset));
            }
        };
        for (radix, end) in &mut self.ends {
            *end = offset(*radix).unwrap_or(0).saturating_add(row.bytes.len() as u64);
        }
        // A line with only an offset gives the dump's length.
        if row.bytes.is_empty() {
            self.ends.clear();
        }
        let owed = (vec![0], zeros * u64::from(self.owes_zero));
        let repeated = (std::mem::replace(&mut self.last_row, row.bytes.clone()), repeats);
        self.owes_zero = row.has_words && row.bytes.pop_if(|byte| *byte == 0).is_some();
        Ok([owed, repeated, (row.bytes, 1)])
    }

    /// Ends the dump, if one is being read, and gives its last bytes.
    pub(super) fn finish(&mut self) -> Parsed<Run> {
        self.ends.clear();
        match std::mem::take(&mut self.is_squeezed) {
            true => Err(Problem::new("the dump ends after a `*` line, so its length is unknown")),
            false => Ok((vec![0], std::mem::take(&mut self.owes_zero).into())),
        }
    }
}
