//! H-bridge: two PWM lines that drive a motor either way.

use transport::OutOfRange;

use crate::message::claim::{Claim, Role};
use crate::message::field::{Pin, within};
use crate::message::layout::{Rules, messages};

pub(crate) const MODE: u8 = 6;

messages! {
    /// A command for an H-bridge.
    Command:
    /// Enters the mode, stopped. With `driver` 0 the idle line is low, and with 1 both are
    /// inverted.
    "hbridge_config" Config { pin: Pin, second_pin: Pin, driver: u8 }
        = [0xc8, pin, {MODE}, second_pin, driver], once;
    /// Sets the period.
    "hbridge_period" Period { pin: Pin, period_us: u16 }
        = [0xdc, pin, {MODE}, period_us], repeatable;
}

impl Rules for Command {
    fn validate(command: &Command) -> Result<(), OutOfRange> {
        let Command::Config { driver, .. } = *command else { return Ok(()) };
        // The firmware takes driver 2, and leaves a line high with it.
        within("H-bridge driver", driver, 0..=1)
    }

    fn claim(command: &Command) -> Option<Claim> {
        let Command::Config { pin, second_pin, .. } = *command else { return None };
        let claim = Claim::default().and([pin, second_pin], Role::Low);
        Some(Claim { sets_latches: true, takes_timer: true, ..claim })
    }
}

/// The word of a bridge that is stopped. Above it the first pin drives, and below it the second.
pub(crate) const STOPPED: u16 = 0x8000;
