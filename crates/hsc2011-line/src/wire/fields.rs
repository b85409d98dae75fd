//! Reads and writes the fields of a line.

use transport::{Direction, List};

use crate::wire::MAX_LINE;
use crate::wire::address::{Address, Station};
use crate::wire::error::DecodeError;

const DIGITS: &[u8; 16] = b"0123456789ABCDEF";
const NO_DIGIT: u8 = 0xff;

/// Each byte's value as a hex digit.
const VALUES: [u8; 256] = {
    let (mut values, mut value) = ([NO_DIGIT; 256], 0);
    while value < DIGITS.len() {
        values[DIGITS[value] as usize] = value as u8;
        values[DIGITS[value].to_ascii_lowercase() as usize] = value as u8;
        value += 1;
    }
    values
};

pub(crate) type Read<T> = Result<T, DecodeError>;

/// Some fields of a line that belong together.
pub(crate) trait Fields: Sized {
    fn read(line: &mut Reader<'_>) -> Read<Self>;
    fn write(&self, line: &mut Writer);
}

/// Reads the fields of one line. In a host's line it skips whatever does not fit the next field, as
/// the firmware does. In a device's line it skips only blanks and tabs.
#[derive(Clone)]
pub(crate) struct Reader<'a> {
    pub(crate) from: Direction,
    pub(crate) rest: &'a [u8],
}

impl Reader<'_> {
    #[inline]
    pub(crate) fn hex<const LEN: usize>(&mut self, field: &'static str) -> Read<u64> {
        self.skip_blanks();
        if let Some((digits, rest)) = self.rest.split_first_chunk::<LEN>() {
            let (number, all_bits) = digits.iter().fold((0, 0), |(number, all_bits), digit| {
                let value = VALUES[usize::from(*digit)];
                (number << 4 | u64::from(value), all_bits | value)
            });
            if all_bits != NO_DIGIT {
                self.rest = rest;
                return Ok(number);
            }
        }
        self.scattered_hex(LEN, field)
    }

    /// Reads `len` digits that do not stand side by side.
    #[cold]
    fn scattered_hex(&mut self, len: usize, field: &'static str) -> Read<u64> {
        let value = |byte| Some(VALUES[usize::from(byte)]).filter(|value| *value != NO_DIGIT);
        (0..len).try_fold(0, |number, _| Ok(number << 4 | u64::from(self.find(field, value)?)))
    }

    #[inline]
    pub(crate) fn byte(&mut self, field: &'static str) -> Read<u8> {
        Ok(self.hex::<2>(field)? as u8)
    }

    #[inline]
    pub(crate) fn word(&mut self, field: &'static str) -> Read<u16> {
        Ok(self.hex::<4>(field)? as u16)
    }

    #[inline]
    pub(crate) fn flag(&mut self, field: &'static str) -> Read<bool> {
        self.find(field, |byte| matches!(byte, b'y' | b'n').then_some(byte == b'y'))
    }

    #[inline]
    pub(crate) fn tri_state(&mut self, field: &'static str) -> Read<Option<bool>> {
        self.find(field, |byte| match byte {
            b'y' | b'n' => Some(Some(byte == b'y')),
            b'z' => Some(None),
            _ => None,
        })
    }

    /// A flag, and a word if it is set.
    #[inline]
    pub(crate) fn optional_word(&mut self, field: &'static str) -> Read<Option<u16>> {
        self.flag(field)?.then(|| self.word(field)).transpose()
    }

    #[inline]
    pub(crate) fn array<T: Copy + Default, const LEN: usize>(
        &mut self,
        mut read: impl FnMut(&mut Self) -> Read<T>,
    ) -> Read<[T; LEN]> {
        let mut items = [T::default(); LEN];
        for item in &mut items {
            *item = read(self)?;
        }
        Ok(items)
    }

    /// The next byte that is neither a blank nor a tab.
    #[inline]
    pub(crate) fn letter(&mut self, field: &'static str) -> Read<u8> {
        self.skip_blanks();
        self.rest.split_off_first().copied().ok_or(DecodeError::Incomplete(field))
    }

    /// All that is left of the line, as `T`.
    #[inline]
    pub(crate) fn all<T: Fields>(&mut self) -> Read<T> {
        self.all_with(T::read)
    }

    #[inline]
    pub(crate) fn all_with<T>(&mut self, read: impl FnOnce(&mut Self) -> Read<T>) -> Read<T> {
        let fields = read(self)?;
        self.skip_blanks();
        self.rest.first().map_or(Ok(fields), |byte| Err(DecodeError::Excess(*byte)))
    }

    #[inline]
    pub(crate) fn skip_blanks(&mut self) {
        while let [b' ' | b'\t', rest @ ..] = self.rest {
            self.rest = rest;
        }
    }

    #[inline]
    fn find<T>(&mut self, field: &'static str, meaning: impl Fn(u8) -> Option<T>) -> Read<T> {
        loop {
            let byte = self.letter(field)?;
            match (meaning(byte), self.from) {
                (Some(value), _) => return Ok(value),
                (None, Direction::FromHost) => {}
                (None, Direction::FromDevice) => return Err(DecodeError::Stray { byte, field }),
            }
        }
    }
}

