//! The tool's JSON reader finds what serde_json finds, and a message that it accepts is written and
//! read again unchanged.
#![no_main]

#[path = "../../crates/labwire/src/input/json.rs"]
mod json;

use sciencemode2::{Command, Packet};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

fn is_stable<M: Serialize + DeserializeOwned + PartialEq + std::fmt::Debug>(object: &Value) {
    if let Ok(message) = json::read_message::<M>(object.clone()) {
        assert_eq!(json::read_message(serde_json::to_value(&message).unwrap()), Ok(message));
    }
}

/// The reader may turn `10.0` into `10`, so numbers are compared by their value.
fn with_floats(json: &Value) -> Value {
    match json {
        Value::Array(items) => items.iter().map(with_floats).collect(),
        Value::Object(fields) => fields.iter().map(|(key, it)| (key, with_floats(it))).collect(),
        other => other.as_f64().map_or(other.clone(), Value::from),
    }
}

libfuzzer_sys::fuzz_target!(|input: (Option<Packet<Command>>, u8, u8, &[u8])| {
    // A good message with some text put in gets deeper than text alone.
    let (message, at, cut, inserted) = input;
    let mut text = message.map_or(Vec::new(), |message| serde_json::to_vec(&message).unwrap());
    let at = usize::from(at).min(text.len());
    text.splice(at..text.len().min(at + usize::from(cut % 16)), inserted.iter().copied());

    let mut objects = json::Objects::new(&text[..]);
    let first = objects.next_object();
    match (serde_json::from_slice::<Value>(&text), &first) {
        (Ok(whole @ Value::Object(_)), Ok(found)) => {
            assert_eq!(found.as_ref().map(|found| with_floats(&found.1)), Some(with_floats(&whole)))
        }
        (Ok(Value::Object(_)), Err(why)) => assert!(why.contains("given twice"), "{why}"),
        _ => {}
    }
    let rest = std::iter::from_fn(|| objects.next_object().ok()?);
    for (_, object) in first.into_iter().flatten().chain(rest) {
        is_stable::<Packet<Command>>(&object);
        is_stable::<Packet<sciencemode2::Reply>>(&object);
    }
});
