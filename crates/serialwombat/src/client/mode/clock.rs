//! Clock output.

use crate::client::Chip;
use crate::client::port::{Port, handle};
use crate::message::field::{Pin, within};
use crate::message::mode::clock;
use crate::session::request::Request;

const SYSTEM_HZ: u32 = 16_000_000;

impl<P: Port> Chip<P> {
    /// Makes `pin` give a clock of 16 MHz over a whole number, from 489 Hz up: the nearest that is
    /// not below `hz`. All clock pins share one frequency. Pins 5, 6 and 8 cannot give one.
    pub fn clock_output(&self, pin: u8, hz: u32) -> P::Call<ClockOutput<P>> {
        self.set_up(pin, |pin| {
            within("clock frequency (Hz)", hz, 489..=SYSTEM_HZ)?;
            Ok((
                Request::run([clock::Command::Config { pin, frequency_hz: hz }]),
                (pin, SYSTEM_HZ / (SYSTEM_HZ / hz)),
            ))
        })
    }
}

handle!(
    /// A pin from [`Chip::clock_output`].
    ClockOutput { pin: Pin, hz: u32 }
);

impl<P: Port> ClockOutput<P> {
    /// The frequency that the chip makes, which can be well above the one asked for.
    pub fn hz(&self) -> u32 {
        self.hz
    }

    /// Stops the clock on all its pins, and drives this one low.
    pub fn stop(self) -> P::Call<()> {
        self.port.tell(clock::Command::Stop { pin: self.pin })
    }
}
