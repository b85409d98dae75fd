//! Debounced input.

use crate::client::Chip;
use crate::client::port::{Port, handle};
use crate::message::command::Command;
use crate::message::field::{Pin, Pull};
use crate::message::reply::Reply;
use crate::session::request::Request;

impl<P: Port> Chip<P> {
    /// Makes `pin` an input that follows its line once that has been steady for `debounce_ms`. So
    /// long must pass before the first reading counts, too, and reaching it may count as a transition.
    pub fn debounced_input(
        &self,
        pin: u8,
        debounce_ms: u8,
        pull: Pull,
    ) -> P::Call<DebouncedInput<P>> {
        self.set_up(pin, |pin| {
            let (debounce_ms, pull_up) = (debounce_ms.into(), pull.is_up(pin)?);
            let mode = Command::DebounceConfig { pin, debounce_ms, invert: false, pull_up };
            Ok((Request::run([mode]), (pin,)))
        })
    }
}

/// What a [`DebouncedInput`] has seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Debounced {
    /// The level now.
    pub is_high: bool,
    /// How often it has changed since the last take.
    pub transitions: u16,
    /// How long it has lasted, in ms, up to 65535.
    pub stable_ms: u16,
}

handle!(
    /// A pin from [`Chip::debounced_input`].
    #[derive(Clone)]
    DebouncedInput { pin: Pin }
);

impl<P: Port> DebouncedInput<P> {
    /// Whether the debounced level is high.
    pub fn read(&self) -> P::Call<bool> {
        self.port.word(self.pin.get(), |word| word != 0)
    }

    /// The level and its changes since the last take, so that no short press is missed.
    pub fn take(&self) -> P::Call<Debounced> {
        self.port.ask(Command::DebounceRead { pin: self.pin, reset: true }, |reply| match reply {
            Reply::Debounce { level, transitions, stable_ms, .. } => {
                Some(Debounced { is_high: level, transitions, stable_ms })
            }
            _ => None,
        })
    }
}
