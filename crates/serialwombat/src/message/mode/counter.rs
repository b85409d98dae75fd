//! Fast counter: a hardware count of the pulses on a line.

use transport::OutOfRange;

use crate::message::claim::{Claim, Needs, Role};
use crate::message::field::{Pin, within};
use crate::message::format::Lenient;
use crate::message::layout::{Rules, messages};

pub(crate) const MODE: u8 = 30;

messages! {
    /// A command for a fast counter.
    Command:
    /// Enters the mode. After each gate the word is the count (`output` 2) or else the frequency,
    /// over `divisor`.
    "counter_config" Config { pin: Pin, gate_ms: u16, divisor: u16, output: u8 }
        = [0xc8, pin, {MODE}, gate_ms, divisor, output], once;
    /// Reads the count. With `reset` it begins anew, which spoils the next frequency.
    "counter_read" Read { pin: Pin, reset: bool }
        = [0xc9, pin, {MODE}, (reset as Lenient)], repeatable if !reset;
    /// Reads the frequency in the last gate.
    "counter_read_frequency" ReadFrequency { pin: Pin } = [0xca, pin, {MODE}], repeatable;
    /// Gives back the second of the two counters.
    "counter_release" Release { pin: Pin } = [0xdb, pin, {MODE}], repeatable;
}

messages! {
    /// An answer from a fast counter.
    Reply:
    /// The pulses so far.
    "counter_count" Count { pin: Pin, count: u32 } = [0xc9, pin, {MODE}, [count]];
    /// The frequency.
    "counter_frequency" Frequency { pin: Pin, frequency_hz: u32 } = [0xca, pin, {MODE}, [frequency_hz]];
}

impl Rules for Command {
    fn validate(command: &Command) -> Result<(), OutOfRange> {
        let Command::Config { gate_ms, .. } = *command else { return Ok(()) };
        // The firmware divides by it.
        within("gate time (ms)", gate_ms, 1..=u16::MAX)
    }

    fn claim(command: &Command) -> Option<Claim> {
        let Command::Config { pin, .. } = *command else { return None };
        Some(Claim { needs: Needs::Routable, takes_timer: true, ..Claim::new(pin, Role::Input) })
    }
}
