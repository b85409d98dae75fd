//! What a caller can tell the reader.

/// How bytes are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notation {
    /// `56` is 0x56.
    Hex,
    /// `86` is 0x56.
    Decimal,
    /// `V` is 0x56. A log's line stands for its text and a line feed.
    Text,
    /// `5556` is 0x56 and then 0x55, as `od -x` prints on a PC.
    Words,
}

/// What a column of a table holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Column {
    /// Seconds, or a time of day.
    Time,
    /// The sender: `host`, `TX` or the like, and `device`, `RX` or a USB address.
    From,
    /// The bytes.
    Data,
    /// Anything else.
    Skip,
}

/// What cannot always be told from a capture itself. Each is needed only if an error asks for it.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(super) notation: Option<Notation>,
    pub(super) columns: Vec<Column>,
    pub(super) device: Option<String>,
    pub(super) ftdi: Option<bool>,
    pub(super) hid: bool,
}

impl Options {
    /// A capture of a serial link, with everything left to the reader.
    pub fn new() -> Self {
        Self::default()
    }

    /// Says how bytes are written.
    pub fn notation(self, notation: Notation) -> Self {
        Self { notation: Some(notation), ..self }
    }

    /// Says that the capture is a table with no heading, and what its columns hold.
    pub fn columns(self, columns: &[Column]) -> Self {
        Self { columns: columns.to_vec(), ..self }
    }

    /// Chooses among several devices, by a name that the error lists.
    pub fn device(self, name: impl Into<String>) -> Self {
        Self { device: Some(name.into()), ..self }
    }

    /// Says whether the USB adapter is an FTDI chip, which begins each packet with two status bytes.
    pub fn ftdi(self, is_ftdi: bool) -> Self {
        Self { ftdi: Some(is_ftdi), ..self }
    }

    /// Takes the HID reports from USB traffic, and not the bulk data.
    pub fn hid(self, is_hid: bool) -> Self {
        Self { hid: is_hid, ..self }
    }
}
