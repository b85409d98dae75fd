//! Tells when two states are the same, from their `Debug` text.
//!
//! Every field counts unless a [`Rule`] says otherwise, so a new field can make the search slower,
//! but cannot make it miss a state. Instants are written relative to now, and calls by their place
//! among those that are open.

use std::fmt::{self, Debug, Write};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::Duration;

use transport::{CallId, Instant};

/// What a field's value counts for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rule {
    Keep,
    /// The value cannot change what happens next.
    Omit,
    /// The instants in the value are all alike once they lie this far in the past.
    Expires(Duration),
    /// The value holds serial numbers of so many bytes, which count relative to the latest.
    Serial {
        bytes: usize,
    },
}

/// A field in a `Debug` text.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Field<'a> {
    pub(crate) name: &'a str,
    /// All the text before the name.
    pub(crate) before: &'a str,
    /// The value, and all the text after it.
    pub(crate) after: &'a str,
}

/// The rules for one type's text.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rules {
    pub(crate) for_field: fn(Field<'_>) -> Rule,
    /// From this field on all are omitted, so formatting ends there. They are most of the text.
    pub(crate) tail: &'static str,
}

impl Rules {
    pub(crate) const KEEP_ALL: Self = Self { for_field: |_| Rule::Keep, tail: "no field" };

    /// The `Debug` text of `value`, up to the tail.
    pub(crate) fn text(self, value: &impl Debug) -> String {
        struct UpTo(&'static str, String);

        impl Write for UpTo {
            fn write_str(&mut self, piece: &str) -> fmt::Result {
                if piece == self.0 { Err(fmt::Error) } else { self.1.write_str(piece) }
            }
        }

        let mut text = UpTo(self.tail, String::with_capacity(8192));
        // An error only says that the tail was reached.
        _ = write!(text, "{value:?}");
        text.1
    }
}

/// A state's text in the making, with what it is relative to.
#[derive(Debug)]
pub(crate) struct Canonical {
    text: String,
    now: Instant,
    /// The session's latest serial number.
    serial: u64,
    open_calls: Vec<u64>,
}

impl Canonical {
    pub(crate) fn new(now: Instant, serial: u64, open_calls: impl Iterator<Item = CallId>) -> Self {
        let open_calls = open_calls.flat_map(|call| numbers(&format!("{call:?}")).next()).collect();
        Self { text: String::with_capacity(16384), now, serial, open_calls }
    }

    /// Appends `text`, rewritten by `rules`.
    pub(crate) fn push(&mut self, text: &str, rules: Rules) {
        // The instants before this position expire after this time.
        let mut expiry = (0, Duration::ZERO);
        let (mut copied, mut at) = (0, 0);
        while let Some(found) =
            text.as_bytes()[at..].iter().position(|it| matches!(it, b':' | b'('))
        {
            let (head, rest) = text.split_at(at + found);
            let is_name = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
            let (before, name) =
                head.split_at(head.len() - head.bytes().rev().take_while(is_name).count());
            at = head.len() + 1;
            let rule = rest
                .strip_prefix(": ")
                .map(|after| (rules.for_field)(Field { name, before, after }));
            let value = || &rest[1..1 + value_len(&rest[1..])];
            match (rule, name) {
                (Some(Rule::Expires(age)), _) => expiry = (at + value().len(), age),
                (Some(Rule::Omit), _) => {
                    self.text.push_str(&before[copied..]);
                    at += value().len();
                    copied = at;
                }
                (Some(Rule::Serial { .. }), _) | (None, "Instant" | "CallId") => {
                    self.text.push_str(&text[copied..at]);
                    match (rule, name) {
                        (Some(Rule::Serial { bytes }), _) => self.push_serials(value(), bytes),
                        (_, "CallId") => self.push_call(value()),
                        _ => self.push_instant(value(), (at < expiry.0).then_some(expiry.1)),
                    }
                    at += value().len();
                    copied = at;
                }
                _ => {}
            }
        }
        self.text.push_str(&text[copied..]);
    }

    fn push_instant(&mut self, micros: &str, expiry: Option<Duration>) {
        let micros: i128 = micros.parse().expect("an instant is a number");
        let oldest = expiry.map_or(i128::MIN, |age| -(age.as_micros() as i128));
        _ = write!(self.text, "{}", (micros - i128::from(self.now.as_micros())).max(oldest));
    }

    fn push_call(&mut self, id: &str) {
        let place = self.open_calls.iter().position(|open| Ok(*open) == id.parse());
        _ = write!(self.text, "{place:?}");
    }

    fn push_serials(&mut self, value: &str, bytes: usize) {
        for serial in numbers(value).collect::<Vec<_>>().chunks(bytes) {
            let serial = serial.iter().fold(0, |high, byte| high << 8 | byte);
            _ = write!(self.text, " {}", self.serial.wrapping_sub(serial) % (1 << (8 * bytes)));
        }
    }

    /// The text without the punctuation at its end, which omitted fields leave behind.
    pub(crate) fn as_str(&self) -> &str {
        self.text.trim_end_matches([' ', ',', '}'])
    }

    /// 128 bits, from two runs of the standard library's hash.
    pub(crate) fn fingerprint(&self) -> u128 {
        let half = |salt: u8| {
            let mut hasher = DefaultHasher::new();
            (salt, &self.text).hash(&mut hasher);
            u128::from(hasher.finish())
        };
        half(0) << 64 | half(1)
    }
}

/// The whole numbers in `text`.
pub(crate) fn numbers(text: &str) -> impl Iterator<Item = u64> {
    text.split(|it: char| !it.is_ascii_digit()).flat_map(str::parse)
}

/// The length of the value that `text` begins with, up to its comma or the enclosing bracket.
fn value_len(text: &str) -> usize {
    let mut depth = 0;
    let is_end = |byte| {
        depth += i32::from(matches!(byte, b'(' | b'[' | b'{'));
        depth -= i32::from(matches!(byte, b')' | b']' | b'}'));
        depth < 0 || depth == 0 && byte == b','
    };
    text.bytes().position(is_end).unwrap_or(text.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_rule_changes_its_own_field_and_nothing_else() {
        let for_field = |field: Field<'_>| match field.name {
            "log" => Rule::Omit,
            "old" => Rule::Expires(Duration::from_micros(20)),
            "echo" => Rule::Serial { bytes: 2 },
            _ => Rule::Keep,
        };
        let mut canonical = Canonical::new(Instant::from_micros(100), 0x0101, [].into_iter());
        canonical.open_calls = vec![9, 7];
        canonical.push(
            "A { log: [(1, 2), B { c: 3 }], old: [Instant(5), Instant(90)], at: Instant(5), \
             echo: Some([0, 255]), calls: [CallId(7), CallId(8)], n: 5 }",
            Rules { for_field, tail: "" },
        );
        assert_eq!(
            canonical.as_str(),
            "A { , old: [Instant(-20), Instant(-10)], at: Instant(-95), \
             echo: 2, calls: [CallId(Some(1)), CallId(None)], n: 5"
        );
    }
}
