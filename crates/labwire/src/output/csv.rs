//! Lines of CSV that pandas, R and spreadsheets read alike.

use std::fmt::{Arguments, Write};

use transport::Instant;

use crate::output::Printable;

/// A line of cells. Each is followed by a comma, which the last loses.
#[derive(Default)]
pub(crate) struct Line(String);

impl Line {
    fn cell(&mut self, cell: Arguments<'_>) -> &mut Self {
        write!(self.0, "{cell},").expect("a string takes any text");
        self
    }

    /// Text on one line. What a spreadsheet would run as a formula gets an apostrophe before it.
    pub(crate) fn text(&mut self, text: &str) -> &mut Self {
        let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
        let text = Printable(text).to_string();
        match text.contains([',', ';', '"']) {
            true => self.cell(format_args!("\"{guard}{}\"", text.replace('"', "\"\""))),
            false => self.cell(format_args!("{guard}{text}")),
        }
    }

    /// A number to three decimals, or an empty cell.
    pub(crate) fn number(&mut self, number: Option<f64>) -> &mut Self {
        match number {
            Some(number) => self.cell(format_args!("{}", (number * 1e3).round() / 1e3 + 0.0)),
            None => self.cell(format_args!("")),
        }
    }

    pub(crate) fn seconds(&mut self, at: Instant) -> &mut Self {
        let micros = at.as_micros();
        self.cell(format_args!("{}.{:06}", micros / 1_000_000, micros % 1_000_000))
    }

    /// In capitals, which is the one spelling that all of them take for a truth value.
    pub(crate) fn flag(&mut self, flag: bool) -> &mut Self {
        self.text(if flag { "TRUE" } else { "FALSE" })
    }

    pub(crate) fn as_str(&self) -> &str {
        self.0.strip_suffix(',').unwrap_or_default()
    }
}
