//! Watchdog.

use transport::OutOfRange;

use crate::message::claim::{Claim, Needs};
use crate::message::command::Command;
use crate::message::field::within;
use crate::message::layout::{Rules, layouts};

pub(crate) const MODE: u8 = 7;

pub(crate) struct Packets;

layouts! { Command in Packets:
    WatchdogConfig { pin, normal_state, timeout_state, timeout_ms, reset_chip }
        = [0xc8, pin, {MODE}, normal_state, timeout_state, timeout_ms, reset_chip], once;
    WatchdogHold { pin, hold_ms } = [0xc9, pin, {MODE}, 0, 0, hold_ms], repeatable;
}

impl Rules<Command> for Packets {
    fn validate(command: &Command) -> Result<(), OutOfRange> {
        let Command::WatchdogConfig { timeout_ms, .. } = *command else { return Ok(()) };
        within("watchdog timeout (ms)", timeout_ms, 1..=u16::MAX)
    }

    fn claim(command: &Command) -> Option<Claim> {
        let Command::WatchdogConfig { pin, normal_state, timeout_state, .. } = *command else {
            return None;
        };
        let claim = Claim::with_safe_state(pin, normal_state, timeout_state);
        Some(Claim { needs: Needs::Nothing, spares_invert: true, ..claim })
    }
}
