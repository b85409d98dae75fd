//! Fast servo.

use core::ops::RangeInclusive;

use crate::client::Chip;
use crate::client::mode::servo::servo_position;
use crate::client::port::{Port, handle};
use crate::message::field::{Pin, within};
use crate::message::mode::fast_servo;
use crate::session::request::Request;

impl<P: Port> Chip<P> {
    /// Makes `pin` a servo output with a period of up to 30,000 µs, whose pulses span `range_us`,
    /// beginning at `pulse_us`. It needs a timer, which pins 5, 6 and 8 lack.
    pub fn fast_servo(
        &self,
        pin: u8,
        period_us: u16,
        range_us: RangeInclusive<u16>,
        pulse_us: u16,
    ) -> P::Call<FastServo<P>> {
        let (min_us, max_us) = range_us.into_inner();
        self.set_up(pin, |pin| {
            within("servo period (µs)", period_us, 2..=30_000)?;
            // A pulse longer than the period would wrap around.
            within("longest servo pulse (µs)", max_us, min_us.saturating_add(1)..=period_us - 1)?;
            let position = servo_position(min_us, max_us, pulse_us)?;
            let steps = [
                fast_servo::Command::Config { pin, position, reverse: false },
                fast_servo::Command::Range { pin, min_us, span_us: max_us - min_us },
                fast_servo::Command::Period { pin, period_us },
            ];
            Ok((Request::run(steps), (pin, min_us, max_us)))
        })
    }
}

handle!(
    /// A pin from [`Chip::fast_servo`].
    #[derive(Clone)]
    FastServo { pin: Pin, min_us: u16, max_us: u16 }
);

impl<P: Port> FastServo<P> {
    /// Sets the pulse's length in µs, within the servo's range.
    pub fn set_pulse_us(&self, pulse_us: u16) -> P::Call<()> {
        self.port.set_output(self.pin, servo_position(self.min_us, self.max_us, pulse_us))
    }
}
