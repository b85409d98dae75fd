//! A message as a line for people. It is made from the message's JSON, so it needs no code for
//! each message.

use std::fmt::{self, Write};

use serde::de::{DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use crate::output::Printable;
use crate::output::json::Json;

/// How a key's ending is shown after its value.
const UNITS: &[(&str, &str)] = &[
    ("_10m", "×10 m"),
    ("_c", "°C"),
    ("_deg", "°"),
    ("_dnm", "×0.1 Nm"),
    ("_hz", "Hz"),
    ("_j", "J"),
    ("_ma", "mA"),
    ("_ms", "ms"),
    ("_mv", "mV"),
    ("_nc", "nC"),
    ("_percent", "%"),
    ("_rpm", "rpm"),
    ("_s", "s"),
    ("_ticks", "ticks"),
    ("_us", "µs"),
    ("_v", "V"),
    ("_w", "W"),
];

/// Adds `{"type":"set_speed","speed_rpm":20}` to `line` as `set_speed speed=20 rpm`.
pub(crate) fn push_message(line: &mut String, message: &Json) {
    let mut json = serde_json::Deserializer::from_str(message.as_str());
    let writer = Writer { line, unit: None, is_nested: false };
    writer.deserialize(&mut json).expect("it is JSON, and no key needs an escape");
}

/// Parts a key such as `speed_rpm` into its name and its unit.
fn split_unit(key: &str) -> (&str, Option<&'static str>) {
    let Some(at) = key.bytes().rposition(|byte| byte == b'_') else { return (key, None) };
    let (name, own_ending) = key.split_at(at);
    let known = UNITS.iter().find(|(ending, _)| *ending == own_ending);
    known.map_or((key, None), |(_, unit)| (name, Some(unit)))
}

/// Writes one value while serde_json reads it.
struct Writer<'a> {
    line: &'a mut String,
    /// What follows a number or a list.
    unit: Option<&'static str>,
    /// An object within a message is put in brackets.
    is_nested: bool,
}

impl Writer<'_> {
    fn nested(&mut self, unit: Option<&'static str>) -> Writer<'_> {
        Writer { line: self.line, unit, is_nested: true }
    }

    fn end_with_unit<E>(self, text: &str) -> Result<(), E> {
        self.line.push_str(text);
        if let Some(unit) = self.unit {
            self.line.extend([if unit == "°" { "" } else { " " }, unit]);
        }
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for Writer<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Writer<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any JSON")
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        self.line.push_str("none");
        Ok(())
    }

    fn visit_bool<E>(self, flag: bool) -> Result<(), E> {
        self.line.push_str(if flag { "true" } else { "false" });
        Ok(())
    }

    fn visit_u64<E>(self, number: u64) -> Result<(), E> {
        self.end_with_unit(itoa::Buffer::new().format(number))
    }

    fn visit_i64<E>(self, number: i64) -> Result<(), E> {
        self.end_with_unit(itoa::Buffer::new().format(number))
    }

    fn visit_f64<E>(self, number: f64) -> Result<(), E> {
        _ = write!(self.line, "{number}");
        self.end_with_unit("")
    }

    fn visit_str<E>(self, text: &str) -> Result<(), E> {
        let is_word = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        if is_word && !text.is_empty() {
            self.line.push_str(text);
        } else {
            let escaped = text.replace('\\', "\\\\").replace('"', "\\\"");
            _ = write!(self.line, "\"{}\"", Printable(&escaped));
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<(), A::Error> {
        self.line.push('[');
        while items.next_element_seed(self.nested(None))?.is_some() {
            self.line.push(' ');
        }
        self.line.truncate(self.line.trim_end_matches(' ').len());
        self.end_with_unit("]")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut fields: A) -> Result<(), A::Error> {
        self.line.extend(self.is_nested.then_some('('));
        let (start, mut separator) = (self.line.len(), "");
        while let Some(key) = fields.next_key::<&str>()? {
            if key == "type" {
                // The type stands first, wherever the JSON has it.
                let earlier_fields = self.line.split_off(start);
                fields.next_value_seed(self.nested(None))?;
                match earlier_fields.is_empty() {
                    true => separator = " ",
                    false => self.line.extend([" ", &earlier_fields]),
                }
            } else {
                let (name, unit) = split_unit(key);
                self.line.extend([separator, name, "="]);
                fields.next_value_seed(self.nested(unit))?;
                separator = ", ";
            }
        }
        self.line.extend(self.is_nested.then_some(')'));
        Ok(())
    }
}

#[test]
fn every_kind_of_value_has_its_spelling() {
    let message = serde_json::json!({
        "to": 1, "type": "all", "angle_deg": -3, "at_s": 2.0, "widths_us": [[], [1.5, null]],
        "name_ms": "a b", "inner": {"type": "bare"}, "pair": {"type": "x", "is_on": true}, "none": {},
    });
    let mut line = String::new();
    push_message(&mut line, &Json::of(&message));
    let expected = "all to=1, angle=-3°, at=2 s, widths=[[] [1.5 none]] µs, name=\"a b\", \
        inner=(bare), pair=(x is_on=true), none=()";
    assert_eq!(line, expected);
}
