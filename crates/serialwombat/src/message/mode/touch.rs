//! Capacitive touch. The word is the voltage after a fixed charge, which a touch lowers.

use crate::message::claim::{Claim, Needs, Role};
use crate::message::field::Pin;
use crate::message::format::Lenient;
use crate::message::layout::{Rules, messages};

pub(crate) const MODE: u8 = 22;

messages! {
    /// A command for a touch input.
    Command:
    /// Enters the mode. It charges for so many sixteenths of a µs, every `delay_ms`.
    "touch_config" Config { pin: Pin, charge_sixteenths_us: u16, delay_ms: u16 }
        = [0xc8, pin, {MODE}, charge_sixteenths_us, delay_ms], repeatable;
    /// Sets the words at which the pin counts as touched and as released.
    "touch_limits" Limits { pin: Pin, touched_below: u16, released_above: u16 }
        = [0xc9, pin, {MODE}, touched_below, released_above], repeatable;
    /// Sets the two words of a digital touch input.
    "touch_values" Values { pin: Pin, touched_value: u16, released_value: u16 }
        = [0xca, pin, {MODE}, touched_value, released_value], repeatable;
    /// Makes the word one of those two, after so many further readings agree.
    "touch_digital" Digital { pin: Pin, enable: bool, invert: bool, debounce_readings: u8 }
        = [0xcb, pin, {MODE}, enable, invert, debounce_readings], repeatable;
    /// Reads the state and its changes, and with `reset` counts those anew.
    "touch_read" Read { pin: Pin, reset: bool }
        = [0xcc, pin, {MODE}, (reset as Lenient)], repeatable if !reset;
}

messages! {
    /// An answer from a touch input.
    Reply:
    /// Whether the pin is touched, how often that has changed, and for how long it has not.
    "touch_state" State { pin: Pin, touched: bool, transitions: u16, stable_ms: u16 }
        = [0xcc, pin, {MODE}, [touched], [transitions], [stable_ms]];
}

impl Rules for Command {
    fn claim(command: &Command) -> Option<Claim> {
        let Command::Config { pin, .. } = *command else { return None };
        Some(Claim { needs: Needs::Analog, borrows_adc: true, ..Claim::new(pin, Role::Input) })
    }
}
