//! How requests, events and the configuration are stored: with a name for every value, and its unit.

use core::time::Duration;

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use transport::List;
use transport::spelling::seconds;

use crate::message::command::Command;
use crate::message::field::Pin;
use crate::message::mode::uart::UartNumber;
use crate::session::config::Config;
use crate::session::error::BadReply;
use crate::session::request::{Event, MOST_STEPS, Request, Step, Stream};
use crate::session::sample::Sample;

/// Stores the enum `$public` as objects with a `"type"`, giving its unnamed fields these names.
macro_rules! stored_with_names {
    ($public:ident { $($variant:ident $(($($(#[$attribute:meta])* $field:ident: $kind:ty),+))?,)+ }) => {
        const _: () = {
            #[derive(Serialize, Deserialize)]
            #[serde(tag = "type", rename_all = "snake_case", deny_unknown_fields)]
            #[allow(clippy::large_enum_variant, reason = "it mirrors the public enum")]
            enum Stored {
                $($variant { $($($(#[$attribute])* $field: $kind),+)? },)+
            }

            impl Serialize for $public {
                fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
                    let stored = match self.clone() {
                        $(Self::$variant $(($($field),+))? => Stored::$variant { $($($field),+)? },)+
                    };
                    stored.serialize(to)
                }
            }

            impl<'de> Deserialize<'de> for $public {
                fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                    Ok(match Stored::deserialize(from)? {
                        $(Stored::$variant { $($($field),+)? } => Self::$variant $(($($field),+))?,)+
                    })
                }
            }
        };
    };
}

stored_with_names!(Request {
    Connect,
    Send(command: Command),
    SendBoth(first: Command, second: Command),
    SetOutput(pin: Pin, word: u16),
    Replace(pin: Pin, word: u16),
    ReadThree(first_pin: Pin),
    Read(from: Stream, len: usize),
    Write(to: Stream, data: Vec<u8>),
    Run(steps: List<Step, MOST_STEPS>),
    ReadPulse(pin: Pin),
    Flush(uart: UartNumber),
    ReadEvery(
        #[serde(rename = "period_s", with = "seconds")] period: Duration,
        ids: Vec<u8>
    ),
});

stored_with_names!(Stream {
    UserBuffer(address: u16),
    Queue(address: u16),
    Uart(uart: UartNumber, pin: Pin),
    SoftUart(pin: Pin),
});

stored_with_names!(Event {
    NoReply(command: Command),
    BadFrame(error: BadReply),
    Sample(sample: Sample),
});

/// A key that is left out has its default.
#[derive(Serialize, Deserialize)]
#[serde(remote = "Config", default = "Config::new", deny_unknown_fields)]
struct StoredConfig {
    #[serde(rename = "reply_timeout_s", with = "seconds")]
    reply_timeout: Duration,
    attempts: u8,
    allow_dangerous_commands: bool,
    i2c_clock_hz: u32,
}

impl Serialize for Config {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        StoredConfig::serialize(self, to)
    }
}

impl<'de> Deserialize<'de> for Config {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let config = StoredConfig::deserialize(from)?;
        config.validate().map(|()| config).map_err(serde::de::Error::custom)
    }
}
