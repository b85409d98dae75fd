//! MAX7219 LED matrices. Its own pin is the clock, and all three lines are open drain.

use crate::message::claim::{Claim, Needs, Role};
use crate::message::field::Pin;
use crate::message::layout::{Rules, messages};

pub(crate) const MODE: u8 = 35;

messages! {
    /// A command for a chain of MAX7219.
    Command:
    /// Enters the mode, and clears so many modules.
    "max7219_config" Config {
        pin: Pin, data_pin: Pin, select_pin: Pin, modules: u8, flip_x: bool, flip_y: bool
    } = [0xc8, pin, {MODE}, data_pin, select_pin, modules, flip_x, flip_y], once;
    /// Shifts out a register and its value, and with `latch` ends the transfer.
    "max7219_word" Word { pin: Pin, word: u16, latch: bool }
        = [0xc9, pin, {MODE}, word, latch], once;
    /// Shows eight bytes for each module from `address`, about once a second; 65535 stops that.
    "max7219_buffer" Buffer { pin: Pin, address: u16 } = [0xca, pin, {MODE}, address], repeatable;
}

impl Rules for Command {
    fn claim(command: &Command) -> Option<Claim> {
        let Command::Config { pin, data_pin, select_pin, .. } = *command else { return None };
        let claim = Claim::default().and([pin, data_pin, select_pin], Role::Pulses);
        Some(Claim { needs: Needs::OnePort, since: (2, 1, 2), ..claim })
    }
}
