//! Input processor.

use crate::client::Chip;
use crate::client::mode::processing::Processing;
use crate::client::port::{Port, handle};
use crate::message::field::{Pin, within};
use crate::message::mode::processor;
use crate::session::request::Request;

impl<P: Port> Chip<P> {
    /// Makes the virtual `pin` (20 to 29) process the id `source` each millisecond: another pin's
    /// word, say. Outputs can follow the result, and the logger can record it.
    pub fn processor(&self, pin: u8, source: u8, steps: &Processing) -> P::Call<Processor<P>> {
        self.set_up(pin, |pin| {
            within("processor's pin", pin.get(), 20..=29)?;
            let config = processor::Command::Config { pin, source_id: source, constant: 0 };
            let steps = steps.steps(pin, processor::MODE)?;
            Ok((Request::run([config.into()].into_iter().chain(steps)), (pin,)))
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
