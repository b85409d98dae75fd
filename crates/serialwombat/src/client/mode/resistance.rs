//! Resistance input.

use crate::client::Chip;
use crate::client::port::{Port, handle};
use crate::message::field::Pin;
use crate::message::mode::{processing, resistance};
use crate::session::request::{Request, Step};

impl<P: Port> Chip<P> {
    /// Makes `pin` (0 to 4, or 16 to 19) measure the resistance to ground with 55 µA, about 20 times
    /// a second. Analog inputs pause during each measurement.
    pub fn resistance_input(&self, pin: u8) -> P::Call<ResistanceInput<P>> {
        self.set_up(pin, |pin| {
            let upright =
                processing::Command::Invert { pin, mode: resistance::MODE, invert: false };
            // The first value comes in the sixth frame.
            let steps =
                [resistance::Command::Config { pin }.into(), upright.into(), Step::PauseMs(10)];
            Ok((Request::run(steps), (pin,)))
        })
    }
}

handle!(
    /// A pin from [`Chip::resistance_input`].
    #[derive(Clone)]
    ResistanceInput { pin: Pin }
);

impl<P: Port> ResistanceInput<P> {
    /// The resistance in Ω. With 3.3 V, an open pin reads about 60,000.
    pub fn read_ohms(&self) -> P::Call<u16> {
        self.port.word(self.pin.get(), |ohms| ohms)
    }
}
