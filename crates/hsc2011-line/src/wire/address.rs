//! Who a packet is from, and who it is for.

use core::fmt;
use core::str::FromStr;

/// The eight bytes that name a board or an iButton. It is written as 16 hex digits, in JSON too.
///
/// ```
/// use hsc2011_line::Address;
///
/// let buzzer: Address = "c0:1d:c0:ff:eb:ee:f0:01".parse()?;
/// assert_eq!(buzzer, Address::new(0xC01D_C0FF_EBEE_F001));
/// assert_eq!(buzzer.to_string(), "C01DC0FFEBEEF001");
/// # Ok::<(), hsc2011_line::BadAddress>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address(u64);

/// An address in a host's line, which may leave it to the device to fill in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub enum Station {
    /// `*`: the attached board's own address.
    Own,
    /// `$`: the address that the attached board has for its base station.
    Base,
    /// An address that is spelt out.
    At(Address),
}

/// Text that does not spell an [`Address`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("an address is 16 hex digits, such as C01DC0FFEBEEF001")]
#[non_exhaustive]
pub struct BadAddress;

impl Address {
    /// The address whose first byte is the most significant of `number`.
    pub const fn new(number: u64) -> Self {
        Self(number)
    }

    /// The plain number.
    pub const fn get(self) -> u64 {
        self.0
    }

    #[cfg(any(feature = "sim", feature = "arbitrary"))]
    pub(crate) const fn simulated(number: u8) -> Self {
        Self(0xC01D_C0FF_EBEE_F000 + number as u64)
    }
}

impl From<u64> for Address {
    fn from(number: u64) -> Self {
        Self(number)
    }
}

impl From<Address> for u64 {
    fn from(address: Address) -> Self {
        address.0
    }
}

/// Half of all addresses are those of the first two simulated buzzers, which chance would never hit.
#[cfg(feature = "arbitrary")]
impl<'a> arbitrary::Arbitrary<'a> for Address {
    fn arbitrary(source: &mut arbitrary::Unstructured<'a>) -> arbitrary::Result<Self> {
        match source.int_in_range(1..=4)? {
            number @ (1 | 2) => Ok(Self::simulated(number)),
            _ => source.arbitrary().map(Self),
        }
    }
}

impl FromStr for Address {
    type Err = BadAddress;

    /// Takes either case, a leading `0x`, and blanks, `:`, `-` or `_` between the digits.
    fn from_str(text: &str) -> Result<Self, BadAddress> {
        let text = text.trim();
        let text = text.strip_prefix("0x").or(text.strip_prefix("0X")).unwrap_or(text);
        let mut digits = text.chars().filter(|c| !matches!(c, ' ' | ':' | '-' | '_'));
        let number = (0..16)
            .try_fold(0, |number, _| Some(number << 4 | u64::from(digits.next()?.to_digit(16)?)));
        number.filter(|_| digits.next().is_none()).map(Self).ok_or(BadAddress)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016X}", self.0)
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Station {
    /// The address that this stands for on a board with these two addresses.
    #[cfg(feature = "std")]
    pub(crate) fn resolve(self, own: Address, base: Address) -> Address {
        match self {
            Self::Own => own,
            Self::Base => base,
            Self::At(address) => address,
        }
    }
}

impl From<Address> for Station {
    fn from(address: Address) -> Self {
        Self::At(address)
    }
}

impl FromStr for Station {
    type Err = BadAddress;

    fn from_str(text: &str) -> Result<Self, BadAddress> {
        match text.trim() {
            "*" => Ok(Self::Own),
            "$" => Ok(Self::Base),
            digits => digits.parse().map(Self::At),
        }
    }
}

impl fmt::Display for Station {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Own => f.write_str("*"),
            Self::Base => f.write_str("$"),
            Self::At(address) => address.fmt(f),
        }
    }
}

#[cfg(feature = "serde")]
mod as_text {
    use core::marker::PhantomData;

    use serde::de::{self, Deserialize, Deserializer, Unexpected, Visitor};
    use serde::{Serialize, Serializer};

    use super::{Address, FromStr, Station, fmt};

    struct Parse<T>(PhantomData<T>);

    impl<T: FromStr> Visitor<'_> for Parse<T> {
        type Value = T;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an address of 16 hex digits, such as \"C01DC0FFEBEEF001\"")
        }

        fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
            text.parse().map_err(|_| E::invalid_value(Unexpected::Str(text), &self))
        }
    }

    macro_rules! as_text {
        ($($name:ty),*) => {$(
            impl Serialize for $name {
                fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
                    to.collect_str(self)
                }
            }

            impl<'de> Deserialize<'de> for $name {
                fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                    from.deserialize_str(Parse(PhantomData))
                }
            }
        )*};
    }

    as_text!(Address, Station);
}
