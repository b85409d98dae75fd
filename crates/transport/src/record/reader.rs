use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::time::{Duration, SystemTime};

use super::{Entry, MAGIC, MAX_LINE, VERSION, escape};
use crate::codec::{Direction, hex_byte};
use crate::system::time::{Instant, Stamped};

/// Why a recording, or one line of it, cannot be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// The file cannot be read.
    #[error("cannot read the recording: {0}")]
    Io(#[from] io::Error),
    /// A line breaks the format. Reading can go on with the next.
    #[error("line {line} of the recording: {problem}")]
    #[non_exhaustive]
    Format {
        /// Counted from 1.
        line: u64,
        /// What is wrong with it.
        problem: &'static str,
    },
    /// See [`Reader::of_protocol`].
    #[error("this is a recording of {found}, not of {expected}")]
    #[non_exhaustive]
    OtherProtocol {
        /// The protocol in its header.
        found: String,
        /// The protocol that was asked for.
        expected: &'static str,
    },
}

/// Reads a recording entry by entry, in bounded memory.
///
/// A byte-order mark, any line ends, either case, extra blanks, empty lines and `#` comments are
/// accepted. A file that a crash cut off reads up to its last whole line, and has no
/// [`Entry::End`].
///
/// ```
/// use transport::Direction;
/// use transport::record::{Entry, Reader};
///
/// let file = "labwire-recording 1\nprotocol wss\nstart 2026-12-21T09:30:00Z\n0.25 > 00 81\n";
/// let mut reader = Reader::new(file.as_bytes())?; // For a file, use `Reader::open`.
/// assert_eq!(reader.protocol(), "wss");
/// let entry = reader.next().expect("there is one entry")?;
/// assert_eq!(entry.at.as_secs_f64(), 0.25);
/// assert_eq!(entry.value, Entry::Chunk(Direction::FromHost, vec![0x00, 0x81]));
/// # Ok::<(), transport::record::ReadError>(())
/// ```
#[derive(Debug)]
pub struct Reader<R> {
    lines: Lines<R>,
    protocol: String,
    start: SystemTime,
}

impl Reader<BufReader<File>> {
    /// Opens the recording at `path`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        let path = path.as_ref();
        let name = |error: io::Error| io::Error::new(error.kind(), format!("{path:?}: {error}"));
        Self::new(BufReader::new(File::open(path).map_err(name)?))
    }
}

impl<R: BufRead> Reader<R> {
    /// Reads the header from `input`, which is UTF-8.
    pub fn new(mut input: R) -> Result<Self, ReadError> {
        if let [0xff, 0xfe, ..] | [0xfe, 0xff, ..] = input.fill_buf()? {
            return Err(ReadError::Format { line: 1, problem: "it is UTF-16; save it as UTF-8" });
        }
        let mut lines = Lines { input, text: Vec::new(), number: 0, after_cr: false };
        let version = lines.header(MAGIC, "expected `labwire-recording 1`", |v| v.parse().ok())?;
        if VERSION != version {
            return Err(lines.error("this version of the format needs a newer labwire"));
        }
        let protocol = lines.header("protocol", "expected `protocol` and a name", |name| {
            is_protocol_name(name).then(|| name.to_ascii_lowercase())
        })?;
        let start = lines.header("start", "expected `start` and a UTC time", |time| {
            humantime::parse_rfc3339_weak(&time.to_ascii_uppercase()).ok()
        })?;
        Ok(Self { lines, protocol, start })
    }

    /// The protocol that was spoken.
    pub fn protocol(&self) -> &str {
        &self.protocol
    }

    /// The same reader, if `protocol` is the one that was spoken.
    pub fn of_protocol(self, protocol: &'static str) -> Result<Self, ReadError> {
        match self.protocol.eq_ignore_ascii_case(protocol) {
            true => Ok(self),
            false => Err(ReadError::OtherProtocol { found: self.protocol, expected: protocol }),
        }
    }

    /// The wall-clock time at which the recording began.
    pub fn start(&self) -> SystemTime {
        self.start
    }
}

impl<R: BufRead> Iterator for Reader<R> {
    type Item = Result<Stamped<Entry>, ReadError>;

    fn next(&mut self) -> Option<Self::Item> {
        let line = match self.lines.next() {
            Ok(line) => line?,
            Err(error) => return Some(Err(error)),
        };
        match parse_entry(&line.text) {
            end @ Ok(Stamped { value: Entry::End, .. }) => end.ok().map(Ok),
            // Half a chunk would read as a shorter chunk.
            _ if !line.is_whole => None,
            parsed => Some(parsed.map_err(|problem| self.lines.error(problem))),
        }
    }
}

