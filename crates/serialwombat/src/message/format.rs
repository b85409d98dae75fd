//! How the value of a field lies in a packet's bytes.

use transport::{List, OutOfRange};

use crate::wire::{DecodeError, PAD};

/// A way to put a `T` into `LEN` bytes.
pub(crate) trait Format<T> {
    const LEN: usize;

    fn write(value: T, bytes: &mut [u8]);

    fn read(name: &'static str, bytes: &[u8]) -> Result<T, DecodeError>;

    /// Whether a packet with this first byte here can have the layout at all.
    fn recognises(_byte: u8) -> bool {
        true
    }
}

/// A type's own format. Numbers are little-endian.
pub(crate) struct Plain;

/// A flag that any byte but 0 sets.
pub(crate) struct Lenient;

/// A flag that only 1 sets.
pub(crate) struct Exact;

/// Gives types of one byte a [`Format`], from a function to write and one to read.
macro_rules! byte_format {
    ($($format:ty: $kind:ty, $write:expr, $read:expr;)+) => {$(
        impl $crate::message::format::Format<$kind> for $format {
            const LEN: usize = 1;

            #[inline]
            fn write(value: $kind, bytes: &mut [u8]) {
                const WRITE: fn($kind) -> u8 = $write;
                bytes[0] = WRITE(value);
            }

            #[inline]
            fn read(_: &'static str, bytes: &[u8]) -> Result<$kind, $crate::wire::DecodeError> {
                const READ: fn(u8) -> Result<$kind, transport::OutOfRange> = $read;
                Ok(READ(bytes[0])?)
            }
        }
    )+};
}
pub(crate) use byte_format;

byte_format! {
    Lenient: bool, u8::from, |byte| Ok(byte != 0);
    Exact: bool, u8::from, |byte| Ok(byte == 1);
    // 0 and 1 set an option, and any other byte leaves it alone.
    Plain: Option<bool>, |option| option.map_or(PAD, u8::from), |byte| Ok((byte <= 1).then_some(byte == 1));
}

macro_rules! number_format {
    ($($number:ty),+) => {$(
        impl Format<$number> for Plain {
            const LEN: usize = size_of::<$number>();

            #[inline]
            fn write(value: $number, bytes: &mut [u8]) {
                bytes.copy_from_slice(&value.to_le_bytes());
            }

            #[inline]
            fn read(_: &'static str, bytes: &[u8]) -> Result<$number, DecodeError> {
                Ok(<$number>::from_le_bytes(array(bytes)))
            }
        }
    )+};
}
number_format!(u8, u16, i16, u32, i32);

#[inline]
pub(crate) fn array<const N: usize>(bytes: &[u8]) -> [u8; N] {
    core::array::from_fn(|at| bytes[at])
}

impl Format<bool> for Plain {
    const LEN: usize = 1;

    #[inline]
    fn write(value: bool, bytes: &mut [u8]) {
        bytes[0] = value.into();
    }

    #[inline]
    fn read(name: &'static str, bytes: &[u8]) -> Result<bool, DecodeError> {
        match bytes[0] {
            byte @ (0 | 1) => Ok(byte == 1),
            byte => Err(OutOfRange::new(name, byte.into(), 0, 1).into()),
        }
    }
}

impl<T: Copy + Default, const N: usize> Format<[T; N]> for Plain
where
    Plain: Format<T>,
{
    const LEN: usize = N * <Plain as Format<T>>::LEN;

    #[inline]
    fn write(values: [T; N], bytes: &mut [u8]) {
        let places = bytes.chunks_exact_mut(<Plain as Format<T>>::LEN);
        values.into_iter().zip(places).for_each(|(value, place)| Plain::write(value, place));
    }

    #[inline]
    fn read(name: &'static str, bytes: &[u8]) -> Result<[T; N], DecodeError> {
        let mut values = [T::default(); N];
        for (value, place) in values.iter_mut().zip(bytes.chunks_exact(<Plain as Format<T>>::LEN)) {
            *value = Plain::read(name, place)?;
        }
        Ok(values)
    }
}

/// A count, and then room for `N` bytes.
impl<const N: usize> Format<List<u8, N>> for Plain {
    const LEN: usize = 1 + N;

    #[inline]
    fn write(data: List<u8, N>, bytes: &mut [u8]) {
        bytes[0] = data.len() as u8;
        bytes[1..].iter_mut().zip(&data).for_each(|(place, byte)| *place = *byte);
    }

    #[inline]
    fn read(_: &'static str, bytes: &[u8]) -> Result<List<u8, N>, DecodeError> {
        match usize::from(bytes[0]) {
            count if count <= N => Ok(List::from_prefix(array(&bytes[1..]), count)),
            _ => Err(OutOfRange::new("count of bytes", bytes[0].into(), 0, N as i64).into()),
        }
    }
}
