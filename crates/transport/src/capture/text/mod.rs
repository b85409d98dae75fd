//! Captures that are text. A line that only one program prints decides the form for the rest.

mod dump;
mod fields;
mod free;
mod json;
mod lines;
mod literal;
mod numbers;
mod prefix;
mod row;
mod sigrok;
mod strace;
mod table;
mod words;

use std::io::BufRead;

use crate::capture::error::{Error, Parsed, Problem, Setting};
use crate::capture::sink::Sink;
use free::FreeText;
use json::Json;
use lines::{Lines, Piece};
use prefix::Prefix;
use row::Row;
use strace::Strace;
use table::Table;

/// The form is known within so many lines that are neither blank nor comments.
const OPENING_LINES: u32 = 4;

enum Form {
    Free(FreeText),
    Strace(Strace),
    Table(Table),
    Json(Json),
    Sigrok,
}

pub(super) struct Text<R> {
    lines: Lines<R>,
    form: Form,
    opening_lines_left: u32,
    /// The characters of the current line that earlier pieces had; `None` at its start.
    skipped: Option<usize>,
}

impl<R: BufRead> Text<R> {
    pub(super) fn new(input: R) -> Self {
        let form = Form::Free(FreeText::default());
        Self { lines: Lines::new(input), form, opening_lines_left: OPENING_LINES, skipped: None }
    }

    /// Reads a line, or a piece of a long one, and says whether there was one.
    pub(super) fn advance(&mut self, sink: &mut Sink) -> Result<bool, Error> {
        let Some(piece) = self.lines.next()? else {
            self.finish(sink).map_err(|it| it.in_text(sink.position, 0, ""))?;
            return Ok(false);
        };
        sink.position += u64::from(self.skipped.is_none());
        let skipped = self.skipped.unwrap_or(0);
        self.take(&piece, sink).map_err(|it| it.in_text(sink.position, skipped, &piece.text))?;
        self.skipped = (!piece.ends_line).then(|| skipped + piece.text.chars().count());
        Ok(true)
    }

    fn take(&mut self, piece: &Piece, sink: &mut Sink) -> Parsed {
        // A fence comes along with text that is copied from Markdown.
        let line = if piece.text.starts_with("```") { "" } else { without_colour(&piece.text) };
        let is_comment = line.trim().is_empty() || line.trim_start().starts_with('#');
        if self.opening_lines_left > 0 && self.skipped.is_none() && !is_comment {
            self.opening_lines_left -= 1;
            if let Some((form, is_heading)) = recognise(line, sink) {
                self.finish(sink)?;
                (self.form, self.opening_lines_left) = (form, 0);
                if is_heading {
                    return Ok(());
                }
            }
        }
        match &mut self.form {
            _ if piece.is_too_long => Err(Problem::new("the line is longer than 1 MiB")),
            Form::Free(free) if self.skipped.is_some() => free.more(&piece.text, sink),
            Form::Free(free) => {
                free.line(line, sink).map_err(|problem| match line.trim().contains('\t') {
                    true => problem.or_settled_by(Setting::Columns),
                    false => problem,
                })
            }
            Form::Table(_) if !piece.ends_line => Err(Problem::new("the table's line is too long")),
            Form::Table(table) => table.line(line, sink),
            Form::Strace(strace) => strace.line(line, sink),
            Form::Json(json) => json.line(line, sink),
            Form::Sigrok => sigrok::line(line, sink),
        }
    }

    fn finish(&mut self, sink: &mut Sink) -> Parsed {
        match &mut self.form {
            Form::Free(free) => free.finish(sink),
            Form::Table(table) => table.finish(),
            Form::Strace(strace) => strace.finish(sink),
            Form::Json(_) | Form::Sigrok => Ok(()),
        }
    }
}

/// The form that `line` shows, and whether it is only a heading.
fn recognise(line: &str, sink: &Sink) -> Option<(Form, bool)> {
    // A dump's text column can look like anything.
    let is_dump = matches!(Row::parse(Prefix::split(line, false).rest, None, None), Ok(Some(_)));
    let heading = Table::with_heading(line).filter(|_| !is_dump);
    Some(match heading {
        _ if !sink.options.columns.is_empty() => {
            (Form::Table(Table::with_columns(&sink.options.columns)), heading.is_some())
        }
        Some(table) => (Form::Table(table), true),
        None if strace::is_strace(line) => (Form::Strace(Strace::default()), false),
        None if json::is_tshark(line) => (Form::Json(Json::default()), false),
        None if sigrok::is_sigrok(line) => (Form::Sigrok, false),
        None => return None,
    })
}

/// `line` without the escapes that colour a whole line of a log.
fn without_colour(mut line: &str) -> &str {
    let is_code = |code: &str| code.bytes().all(|byte| byte.is_ascii_digit() || byte == b';');
    while let Some((code, rest)) = line.strip_prefix("\x1b[").and_then(|rest| rest.split_once('m'))
        && is_code(code)
    {
        line = rest;
    }
    line.strip_suffix("\x1b[0m").unwrap_or(line)
}
