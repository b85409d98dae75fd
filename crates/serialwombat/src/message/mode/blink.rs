//! Blink: a line that is high for 31 ms after each change of some id.

use crate::message::claim::{Claim, Role};
use crate::message::field::Pin;
use crate::message::layout::{Rules, messages};

pub(crate) const MODE: u8 = 40;

messages! {
    /// A command for a pin that blinks.
    Command:
    /// Enters the mode, watching the id `source`.
    "blink_config" Config { pin: Pin, source: u8 } = [0xc8, pin, {MODE}, source], repeatable;
}

impl Rules for Command {
    fn claim(command: &Command) -> Option<Claim> {
        let Command::Config { pin, .. } = *command;
        Some(Claim { since: (2, 2, 2), ..Claim::new(pin, Role::Low) })
    }
}
