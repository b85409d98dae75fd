//! Digital input and output.

use crate::message::claim::{Claim, Needs, Role};
use crate::message::command::Command;
use crate::message::field::{Pin, PinState};
use crate::message::layout::{Rules, layouts};

pub(crate) const MODE: u8 = 0;

pub(crate) struct Packets;

layouts! { Command in Packets:
    DigitalConfig { pin, state, pull_up, pull_down, open_drain }
        = [0xc8, pin, {MODE}, state, pull_up, pull_down, open_drain], once;
}

impl Rules<Command> for Packets {
    fn claim(command: &Command) -> Option<Claim> {
        let Command::DigitalConfig { pin, state, .. } = *command else { return None };
        let claim = Claim::new(pin, Role::Digital(state));
        Some(Claim { needs: Needs::Nothing, spares_invert: true, ..claim })
    }
}

/// Makes `pin` a digital input or output, with no pull-down and no open drain.
pub(crate) fn config(pin: Pin, state: PinState, pull_up: bool) -> Command {
    Command::DigitalConfig { pin, state, pull_up, pull_down: false, open_drain: false }
}
