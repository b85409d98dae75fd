//! What a session is told before it connects.

use std::time::Duration;

use transport::OutOfRange;
#[cfg(feature = "serde")]
use transport::spelling::optional_seconds;

use crate::wire::address::Address;

/// How long the original host waits after each transmission of a command.
const DEFAULT_WAITS_MS: [u64; 5] = [500, 2000, 2000, 1500, 4000];

/// A session's settings. The defaults suit most uses, and connecting refuses one that is out of
/// range.
///
/// ```
/// use hsc2011_line::Config;
/// use std::time::Duration;
///
/// let presses_only = Config::new().event_mask(0x0f);
/// let brisk = Config::new().attempts(12).reply_timeout(Duration::from_millis(200));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
#[must_use]
pub struct Config {
    pub(crate) address: Option<Address>,
    pub(crate) event_mask: u8,
    pub(crate) light_show: bool,
    attempts: u8,
    #[cfg_attr(feature = "serde", serde(rename = "reply_timeout_s", with = "optional_seconds"))]
    reply_timeout: Option<Duration>,
}

impl Config {
    /// The defaults.
    pub fn new() -> Self {
        Self {
            address: None,
            event_mask: 0xff,
            light_show: false,
            attempts: 5,
            reply_timeout: None,
        }
    }

    /// The address that the buzzers have for their base station. The attached board takes it until
    /// power-off. By default it takes the base address that it has.
    pub fn address(self, address: Address) -> Self {
        Self { address: Some(address), ..self }
    }

    /// The [event mask](crate::State::event_mask) that each new buzzer gets. By default `0xff`:
    /// every press and every release.
    pub fn event_mask(self, event_mask: u8) -> Self {
        Self { event_mask, ..self }
    }

    /// Whether a buzzer may finish the light show that follows its login. By default it is stopped,
    /// as it would overwrite the LEDs for 2 s.
    pub fn light_show(self, light_show: bool) -> Self {
        Self { light_show, ..self }
    }

    /// How often a command is sent to a buzzer before the call fails: 1 to 100, by default 5. A
    /// buzzer that is repeating an event is deaf for up to 2.1 s, so let the waits add up to more.
    pub fn attempts(self, attempts: u8) -> Self {
        Self { attempts, ..self }
    }

    /// How long to wait for a buzzer's answer after each attempt: 150 ms to 10 s. By default the
    /// waits are 0.5, 2, 2 and 1.5 s, and 4 s from then on.
    pub fn reply_timeout(self, reply_timeout: Duration) -> Self {
        Self { reply_timeout: Some(reply_timeout), ..self }
    }

    /// How long to wait after each transmission of a command.
    pub(crate) fn waits(&self) -> impl Iterator<Item = Duration> + use<> {
        let reply_timeout = self.reply_timeout;
        (0..usize::from(self.attempts)).map(move |attempt| {
            let default_ms = DEFAULT_WAITS_MS[attempt.min(DEFAULT_WAITS_MS.len() - 1)];
            reply_timeout.unwrap_or(Duration::from_millis(default_ms))
        })
    }

    pub(crate) fn validate(&self) -> Result<(), OutOfRange> {
        OutOfRange::check("the number of attempts", self.attempts, 1..=100)?;
        let Some(reply_timeout) = self.reply_timeout else { return Ok(()) };
        OutOfRange::check("the reply timeout (ms)", reply_timeout.as_millis(), 150..=10_000)
    }
}

impl Default for Config {
    fn default() -> Self {
        Self::new()
    }
}
