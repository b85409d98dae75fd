//! Pulse on change: a pin that signals when other values meet conditions.

use crate::message::claim::{Claim, Role};
use crate::message::field::{Pin, PinState};
use crate::message::layout::{Rules, messages};

pub(crate) const MODE: u8 = 25;

messages! {
    /// A command for a pin that pulses on a change.
    Command:
    /// Enters the mode with no entries. The pin fires when `any` entry holds, or else when all do.
    "change_config" Config { pin: Pin, active_state: PinState, inactive_state: PinState, any: bool }
        = [0xc8, pin, {MODE}, active_state, inactive_state, any], once;
    /// Sets how long a pulse lasts, and the least pause after it.
    "change_times" Times { pin: Pin, on_ms: u16, off_ms: u16 } = [0xc9, pin, {MODE}, on_ms, off_ms], repeatable;
    /// Makes each pulse a PWM tone, whose `duty` is out of 65535.
    "change_tone" Tone { pin: Pin, period_us: u16, duty: u16 } = [0xca, pin, {MODE}, period_us, duty], repeatable;
    /// Sets the `value` that `entry` (0 to 7) compares with, and its remembered sample `value2`.
    "change_values" Values { pin: Pin, entry: u8, value: u16, value2: u16 }
        = [0xcb, pin, {MODE}, entry, value, value2], repeatable;
    /// Makes `entry` test the id `source`, or removes it with 255. `condition` is 0 changed, 1 rose,
    /// 2 fell; 3 =, 4 <, 5 >, 6 ≠ the value; 7 =, 8 >, 9 <, 10 ≠ the id in the value.
    "change_entry" Entry { pin: Pin, entry: u8, condition: u8, source: u8 }
        = [0xcc, pin, {MODE}, entry, condition, source], repeatable;
}

impl Rules for Command {
    fn claim(command: &Command) -> Option<Claim> {
        let Command::Config { pin, .. } = *command else { return None };
        Some(Claim::new(pin, Role::Low))
    }
}
