//! Clock output. All clock pins share one generator.

use crate::message::claim::{Claim, Needs, Role};
use crate::message::field::Pin;
use crate::message::layout::{Rules, messages};

pub(crate) const MODE: u8 = 29;

messages! {
    /// A command for a clock output.
    Command:
    /// Enters the mode at about `frequency_hz`: 16 MHz over a whole number, or 32 MHz.
    "clock_config" Config { pin: Pin, frequency_hz: u32 } = [0xc8, pin, {MODE}, frequency_hz], once;
    /// Stops the generator, and drives the pin low.
    "clock_stop" Stop { pin: Pin } = [0xdb, pin, {MODE}], repeatable;
}

messages! {
    /// An answer from a clock output.
    Reply:
    /// The frequency that the chip makes.
    "clock_started" Started { pin: Pin, actual_hz: u32 } = [0xc8, pin, {MODE}, [actual_hz]];
}

impl Rules for Command {
    fn claim(command: &Command) -> Option<Claim> {
        let Command::Config { pin, .. } = *command else { return None };
        Some(Claim { needs: Needs::Routable, ..Claim::new(pin, Role::Low) })
    }
}
