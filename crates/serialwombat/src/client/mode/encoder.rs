//! Quadrature encoder.

use crate::client::Chip;
use crate::client::port::{Port, handle};
use crate::message::command::Command;
use crate::message::field::{Pin, Pull, within};
use crate::message::mode::encoder::EncoderMode;
use crate::session::request::{Request, Step};

impl<P: Port> Chip<P> {
    /// Makes two pins the inputs of a quadrature encoder, which counts from 0. For a knob, the
    /// vendor uses [`EncoderMode::PolledBoth`], 10 ms and pull-ups. It needs firmware 2.1.1.
    ///
    /// Giving either pin another mode ends the encoder.
    pub fn encoder(
        &self,
        [pin, second_pin]: [u8; 2],
        mode: EncoderMode,
        debounce_ms: u16,
        pull: Pull,
    ) -> P::Call<Encoder<P>> {
        self.set_up(pin, |pin| {
            let (second_pin, pull_up) = (Pin::new(second_pin)?, pull.is_up(pin)?);
            let config = |debounce_ms| {
                Step::Send(Command::EncoderConfig { pin, debounce_ms, second_pin, mode, pull_up })
            };
            // The chip counts the line's first level as an edge, and keeps it when set up again.
            Ok((Request::run([config(0), Step::PauseMs(4), config(debounce_ms)]), (pin,)))
        })
    }
}

handle!(
    /// Two pins from [`Chip::encoder`].
    #[derive(Clone)]
    Encoder { pin: Pin }
);

impl<P: Port> Encoder<P> {
    /// The count. It wraps around unless it has limits.
    pub fn count(&self) -> P::Call<u16> {
        self.port.word(self.pin.get(), |count| count)
    }

    /// Sets the count and gives the old one, missing no edge in between. It needs firmware 2.0.8.
    pub fn replace(&self, count: u16) -> P::Call<u16> {
        self.port.replace(Ok(self.pin), count, |old| old)
    }

    /// How far an encoder without limits has counted, up or down, since the last take.
    pub fn take_change(&self) -> P::Call<i16> {
        self.port.replace(Ok(self.pin), 0, |old| old as i16)
    }

    /// Sets how much each edge counts.
    pub fn set_increment(&self, increment: u16) -> P::Call<()> {
        self.port.tell(Command::EncoderIncrement { pin: self.pin, increment })
    }

    /// Keeps the count from `min` to `max`, which must be at least 1: the chip takes 0 for no limit.
    pub fn set_limits(&self, min: u16, max: u16) -> P::Call<()> {
        let is_valid = within("encoder's lower limit", min, 0..=u16::MAX - 1);
        let is_valid = is_valid.and(within("encoder's upper limit", max, 1..=u16::MAX));
        self.port.try_tell(is_valid.map(|()| Command::EncoderLimits { pin: self.pin, min, max }))
    }
}
