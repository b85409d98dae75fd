//! Frequency output: a square wave whose frequency in Hz is the pin's word.

use transport::OutOfRange;

use crate::message::claim::{Claim, Needs, Role};
use crate::message::field::{Pin, within};
use crate::message::layout::{Rules, messages};

pub(crate) const MODE: u8 = 36;

messages! {
    /// A command for a frequency output.
    Command:
    /// Enters the mode at `frequency_hz`, which also decides for good whether the pin takes a
    /// timer. `duty` is out of 65535.
    "frequency_config" Config { pin: Pin, duty: u16, frequency_hz: u16, use_dma: bool }
        = [0xc8, pin, {MODE}, duty, frequency_hz, use_dma], once;
    /// Sets the duty cycle.
    "frequency_duty" Duty { pin: Pin, duty: u16 } = [0xdc, pin, {MODE}, duty], repeatable;
}

impl Rules for Command {
    fn validate(command: &Command) -> Result<(), OutOfRange> {
        let Command::Config { frequency_hz, .. } = *command else { return Ok(()) };
        // The firmware divides by it.
        within("frequency (Hz)", frequency_hz, 1..=u16::MAX)
    }

    fn claim(command: &Command) -> Option<Claim> {
        let Command::Config { pin, frequency_hz, use_dma, .. } = *command else { return None };
        let claim = Claim { sets_latches: true, ..Claim::new(pin, Role::Low) };
        let needs = if frequency_hz > HIGHEST_SOFTWARE_HZ { Needs::Timer } else { Needs::Line };
        Some(if use_dma { claim } else { Claim { needs, takes_timer: true, ..claim } })
    }
}

/// Software timing has 16 steps in a period of this frequency.
pub(crate) const HIGHEST_SOFTWARE_HZ: u16 = 3600;
