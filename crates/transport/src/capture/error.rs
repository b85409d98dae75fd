//! Why a capture cannot be read.

use std::io;

/// Why a capture cannot be read any further.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input cannot be read.
    #[error("cannot read the input: {0}")]
    Io(#[from] io::Error),
    /// A pcap file ends inside a packet. All packets before it have been read.
    #[error("the capture is cut off inside its last packet")]
    CutOff,
    /// The input is in no known form, or can be read in two ways.
    #[error("{place}: {problem}")]
    #[non_exhaustive]
    Unreadable {
        /// The line and column, or the packet.
        place: String,
        /// What is wrong there.
        problem: String,
        /// What would settle it, if anything.
        setting: Option<Setting>,
    },
}

/// What the caller must say for a capture to be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// [`Options::notation`](crate::capture::Options::notation).
    Notation,
    /// [`Options::columns`](crate::capture::Options::columns).
    Columns,
    /// [`Options::device`](crate::capture::Options::device).
    Device,
    /// [`Options::ftdi`](crate::capture::Options::ftdi).
    Ftdi,
    /// The input is no text. If it is the link's raw bytes, it needs no reader.
    RawBytes,
}

pub(super) type Parsed<T = ()> = Result<T, Problem>;

/// An [`Error::Unreadable`] whose place is not worked out yet.
#[derive(Debug)]
pub(super) struct Problem {
    text: String,
    setting: Option<Setting>,
    /// The address of the part of the current line that is at fault.
    address: usize,
    /// The line, if it is an earlier one.
    line: Option<u64>,
}

impl Problem {
    pub(super) fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), setting: None, address: 0, line: None }
    }

    /// Points at `part`, which is a slice of the current line.
    pub(super) fn at(self, part: &str) -> Self {
        Self { address: part.as_ptr().addr(), ..self }
    }

    pub(super) fn in_line(self, line: u64) -> Self {
        Self { line: Some(line), ..self }
    }

    pub(super) fn settled_by(self, setting: Setting) -> Self {
        Self { setting: Some(setting), ..self }
    }

    pub(super) fn or_settled_by(self, setting: Setting) -> Self {
        Self { setting: self.setting.or(Some(setting)), ..self }
    }

    /// As an error in `text`, which follows `skipped` characters of line `number`.
    pub(super) fn in_text(self, number: u64, skipped: usize, text: &str) -> Error {
        let before = self.address.checked_sub(text.as_ptr().addr()).and_then(|len| text.get(..len));
        let column = before.map_or(0, |before| skipped + before.chars().count()) + 1;
        let place = format!("line {}, column {column}", self.line.unwrap_or(number));
        self.in_place(place)
    }

    pub(super) fn in_place(self, place: String) -> Error {
        Error::Unreadable { place, problem: self.text, setting: self.setting }
    }
}
