//! What a session is told before it connects.

use std::time::Duration;

use transport::OutOfRange;
#[cfg(feature = "serde")]
use transport::spelling::{optional_seconds, seconds};
use transport::stimulation::Limits;

use crate::message::motomed::Speed;

/// A session's settings. Where the defaults will do, pass the [`Limits`] alone.
///
/// ```
/// use sciencemode2::{Config, Limits};
/// use std::time::Duration;
///
/// let limits = Limits::new().current_ma(30.0).pulse_width_us(300).charge_nc(9e3).rate_hz(50.0);
/// let config = Config::new(limits).dead_man(Duration::from_millis(500));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default = "Config::without_limits", deny_unknown_fields))]
#[must_use]
pub struct Config {
    pub(crate) limits: Limits,
    #[cfg_attr(feature = "serde", serde(rename = "dead_man_s", with = "optional_seconds"))]
    pub(crate) dead_man: Option<Duration>,
    #[cfg_attr(feature = "serde", serde(rename = "reply_timeout_s", with = "seconds"))]
    pub(crate) reply_timeout: Duration,
    pub(crate) lock_keyboard: bool,
    pub(crate) basic_training_speed_rpm: u8,
}

impl Config {
    /// The participant's limits, and the defaults.
    pub fn new(limits: Limits) -> Self {
        Self {
            limits,
            dead_man: None,
            reply_timeout: Duration::from_millis(150),
            lock_keyboard: true,
            basic_training_speed_rpm: Speed::MAX.get(),
        }
    }

    /// Stops and disarms if the program makes no call for `timeout` while a continuous list, a
    /// timed run or the motor runs. Off by default. Waiting for a call is no sign of life, so allow
    /// for the slowest, or call `heartbeat` meanwhile.
    pub fn dead_man(self, timeout: Duration) -> Self {
        Self { dead_man: Some(timeout), ..self }
    }

    /// How long to wait for an acknowledgement: 100 to 400 ms, by default 150. The device may take
    /// 100 ms; the rest is for the link.
    pub fn reply_timeout(self, reply_timeout: Duration) -> Self {
        Self { reply_timeout, ..self }
    }

    /// Whether the MOTomed's keys are locked before a training starts. On by default, as the
    /// specification advises: the keys would change speed and mode behind the program's back.
    pub fn lock_keyboard(self, lock_keyboard: bool) -> Self {
        Self { lock_keyboard, ..self }
    }

    /// The speed in rpm at which your MOTomed begins basic training.
    ///
    /// The protocol cannot set or read it beforehand. Unless it is stated here, basic training is
    /// taken to begin at 90 rpm, the fastest model's top speed.
    pub fn basic_training_speed_rpm(self, basic_training_speed_rpm: u8) -> Self {
        Self { basic_training_speed_rpm, ..self }
    }

    /// What a stored configuration leaves out.
    #[cfg(feature = "serde")]
    fn without_limits() -> Self {
        Self::new(Limits::new())
    }

    pub(crate) fn check(&self) -> Result<(), OutOfRange> {
        OutOfRange::check("reply timeout (ms)", self.reply_timeout.as_millis(), 100..=400)
    }
}

impl From<Limits> for Config {
    fn from(limits: Limits) -> Self {
        Self::new(limits)
    }
}
