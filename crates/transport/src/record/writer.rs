//! The text of a recording's lines.

use std::fmt;
use std::io::{self, ErrorKind, Write};
use std::time::{Duration, SystemTime};

use super::{Entry, MAGIC, MAX_CHUNK, MAX_NOTE_CHARS, VERSION, escape};
use crate::codec::{Direction, Hex};
use crate::system::time::Instant;

/// The last second of the year 9999, after which no date can be written.
const LATEST_START: Duration = Duration::from_secs(253_402_300_799);

/// Writes a recording of traffic whose times are known already, such as a capture's. For a live
/// link, use [`Recorder`](super::Recorder).
#[derive(Debug)]
pub struct Writer<W> {
    sink: W,
}

impl<W: Write> Writer<W> {
    /// Writes the header. `start` is the wall-clock time from which the entries' times count.
    /// A start before 1970, or later than the format can hold, is written as the nearest time that
    /// it can hold.
    pub fn new(mut sink: W, protocol: &str, start: SystemTime) -> io::Result<Self> {
        check_protocol(protocol)?;
        // A computer whose clock is unset must still be able to record.
        let start = start.clamp(SystemTime::UNIX_EPOCH, SystemTime::UNIX_EPOCH + LATEST_START);
        let start = humantime::format_rfc3339_micros(start);
        let header = format!("{MAGIC} {VERSION}\nprotocol {protocol}\nstart {start}\n");
        sink.write_all(header.as_bytes())?;
        Ok(Self { sink })
    }

    /// Writes an entry. The last should be [`Entry::End`], which also flushes the sink.
    pub fn write(&mut self, at: Instant, entry: &Entry) -> io::Result<()> {
        let mut line =
            |text: fmt::Arguments<'_>| write_line(&mut self.sink, at - Instant::ZERO, text);
        match entry {
            Entry::Chunk(from, bytes) => {
                let arrow = if *from == Direction::FromHost { '>' } else { '<' };
                bytes.chunks(MAX_CHUNK).try_for_each(|it| line(format_args!("{arrow} {}", Hex(it))))
            }
            Entry::Gap(entries) => line(format_args!("gap {entries}")),
            Entry::Note(text) => line(format_args!("{}", note_line(text)?)),
            Entry::Lost(error) => line(format_args!("lost {}", OneLine(error))),
            Entry::End => line(format_args!("end")).and_then(|()| self.sink.flush()),
        }
    }
}

pub(super) fn write_line(
    sink: &mut impl Write,
    at: Duration,
    text: fmt::Arguments<'_>,
) -> io::Result<()> {
    writeln!(sink, "{}.{:06} {text}", at.as_secs(), at.subsec_micros())
}

/// What follows the time on a note's line.
pub(super) fn note_line(text: &str) -> io::Result<String> {
    let len = text.chars().count();
    if len > MAX_NOTE_CHARS {
        let why = format!("a note has at most {MAX_NOTE_CHARS} characters, and this has {len}");
        return Err(io::Error::new(ErrorKind::InvalidInput, why));
    }
    Ok(match escape::is_needed(text) {
        true => format!("escaped-note {}", escape::escape(text)),
        false => format!("note {text}"),
    })
}

pub(super) fn check_protocol(name: &str) -> io::Result<()> {
    if super::reader::is_protocol_name(name) {
        return Ok(());
    }
    let why = format!("{name:?} is no protocol name: use 1 to 64 letters, digits, `-` or `_`");
    Err(io::Error::new(ErrorKind::InvalidInput, why))
}

/// Text that cannot become a second line or a terminal escape.
pub(super) struct OneLine<'a>(pub(super) &'a str);

impl fmt::Display for OneLine<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().take(MAX_NOTE_CHARS).try_for_each(|c| match escape::is_control(c) {
            true => write!(f, "{}", c.escape_default()),
            false => write!(f, "{c}"),
        })
    }
}
