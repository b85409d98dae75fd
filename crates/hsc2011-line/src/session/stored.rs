//! The stored forms of those requests and events that serde cannot derive.

use std::collections::BTreeMap;

use serde::de::{self, IgnoredAny};
use serde::{Deserialize, Serialize};
use transport::OutOfRange;

use crate::message::command::Command;
use crate::message::payload::Payload;
use crate::session::request::Request;
use crate::wire::address::Address;
use crate::wire::error::DecodeError;

/// Declares a module for `serde(with)` that stores a variant's one value under a key of that name.
macro_rules! under_key {
    ($key:ident: $value:ty $(, $($option:tt)*)?) => {
        pub(super) mod $key {
            use serde::{Deserialize, Deserializer, Serialize, Serializer};

            #[derive(Serialize, Deserialize)]
            #[serde(deny_unknown_fields)]
            struct Keyed {
                #[serde($($($option)*)?)]
                $key: $value,
            }

            pub(crate) fn serialize<S: Serializer>($key: &$value, to: S) -> Result<S::Ok, S::Error> {
                Keyed { $key: *$key }.serialize(to)
            }

            pub(crate) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<$value, D::Error> {
                Keyed::deserialize(from).map(|keyed| keyed.$key)
            }
        }
    };
}

under_key!(buzzer: super::Address);
under_key!(command: super::Command, deserialize_with = "super::strict_command");
under_key!(error: super::DecodeError, with = "super::StoredError");

/// Reads a command, and refuses a key that it does not have. A bare `Command` passes over such keys,
/// so that it can be read from a log that adds its own.
fn strict_command<'de, D: de::Deserializer<'de>>(from: D) -> Result<Command, D::Error> {
    #[derive(Deserialize)]
    struct WithKeys {
        #[serde(flatten)]
        command: Command,
        #[serde(flatten)]
        keys: BTreeMap<String, IgnoredAny>,
    }
    let WithKeys { command, keys } = WithKeys::deserialize(from)?;
    let arguments = match (Payload::of(&command).map(|packet| packet.message), command) {
        (Some(Payload::State(_)), _) => "rgb tone_hz leds event_mask_mask event_mask",
        (Some(Payload::Vm(_)), _) => {
            "reset running singlestep stacksize jump sp sfp clear_error clear_suspend"
        }
        (Some(Payload::Write(_)), _) => "addr data",
        (Some(Payload::Read(_)), _) => "addr length",
        (Some(Payload::Reset), _) => "type",
        _ if Request::Send(command).is_for_board() => "address text",
        // The session refuses the other packets whatever they hold.
        _ => return Ok(command),
    };
    let known = || arguments.split(' ').chain(["type", "seq", "src", "dst"]);
    match keys.keys().find(|key| known().all(|name| name != *key)) {
        Some(key) => Err(de::Error::custom(format_args!("unknown field {key:?} in the command"))),
        None => Ok(command),
    }
}

/// Hides the lifetime from serde, which would borrow the name from its input.
type FieldName = &'static str;

#[derive(Serialize, Deserialize)]
#[serde(remote = "DecodeError", rename_all = "snake_case", deny_unknown_fields)]
enum StoredError {
    UnknownCommand(u8),
    Incomplete(#[serde(deserialize_with = "field_name")] FieldName),
    NoCode,
    Stray {
        byte: u8,
        #[serde(deserialize_with = "field_name")]
        field: FieldName,
    },
    Excess(u8),
    Range(#[serde(serialize_with = "write_range", deserialize_with = "read_range")] OutOfRange),
    TooLong,
    CutOff,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredRange {
    #[serde(deserialize_with = "field_name")]
    field: FieldName,
    value: i64,
    range: Option<(i64, i64)>,
}

fn write_range<S: serde::Serializer>(error: &OutOfRange, to: S) -> Result<S::Ok, S::Error> {
    StoredRange { field: error.field, value: error.value, range: error.range }.serialize(to)
}

fn read_range<'de, D: de::Deserializer<'de>>(from: D) -> Result<OutOfRange, D::Error> {
    let StoredRange { field, value, range } = StoredRange::deserialize(from)?;
    let mut error = OutOfRange::unknown_code(field, value);
    error.range = range;
    Ok(error)
}

/// Finds a name among those that the decoders use, since a [`DecodeError`] cannot own it.
fn field_name<'de, D: de::Deserializer<'de>>(from: D) -> Result<FieldName, D::Error> {
    const NAMES: &str = "sequence number,address,iButton,event type,payload,colour,tone,LED field,\
        button field,event mask,running flag,single-step flag,suspended flag,reset flag,stack size,\
        stacksize,interrupt flag,ip,sp,sfp,clear-error flag,clear-suspend flag,error code,length,\
        length (bytes),memory address,data,the code after M,text,`=== text ===`";
    let name = String::deserialize(from)?;
    let known = NAMES.split(',').find(|known| *known == name);
    known.ok_or_else(|| de::Error::custom(format_args!("no line has a field {name:?}")))
}
