//! From a recording's entries to rows.

use std::fmt;

use crate::codec::Direction;
use crate::record::Entry;
use crate::record::reader::ReadError;
use crate::record::table::row::{Basis, Kind, Row};
use crate::record::table::sheet::Sheet;
use crate::system::time::{Instant, Stamped};

/// Turns one protocol's traffic into rows. Get one from a protocol crate's `tabulator()`, and give it
/// to [`Rows::new`]. It is not meant to be implemented elsewhere, and its methods may change.
pub trait Tabulate: Send + Sync {
    /// Takes the next bytes of the recording. Times never run backwards.
    #[doc(hidden)]
    fn chunk(&mut self, at: Instant, from: Direction, bytes: &[u8], sheet: &mut Sheet);

    /// Takes a remark in the recording, which may tell how to read the rest.
    #[doc(hidden)]
    fn note(&mut self, _text: &str) {}

    /// Adds what the device has done by itself up to `now`. It is called before every entry, and
    /// once more at the end.
    #[doc(hidden)]
    fn advance(&mut self, _now: Instant, _is_end: bool, _sheet: &mut Sheet) {}
}

/// A recording's rows in the order of their times, as a stream and in bounded memory.
///
/// A line that cannot be read gives an error, and the rows go on after it. An entry that is earlier
/// than the one before it, as in an edited file, takes that one's time.
pub struct Rows<I> {
    entries: Option<I>,
    tabulator: Box<dyn Tabulate>,
    sheet: Sheet,
    now: Instant,
    has_end: bool,
}

impl<I: Iterator<Item = Result<Stamped<Entry>, ReadError>>> Rows<I> {
    /// `entries` is usually a [`Reader`](crate::record::Reader), and must be of the tabulator's
    /// protocol: see [`of_protocol`](crate::record::Reader::of_protocol).
    pub fn new(entries: I, tabulator: Box<dyn Tabulate>) -> Self {
        let (sheet, now) = (Sheet::default(), Instant::ZERO);
        Self { entries: Some(entries), tabulator, sheet, now, has_end: false }
    }

    fn take(&mut self, Stamped { at, value }: Stamped<Entry>) {
        self.now = self.now.max(at);
        self.has_end = value == Entry::End;
        self.tabulator.advance(self.now, false, &mut self.sheet);
        let (kind, text) = match value {
            Entry::Chunk(from, bytes) => {
                return self.tabulator.chunk(self.now, from, &bytes, &mut self.sheet);
            }
            Entry::Note(text) => {
                self.tabulator.note(&text);
                (Kind::Note, text)
            }
            Entry::Gap(entries) => (Kind::Gap, format!("{entries} entries are missing")),
            Entry::Lost(error) => (Kind::Fault, format!("the link was lost: {error}")),
            Entry::End => return,
        };
        self.sheet.push(Row::new(self.now, kind, Basis::Recorded, "").saying(text));
    }

    fn finish(&mut self) {
        self.entries = None;
        self.tabulator.advance(self.now, true, &mut self.sheet);
        let text = if self.has_end { "" } else { "the recording is cut off" };
        self.sheet.push(Row::new(self.now, Kind::End, Basis::Recorded, "").saying(text));
    }
}

impl<I: Iterator<Item = Result<Stamped<Entry>, ReadError>>> Iterator for Rows<I> {
    type Item = Result<Row, ReadError>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(row) = self.sheet.pop(self.entries.is_some().then_some(self.now)) {
                return Some(Ok(row));
            }
            match self.entries.as_mut()?.next() {
                Some(Ok(entry)) => self.take(entry),
                Some(Err(error)) => return Some(Err(error)),
                None => self.finish(),
            }
        }
    }
}

impl<I> fmt::Debug for Rows<I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rows").field("now", &self.now).finish_non_exhaustive()
    }
}
