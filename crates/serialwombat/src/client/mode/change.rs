//! Pulse on change.

use transport::List;

use crate::client::Chip;
use crate::client::port::{Port, handle};
use crate::message::field::{Pin, PinState, within};
use crate::message::general::NO_SOURCE;
use crate::message::mode::change;
use crate::session::request::{Request, Step};

const ENTRIES: u8 = 8;

/// What makes a [`PulseOnChange`] fire, by a value that it watches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Condition {
    /// The value has changed since the chip last looked.
    Changed,
    /// It has risen.
    Rose,
    /// It has fallen.
    Fell,
    /// It is this.
    Equals(u16),
    /// It is less than this.
    Below(u16),
    /// It is more than this.
    Above(u16),
    /// It is anything but this.
    OtherThan(u16),
}

impl<P: Port> Chip<P> {
    /// Makes `pin` give a high pulse of `on_ms` (at least 2) whenever a condition holds, with a
    /// pause of at least `off_ms` after it. The pin is low until it is told what to
    /// [`watch`](PulseOnChange::watch).
    ///
    /// With `tone_hz` (16 or more) each pulse is a square wave, for a buzzer. That takes a timer if
    /// one is free, and above 3600 Hz needs one.
    pub fn pulse_on_change(
        &self,
        pin: u8,
        on_ms: u16,
        off_ms: u16,
        tone_hz: Option<u16>,
    ) -> P::Call<PulseOnChange<P>> {
        self.set_up(pin, |pin| {
            within("time of a pulse (ms)", on_ms, 2..=u16::MAX)?;
            tone_hz.map_or(Ok(()), |hz| within("tone (Hz)", hz, 16..=u16::MAX))?;
            let (active_state, inactive_state) = (PinState::High, PinState::Low);
            let steps = [
                change::Command::Config { pin, active_state, inactive_state, any: true },
                // The chip adds two frames.
                change::Command::Times { pin, on_ms: on_ms - 2, off_ms },
            ];
            let tone = tone_hz.map(u32::from).map(|hz| {
                let period_us = ((1_000_000 + hz / 2) / hz) as u16;
                change::Command::Tone { pin, period_us, duty: 0x8000 }
            });
            Ok((Request::run(steps.into_iter().chain(tone)), (pin,)))
        })
    }
}

handle!(
    /// A pin from [`Chip::pulse_on_change`].
    #[derive(Clone)]
    PulseOnChange { pin: Pin }
);

impl<P: Port> PulseOnChange<P> {
    /// Fires from now on when any of up to eight `conditions` holds, each for the value with that
    /// id. They replace the former ones. The chip does not look during a pulse or its pause.
    pub fn watch(&self, conditions: &[(u8, Condition)]) -> P::Call<()> {
        let pin = self.pin;
        let plan = || {
            within("the number of conditions", conditions.len(), 0..=ENTRIES.into())?;
            let mut steps = List::new();
            let mut add = |command| steps.push(Step::from(command)).expect("there are at most 24");
            // The former conditions are removed first, as one could fire on a new one's value.
            for entry in 0..ENTRIES {
                add(change::Command::Entry { pin, entry, condition: 0, source: NO_SOURCE });
            }
            for ((source, condition), entry) in conditions.iter().copied().zip(0..) {
                within("id to watch", source, 0..=NO_SOURCE - 1)?;
                let (condition, value) = match condition {
                    Condition::Changed => (0, 0),
                    Condition::Rose => (1, 0),
                    Condition::Fell => (2, 0),
                    Condition::Equals(value) => (3, value),
                    Condition::Below(value) => (4, value),
                    Condition::Above(value) => (5, value),
                    Condition::OtherThan(value) => (6, value),
                };
                add(change::Command::Values { pin, entry, value, value2: 0 });
                add(change::Command::Entry { pin, entry, condition, source });
            }
            Ok(Request::Run(steps))
        };
        self.port.perform(plan())
    }
}
