//! Tables of times: a logic analyser's CSV, and TunerStudio's tooth and composite logs.

use crate::wheel::error::BadEngine;
use crate::wheel::import::capture::{Capture, MAX_SIGNALS, Row};
use crate::wheel::import::{bad_file, bad_line};

/// A composite log's columns of levels, and their signals.
const COMPOSITE: [(&str, &str); 3] =
    [("prilevel", "crank"), ("seclevel", "cam"), ("thirdlevel", "cam2")];
const MAX_COLUMNS: usize = 256;

/// A table whose heading row has been found.
pub(super) struct Table<'a> {
    text: &'a str,
    heading_line: usize,
    separator: char,
    headings: Vec<&'a str>,
}

impl<'a> Table<'a> {
    /// Finds the first line that names a time column. A title or remarks may stand above it.
    pub(super) fn find(text: &'a str) -> Option<Self> {
        let lines = (1..).zip(text.lines()).filter(|(_, line)| !is_remark(line));
        lines.take(100).find_map(|(heading_line, line)| {
            let separator = [',', ';', '\t'].into_iter().max_by_key(|it| cells(line, *it).len())?;
            let table = Self { text, heading_line, separator, headings: cells(line, separator) };
            let has_levels = table.headings.len() > 1 && table.time_column().is_some();
            (has_levels || table.column("toothtime").is_some()).then_some(table)
        })
    }

    pub(super) fn format(&self) -> &'static str {
        match (self.column("prilevel"), self.column("toothtime")) {
            (Some(_), _) => "TunerStudio composite log",
            (None, Some(_)) => "TunerStudio tooth log",
            (None, None) => "CSV",
        }
    }

    fn column(&self, name: &str) -> Option<usize> {
        self.headings.iter().position(|heading| split_unit(heading).0 == name)
    }

    fn time_column(&self) -> Option<usize> {
        ["reftime", "time", "timestamp"].into_iter().find_map(|name| self.column(name))
    }

    /// Reads the rows. Of a logic analyser's columns only the `wanted` need hold levels, if any are.
    pub(super) fn read(&self, wanted: &[String]) -> Result<Capture, BadEngine> {
        if self.column("prilevel").is_some() {
            let time =
                self.time_column().ok_or(bad_file("the log has no column Time or RefTime"))?;
            let signals =
                COMPOSITE.iter().filter_map(|(name, role)| Some((self.column(name)?, *role)));
            return self.levels(time, None, &signals.collect::<Vec<_>>());
        }
        if let Some(column) = self.column("toothtime") {
            return self.teeth(column);
        }
        let time = self.time_column().expect("a table is found by one of the two columns");
        let is_wanted = |name: &str| wanted.iter().any(|it| it.trim().eq_ignore_ascii_case(name));
        // A column with no heading is a row number, or was left over by a spreadsheet.
        let signals = self.headings.iter().copied().enumerate();
        let mut signals: Vec<_> =
            signals.filter(|(column, name)| *column != time && !name.is_empty()).collect();
        if signals.iter().filter(|it| is_wanted(it.1)).count() >= wanted.len().max(1) {
            signals.retain(|it| is_wanted(it.1));
        }
        if signals.len() > MAX_SIGNALS {
            return Err(bad_file("it has more than 64 signals"));
        }
        let mut others = signals.clone();
        self.for_each_row(time, Some(1.0), |_, timed_cells| {
            let cells = timed_cells.map_or(&[][..], |it| it.1);
            others
                .retain(|(column, _)| cells.get(*column).is_none_or(|cell| level(cell).is_none()));
            Ok(())
        })?;
        // Columns of remarks or voltages are left out, unless that would leave nothing.
        if others.len() < signals.len() {
            signals.retain(|signal| !others.contains(signal));
        }
        let warning =
            |it: &(_, &str)| format!("the column {:?} holds no levels, and was left out", it.1);
        let warnings = others.iter().map(warning).collect();
        Ok(Capture { warnings, ..self.levels(time, Some(1.0), &signals)? })
    }

    fn levels(
        &self,
        time: usize,
        usual_unit_s: Option<f64>,
        signals: &[(usize, &str)],
    ) -> Result<Capture, BadEngine> {
        let mut rows: Vec<Row> = Vec::new();
        self.for_each_row(time, usual_unit_s, |line, timed_cells| {
            let mut row = Row::default();
            if let Some((time_s, cells)) = timed_cells {
                if rows.last().is_some_and(|last| last.known != 0 && time_s < last.time_s) {
                    return Err(bad_line(line, "a time that does not go back", cells[time]));
                }
                row.time_s = time_s;
                for (index, &(column, name)) in signals.iter().enumerate() {
                    let cell = cells.get(column).copied().unwrap_or_default();
                    let problem =
                        || bad_line(line, &format!("a level of 0 or 1 for {name:?}"), cell);
                    row.set(index, level(cell).ok_or_else(problem)?);
                }
            }
            rows.push(row);
            Ok(())
        })?;
        let names = signals.iter().map(|it| it.1.into()).collect();
        Ok(Capture { names, rows, ..Capture::default() })
    }

    /// Reads the times from each tooth to the next.
    fn teeth(&self, column: usize) -> Result<Capture, BadEngine> {
        let (mut buffers, mut times) = (Vec::new(), Vec::new());
        self.for_each_row(column, None, |line, timed_cells| {
            match timed_cells {
                None => buffers.push(std::mem::take(&mut times)),
                Some((time_s, _)) if time_s > 0.0 => times.push(time_s),
                Some((_, row)) => return Err(bad_line(line, "a tooth time over 0", row[column])),
            }
            Ok(())
        })?;
        buffers.push(times);
        let mut capture =
            Capture { names: vec!["crank".into()], lacks_widths: true, ..Capture::default() };
        for mut times in buffers.iter().map(Vec::as_slice) {
            // Some firmware begins a buffer with a timestamp. No wheel has so long a gap.
            if let [first, rest @ ..] = times
                && rest.iter().all(|time_s| *first > 5.0 * time_s)
            {
                times = rest;
                let warning = "a first tooth time was so long that it was left out as a timestamp";
                capture.warnings = vec![warning.into()];
            }
            let row = |time_s, high| Row { time_s, high, known: 1 };
            // The first row is the low level before the first tooth, so that the tooth is an edge.
            capture.rows.push(row(0.0, 0));
            let mut at = 0.0;
            for time_s in times {
                capture.rows.extend([row(at, 1), row(at + time_s / 2.0, 0)]);
                at += time_s;
            }
            capture.rows.extend((!times.is_empty()).then_some(row(at, 1)));
            capture.rows.push(Row::default());
        }
        Ok(capture)
    }

    /// Gives `take` each row's line number, the seconds in `column` and the cells, or `None` for a
    /// `MARK` between TunerStudio's buffers.
    fn for_each_row(
        &self,
        column: usize,
        usual_unit_s: Option<f64>,
        mut take: impl FnMut(usize, Option<(f64, &[&str])>) -> Result<(), BadEngine>,
    ) -> Result<(), BadEngine> {
        let heading = self.headings[column];
        let (_, unit) = split_unit(heading);
        let mut unit_s = if unit.is_empty() { usual_unit_s } else { seconds(&unit) };
        for (line, text) in (1..).zip(self.text.lines()).skip(self.heading_line) {
            let cells = cells(text, self.separator);
            let cell = cells.get(column).copied().unwrap_or_default();
            if cells.is_empty() || is_remark_among_rows(&cells) || cells == self.headings {
                continue;
            } else if cells.iter().find(|cell| !cell.is_empty()).is_some_and(|cell| is_mark(cell)) {
                take(line, None)?;
            } else if let Some(stated) = seconds(&cell.to_lowercase()) {
                unit_s = Some(stated);
            } else if cells.len() > self.headings.len() {
                return Err(bad_line(line, &format!("{} values", self.headings.len()), text));
            } else {
                let expected = |what: &str| bad_line(line, what, cell);
                let no_unit = || expected(&format!("the unit of {heading:?}: s, ms, us or ns"));
                let unit_s = unit_s.ok_or_else(no_unit)?;
                // In microseconds, a comma before three digits is more likely to part thousands.
                let may_be_thousands =
                    unit_s < 1e-3 && cell.rsplit_once(',').is_some_and(|it| it.1.len() == 3);
                let time = cell.replace(',', ".").parse::<f64>().ok();
                let time = time.filter(|time| time.abs() < 1e18 && !may_be_thousands);
                let time =
                    time.ok_or_else(|| expected("a time as a plain number, such as 1250.5"))?;
                take(line, Some((time * unit_s, &cells)))?;
            }
        }
        Ok(())
    }
}

