//! Lines of CSV that pandas, R and spreadsheets read alike.

use std::fmt::Write;

use transport::Instant;

use crate::output::Printable;

/// A line of cells. Each is followed by a comma, which the last loses.
#[derive(Default)]
pub(crate) struct Line(String);

impl Line {
    /// Empties the line, so that the next one can use its memory.
    pub(crate) fn clear(&mut self) {
        self.0.clear();
    }

    fn end_cell(&mut self) -> &mut Self {
        self.0.push(',');
        self
    }

    /// Text on one line. What a spreadsheet would run as a formula gets an apostrophe before it.
    pub(crate) fn text(&mut self, text: &str) -> &mut Self {
        if text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b" ._/".contains(&byte)) {
            self.0.push_str(text);
            return self.end_cell();
        }
        let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
        let quote = if text.contains([',', ';', '"']) { "\"" } else { "" };
        _ = write!(self.0, "{quote}{guard}{}{quote}", Printable(&text.replace('"', "\"\"")));
        self.end_cell()
    }

    /// A number to at most three decimals, or an empty cell.
    pub(crate) fn number(&mut self, number: Option<f64>) -> &mut Self {
        match number.map(|number| (number * 1e3).round()) {
            // Up to 15 digits survive an `f64`, so this prints what the general case would.
            Some(thousandths) if thousandths.abs() < 1e15 => {
                self.0.extend((thousandths < 0.0).then_some('-'));
                self.push_decimal(thousandths.abs() as u64, 1000);
                let without_zeros = self.0.trim_end_matches('0').trim_end_matches('.');
                self.0.truncate(without_zeros.len());
            }
            Some(thousandths) => _ = write!(self.0, "{}", thousandths / 1e3),
            None => {}
        }
        self.end_cell()
    }

    pub(crate) fn seconds(&mut self, at: Instant) -> &mut Self {
        self.push_decimal(at.as_micros(), 1_000_000);
        self.end_cell()
    }

    /// Writes `count / scale` with all its decimals. `scale` is a power of ten.
    fn push_decimal(&mut self, count: u64, scale: u64) {
        let mut digits = itoa::Buffer::new();
        self.0.push_str(digits.format(count / scale));
        self.0.push('.');
        // Adding `scale` keeps the leading zeros, behind a 1 that is left out.
        self.0.push_str(&digits.format(scale + count % scale)[1..]);
    }

    /// In capitals, which is the one spelling that all of them take for a truth value.
    pub(crate) fn flag(&mut self, flag: bool) -> &mut Self {
        self.text(if flag { "TRUE" } else { "FALSE" })
    }

    pub(crate) fn as_str(&self) -> &str {
        self.0.strip_suffix(',').unwrap_or_default()
    }
}

#[test]
fn a_number_is_rounded_and_has_no_needless_digit() {
    let numbers = [0.0, -0.0004, 0.05, -0.5, 100.0, 12.3456, 999_999_999_999.999, 1e15, f64::NAN];
    let mut line = Line::default();
    numbers.into_iter().for_each(|number| _ = line.number(Some(number)));
    line.number(None).seconds(Instant::from_micros(10_000_020));
    let expected = "0,0,0.05,-0.5,100,12.346,999999999999.999,1000000000000000,NaN,,10.000020";
    assert_eq!(line.as_str(), expected);
}
