//! Marked moments, and where their words find room.

use std::ops::Range;

use transport::record::table::{Kind, Row};

use crate::output::Printable;

/// Longer texts are shortened. `labwire export` has them whole.
const MAX_CHARS: usize = 64;
pub(super) const LABEL_ROWS: usize = 3;
/// A generous width for a character of a label, in pixels.
const CHAR_WIDTH: i32 = 7;

pub(super) struct Mark {
    pub(super) at_s: f64,
    pub(super) kind: Kind,
    pub(super) text: String,
}

impl Mark {
    pub(super) fn of(row: &Row) -> Option<Self> {
        let kind = match row.kind {
            Kind::Start | Kind::Stop | Kind::Fault | Kind::Note | Kind::Gap => row.kind,
            Kind::End if !row.text.is_empty() => Kind::Gap,
            _ => return None,
        };
        // XML has no way to write these two characters.
        let whole = Printable(&row.text).to_string().replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
        let mut text: String = whole.chars().take(MAX_CHARS).collect();
        text.extend((text.len() < whole.len()).then_some('…'));
        Some(Self { at_s: row.at.as_secs_f64(), kind, text })
    }
}

pub(super) struct Label<'a> {
    pub(super) mark: &'a Mark,
    pub(super) row: usize,
    /// The pixels that it takes: after its mark, or before it at the page's right edge.
    pub(super) span: Range<i32>,
}

/// Places as many texts as fit without touching, faults first.
pub(super) fn place_labels(
    marks: &[Mark],
    x_of: impl Fn(f64) -> i32,
    right_edge: i32,
) -> Vec<Label<'_>> {
    let with_text = |is_note| {
        marks.iter().filter(move |it| !it.text.is_empty() && (it.kind == Kind::Note) == is_note)
    };
    let mut labels: Vec<Label<'_>> = Vec::new();
    for mark in with_text(false).chain(with_text(true)) {
        let (x, width) = (x_of(mark.at_s), CHAR_WIDTH * (mark.text.chars().count() as i32 + 2));
        let span = if x + width <= right_edge { x..x + width } else { x - width..x };
        let touches =
            |other: &Label<'_>| other.span.start < span.end && span.start < other.span.end;
        let is_free = |row: &usize| !labels.iter().any(|other| other.row == *row && touches(other));
        labels.extend((0..LABEL_ROWS).find(is_free).map(|row| Label { mark, row, span }));
    }
    labels
}
