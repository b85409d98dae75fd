//! Servo output.

use transport::OutOfRange;

use crate::message::claim::{Claim, Role};
use crate::message::command::Command;
use crate::message::field::{Pin, within};
use crate::message::layout::{Rules, layouts};

pub(crate) const MODE: u8 = 3;

pub(crate) struct Packets;

/// A timer counts 16 to the µs in 16 bits, so a longer pulse wraps around.
const LONGEST_PULSE_US: u16 = 4095;
/// The range until one is given: 500 to 2500 µs.
const DEFAULT_MIN_US: u16 = 500;
const DEFAULT_SPAN_US: u16 = 2000;

layouts! { Command in Packets:
    ServoConfig { pin, position, reverse } = [0xc8, pin, {MODE}, _, position, reverse], once;
    ServoRange { pin, min_us, span_us } = [0xc9, pin, {MODE}, min_us, span_us], repeatable;
}

impl Rules<Command> for Packets {
    fn validate(command: &Command) -> Result<(), OutOfRange> {
        let Command::ServoRange { min_us, span_us, .. } = *command else { return Ok(()) };
        within("servo span (µs)", span_us, 0..=u16::MAX - min_us)?;
        within("longest servo pulse (µs)", min_us + span_us, 0..=LONGEST_PULSE_US)
    }

    fn claim(command: &Command) -> Option<Claim> {
        let Command::ServoConfig { pin, .. } = *command else { return None };
        Some(Claim { takes_timer: true, frees_timer: true, ..Claim::new(pin, Role::Low) })
    }
}

/// The position whose pulse is nearest to `over_min_us` above the shortest. The chip rounds down
/// in turning it back into a pulse, so this rounds up.
pub(crate) fn position(over_min_us: u16, span_us: u16) -> u16 {
    (u32::from(over_min_us) << 16).div_ceil(span_us.into()).try_into().unwrap_or(u16::MAX)
}

/// Sets a servo up in four packets. It gives pulses from the first on, so each keeps their length.
pub(crate) fn smooth_set_up(pin: Pin, word: u16, min_us: u16, span_us: u16) -> [Command; 4] {
    let pulse_us = min_us + ((u32::from(span_us) * u32::from(word)) >> 16) as u16;
    let position = position(pulse_us.saturating_sub(DEFAULT_MIN_US), DEFAULT_SPAN_US);
    [
        Command::ServoConfig { pin, position, reverse: false },
        Command::ServoRange { pin, min_us: pulse_us, span_us: 0 },
        Command::write_word(pin, word),
        Command::ServoRange { pin, min_us, span_us },
    ]
}
