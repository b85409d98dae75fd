//! Protected output.

use crate::client::Chip;
use crate::client::port::{Port, handle};
use crate::message::field::{Pin, PinState, within};
use crate::message::mode::protected;
use crate::session::request::{Request, Step};

/// When a [`ProtectedOutput`] trips, by the word that it watches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Trip {
    /// When it is anything but this.
    OtherThan(u16),
    /// When it is less than this.
    Below(u16),
    /// When it is more than this.
    Above(u16),
}

impl<P: Port> Chip<P> {
    /// Makes `pin` an output that the chip itself switches off. The chip watches the value whose
    /// id is `source`. Once that has met `trip` for `debounce_ms` (at least 1), the pin goes to
    /// `safe_state` and stays there. It also begins in `safe_state`, until you call
    /// [`ProtectedOutput::arm`].
    pub fn protected_output(
        &self,
        pin: u8,
        safe_state: PinState,
        source: u8,
        trip: Trip,
        debounce_ms: u8,
    ) -> P::Call<ProtectedOutput<P>> {
        self.set_up(pin, |pin| {
            within("debounce time (ms)", debounce_ms, 1..=u8::MAX)?;
            let (comparison, expected) = match trip {
                Trip::OtherThan(word) => (0, word),
                Trip::Below(word) => (1, word),
                Trip::Above(word) => (2, word),
            };
            let config =
                protected::Command::Config { pin, expected, debounce_ms, source, safe_state };
            Ok((Request::run([config.into(), Step::PauseMs(2)]), (pin, comparison, debounce_ms)))
        })
    }
}

handle!(
    /// A pin from [`Chip::protected_output`].
    #[derive(Clone)]
    ProtectedOutput { pin: Pin, comparison: u8, debounce_ms: u8 }
);

impl<P: Port> ProtectedOutput<P> {
    /// Puts the line into `active_state`. That holds for the debounce time even if the fault is
    /// still there.
    pub fn arm(&self, active_state: PinState) -> P::Call<()> {
        let arm =
            protected::Command::Arm { pin: self.pin, comparison: self.comparison, active_state };
        self.port.perform(Ok(Request::run([arm.into(), Step::PauseMs(2)])))
    }

    /// Whether the line is in its safe state, from a trip or because it was never armed.
    pub fn is_tripped(&self) -> P::Call<bool> {
        let debounce_ms = self.debounce_ms.into();
        self.port.word(self.pin.get(), move |faulty_ms| faulty_ms >= debounce_ms)
    }
}
