//! Blink.

use crate::client::Chip;
use crate::client::port::{Port, handle};
use crate::message::field::Pin;
use crate::message::mode::blink;
use crate::session::request::Request;

impl<P: Port> Chip<P> {
    /// Makes `pin` high for 31 ms after each change of the value whose id is `source`, as for an
    /// activity LED. It needs firmware 2.2.2.
    pub fn blink(&self, pin: u8, source: u8) -> P::Call<Blink<P>> {
        self.set_up(pin, |pin| Ok((Request::run([blink::Command::Config { pin, source }]), (pin,))))
    }
}

handle!(
    /// A pin from [`Chip::blink`].
    #[derive(Clone)]
    Blink { pin: Pin }
);

impl<P: Port> Blink<P> {
    /// Whether the source has changed within the last 30 ms.
    pub fn is_lit(&self) -> P::Call<bool> {
        self.port.word(self.pin.get(), |left_ms| left_ms > 0)
    }
}
