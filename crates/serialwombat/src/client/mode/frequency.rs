//! Frequency output.

use core::ops::RangeInclusive;

use crate::client::Chip;
use crate::client::mode::share_of_word;
use crate::client::port::{Port, handle};
use crate::message::command::Command;
use crate::message::field::{Pin, within};
use crate::message::mode::frequency;
use crate::session::error::Invalid;
use crate::session::request::Request;

/// Not all of the timers reach a lower frequency.
const LOWEST_TIMER_HZ: u16 = 34;

impl<P: Port> Chip<P> {
    /// Makes `pin` give a square wave at any frequency in `range_hz`, and silent at first.
    ///
    /// A range that begins below 34 Hz is timed by software, in steps of 17.4 µs, and can reach up
    /// to 3600 Hz. To go higher the pin needs a timer, and has periods of whole µs.
    pub fn frequency_output(
        &self,
        pin: u8,
        range_hz: RangeInclusive<u16>,
    ) -> P::Call<FrequencyOutput<P>> {
        let (min_hz, max_hz) = range_hz.into_inner();
        self.set_up(pin, |pin| {
            let use_dma = min_hz < LOWEST_TIMER_HZ;
            let highest_hz = if use_dma { frequency::HIGHEST_SOFTWARE_HZ } else { u16::MAX };
            within("highest frequency of this range (Hz)", max_hz, min_hz.max(1)..=highest_hz)?;
            // The chip starts at once, and cannot be given 0 Hz here. A duty of 0 keeps it silent.
            let steps = [
                frequency::Command::Config { pin, duty: 0, frequency_hz: max_hz, use_dma }.into(),
                Command::write_word(pin, 0),
                frequency::Command::Duty { pin, duty: 0x8000 }.into(),
            ];
            Ok((Request::run(steps), (pin, min_hz, max_hz)))
        })
    }
}

handle!(
    /// A pin from [`Chip::frequency_output`].
    #[derive(Clone)]
    FrequencyOutput { pin: Pin, min_hz: u16, max_hz: u16 }
);

impl<P: Port> FrequencyOutput<P> {
    /// Sets the frequency, within the pin's range. With 0 the line is low.
    pub fn set_frequency_hz(&self, hz: u16) -> P::Call<()> {
        let is_valid =
            if hz == 0 { Ok(()) } else { within("frequency (Hz)", hz, self.min_hz..=self.max_hz) };
        self.port.set_output(self.pin, is_valid.map(|()| hz).map_err(Invalid::from))
    }

    /// Sets the share of each period that the line is high, from 0 to 1. At first it is a half.
    pub fn set_fraction(&self, fraction: f32) -> P::Call<()> {
        let duty = share_of_word("duty cycle (%)", fraction);
        self.port.try_tell(duty.map(|duty| frequency::Command::Duty { pin: self.pin, duty }))
    }
}
