//! Debounced input.

use transport::OutOfRange;

use crate::message::claim::{Claim, Role};
use crate::message::command::Command;
use crate::message::field::within;
use crate::message::format::Lenient;
use crate::message::layout::{Rules, layouts};
use crate::message::reply::Reply;

pub(crate) const MODE: u8 = 10;

pub(crate) struct Packets;

layouts! { Command in Packets:
    DebounceConfig { pin, debounce_ms, invert, pull_up }
        = [0xc8, pin, {MODE}, debounce_ms, invert, _, pull_up], once;
    DebounceRead { pin, reset } = [0xc9, pin, {MODE}, (reset as Lenient)], repeatable if !reset;
}

layouts! { Reply in Packets:
    Debounce { pin, level, transitions, stable_ms }
        = [0xc9, pin, {MODE}, [level], [transitions], [stable_ms]];
}

impl Rules<Command> for Packets {
    fn validate(command: &Command) -> Result<(), OutOfRange> {
        let Command::DebounceConfig { debounce_ms, .. } = *command else { return Ok(()) };
        within("debounce time (ms)", debounce_ms, 0..=255)
    }

    fn claim(command: &Command) -> Option<Claim> {
        let Command::DebounceConfig { pin, pull_up, .. } = *command else { return None };
        Some(Claim::new(pin, Role::PulledInput(pull_up)))
    }
}
