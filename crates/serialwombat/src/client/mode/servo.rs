//! Servo output.

use core::ops::RangeInclusive;

use crate::client::Chip;
use crate::client::mode::scaling::Scaling;
use crate::client::mode::share_of_word;
use crate::client::port::{Port, handle};
use crate::message::command::Command;
use crate::message::field::{Pin, above, within};
use crate::message::mode::servo;
use crate::session::error::Invalid;
use crate::session::request::Request;

impl<P: Port> Chip<P> {
    /// Makes `pin` a servo output whose pulses span `range_us`, beginning at `pulse_us`. The
    /// chip makes no pulse longer than 4095 µs.
    ///
    /// This takes four packets, and the pulses have that length from the first on. If it lies
    /// outside the chip's default range, 500 to 2500 µs, they have the nearer end's until the second.
    pub fn servo(
        &self,
        pin: u8,
        range_us: RangeInclusive<u16>,
        pulse_us: u16,
    ) -> P::Call<Servo<P>> {
        let (min_us, max_us) = range_us.into_inner();
        self.set_up(pin, |pin| {
            above("longest servo pulse (µs)", max_us, min_us)?;
            let position = servo_position(min_us, max_us, pulse_us)?;
            let mode = Command::ServoConfig { pin, position, reverse: false };
            let range = Command::ServoRange { pin, min_us, span_us: max_us - min_us };
            Ok((Request::SendBoth(mode, range), (pin, min_us, max_us)))
        })
    }
}

handle!(
    /// A pin from [`Chip::servo`]. It gives a pulse about every 20 ms.
    #[derive(Clone)]
    Servo { pin: Pin, min_us: u16, max_us: u16 }
);

impl<P: Port> Servo<P> {
    /// Sets the pulse's length in µs, within the servo's range. The chip falls short of the
    /// range's upper end by a 65536th of its span.
    pub fn set_pulse_us(&self, pulse_us: u16) -> P::Call<()> {
        self.port.set_output(self.pin, servo_position(self.min_us, self.max_us, pulse_us))
    }

    /// Sets the position within the range, from 0 to 1.
    pub fn set_fraction(&self, fraction: f32) -> P::Call<()> {
        self.port.set_output(self.pin, share_of_word("servo position (%)", fraction))
    }

    /// Has the chip scale the output from now on, in place of any former scaling.
    pub fn scale(&self, scaling: &Scaling<'_>) -> P::Call<()> {
        self.port.perform(scaling.request(self.pin, servo::MODE, None))
    }
}

pub(super) fn servo_position(min_us: u16, max_us: u16, pulse_us: u16) -> Result<u16, Invalid> {
    within("servo pulse (µs)", pulse_us, min_us..=max_us)?;
    Ok(servo::position(pulse_us - min_us, max_us - min_us))
}
