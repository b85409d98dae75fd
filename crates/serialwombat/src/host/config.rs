use core::time::Duration;

/// The settings of a session or an I2C driver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Config {
    pub(crate) reply_timeout: Duration,
    pub(crate) retries: u8,
    pub(crate) allow_dangerous_commands: bool,
}

impl Config {
    /// The defaults.
    pub const fn new() -> Self {
        let reply_timeout = Duration::from_millis(250);
        Self { reply_timeout, retries: 3, allow_dangerous_commands: false }
    }

    /// How long to wait for a reply on a UART: 2 ms to 60 s, by default 250 ms. On I2C the bus's
    /// own timeout applies.
    pub const fn reply_timeout(self, reply_timeout: Duration) -> Self {
        Self { reply_timeout, ..self }
    }

    /// How many failures in a row a call outlasts, by default 3. Only what is safe to repeat is
    /// ever sent again.
    pub const fn retries(self, retries: u8) -> Self {
        Self { retries, ..self }
    }

    /// Lets through the commands that can corrupt the chip or cut the link: reading and writing RAM
    /// and registers, the second interface, and the raw packets that erase or write flash (`a4`),
    /// calibrate (`a5`), store start-up commands (`b6`), tune the clock (`b7`), change the framing
    /// (`^`) or enter the bootloader (`B`). Off by default.
    pub const fn allow_dangerous_commands(self, allow_dangerous_commands: bool) -> Self {
        Self { allow_dangerous_commands, ..self }
    }
}

impl Default for Config {
    fn default() -> Self {
        Self::new()
    }
}
