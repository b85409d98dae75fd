//! Input processor.

use crate::client::Chip;
use crate::client::mode::processing::Processing;
use crate::client::port::{Port, handle};
use crate::message::field::{Pin, PinState};
use crate::message::mode::{digital, processor};
use crate::session::request::Request;

impl<P: Port> Chip<P> {
    /// Has the chip apply `steps` each millisecond to the value whose id is `source`, such as
    /// another pin's word. The result is the word of `pin`. Outputs can follow it, and the logger
    /// can record it.
    ///
    /// On an 18AB, choose one of the virtual pins 20 to 29. Any other pin becomes an input.
    pub fn processor(&self, pin: u8, source: u8, steps: &Processing) -> P::Call<Processor<P>> {
        self.set_up(pin, |pin| {
            let config = processor::Command::Config { pin, source, constant: 0 };
            let steps = steps.steps(pin, processor::MODE)?;
            // The mode touches no hardware, and would leave a former output driven.
            let release =
                pin.is_physical().then(|| digital::config(pin, PinState::Input, false).into());
            Ok((Request::run(release.into_iter().chain([config.into()]).chain(steps)), (pin,)))
        })
    }
}

handle!(
    /// A pin from [`Chip::processor`].
    #[derive(Clone)]
    Processor { pin: Pin }
);

impl<P: Port> Processor<P> {
    /// The result, from 0 to 65535.
    pub fn read(&self) -> P::Call<u16> {
        self.port.word(self.pin.get(), |word| word)
    }
}
