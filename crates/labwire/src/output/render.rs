//! A message's two spellings: JSON, and a line for people, which is made from the JSON.

use std::fmt::{self, Display, Write};

use serde_json::{Map, Value};
use transport::{Direction, Instant};

use crate::failure::Outcome;
use crate::output::{self, Printable, is_printable};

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

/// The keys that [`Format`] adds. No message has them.
pub(crate) const TIME_KEY: &str = "time_s";
pub(crate) const FROM_KEY: &str = "from";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Format {
    Text,
    Json,
}

pub(crate) fn direction_name(from: Direction) -> &'static str {
    match from {
        Direction::FromHost => "host",
        Direction::FromDevice => "device",
    }
}

impl Format {
    /// Prints a message that was found at `offset` of a stream, with its sender if that is known.
    pub(crate) fn at_offset(self, offset: u64, from: Option<Direction>, message: Value) -> Outcome {
        match (self, from.map(direction_name)) {
            (Self::Text, None) => output::line(format_args!("{offset:>6}  {}", Text(&message))),
            (Self::Text, Some(from)) => {
                output::line(format_args!("{offset:>6}  {from:<6}  {}", Text(&message)))
            }
            (Self::Json, None) => output::line(Json(&message)),
            (Self::Json, from) => print_json(Map::new(), from, message),
        }
    }

    /// Prints a message with its time and, if it has one, its sender.
    pub(crate) fn timed(self, at: Instant, from: Option<Direction>, message: Value) -> Outcome {
        let (seconds, from) = (at.as_secs_f64(), from.map(direction_name));
        if self == Self::Text {
            let from = from.unwrap_or_default();
            return output::line(format_args!("{seconds:>11.6}  {from:<6}  {}", Text(&message)));
        }
        print_json(Map::from_iter([(TIME_KEY.into(), seconds.into())]), from, message)
    }
}

fn print_json(mut fields: Map<String, Value>, from: Option<&str>, message: Value) -> Outcome {
    fields.extend(from.map(|from| (FROM_KEY.into(), from.into())));
    if let Value::Object(message) = message {
        fields.extend(message);
    }
    output::line(Json(&fields.into()))
}

/// JSON on one line. serde_json leaves some control characters as they are.
pub(crate) struct Json<'a>(pub(crate) &'a Value);

impl Display for Json<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let json = serde_json::to_string(self.0).map_err(|_| fmt::Error)?;
        if json.bytes().all(|byte| byte < 0x7f) {
            return f.write_str(&json);
        }
        json.chars().try_for_each(|c| match is_printable(c) {
            true => f.write_char(c),
            false => write!(f, "\\u{:04x}", u32::from(c)),
        })
    }
}

/// `{"type":"set_speed","speed_rpm":20}` as `set_speed speed=20 rpm`.
pub(crate) struct Text<'a>(pub(crate) &'a Value);

impl Display for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Value::Object(fields) => write_fields(f, fields),
            other => write_value(f, other, None),
        }
    }
}

fn write_fields(f: &mut fmt::Formatter<'_>, fields: &Map<String, Value>) -> fmt::Result {
    let mut separator = "";
    if let Some(kind) = fields.get("type") {
        write_value(f, kind, None)?;
        separator = " ";
    }
    for (key, value) in fields.iter().filter(|(key, _)| *key != "type") {
        let split =
            |(ending, unit): &(&str, &'static str)| Some((key.strip_suffix(ending)?, Some(*unit)));
        let (name, unit) = UNITS.iter().find_map(split).unwrap_or((key, None));
        write!(f, "{separator}{name}=")?;
        write_value(f, value, unit)?;
        separator = ", ";
    }
    Ok(())
}

fn write_value(f: &mut fmt::Formatter<'_>, value: &Value, unit: Option<&str>) -> fmt::Result {
    let is_word =
        |text: &str| text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    match value {
        Value::Null => return f.write_str("none"),
        Value::Bool(flag) => return write!(f, "{flag}"),
        Value::String(text) if !text.is_empty() && is_word(text) => return f.write_str(text),
        Value::String(text) => {
            let escaped = text.replace('\\', "\\\\").replace('"', "\\\"");
            return write!(f, "\"{}\"", Printable(&escaped));
        }
        Value::Object(fields) => {
            f.write_char('(')?;
            write_fields(f, fields)?;
            return f.write_char(')');
        }
        Value::Array(items) => {
            f.write_char('[')?;
            for (position, item) in items.iter().enumerate() {
                f.write_str(if position == 0 { "" } else { " " })?;
                write_value(f, item, None)?;
            }
            f.write_char(']')?;
        }
        Value::Number(number) => match number.as_f64().filter(|_| number.is_f64()) {
            Some(fraction) => write!(f, "{fraction}")?,
            None => write!(f, "{number}")?,
        },
    }
    match unit {
        Some("°") => f.write_char('°'),
        Some(unit) => write!(f, " {unit}"),
        None => Ok(()),
    }
}
