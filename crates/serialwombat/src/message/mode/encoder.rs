//! Quadrature encoder.

use transport::{OutOfRange, coded};

use crate::message::claim::{Claim, Needs, Role};
use crate::message::command::Command;
use crate::message::field::within;
use crate::message::format::{Plain, byte_format};
use crate::message::layout::{Rules, layouts};

pub(crate) const MODE: u8 = 5;

pub(crate) struct Packets;

layouts! { Command in Packets:
    EncoderConfig { pin, debounce_ms, second_pin, mode, pull_up }
        = [0xc8, pin, {MODE}, debounce_ms, second_pin, mode, pull_up], once;
    EncoderIncrement { pin, increment } = [0xc9, pin, {MODE}, increment], repeatable;
    EncoderLimits { pin, min, max } = [0xca, pin, {MODE}, min, max], repeatable;
}

impl Rules<Command> for Packets {
    fn validate(command: &Command) -> Result<(), OutOfRange> {
        let Command::EncoderLimits { min, max, .. } = *command else { return Ok(()) };
        within("encoder's upper limit", max, min..=u16::MAX)
    }

    fn claim(command: &Command) -> Option<Claim> {
        let Command::EncoderConfig { pin, second_pin, mode, pull_up, .. } = *command else {
            return None;
        };
        let claim = Claim::default().and([pin, second_pin], Role::PulledInput(pull_up));
        let is_polled = mode.code() >= EncoderMode::PolledFalling.code();
        let needs = if is_polled { Needs::Line } else { Needs::OnePort };
        // Older firmware stops some other pin's mode, mostly pin 0's.
        Some(Claim { needs, since: (2, 1, 1), spares_invert: true, ..claim })
    }
}

coded!(
    /// Which edges of an encoder's first pin count, and how they are found.
    ///
    /// The fast modes sample at 57.6 kHz and need both pins on one port: pins 0, 5, 6 and 8 are
    /// port A, and the rest port B. The polled modes sample once a millisecond.
    EncoderMode(u8), "encoder mode" {
        /// Falling edges, fast.
        FastFalling = 0,
        /// Rising edges, fast.
        FastRising = 1,
        /// Both edges, fast.
        FastBoth = 2,
        /// Falling edges, polled.
        PolledFalling = 4,
        /// Rising edges, polled.
        PolledRising = 5,
        /// Both edges, polled.
        PolledBoth = 6,
    }
);

byte_format! { Plain: EncoderMode, EncoderMode::code, EncoderMode::from_code; }
