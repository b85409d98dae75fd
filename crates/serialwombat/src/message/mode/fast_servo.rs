//! Fast servo: servo pulses at a period of one's choice.

use crate::message::claim::{Claim, Needs, Role};
use crate::message::field::Pin;
use crate::message::layout::{Rules, messages};

pub(crate) const MODE: u8 = 26;

messages! {
    /// A command for a fast servo.
    Command:
    /// Enters the mode, which is low until it has a period. The chip ignores `reverse`.
    "fast_servo_config" Config { pin: Pin, position: u16, reverse: bool }
        = [0xc8, pin, {MODE}, _, position, reverse], once;
    /// Sets the shortest pulse, and how much longer the longest is.
    "fast_servo_range" Range { pin: Pin, min_us: u16, span_us: u16 }
        = [0xc9, pin, {MODE}, min_us, span_us], repeatable;
    /// Sets the position, and feeds a scaling's timeout.
    "fast_servo_position" Position { pin: Pin, position: u16 }
        = [0xca, pin, {MODE}, position], repeatable;
    /// Sets the period.
    "fast_servo_period" Period { pin: Pin, period_us: u16 }
        = [0xcb, pin, {MODE}, period_us], repeatable;
}

impl Rules for Command {
    fn claim(command: &Command) -> Option<Claim> {
        let Command::Config { pin, .. } = *command else { return None };
        let claim = Claim::new(pin, Role::Low);
        Some(Claim { needs: Needs::Timer, takes_timer: true, frees_timer: true, ..claim })
    }
}
