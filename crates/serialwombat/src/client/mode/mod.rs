//! The pin modes, a file each. A file adds the method of `Chip` that sets its mode up, and has the
//! handle that this gives.

pub(crate) mod analog;
pub(crate) mod blink;
pub(crate) mod change;
pub(crate) mod clock;
pub(crate) mod counter;
pub(crate) mod debounce;
pub(crate) mod digital;
pub(crate) mod encoder;
pub(crate) mod fast_servo;
pub(crate) mod frequency;
pub(crate) mod h_bridge;
pub(crate) mod ir_in;
pub(crate) mod ir_out;
pub(crate) mod keypad;
pub(crate) mod lcd;
pub(crate) mod logger;
pub(crate) mod max7219;
pub(crate) mod pid;
pub(crate) mod processing;
pub(crate) mod processor;
pub(crate) mod protected;
pub(crate) mod pulse_timer;
pub(crate) mod pulses;
pub(crate) mod pwm;
pub(crate) mod resistance;
pub(crate) mod scaling;
pub(crate) mod servo;
pub(crate) mod soft_uart;
pub(crate) mod spi;
pub(crate) mod tm1637;
pub(crate) mod touch;
pub(crate) mod uart;
pub(crate) mod ultrasonic;
pub(crate) mod vga;
pub(crate) mod watchdog;
pub(crate) mod ws2812;

use transport::OutOfRange;

use crate::message::field::{Pin, Pull};
use crate::session::error::Invalid;

impl Pull {
    /// For the modes that have only a pull-up.
    fn is_up(self, pin: Pin) -> Result<bool, Invalid> {
        match self {
            Self::Down => {
                Err(Invalid::Pin { pin: pin.get(), problem: "has no pull-down in this mode" })
            }
            _ => Ok(self == Self::Up),
        }
    }
}

/// Refuses a character for which `display` has no glyph.
fn no_glyph(display: &'static str, character: char) -> Invalid {
    OutOfRange::unknown_code(display, u32::from(character).into()).into()
}

/// `fraction`, from 0 to 1, of a whole word.
fn share_of_word(field: &'static str, fraction: f32) -> Result<u16, Invalid> {
    if (0.0..=1.0).contains(&fraction) {
        return Ok((fraction * f32::from(u16::MAX) + 0.5) as u16);
    }
    // The message must not show a number that is within the range.
    let percent = (fraction * 100.0) as i64;
    let percent = if fraction > 1.0 { percent.max(101) } else { percent.min(-1) };
    Err(match fraction.is_nan() {
        true => Invalid::NotANumber(field),
        false => OutOfRange::new(field, percent, 0, 100).into(),
    })
}
