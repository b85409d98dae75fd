//! Digital input and output.

use crate::message::claim::{Claim, Needs, Role};
use crate::message::command::Command;
use crate::message::layout::{Rules, layouts};

pub(crate) const MODE: u8 = 0;

pub(crate) struct Packets;

layouts! { Command:
    DigitalConfig { pin, state, pull_up, pull_down, open_drain }
        = [0xc8, pin, {MODE}, state, pull_up, pull_down, open_drain], once;
}

impl Rules<Command> for Packets {
    fn claim(command: &Command) -> Option<Claim> {
        let Command::DigitalConfig { pin, state, .. } = *command else { return None };
        Some(Claim::new(pin, Role::Digital(state)).needs(Needs::Nothing).sparing_invert())
    }
}