/// Builds a line. The longest, a device's sync with a full text, has 250 bytes.
pub(crate) struct Writer {
    pub(crate) from: Direction,
    bytes: [u8; MAX_LINE],
    len: usize,
}

impl Writer {
    #[inline]
    pub(crate) fn new(from: Direction) -> Self {
        Self { from, bytes: [0; MAX_LINE], len: 0 }
    }

    #[inline]
    pub(crate) fn put(&mut self, bytes: &[u8]) -> &mut Self {
        self.bytes[self.len..][..bytes.len()].copy_from_slice(bytes);
        self.len += bytes.len();
        self
    }

    #[inline]
    pub(crate) fn blank(&mut self) -> &mut Self {
        self.put(b" ")
    }

    #[inline]
    fn hex<const LEN: usize>(&mut self, number: u64) -> &mut Self {
        let digit = |at| DIGITS[(number >> (4 * (LEN - 1 - at))) as usize & 0xf];
        self.put(&core::array::from_fn::<_, LEN, _>(digit))
    }

    #[inline]
    pub(crate) fn byte(&mut self, byte: u8) -> &mut Self {
        self.hex::<2>(byte.into())
    }

    #[inline]
    pub(crate) fn word(&mut self, word: u16) -> &mut Self {
        self.hex::<4>(word.into())
    }

    #[inline]
    pub(crate) fn flag(&mut self, flag: bool) -> &mut Self {
        self.tri_state(Some(flag))
    }

    #[inline]
    pub(crate) fn tri_state(&mut self, state: Option<bool>) -> &mut Self {
        self.put(&[state.map_or(b'z', |flag| if flag { b'y' } else { b'n' })])
    }

    #[inline]
    pub(crate) fn optional_word(&mut self, word: Option<u16>) -> &mut Self {
        self.flag(word.is_some()).each(word, Self::word)
    }

    #[inline]
    pub(crate) fn each<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        write: impl Fn(&mut Self, T) -> &mut Self,
    ) -> &mut Self {
        items.into_iter().fold(self, write)
    }

    #[inline]
    pub(crate) fn fields(&mut self, fields: &impl Fields) -> &mut Self {
        fields.write(self);
        self
    }

    /// Removes a blank from the end of the line.
    #[inline]
    pub(crate) fn trim_blank(&mut self) -> &mut Self {
        self.len -= usize::from(self.bytes[..self.len].ends_with(b" "));
        self
    }

    #[inline]
    pub(crate) fn finish(self) -> List<u8, MAX_LINE> {
        List::from_prefix(self.bytes, self.len)
    }
}

impl Fields for () {
    fn read(_: &mut Reader<'_>) -> Read<Self> {
        Ok(())
    }

    fn write(&self, _: &mut Writer) {}
}

impl Fields for Address {
    #[inline]
    fn read(line: &mut Reader<'_>) -> Read<Self> {
        line.hex::<16>("address").map(Self::new)
    }

    #[inline]
    fn write(&self, line: &mut Writer) {
        line.hex::<16>(self.get());
    }
}

impl Fields for Station {
    #[inline]
    fn read(line: &mut Reader<'_>) -> Read<Self> {
        line.skip_blanks();
        let (station, rest) = match line.rest {
            [b'*', rest @ ..] => (Self::Own, rest),
            [b'$', rest @ ..] => (Self::Base, rest),
            _ => return Address::read(line).map(Self::At),
        };
        line.rest = rest;
        Ok(station)
    }

    #[inline]
    fn write(&self, line: &mut Writer) {
        match self {
            Self::Own => line.put(b"*"),
            Self::Base => line.put(b"$"),
            Self::At(address) => line.fields(address),
        };
    }
}
