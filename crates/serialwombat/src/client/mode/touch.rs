//! Capacitive touch.

use crate::client::Chip;
use crate::client::port::{Port, handle, pick};
use crate::message::command::Command;
use crate::message::field::{Pin, above, within};
use crate::message::mode::touch;
use crate::message::reply::Reply;
use crate::session::request::Request;

/// The chip's timer counts 16 to a µs, and begins at 8000.
const LONGEST_CHARGE_US: u16 = (u16::MAX - 8000) / 16;
/// The vendor's pause between conversions, which leaves analog inputs most of the ADC's time.
const DELAY_MS: u16 = 10;

impl<P: Port> Chip<P> {
    /// Makes `pin` (0 to 4, or 16 to 19) charge a pad with 0.55 µA for `charge_us` (up to 3595),
    /// and measure its voltage, which a touch lowers. Choose the time so that an untouched pad
    /// reads about 60,000 counts. A timer must stay free for it.
    pub fn touch_input(&self, pin: u8, charge_us: u16) -> P::Call<TouchInput<P>> {
        self.set_up(pin, |pin| {
            within("charge time (µs)", charge_us, 1..=LONGEST_CHARGE_US)?;
            let charge_sixteenths_us = 16 * charge_us;
            let config = touch::Command::Config { pin, charge_sixteenths_us, delay_ms: DELAY_MS };
            // The former mode's word would pass for a reading.
            Ok((Request::run([config.into(), Command::write_word(pin, 0)]), (pin,)))
        })
    }
}

handle!(
    /// A pin from [`Chip::touch_input`]. It has a new reading every 104 ms.
    #[derive(Clone)]
    TouchInput { pin: Pin }
);

impl<P: Port> TouchInput<P> {
    /// The pad's voltage, where 65535 is the supply. It is `None` before the first reading, and
    /// for a pad that is shorted to ground.
    pub fn read_counts(&self) -> P::Call<Option<u16>> {
        self.port.word(self.pin.get(), |counts| (counts > 0).then_some(counts))
    }

    /// Has the chip take the pad for touched from a reading of `touched_below` down, and for
    /// released from `released_above` up. Its word is then 65535 or 0, from the next reading on.
    pub fn into_button(self, touched_below: u16, released_above: u16) -> P::Call<TouchButton<P>> {
        let pin = self.pin;
        let plan = || {
            above("limit of release (counts)", released_above, touched_below)?;
            let steps: [Command; 5] = [
                touch::Command::Limits { pin, touched_below, released_above }.into(),
                touch::Command::Values { pin, touched_value: u16::MAX, released_value: 0 }.into(),
                touch::Command::Digital { pin, enable: true, invert: false, debounce_readings: 0 }
                    .into(),
                Command::write_word(pin, 0),
                touch::Command::Read { pin, reset: true }.into(),
            ];
            Ok((Request::run(steps), (pin,)))
        };
        self.port.set_up(plan())
    }
}

handle!(
    /// A pin from [`TouchInput::into_button`].
    #[derive(Clone)]
    TouchButton { pin: Pin }
);

impl<P: Port> TouchButton<P> {
    /// Whether the pad is touched.
    pub fn is_touched(&self) -> P::Call<bool> {
        self.port.word(self.pin.get(), |word| word != 0)
    }

    /// The number of touches and releases since the last take, so that no short touch is missed.
    /// The chip may begin with a stale touch, whose release then counts.
    pub fn take_transitions(&self) -> P::Call<u16> {
        let count = pick!(Reply::Touch(touch::Reply::State { transitions, .. }) => transitions);
        self.port.ask(touch::Command::Read { pin: self.pin, reset: true }, count)
    }
}
