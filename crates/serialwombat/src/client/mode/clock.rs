//! Clock output.

use crate::client::Chip;
use crate::client::port::{Port, handle};
use crate::message::field::{Pin, within};
use crate::message::mode::clock;
use crate::session::request::Request;

const SYSTEM_HZ: u32 = 16_000_000;

impl<P: Port> Chip<P> {
    /// Makes `pin` a clock output. The chip divides 16 MHz by a whole number, and takes the lowest
    /// such frequency that is at least `hz` (489 or more). All clock pins share one frequency.
    /// Pins 5, 6 and 8 cannot be used.
    pub fn clock_output(&self, pin: u8, hz: u32) -> P::Call<ClockOutput<P>> {
        self.set_up(pin, |pin| {
            within("clock frequency (Hz)", hz, 489..=SYSTEM_HZ)?;
            let config = clock::Command::Config { pin, frequency_hz: hz };
            Ok((Request::run([config]), (pin, SYSTEM_HZ / (SYSTEM_HZ / hz))))
        })
    }
}

handle!(
    /// A pin from [`Chip::clock_output`].
    ClockOutput { pin: Pin, hz: u32 }
);

impl<P: Port> ClockOutput<P> {
    /// The frequency that the chip makes, which can be well above the one asked for.
    pub fn frequency_hz(&self) -> u32 {
        self.hz
    }

    /// Stops the clock on all its pins, and drives this one low.
    pub fn stop(self) -> P::Call<()> {
        self.port.tell(clock::Command::Stop { pin: self.pin })
    }
}
