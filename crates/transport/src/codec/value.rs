//! Field types whose range is checked once, however they are made.

use core::fmt;
use core::ops::RangeInclusive;

/// A number outside its field's range. Nothing is ever clamped or wrapped to fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(all(feature = "serde", feature = "std"), derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct OutOfRange {
    /// The field and its unit, such as `current (mA)`.
    // The type's long name keeps serde from borrowing the text from its input.
    #[cfg_attr(
        all(feature = "serde", feature = "std"),
        serde(deserialize_with = "super::spelling::fixed_text")
    )]
    pub field: &'static core::primitive::str,
    /// The number that was given.
    pub value: i64,
    /// The lowest and highest allowed, unless the field is a set of codes.
    pub range: Option<(i64, i64)>,
}

impl OutOfRange {
    /// `value` is not in `min..=max`.
    pub const fn new(field: &'static str, value: i64, min: i64, max: i64) -> Self {
        Self { field, value, range: Some((min, max)) }
    }

    /// `value` is none of the field's codes.
    pub const fn unknown_code(field: &'static str, value: i64) -> Self {
        Self { field, value, range: None }
    }

    /// Refuses a `value` that is not in `range`. For the protocol crates; not a stable interface.
    #[doc(hidden)]
    pub fn check<T>(field: &'static str, value: T, range: RangeInclusive<T>) -> Result<(), Self>
    where
        T: Copy + PartialOrd + TryInto<i64>,
    {
        let wide = |number: &T| (*number).try_into().unwrap_or(i64::MAX);
        let error = || Self::new(field, wide(&value), wide(range.start()), wide(range.end()));
        range.contains(&value).then_some(()).ok_or_else(error)
    }
}

impl fmt::Display for OutOfRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { field, value, range } = self;
        match range {
            Some((min, max)) => write!(f, "{field} is {value}, outside the range {min} to {max}"),
            None => write!(f, "{field} has no code {value}"),
        }
    }
}

impl core::error::Error for OutOfRange {}

/// Declares an integer newtype with a range. For the protocol crates; not a stable interface.
///
/// The calling crate needs the features `serde` and `arbitrary`, and those crates behind them.
#[doc(hidden)]
#[macro_export]
macro_rules! ranged {
    ($(#[$meta:meta])* $name:ident($int:ty): $min:literal..=$max:literal, $field:literal) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize), serde(transparent))]
        pub struct $name($int);

        impl $name {
            #[doc = concat!("The lowest value, ", $min, ".")]
            pub const MIN: Self = Self($min);
            #[doc = concat!("The highest value, ", $max, ".")]
            pub const MAX: Self = Self($max);

            #[doc = concat!("Accepts ", $min, " to ", $max, ".")]
            #[inline]
            pub const fn new(value: $int) -> ::core::result::Result<Self, $crate::OutOfRange> {
                Self::from_wide(value as i64)
            }

            /// The plain number.
            #[inline]
            pub const fn get(self) -> $int {
                self.0
            }

            #[inline]
            const fn from_wide(value: i64) -> ::core::result::Result<Self, $crate::OutOfRange> {
                match value {
                    $min..=$max => Ok(Self(value as $int)),
                    _ => Err($crate::OutOfRange::new($field, value, $min, $max)),
                }
            }
        }

        impl Default for $name {
            fn default() -> Self {
                Self::MIN
            }
        }

        impl TryFrom<$int> for $name {
            type Error = $crate::OutOfRange;

            fn try_from(value: $int) -> ::core::result::Result<Self, $crate::OutOfRange> {
                Self::new(value)
            }
        }

        impl From<$name> for $int {
            fn from(value: $name) -> Self {
                value.0
            }
        }

        impl ::core::fmt::Display for $name {
            fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                ::core::fmt::Display::fmt(&self.0, f)
            }
        }

        #[cfg(feature = "serde")]
        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(from: D) -> ::core::result::Result<Self, D::Error> {
                // Reading wide lets the error name the field even for a number like 300 in a byte.
                let value = match from.is_human_readable() {
                    true => <i64 as serde::Deserialize>::deserialize(from)?,
                    false => <$int as serde::Deserialize>::deserialize(from)?.into(),
                };
                Self::from_wide(value).map_err(serde::de::Error::custom)
            }
        }

        #[cfg(feature = "arbitrary")]
        impl<'a> arbitrary::Arbitrary<'a> for $name {
            fn arbitrary(source: &mut arbitrary::Unstructured<'a>) -> arbitrary::Result<Self> {
                source.int_in_range($min..=$max).map(Self)
            }
        }
    };
}

/// Declares an enum whose variants are wire codes. For the protocol crates; not a stable interface.
///
/// The calling crate needs the features `serde` and `arbitrary`, and those crates behind them.
#[doc(hidden)]
#[macro_export]
macro_rules! coded {
    (
        $(#[$meta:meta])* $name:ident($int:ty), $field:literal {
            $($(#[$variant_meta:meta])* $variant:ident = $code:literal,)+
        }
    ) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
        #[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
        #[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
        pub enum $name {
            $($(#[$variant_meta])* $variant,)+
        }

        impl $name {
            /// The variant that `code` stands for on the wire.
            #[inline]
            pub const fn from_code(code: $int) -> ::core::result::Result<Self, $crate::OutOfRange> {
                match code {
                    $($code => Ok(Self::$variant),)+
                    _ => Err($crate::OutOfRange::unknown_code($field, code as i64)),
                }
            }

            /// The number that stands for it on the wire.
            #[inline]
            pub const fn code(self) -> $int {
                match self {
                    $(Self::$variant => $code,)+
                }
            }
        }
    };
}
