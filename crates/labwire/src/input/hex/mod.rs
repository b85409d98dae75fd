//! Hex text as people paste it, read as a stream in bounded memory.
//!
//! It uses nothing else of the tool, so that a fuzz target can include it.

mod dump;
mod tokens;

use std::fmt;
use std::io::{self, BufRead};

use dump::Dump;
use tokens::Tokens;

/// Longer lines are read in pieces, and are never taken for a dump's.
const MAX_PIECE: usize = 4096;

#[derive(Debug)]
pub(crate) enum HexError {
    Io(io::Error),
    Text { line: u64, column: u64, problem: String },
}

impl fmt::Display for HexError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Io(error) => write!(f, "cannot read the input: {error}"),
            Self::Text { line, column, problem } => {
                write!(f, "line {line}, column {column}: {problem}")
            }
        }
    }
}

/// What is wrong, and in which column of the line.
type Problem = (u64, String);

pub(crate) struct HexReader<R> {
    input: R,
    piece: Vec<u8>,
    line: u64,
    is_at_line_start: bool,
    is_after_cr: bool,
    is_at_end: bool,
    tokens: Tokens,
    dump: Dump,
    bytes: Vec<u8>,
}

impl<R: BufRead> HexReader<R> {
    /// Reads `input`, which is UTF-8 outside its comments.
    pub(crate) fn new(input: R) -> Self {
        Self {
            input,
            piece: Vec::new(),
            line: 0,
            is_at_line_start: true,
            is_after_cr: false,
            is_at_end: false,
            tokens: Tokens::default(),
            dump: Dump::default(),
            bytes: Vec::new(),
        }
    }

    /// The next bytes, which may be none; `None` at the end.
    pub(crate) fn next_chunk(&mut self) -> Result<Option<&[u8]>, HexError> {
        self.bytes.clear();
        if self.dump.drain(&mut self.bytes) {
            return Ok(Some(&self.bytes));
        }
        if self.is_at_end {
            return self.dump.finish().map(|()| None).map_err(|problem| self.error(problem));
        }
        let starts_line = self.is_at_line_start;
        self.line += u64::from(starts_line);
        self.is_at_line_start = self.read_piece().map_err(HexError::Io)?;
        self.parse_piece(starts_line).map_err(|problem| self.error(problem))?;
        Ok(Some(&self.bytes))
    }

    fn error(&self, (column, problem): Problem) -> HexError {
        HexError::Text { line: self.line, column, problem }
    }

    fn parse_piece(&mut self, starts_line: bool) -> Result<(), Problem> {
        let ends_line = self.is_at_line_start;
        if starts_line && ends_line && self.dump.take_line(&self.piece)? {
            return Ok(());
        }
        self.piece.iter().try_for_each(|byte| self.tokens.push(*byte, &mut self.bytes))?;
        if ends_line {
            self.tokens.end_line(&mut self.bytes)?;
        }
        if self.bytes.is_empty() { Ok(()) } else { self.dump.finish() }
    }

    /// Fills `piece`, and says whether it ends a line.
    fn read_piece(&mut self) -> io::Result<bool> {
        self.piece.clear();
        while self.piece.len() < MAX_PIECE {
            let buffer = match self.input.fill_buf() {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                other => other?,
            };
            self.is_at_end = buffer.is_empty();
            if std::mem::take(&mut self.is_after_cr) && buffer.starts_with(b"\n") {
                self.input.consume(1);
                continue;
            }
            let buffer = &buffer[..buffer.len().min(MAX_PIECE - self.piece.len())];
            let end = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let len = end.unwrap_or(buffer.len());
            self.piece.extend_from_slice(&buffer[..len]);
            self.is_after_cr = buffer.get(len) == Some(&b'\r');
            self.input.consume(len + usize::from(end.is_some()));
            if end.is_some() || self.is_at_end {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
