//! Resistance input: the word is the resistance to ground in Ω.

use crate::message::claim::{Claim, Needs, Role};
use crate::message::field::Pin;
use crate::message::format::Lenient;
use crate::message::layout::{Rules, messages};

pub(crate) const MODE: u8 = 24;

messages! {
    /// A command for a resistance input.
    Command:
    /// Enters the mode.
    "resistance_config" Config { pin: Pin } = [0xc8, pin, {MODE}], once;
    /// Sets the average's length, the filter's constant and the word, as for an analog input.
    "resistance_filter" Filter { pin: Pin, average_samples: u16, filter_constant: u16, output: u8 }
        = [0xc9, pin, {MODE}, average_samples, filter_constant, output], repeatable;
    /// Reads the lowest and highest word, and with `reset` begins anew.
    "resistance_read_min_max" ReadMinMax { pin: Pin, reset: bool }
        = [0xcb, pin, {MODE}, (reset as Lenient)], repeatable if !reset;
    /// Reads the average and the filtered value.
    "resistance_read_filtered" ReadFiltered { pin: Pin } = [0xcc, pin, {MODE}], repeatable;
}

messages! {
    /// An answer from a resistance input.
    Reply:
    /// The lowest and highest word.
    "resistance_min_max" MinMax { pin: Pin, min: u16, max: u16 }
        = [0xcb, pin, {MODE}, [min], [max]];
    /// The block average and the low-pass filter's output.
    "resistance_filtered" Filtered { pin: Pin, average: u16, filtered: u16 }
        = [0xcc, pin, {MODE}, [average], [filtered]];
}

impl Rules for Command {
    fn claim(command: &Command) -> Option<Claim> {
        let Command::Config { pin } = *command else { return None };
        Some(Claim { needs: Needs::Analog, borrows_adc: true, ..Claim::new(pin, Role::Input) })
    }
}
