//! Protected output: a line that the chip makes safe when some value goes wrong.

use transport::OutOfRange;

use crate::message::claim::Claim;
use crate::message::field::{Pin, PinState, within};
use crate::message::layout::{Rules, messages};

pub(crate) const MODE: u8 = 8;

messages! {
    /// A command for a protected output.
    Command:
    /// Enters the mode in its `safe_state`. The pin returns there once the id `source` has been
    /// wrong for `debounce_ms`.
    "protected_config" Config {
        pin: Pin, expected: u16, debounce_ms: u8, source: u8, safe_state: PinState
    } = [0xc8, pin, {MODE}, expected, debounce_ms, source, safe_state], repeatable;
    /// Drives `active_state`. By `comparison`, the source is wrong if it is 0 other than, 1 below,
    /// or 2 above the expected value.
    "protected_arm" Arm { pin: Pin, comparison: u8, active_state: PinState }
        = [0xc9, pin, {MODE}, comparison, active_state], once;
}

impl Rules for Command {
    fn validate(command: &Command) -> Result<(), OutOfRange> {
        let Command::Arm { comparison, .. } = *command else { return Ok(()) };
        // Any other would never trip.
        within("comparison", comparison, 0..=2)
    }

    fn claim(command: &Command) -> Option<Claim> {
        let Command::Config { pin, safe_state, .. } = *command else { return None };
        // Until it is armed, the pin must only float or be safe.
        Some(Claim::with_safe_state(pin, PinState::Input, safe_state))
    }
}
