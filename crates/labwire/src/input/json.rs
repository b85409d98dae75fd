//! JSON messages, read as a stream in bounded memory, and strictly: a misspelt or repeated key
//! could otherwise change a current without a word.
//!
//! It uses nothing else of the tool, so that a fuzz target can include it.

use std::fmt;
use std::io::{BufRead, Bytes};

use serde::Serialize;
use serde::de::{self, DeserializeOwned, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::Value;

const MAX_MESSAGE: usize = 1 << 20;
/// Bounds the search for the key that an error is about.
const MAX_SUSPECTS: usize = 16;

/// Finds JSON objects: one a line, spread over lines, or in an array, with `#` comments between.
pub(crate) struct Objects<R> {
    bytes: Bytes<R>,
    line: u64,
    previous: u8,
}

impl<R: BufRead> Objects<R> {
    pub(crate) fn new(input: R) -> Self {
        Self { bytes: input.bytes(), line: 1, previous: 0 }
    }

    /// The next object and the line on which it begins.
    pub(crate) fn next_object(&mut self) -> Result<Option<(u64, Value)>, String> {
        if !self.skip_to_brace()? {
            return Ok(None);
        }
        let line = self.line;
        let text = self.read_object().map_err(|problem| format!("line {line}: {problem}"))?;
        let parsed = serde_json::from_slice::<NoRepeats>(&text).and(serde_json::from_slice(&text));
        parsed.map(|value| Some((line, with_integers(value)))).map_err(|error| {
            let whole = error.to_string();
            let problem = whole.rsplit_once(" at line ").map_or(&*whole, |(problem, _)| problem);
            let line = line + error.line().saturating_sub(1) as u64;
            format!("line {line}, column {}: this is not valid JSON: {problem}", error.column())
        })
    }

    fn next_byte(&mut self) -> Result<Option<u8>, String> {
        let byte =
            self.bytes.next().transpose().map_err(|error| format!("cannot read: {error}"))?;
        let previous = std::mem::replace(&mut self.previous, byte.unwrap_or(0));
        self.line += u64::from(byte == Some(b'\r') || byte == Some(b'\n') && previous != b'\r');
        Ok(byte)
    }

    fn skip_to_brace(&mut self) -> Result<bool, String> {
        let mut is_in_comment = false;
        while let Some(byte) = self.next_byte()? {
            match byte {
                b'\n' | b'\r' | b'#' => is_in_comment = byte == b'#',
                _ if is_in_comment => {}
                b'{' => return Ok(true),
                // The last three are a byte-order mark, as between files that were joined.
                b' ' | b'\t' | b',' | b'[' | b']' | 0xef | 0xbb | 0xbf => {}
                _ => {
                    let (line, found) = (self.line, byte.escape_ascii());
                    let example = "a JSON object such as `decode --json` prints";
                    return Err(format!("line {line}: expected {example}, and found `{found}`"));
                }
            }
        }
        Ok(false)
    }

    fn read_object(&mut self) -> Result<Vec<u8>, String> {
        let (mut text, mut depth) = (vec![b'{'], 1u32);
        let (mut is_in_string, mut is_escaped) = (false, false);
        while depth > 0 {
            let byte = self.next_byte()?.ok_or("the JSON object is never closed")?;
            match byte {
                _ if std::mem::take(&mut is_escaped) => {}
                b'\\' => is_escaped = is_in_string,
                b'"' => is_in_string = !is_in_string,
                b'{' if !is_in_string => depth += 1,
                b'}' if !is_in_string => depth -= 1,
                _ => {}
            }
            text.push(byte);
            if text.len() > MAX_MESSAGE {
                return Err("the JSON object is longer than 1 MiB".into());
            }
        }
        Ok(text)
    }
}

/// pandas and R write 10 as `10.0`, which no integer field would take.
fn with_integers(json: Value) -> Value {
    const EXACT_UP_TO: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
    let is_whole = |number: &f64| number.fract() == 0.0 && number.abs() < EXACT_UP_TO;
    match json {
        Value::Array(items) => items.into_iter().map(with_integers).collect(),
        Value::Object(fields) => {
            fields.into_iter().map(|(key, value)| (key, with_integers(value))).collect()
        }
        other => other.as_f64().filter(is_whole).map_or(other, |whole| (whole as i64).into()),
    }
}

/// The message that `json` spells. A key that the message does not have is refused.
pub(crate) fn read_message<M: Serialize + DeserializeOwned>(json: Value) -> Result<M, String> {
    let message: M = deserialize(&json)?;
    let written = serde_json::to_value(&message).map_err(|error| error.to_string())?;
    match unknown_key(&json, &written) {
        Some(key) => {
            Err(format!("this message has no field {key:?}; without it, it reads {written}"))
        }
        None => Ok(message),
    }
}

/// As serde's own, but an error names the key at fault and does not speak of Rust's types.
pub(crate) fn deserialize<M: DeserializeOwned>(json: &Value) -> Result<M, String> {
    let problem = match M::deserialize(json) {
        Ok(message) => return Ok(message),
        Err(error) => error.to_string(),
    };
    let mut suspects = Vec::new();
    find_suspects(json, "", &problem, &mut suspects);
    // Among equal values, the one at fault is the one without which the error is another.
    let is_at_fault = |(parent, key): &&(String, &str)| {
        let mut rest = json.clone();
        rest.pointer_mut(parent).and_then(Value::as_object_mut).map(|it| it.shift_remove(*key));
        M::deserialize(&rest).err().is_none_or(|error| error.to_string() != problem)
    };
    let key = suspects.iter().rev().find(is_at_fault).or(suspects.first());
    let problem = in_plain_words(&problem);
    Err(key.map_or(problem.clone(), |(_, key)| format!("{key:?}: {problem}")))
}

/// serde describes a value that it cannot take, but does not say where it stood. This collects the
/// keys with such a value, each with the JSON pointer of its object.
fn find_suspects<'a>(json: &'a Value, at: &str, problem: &str, found: &mut Vec<(String, &'a str)>) {
    let is_described = |value: &Value| match value {
        Value::Null => problem.contains("type: null") || problem.contains("type: unit"),
        Value::Bool(_) | Value::Number(_) => problem.contains(&format!("`{value}`")),
        Value::String(text) => problem.contains(&format!("string {text:?}")),
        Value::Array(_) => problem.contains("type: sequence"),
        Value::Object(_) => problem.contains("type: map"),
    };
    for (key, value) in json.as_object().into_iter().flatten() {
        let has_it = value.as_array().is_some_and(|items| items.iter().any(is_described));
        if (has_it || is_described(value)) && found.len() < MAX_SUSPECTS {
            found.push((at.to_owned(), key));
        }
        // No message has a long key, and each level would copy it.
        if key.len() <= 64 {
            find_suspects(value, &format!("{at}/{key}"), problem, found);
        }
    }
    for (position, item) in json.as_array().into_iter().flatten().enumerate() {
        if item.is_object() {
            find_suspects(item, &format!("{at}/{position}"), problem, found);
        }
    }
}

fn in_plain_words(problem: &str) -> String {
    let Some((got, expected)) = problem.rsplit_once(", expected ") else { return problem.into() };
    let expected = match expected {
        "u8" => "a whole number from 0 to 255",
        "i8" => "a whole number from -128 to 127",
        "u16" => "a whole number from 0 to 65535",
        "i16" => "a whole number from -32768 to 32767",
        "u32" => "a whole number from 0 to 4294967295",
        "u64" | "usize" => "a whole number that is not negative",
        "i32" | "i64" => "a whole number",
        "f32" | "f64" => "a number",
        other => other,
    };
    format!("{}, expected {expected}", got.replace("unit value", "null"))
}

fn unknown_key<'a>(given: &'a Value, known: &Value) -> Option<&'a str> {
    match (given, known) {
        (Value::Object(given), Value::Object(known)) => {
            given.iter().find_map(|(key, value)| match known.get(key) {
                Some(known) => unknown_key(value, known),
                // An optional field that is empty is not written.
                None => (!value.is_null()).then_some(key.as_str()),
            })
        }
        (Value::Array(given), Value::Array(known)) => {
            given.iter().zip(known).find_map(|(given, known)| unknown_key(given, known))
        }
        _ => None,
    }
}

/// Any JSON in which no object has a key twice. `Value` would silently keep the last.
struct NoRepeats;

impl<'de> de::Deserialize<'de> for NoRepeats {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_any(Self)
    }
}

macro_rules! accept {
    ($($method:ident($($kind:ty)?)),*) => {
        $(fn $method<E>(self $(, _: $kind)?) -> Result<Self, E> { Ok(self) })*
    };
}

impl<'de> Visitor<'de> for NoRepeats {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON")
    }

    accept!(
        visit_bool(bool),
        visit_i64(i64),
        visit_u64(u64),
        visit_f64(f64),
        visit_str(&str),
        visit_unit()
    );

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Self, A::Error> {
        while items.next_element::<Self>()?.is_some() {}
        Ok(self)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<Self, A::Error> {
        let mut keys = std::collections::HashSet::new();
        while let Some((key, Self)) = fields.next_entry::<String, Self>()? {
            if let Some(key) = keys.replace(key) {
                return Err(de::Error::custom(format_args!("the key {key:?} is given twice")));
            }
        }
        Ok(self)
    }
}
