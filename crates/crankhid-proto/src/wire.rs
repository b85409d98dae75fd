//! Reports of a fixed length, and the little-endian fields in them.

use transport::OutOfRange;

/// The protocol's name in recordings, traces and the `labwire` tool.
pub const PROTOCOL: &str = "crankhid";

/// The length of a feature report, in bytes.
pub(crate) const REPORT_LEN: usize = 32;
/// The length of an input report, in bytes.
pub(crate) const INPUT_LEN: usize = 3;
/// A reply begins with its command's number and this bit.
pub(crate) const ACK: u8 = 0x80;

/// Why a report could not be read. The text begins with the kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(all(feature = "serde", feature = "std"), derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(
    all(feature = "serde", feature = "std"),
    serde(rename_all = "snake_case", deny_unknown_fields)
)]
#[non_exhaustive]
pub enum DecodeError {
    /// The report is too short or too long.
    #[error("length: the report has {found} bytes, not {expected}")]
    Length {
        /// How many bytes such a report has.
        expected: usize,
        /// How many this one had.
        found: usize,
    },
    /// A reply begins with this byte, which lacks the top bit.
    #[error("no ack bit: the reply begins with {0:#04x}")]
    NoAckBit(u8),
    /// No command has this number.
    #[error("unknown command: {0:#04x}")]
    UnknownCommand(u8),
    /// A field holds what it cannot.
    #[error("range: {0}")]
    Range(#[from] OutOfRange),
}

#[inline]
pub(crate) fn whole<const N: usize>(report: &[u8]) -> Result<&[u8; N], DecodeError> {
    report.try_into().map_err(|_| DecodeError::Length { expected: N, found: report.len() })
}

/// Cuts a stream into reports of `N` bytes.
#[derive(Clone, Debug)]
pub(crate) struct Deframer<const N: usize> {
    partial: [u8; N],
    len: usize,
    /// Where the latest result began and ended.
    span: (u64, u64),
}

impl<const N: usize> Deframer<N> {
    #[inline]
    pub(crate) fn next<'a, 'b: 'a>(&'a mut self, input: &mut &'b [u8]) -> Option<&'a [u8; N]> {
        if self.len == 0
            && let Some((report, rest)) = input.split_first_chunk()
        {
            *input = rest;
            self.advance(N);
            return Some(report);
        }
        let (part, rest) = input.split_at(input.len().min(N - self.len));
        *input = rest;
        self.partial[self.len..][..part.len()].copy_from_slice(part);
        self.len += part.len();
        if self.len < N {
            return None;
        }
        self.advance(N);
        Some(&self.partial)
    }

    pub(crate) fn finish(&mut self) -> Option<DecodeError> {
        let found = Some(self.len).filter(|len| *len > 0)?;
        self.advance(found);
        Some(DecodeError::Length { expected: N, found })
    }

    pub(crate) fn offset(&self) -> u64 {
        self.span.0
    }

    #[inline]
    fn advance(&mut self, len: usize) {
        self.span = (self.span.1, self.span.1 + len as u64);
        self.len = 0;
    }
}

impl<const N: usize> Default for Deframer<N> {
    fn default() -> Self {
        Self { partial: [0; N], len: 0, span: (0, 0) }
    }
}

/// Takes fields from a report. No layout is longer than a report, so it cannot run out.
pub(crate) struct Reader<'a> {
    report: &'a [u8; REPORT_LEN],
    at: usize,
}

impl<'a> Reader<'a> {
    /// A reader that begins after the command's number.
    #[inline]
    pub(crate) fn new(report: &'a [u8; REPORT_LEN]) -> Self {
        Self { report, at: 1 }
    }

    #[inline]
    pub(crate) fn bytes<const N: usize>(&mut self) -> [u8; N] {
        let mut bytes = [0; N];
        bytes.copy_from_slice(&self.report[self.at..][..N]);
        self.at += N;
        bytes
    }

    #[inline]
    pub(crate) fn u8(&mut self) -> u8 {
        u8::from_le_bytes(self.bytes())
    }

    #[inline]
    pub(crate) fn u16(&mut self) -> u16 {
        u16::from_le_bytes(self.bytes())
    }

    #[inline]
    pub(crate) fn i16(&mut self) -> i16 {
        i16::from_le_bytes(self.bytes())
    }

    #[inline]
    pub(crate) fn u32(&mut self) -> u32 {
        u32::from_le_bytes(self.bytes())
    }

    #[inline]
    pub(crate) fn flag(&mut self, field: &'static str) -> Result<bool, OutOfRange> {
        let code = self.u8();
        OutOfRange::check(field, code, 0..=1).map(|()| code == 1)
    }

    #[inline]
    pub(crate) fn each<T, const N: usize>(&mut self, read: impl Fn(&mut Self) -> T) -> [T; N] {
        core::array::from_fn(|_| read(self))
    }
}

/// Puts fields into a report, whose other bytes are zero.
pub(crate) struct Writer {
    pub(crate) report: [u8; REPORT_LEN],
    at: usize,
}

impl Writer {
    #[inline]
    pub(crate) fn new(first: u8) -> Self {
        let mut report = [0; REPORT_LEN];
        report[0] = first;
        Self { report, at: 1 }
    }

    #[inline]
    pub(crate) fn bytes<const N: usize>(&mut self, bytes: [u8; N]) -> &mut Self {
        self.report[self.at..][..N].copy_from_slice(&bytes);
        self.at += N;
        self
    }

    #[inline]
    pub(crate) fn u16(&mut self, value: u16) -> &mut Self {
        self.bytes(value.to_le_bytes())
    }

    #[inline]
    pub(crate) fn i16(&mut self, value: i16) -> &mut Self {
        self.bytes(value.to_le_bytes())
    }

    #[inline]
    pub(crate) fn u32(&mut self, value: u32) -> &mut Self {
        self.bytes(value.to_le_bytes())
    }

    #[inline]
    pub(crate) fn each<T, const N: usize>(
        &mut self,
        values: [T; N],
        write: impl Fn(&mut Self, T) -> &mut Self,
    ) -> &mut Self {
        values.into_iter().fold(self, write)
    }
}
