//! What a session is told before it connects.

use std::time::Duration;

use transport::OutOfRange;
#[cfg(feature = "serde")]
use transport::spelling::{optional_seconds, seconds};

use crate::message::value::TICKS_PER_REVOLUTION;

/// A session's settings. The specification gives no times, so the defaults are generous guesses.
///
/// In serde the keys are `reply_timeout_s`, `nvram_timeout_s`, `watch_interval_s` and
/// `ticks_per_revolution`. Each may be left out.
///
/// With this one, the client reports the speed as an event ten times a second.
///
/// ```
/// let config = crankhid_proto::Config::new().watch(std::time::Duration::from_millis(100));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
#[must_use]
pub struct Config {
    #[cfg_attr(feature = "serde", serde(rename = "reply_timeout_s", with = "seconds"))]
    pub(crate) reply_timeout: Duration,
    #[cfg_attr(feature = "serde", serde(rename = "nvram_timeout_s", with = "seconds"))]
    pub(crate) nvram_timeout: Duration,
    #[cfg_attr(feature = "serde", serde(rename = "watch_interval_s", with = "optional_seconds"))]
    pub(crate) watch: Option<Duration>,
    pub(crate) ticks_per_revolution: u32,
}

impl Config {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// How long to wait for one reply or input report: 1 ms to 10 s, by default 500 ms.
    pub fn reply_timeout(self, reply_timeout: Duration) -> Self {
        Self { reply_timeout, ..self }
    }

    /// How long saving, loading or clearing the NVRAM may take, and how long a transfer waits for
    /// it to be idle: 1 ms to 10 min, by default 30 s.
    pub fn nvram_timeout(self, nvram_timeout: Duration) -> Self {
        Self { nvram_timeout, ..self }
    }

    /// Asks for a fresh input report at this interval, 1 ms to 1 h, and makes an
    /// [`Event`](crate::Event) of each. Off by default.
    pub fn watch(self, interval: Duration) -> Self {
        Self { watch: Some(interval), ..self }
    }

    /// The angular ticks in 360° with which the client loads an engine, by default the device's
    /// 15,360.
    pub fn ticks_per_revolution(self, ticks_per_revolution: u32) -> Self {
        Self { ticks_per_revolution, ..self }
    }

    pub(crate) fn validate(&self) -> Result<(), OutOfRange> {
        let check =
            |field, span: Duration, max| OutOfRange::check(field, span.as_millis(), 1..=max);
        check("reply timeout (ms)", self.reply_timeout, 10_000)?;
        check("NVRAM timeout (ms)", self.nvram_timeout, 600_000)?;
        self.watch.map_or(Ok(()), |interval| check("watch interval (ms)", interval, 3_600_000))
    }
}

impl Default for Config {
    fn default() -> Self {
        Self {
            reply_timeout: Duration::from_millis(500),
            nvram_timeout: Duration::from_secs(30),
            watch: None,
            ticks_per_revolution: TICKS_PER_REVOLUTION,
        }
    }
}