pub(super) fn is_protocol_name(name: &str) -> bool {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_');
    (1..=64).contains(&name.len()) && name.bytes().all(allowed)
}

fn first_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    (word, rest.trim_start())
}

fn parse_entry(line: &str) -> Result<Stamped<Entry>, &'static str> {
    let (time, rest) = first_word(line);
    let at = parse_seconds(time).ok_or("expected a time in seconds, such as 1.250000")?;
    let (kind, rest) = first_word(rest);
    let value = match kind.to_ascii_lowercase().as_str() {
        ">" => Entry::Chunk(Direction::FromHost, parse_hex(rest)?),
        "<" => Entry::Chunk(Direction::FromDevice, parse_hex(rest)?),
        "gap" => Entry::Gap(rest.parse().map_err(|_| "expected a count after `gap`")?),
        "note" => Entry::Note(rest.to_owned()),
        "escaped-note" => Entry::Note(escape::unescape(rest).ok_or("an escape is malformed")?),
        "lost" => Entry::Lost(rest.to_owned()),
        "end" if rest.is_empty() => Entry::End,
        _ => return Err("expected `>`, `<`, `gap`, `note`, `lost` or `end` after the time"),
    };
    Ok(Stamped { at, value })
}

fn parse_seconds(text: &str) -> Option<Instant> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, "0"));
    let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    if !is_digits(whole) || !is_digits(fraction) || fraction.len() > 6 {
        return None;
    }
    let micros = fraction.parse::<u64>().ok()? * 10u64.pow(6 - fraction.len() as u32);
    let seconds: u32 = whole.parse().ok()?;
    Some(Instant::from_micros(micros) + Duration::from_secs(seconds.into()))
}

fn parse_hex(text: &str) -> Result<Vec<u8>, &'static str> {
    let byte = |word: &str| hex_byte(word.as_bytes());
    let bytes: Option<Vec<u8>> = text.split_whitespace().map(byte).collect();
    bytes.filter(|bytes| !bytes.is_empty()).ok_or("expected bytes of two hex digits each")
}

#[derive(Debug)]
struct Lines<R> {
    input: R,
    text: Vec<u8>,
    number: u64,
    after_cr: bool,
}

struct Line {
    text: String,
    is_whole: bool,
}

impl<R: BufRead> Lines<R> {
    fn error(&self, problem: &'static str) -> ReadError {
        ReadError::Format { line: self.number.max(1), problem }
    }

    fn header<T>(
        &mut self,
        key: &str,
        problem: &'static str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<T, ReadError> {
        let line = self.next()?.map(|line| line.text).unwrap_or_default();
        let (word, rest) = first_word(&line);
        parse(rest).filter(|_| word.eq_ignore_ascii_case(key)).ok_or_else(|| self.error(problem))
    }

    /// The next line that says something, trimmed.
    fn next(&mut self) -> Result<Option<Line>, ReadError> {
        loop {
            let is_whole = self.read_line()?;
            let text = String::from_utf8_lossy(&self.text);
            let text = text.trim_matches(escape::is_padding);
            if self.text.len() > MAX_LINE && is_whole {
                return Err(self.error("the line is longer than any that labwire writes"));
            }
            if !text.is_empty() && !text.starts_with('#') {
                return Ok(Some(Line { text: text.to_owned(), is_whole }));
            }
            if !is_whole {
                return Ok(None);
            }
        }
    }

    /// Fills `text`, keeping one byte more than a line may have. False at the end of the input.
    fn read_line(&mut self) -> io::Result<bool> {
        self.text.clear();
        self.number += 1;
        loop {
            let buffer = match self.input.fill_buf() {
                Ok([]) => return Ok(false),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                other => other?,
            };
            if std::mem::take(&mut self.after_cr) && buffer[0] == b'\n' {
                self.input.consume(1);
                continue;
            }
            let end = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let len = end.unwrap_or(buffer.len());
            self.text.extend_from_slice(&buffer[..len.min(MAX_LINE + 1 - self.text.len())]);
            self.after_cr = buffer.get(len) == Some(&b'\r');
            self.input.consume(len + usize::from(end.is_some()));
            if end.is_some() {
                return Ok(true);
            }
        }
    }
}
