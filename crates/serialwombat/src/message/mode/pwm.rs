//! PWM output.

use transport::OutOfRange;

use crate::message::claim::{Claim, Role};
use crate::message::command::Command;
use crate::message::field::within;
use crate::message::layout::{Rules, layouts};

pub(crate) const MODE: u8 = 16;

pub(crate) struct Packets;

/// Above this, a 32-bit product in the firmware wraps around.
const LONGEST_PERIOD_US: u32 = 1_137_731;

layouts! { Command in Packets:
    PwmConfig { pin, duty, invert } = [0xc8, pin, {MODE}, _, duty, invert], once;
    PwmPeriod { pin, period_us } = [0xdc, pin, {MODE}, period_us], repeatable;
}

impl Rules<Command> for Packets {
    fn validate(command: &Command) -> Result<(), OutOfRange> {
        let Command::PwmPeriod { period_us, .. } = *command else { return Ok(()) };
        within("PWM period (µs)", period_us, 1..=LONGEST_PERIOD_US)
    }

    fn claim(command: &Command) -> Option<Claim> {
        let Command::PwmConfig { pin, .. } = *command else { return None };
        Some(Claim { takes_timer: true, frees_timer: true, ..Claim::new(pin, Role::Pulses) })
    }
}
