//! How fixed-size HID reports travel over a [`Link`](crate::Link).
//!
//! A HID device has no byte stream: the host sets a report, or asks for one. So on such a link each
//! chunk is one whole [`Transfer`]: a tag byte, then the report without any report id. Hosting,
//! recording and replay keep chunks whole, and so serve both kinds of device.

use crate::codec::list::{List, TooLong};

/// The longest report, in bytes: that of a full-speed USB device.
pub const MAX_REPORT: usize = 64;

/// One step of a HID exchange.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Transfer<'a> {
    /// From the host, tag `01`: set this feature report.
    SetFeature(&'a [u8]),
    /// From the host, tag `02` and the length: get a feature report of so many bytes.
    GetFeature(u8),
    /// From the host, tag `03`: discard the input reports that are queued and get the next one.
    GetInput,
    /// From the device, tag `82`: the answer to [`GetFeature`](Self::GetFeature).
    Feature(&'a [u8]),
    /// From the device, tag `83`: the answer to [`GetInput`](Self::GetInput).
    Input(&'a [u8]),
}

impl<'a> Transfer<'a> {
    /// The transfer in `chunk`, if it holds one.
    pub fn parse(chunk: &'a [u8]) -> Option<Self> {
        match chunk {
            [0x01, report @ ..] => Some(Self::SetFeature(report)),
            [0x02, len] => Some(Self::GetFeature(*len)),
            [0x03] => Some(Self::GetInput),
            [0x82, report @ ..] => Some(Self::Feature(report)),
            [0x83, report @ ..] => Some(Self::Input(report)),
            _ => None,
        }
    }

    /// The chunk that carries it.
    pub fn to_chunk(self) -> Result<List<u8, { MAX_REPORT + 1 }>, TooLong> {
        let (tag, rest): (u8, &[u8]) = match &self {
            Self::SetFeature(report) => (0x01, report),
            Self::GetFeature(len) => (0x02, std::slice::from_ref(len)),
            Self::GetInput => (0x03, &[]),
            Self::Feature(report) => (0x82, report),
            Self::Input(report) => (0x83, report),
        };
        let mut chunk = List::from_array([tag]);
        chunk.extend_from_slice(rest)?;
        Ok(chunk)
    }
}