/// TunerStudio's remarks begin with `#`, and sigrok's with `; `.
fn is_remark(line: &str) -> bool {
    line.trim_start_matches([' ', '"']).starts_with('#') || line.starts_with("; ")
}

/// A spreadsheet's `#N/A` or `#REF!` is a damaged row, which must not pass for a remark.
fn is_remark_among_rows(cells: &[&str]) -> bool {
    matches!(cells, [text] if text.starts_with('#') && *text != "#N/A" && !text.ends_with(['!', '?']))
}

fn is_mark(cell: &str) -> bool {
    cell.get(..4).is_some_and(|start| start.eq_ignore_ascii_case("mark"))
}

/// The cells of a line without their quotes and blanks, and without empty ones at the end.
fn cells(line: &str, separator: char) -> Vec<&str> {
    let mut is_quoted = false;
    let cells = line.split(|c| {
        is_quoted ^= c == '"';
        c == separator && !is_quoted
    });
    let mut cells: Vec<_> =
        cells.take(MAX_COLUMNS).map(|cell| cell.trim().trim_matches('"').trim()).collect();
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}

/// A heading's name and unit, in lower case: `Time [s]`, `time_ms` or `Tooth Time (µs)`.
fn split_unit(heading: &str) -> (String, String) {
    let heading = heading.to_lowercase();
    let word = |text: &str| text.chars().filter(|c| c.is_alphanumeric()).collect();
    match heading.rsplit_once(['[', '(', '_', ' ']) {
        Some((name, unit)) if heading.ends_with([']', ')']) || seconds(unit).is_some() => {
            (word(name), word(unit))
        }
        _ => (word(&heading), String::new()),
    }
}

fn seconds(unit: &str) -> Option<f64> {
    match unit {
        "s" | "sec" | "seconds" => Some(1.0),
        "ms" => Some(1e-3),
        "us" | "µs" | "μs" => Some(1e-6),
        "ns" => Some(1e-9),
        _ => None,
    }
}

/// The level in a cell, which is `Some(None)` if it is marked as unknown.
fn level(cell: &str) -> Option<Option<bool>> {
    let whole = cell.split_once(['.', ',']).filter(|it| it.1.bytes().all(|digit| digit == b'0'));
    match whole.map_or(cell, |it| it.0) {
        "0" | "false" | "False" | "FALSE" => Some(Some(false)),
        "1" | "true" | "True" | "TRUE" => Some(Some(true)),
        "x" | "X" | "z" | "Z" => Some(None),
        _ => None,
    }
}
