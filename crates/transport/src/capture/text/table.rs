//! Tables: `tshark -T fields`, Wireshark's and Saleae's CSV, and any whose columns are stated.

use crate::capture::error::{Parsed, Problem, Setting};
use crate::capture::options::Column;
use crate::capture::sink::Sink;
use crate::capture::text::fields::{Field, Fields};
use crate::capture::text::literal::opens_string;
use crate::capture::text::numbers::{Context, Numbers, from_hex};
use crate::capture::usb::Usb;

const SEPARATORS: [char; 3] = ['\t', ';', ','];

pub(super) struct Table {
    columns: Vec<Option<Field>>,
    /// `None` until the first row, if there is no heading.
    separator: Option<char>,
    /// Saleae prints a byte in the radix that its window shows, and only hex is marked.
    is_saleae: bool,
    numbers: Numbers,
    usb: Usb,
}

/// At most `count` cells, without their quotes. The last takes the rest of the line.
fn cells(line: &str, separator: char, count: usize) -> Vec<&str> {
    let (mut cells, mut rest) = (Vec::new(), line);
    while cells.len() + 1 < count {
        if separator == ' ' {
            rest = rest.trim_start();
        }
        let mut is_quoted = false;
        let end = rest.find(|c| {
            is_quoted ^= c == '"';
            c == separator && !is_quoted
        });
        let Some(end) = end else { break };
        cells.push(&rest[..end]);
        rest = &rest[end + 1..];
    }
    cells.push(rest);
    cells.into_iter().map(|cell| cell.trim().trim_matches('"')).collect()
}

impl Table {
    fn new(columns: Vec<Option<Field>>, separator: Option<char>, is_saleae: bool) -> Self {
        Self { columns, separator, is_saleae, numbers: Numbers::default(), usb: Usb::default() }
    }

    pub(super) fn with_columns(columns: &[Column]) -> Self {
        Self::new(columns.iter().copied().map(Field::of).collect(), None, false)
    }

    /// The table that `line` is the heading of, if it names a column of data.
    pub(super) fn with_heading(line: &str) -> Option<Self> {
        let separator = SEPARATORS.into_iter().find(|it| line.contains(*it)).unwrap_or('\t');
        let names = cells(line, separator, 256);
        let is_name = |name: &&str| {
            name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
                && !name.contains(['=', ':', '{'])
                && !name.split([' ', '(']).any(opens_string)
        };
        let columns: Vec<_> = names.iter().map(|name| Field::named(name)).collect();
        let is_saleae = names.contains(&"Time [s]") || names.contains(&"start_time");
        let has_data = columns.iter().flatten().any(|field| field.is_data());
        (has_data && names.iter().filter(|name| !name.is_empty()).all(is_name))
            .then(|| Self::new(columns, Some(separator), is_saleae))
    }

    pub(super) fn line(&mut self, line: &str, sink: &mut Sink) -> Parsed {
        sink.expects_bytes = true;
        // A row may begin with a spreadsheet's `#N/A`.
        let is_comment = line.starts_with('#')
            && !self.separator.is_some_and(|it| it != ' ' && line.contains(it));
        if is_comment || line.trim().is_empty() {
            return Ok(());
        }
        let count = self.columns.len();
        let fits = |separator: &char| cells(line, *separator, count).len() == count;
        let separator =
            *self.separator.get_or_insert(SEPARATORS.into_iter().find(fits).unwrap_or(' '));
        let cells = cells(line, separator, count);
        if cells.last().is_some_and(|last| last.contains('\t')) {
            let problem = Problem::new(format!("this line has more than {count} columns"));
            return Err(problem.settled_by(Setting::Columns));
        }
        let named =
            || self.columns.iter().zip(&cells).filter_map(|(field, cell)| Some(((*field)?, *cell)));
        let filled = || named().filter(|(_, cell)| !cell.is_empty());
        let mut fields = Fields::default();
        filled().try_for_each(|(field, cell)| fields.set(field, cell))?;
        for (field, cell) in filled().filter(|(field, _)| field.is_data()) {
            if field != Field::Data {
                fields.add_usb_data(field, usb_bytes(cell)?);
            } else if fields.is_wanted(sink) {
                let needs_mark = self.is_saleae && sink.options.notation.is_none();
                let cell = if needs_mark { in_hex(cell)? } else { cell };
                let context = Context { head: fields.head(), is_decimal: false, is_all_data: true };
                let bytes = self.numbers.read(cell, context, sink)?;
                sink.push(context.head, bytes.unwrap_or_default())?;
            }
        }
        fields.finish_usb(&mut self.usb, sink)
    }

    pub(super) fn finish(&self) -> Parsed {
        self.numbers.finish()
    }
}

/// The hex in a cell of Saleae's: `0x56`, or `V (0x56)`.
fn in_hex(cell: &str) -> Parsed<&str> {
    let marked = cell.rfind("0x").map(|at| cell[at..].trim_end_matches(')'));
    let problem = Problem::new("this value may be text or decimal; export it in hexadecimal");
    marked.ok_or(problem.at(cell).settled_by(Setting::Notation))
}

/// A field of bytes as Wireshark prints it: hex, with or without colons, and commas between several.
pub(super) fn usb_bytes(text: &str) -> Parsed<Vec<u8>> {
    let problem = match text.ends_with(['…', '.']) {
        true => "Wireshark has cut these bytes short; save the capture as pcapng",
        false => "these are not whole bytes of hex",
    };
    from_hex(&text.replace([':', ',', ' '], "")).ok_or_else(|| Problem::new(problem).at(text))
}
