//! The forms that serde gives events and the configuration.

use std::time::Duration;

use serde::{Deserialize, Serialize, Serializer, ser};
use transport::OutOfRange;

use crate::message::input::InputReport;
use crate::session::config::Config;
use crate::session::request::Event;
use crate::wire::DecodeError;

#[derive(Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case", deny_unknown_fields)]
pub(super) enum StoredEvent {
    InputReport { state: u8, speed_rpm: i16 },
    BadFrame { expected_bytes: usize, found_bytes: usize },
}

impl Serialize for Event {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let stored = match *self {
            Self::InputReport(InputReport { state, speed_rpm }) => {
                StoredEvent::InputReport { state, speed_rpm }
            }
            Self::BadFrame(DecodeError::Length { expected, found }) => {
                StoredEvent::BadFrame { expected_bytes: expected, found_bytes: found }
            }
            // A session never makes such an event: any three bytes are a valid input report.
            Self::BadFrame(other) => {
                return Err(ser::Error::custom(format_args!(
                    "no input report fails with \"{other}\""
                )));
            }
        };
        stored.serialize(serializer)
    }
}

impl From<StoredEvent> for Event {
    fn from(stored: StoredEvent) -> Self {
        match stored {
            StoredEvent::InputReport { state, speed_rpm } => {
                Self::InputReport(InputReport { state, speed_rpm })
            }
            StoredEvent::BadFrame { expected_bytes, found_bytes } => {
                Self::BadFrame(DecodeError::Length { expected: expected_bytes, found: found_bytes })
            }
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct StoredConfig {
    reply_timeout_ms: f64,
    nvram_timeout_ms: f64,
    watch_interval_ms: Option<f64>,
}

impl Default for StoredConfig {
    fn default() -> Self {
        Config::default().into()
    }
}

impl From<Config> for StoredConfig {
    fn from(config: Config) -> Self {
        let ms = |span: Duration| span.as_nanos() as f64 / 1e6;
        Self {
            reply_timeout_ms: ms(config.reply_timeout),
            nvram_timeout_ms: ms(config.nvram_timeout),
            watch_interval_ms: config.watch.map(ms),
        }
    }
}

impl TryFrom<StoredConfig> for Config {
    type Error = OutOfRange;

    fn try_from(stored: StoredConfig) -> Result<Self, OutOfRange> {
        // The cast saturates, so a negative or huge time is refused below.
        let span = |ms: f64| Duration::from_nanos((ms * 1e6).round() as u64);
        let config = Self {
            reply_timeout: span(stored.reply_timeout_ms),
            nvram_timeout: span(stored.nvram_timeout_ms),
            watch: stored.watch_interval_ms.map(span),
        };
        config.validate().map(|()| config)
    }
}
