//! The stored forms of those requests and events that serde cannot derive.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::{self, IgnoredAny};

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
under_key!(error: super::DecodeError);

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
