//! PWM output.

use crate::client::Chip;
use crate::client::mode::scaling::Scaling;
use crate::client::mode::share_of_word;
use crate::client::port::{Port, handle};
use crate::message::command::Command;
use crate::message::field::Pin;
use crate::message::mode::pwm;
use crate::session::request::Request;

impl<P: Port> Chip<P> {
    /// Makes `pin` a PWM output with this period in µs, and a duty cycle of 0.
    ///
    /// The period can be up to 1,137,731 µs, but not 65,001 to 65,500. The chip has six timers, which
    /// pins 5, 6 and 8 cannot use. A pin without one works in steps of 17.4 µs, and needs a period
    /// of at least 278 µs.
    pub fn pwm(&self, pin: u8, period_us: u32) -> P::Call<Pwm<P>> {
        self.set_up(pin, |pin| {
            let mode = Command::PwmConfig { pin, duty: 0, invert: false };
            Ok((Request::SendBoth(mode, Command::PwmPeriod { pin, period_us }), (pin,)))
        })
    }
}

handle!(
    /// A pin from [`Chip::pwm`].
    #[derive(Clone)]
    Pwm { pin: Pin }
);

impl<P: Port> Pwm<P> {
    /// Sets the share of each period that the line is high, from 0 to 1.
    pub fn set_fraction(&self, fraction: f32) -> P::Call<()> {
        self.port.set_output(self.pin, share_of_word("duty cycle (%)", fraction))
    }

    /// The same, from 0 to 65535.
    pub fn set_duty(&self, duty: u16) -> P::Call<()> {
        self.port.set_output(self.pin, Ok(duty))
    }

    /// Sets the period in µs, within the limits of [`Chip::pwm`]. Coming down from more than 65 ms,
    /// the pin runs at 1 kHz for the time of one packet.
    pub fn set_period_us(&self, period_us: u32) -> P::Call<()> {
        self.port.tell(Command::PwmPeriod { pin: self.pin, period_us })
    }

    /// Has the chip scale the output from now on, in place of any former scaling. Set the
    /// period first.
    pub fn scale(&self, scaling: &Scaling<'_>) -> P::Call<()> {
        self.port.perform(scaling.request(self.pin, pwm::MODE, None))
    }
}
