//! Digital input and output.

use crate::client::Chip;
use crate::client::mode::scaling::Scaling;
use crate::client::port::{Port, handle};
use crate::message::command::Command;
use crate::message::field::{Pin, PinState, Pull};
use crate::message::mode::digital;
use crate::session::request::Request;

impl<P: Port> Chip<P> {
    /// Makes `pin` a digital input, and lets go of it if it was an output.
    pub fn digital_input(&self, pin: u8, pull: Pull) -> P::Call<DigitalInput<P>> {
        let (state, pull_up, pull_down) = (PinState::Input, pull == Pull::Up, pull == Pull::Down);
        self.set_up(pin, |pin| {
            let mode = Command::DigitalConfig { pin, state, pull_up, pull_down, open_drain: false };
            Ok((Request::run([mode]), (pin,)))
        })
    }

    /// Makes `pin` a digital output that begins high or low.
    pub fn digital_output(&self, pin: u8, is_high: bool) -> P::Call<DigitalOutput<P>> {
        self.output(pin, is_high, false)
    }

    /// The same, but the pin only ever pulls its line low.
    pub fn open_drain_output(&self, pin: u8, is_high: bool) -> P::Call<DigitalOutput<P>> {
        self.output(pin, is_high, true)
    }

    fn output(&self, pin: u8, is_high: bool, open_drain: bool) -> P::Call<DigitalOutput<P>> {
        let state = if is_high { PinState::High } else { PinState::Low };
        self.set_up(pin, |pin| {
            let mode =
                Command::DigitalConfig { pin, state, pull_up: false, pull_down: false, open_drain };
            Ok((Request::run([mode]), (pin, open_drain)))
        })
    }
}

handle!(
    /// A pin from [`Chip::digital_input`].
    #[derive(Clone)]
    DigitalInput { pin: Pin }
);

impl<P: Port> DigitalInput<P> {
    /// Whether the line is high.
    pub fn read(&self) -> P::Call<bool> {
        self.port.word(self.pin.get(), |word| word != 0)
    }
}

handle!(
    /// A pin from [`Chip::digital_output`] or [`Chip::open_drain_output`].
    #[derive(Clone)]
    DigitalOutput { pin: Pin, open_drain: bool }
);

impl<P: Port> DigitalOutput<P> {
    /// Sets the level. Use this and not a write of the pin's word, which the chip often ignores.
    pub fn set(&self, is_high: bool) -> P::Call<()> {
        self.port.set_output(self.pin, Ok(if is_high { u16::MAX } else { 0 }))
    }

    /// Has the chip scale the output from now on, in place of any former scaling. The line
    /// begins low, and is high while the result is at least a half. It needs firmware 2.2.0.
    pub fn scale(&self, scaling: &Scaling<'_>) -> P::Call<()> {
        // Scaling works through the word, which cannot bring the line low while the latch is high.
        let (pin, state, open_drain) = (self.pin, PinState::Low, self.open_drain);
        let low =
            Command::DigitalConfig { pin, state, pull_up: false, pull_down: false, open_drain };
        self.port.perform(scaling.request(self.pin, digital::MODE, Some(low)))
    }
}
