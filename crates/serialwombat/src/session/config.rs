//! The settings of the host.

use core::time::Duration;

use crate::message::field::within;
use crate::session::error::Invalid;

/// The settings of a session or an I2C driver. Connecting refuses a value outside its range.
///
/// These settings suit a chip behind a slow network bridge:
///
/// ```
/// let config = serialwombat::Config::new().reply_timeout(std::time::Duration::from_secs(2));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Config {
    pub(crate) reply_timeout: Duration,
    pub(crate) attempts: u8,
    pub(crate) allow_dangerous_commands: bool,
    pub(crate) i2c_clock_hz: u32,
}

impl Config {
    /// The defaults.
    pub const fn new() -> Self {
        let reply_timeout = Duration::from_millis(250);
        Self { reply_timeout, attempts: 4, allow_dangerous_commands: false, i2c_clock_hz: 100_000 }
    }

    /// How long to wait for a reply on a UART: 2 ms to 60 s, by default 250 ms. On I2C the bus's
    /// own timeout applies.
    pub const fn reply_timeout(self, reply_timeout: Duration) -> Self {
        Self { reply_timeout, ..self }
    }

    /// How many attempts in all a call has for each packet: at least 1, by default 4. A resync that
    /// fails counts as one. Only what is safe to repeat is ever sent again.
    pub const fn attempts(self, attempts: u8) -> Self {
        Self { attempts, ..self }
    }

    /// Lets through the commands that can corrupt the chip or cut the link: reading and writing RAM
    /// and registers, the second interface, and the raw packets that erase or write flash (`a4`),
    /// calibrate (`a5`), store start-up commands (`b6`), tune the clock (`b7`), change the framing
    /// (`^`) or enter the bootloader (`B`). On the smaller chips, sleep (`S`), bus recovery (`9f`)
    /// and a new I2C address (`b9`) are among them too. Off by default.
    pub const fn allow_dangerous_commands(self, allow_dangerous_commands: bool) -> Self {
        Self { allow_dangerous_commands, ..self }
    }

    /// The clock of the I2C bus: 1 kHz to 1 MHz, by default 100 kHz. It only decides which rates
    /// the logger is allowed, and does not set the bus.
    pub const fn i2c_clock_hz(self, i2c_clock_hz: u32) -> Self {
        Self { i2c_clock_hz, ..self }
    }

    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        within("reply timeout (ms)", self.reply_timeout.as_millis(), 2..=60_000)?;
        within("I2C clock (Hz)", self.i2c_clock_hz, 1000..=1_000_000)?;
        Ok(within("the number of attempts", self.attempts, 1..=u8::MAX)?)
    }
}

impl Default for Config {
    fn default() -> Self {
        Self::new()
    }
}
