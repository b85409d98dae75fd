//! Fast counter.

use transport::OutOfRange;

use crate::client::Chip;
use crate::client::port::{Port, handle, pick};
use crate::message::field::Pin;
use crate::message::mode::counter;
use crate::message::reply::Reply;
use crate::session::request::Request;

impl<P: Port> Chip<P> {
    /// Makes `pin` count pulses in hardware. It also measures their frequency over windows of
    /// `gate_ms`, which must be a divisor of 1000. The chip has two counters, and none for pins 5,
    /// 6 and 8. If it refuses for lack of one, `pin` has become an input all the same. A touch
    /// input borrows a counter for 3 ms in every 13, so set the counters up before it.
    pub fn fast_counter(&self, pin: u8, gate_ms: u16) -> P::Call<FastCounter<P>> {
        self.set_up(pin, |pin| {
            // The chip multiplies the pulses in a gate by the whole number of gates in a second.
            if 1000u16.checked_rem(gate_ms) != Some(0) {
                let field = "gate time (a divisor of 1000 ms)";
                return Err(OutOfRange::unknown_code(field, gate_ms.into()).into());
            }
            // Any `output` but 2 makes the pin's word the frequency, and not the count.
            let config = counter::Command::Config { pin, gate_ms, divisor: 1, output: 5 };
            Ok((Request::run([config]), (pin,)))
        })
    }
}

handle!(
    /// A pin from [`Chip::fast_counter`]. Its word is the frequency, up to 65535 Hz.
    #[derive(Clone)]
    FastCounter { pin: Pin }
);

impl<P: Port> FastCounter<P> {
    /// The pulses since the pin was set up. It wraps around, so take differences.
    pub fn count(&self) -> P::Call<u32> {
        let read = counter::Command::Read { pin: self.pin, reset: false };
        self.port.ask(read, pick!(Reply::Counter(counter::Reply::Count { count, .. }) => count))
    }

    /// The frequency in the last gate. It means nothing until two gates have passed.
    pub fn frequency_hz(&self) -> P::Call<u32> {
        let hz = pick!(Reply::Counter(counter::Reply::Frequency { frequency_hz: hz, .. }) => hz);
        self.port.ask(counter::Command::ReadFrequency { pin: self.pin }, hz)
    }
}
