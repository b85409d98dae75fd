//! What the attached board says about itself: its addresses, and the tokens that it sends back.

use std::io::Write;
use std::str::FromStr;

use crate::wire::address::Address;
use crate::wire::text::Text;

/// A session marks its own lines with a sync line that has this prefix and a number: the token.
pub(crate) const TOKEN_PREFIX: &str = "lw";
/// The token of a probe, which shows that an idle board still answers.
pub(crate) const PROBE_TOKEN: u64 = 0;
/// The token of every wake-up. It need not be fresh, as any answer shows that the board is reading.
pub(crate) const WAKE_TOKEN: u64 = 1;

/// What stands before each address in the debug lines that answer `M00`.
pub(crate) const ADDRESS_LABELS: [&str; 4] = [
    "1: my mac          = ",
    "2: base mac        = ",
    "3: eeprom my mac   = ",
    "4: eeprom base mac = ",
];

/// The attached board's addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Addresses {
    /// The board's own address. It hears only packets that are sent there.
    pub own: Address,
    /// The address of its base station. A base station has its own here.
    pub base: Address,
    /// The own address from the next power-up on.
    pub stored_own: Address,
    /// The base address from the next power-up on.
    pub stored_base: Address,
}

/// Adds a sync line with a token to `output`.
pub(crate) fn put_token(output: &mut Vec<u8>, prefix: &str, token: u64) {
    writeln!(output, "={prefix}{token}").expect("a vector takes any bytes");
}

/// The token or address that follows `prefix`, if that is all of `text`.
pub(crate) fn parse_after<T: FromStr>(prefix: &str, text: &Text) -> Option<T> {
    str::from_utf8(text.as_bytes().strip_prefix(prefix.as_bytes())?).ok()?.parse().ok()
}
