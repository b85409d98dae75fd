//! What a session is told before it connects.

use std::time::Duration;

use transport::OutOfRange;

use crate::Address;

/// How long the original host waits after each transmission of a command.
const DEFAULT_WAITS_MS: [u64; 5] = [500, 2000, 2000, 1500, 4000];

/// A session's settings. The defaults suit most uses.
///
/// ```
/// use hsc2011_line::Config;
/// use std::time::Duration;
///
/// let presses_only = Config::new().event_mask(0x0f).attempts(8, Duration::from_millis(200));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Config {
    pub(crate) address: Option<Address>,
    pub(crate) event_mask: u8,
    pub(crate) light_show: bool,
    retry: Option<(u8, Duration)>,
}

impl Config {
    /// The defaults.
    pub fn new() -> Self {
        Self { address: None, event_mask: 0xff, light_show: false, retry: None }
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

    /// Sends a command to a buzzer up to `attempts` times (1 to 100), and waits for `interval`
    /// (150 ms to 10 s) after each. By default it is sent at 0, 0.5, 2.5, 4.5 and 6 s, and given up
    /// at 10 s. A buzzer that is repeating an event is deaf for up to 2.1 s.
    pub fn attempts(self, attempts: u8, interval: Duration) -> Self {
        Self { retry: Some((attempts, interval)), ..self }
    }

    /// How long to wait after each transmission of a command.
    pub(crate) fn waits(&self) -> impl Iterator<Item = Duration> + use<> {
        let retry = self.retry;
        let attempts = retry.map_or(DEFAULT_WAITS_MS.len(), |(attempts, _)| attempts.into());
        (0..attempts).map(move |attempt| match retry {
            Some((_, interval)) => interval,
            None => Duration::from_millis(DEFAULT_WAITS_MS[attempt]),
        })
    }

    pub(crate) fn check(&self) -> Result<(), OutOfRange> {
        let Some((attempts, interval)) = self.retry else { return Ok(()) };
        match (attempts, i64::try_from(interval.as_millis()).unwrap_or(i64::MAX)) {
            (1..=100, 150..=10_000) => Ok(()),
            (1..=100, ms) => Err(OutOfRange::new("retry interval (ms)", ms, 150, 10_000)),
            _ => Err(OutOfRange::new("the number of attempts", attempts.into(), 1, 100)),
        }
    }
}

impl Default for Config {
    fn default() -> Self {
        Self::new()
    }
}
