//! Infrared transmitter.

use transport::List;

use crate::client::Chip;
use crate::client::port::{Port, handle, pick};
use crate::message::field::Pin;
use crate::message::mode::ir_out;
use crate::message::reply::Reply;
use crate::session::request::Request;

impl<P: Port> Chip<P> {
    /// Makes `pin` send NEC commands. It is high during a burst and has no carrier, so connect the
    /// LED between it and a [`frequency_output`](Self::frequency_output) at 38 kHz. It needs
    /// firmware 2.2.3.
    ///
    /// A pin that has been anything but a digital output since the last reset is refused, as the
    /// chip would take what that mode left in its memory for repeats to send.
    pub fn ir_transmitter(&self, pin: u8) -> P::Call<IrTransmitter<P>> {
        self.set_up(pin, |pin| Ok((Request::run([ir_out::Command::Config { pin }]), (pin,))))
    }
}

handle!(
    /// A pin from [`Chip::ir_transmitter`].
    #[derive(Clone)]
    IrTransmitter { pin: Pin }
);

impl<P: Port> IrTransmitter<P> {
    /// Queues `command` for `address`, followed by so many `repeats`, as of a held key. It is
    /// refused while eight messages wait, and is never sent twice.
    pub fn send(&self, address: u16, command: u8, repeats: u8) -> P::Call<()> {
        let [low, high] = address.to_le_bytes();
        let data = List::from_array([low, high, command, repeats]);
        self.port.tell(ir_out::Command::Send { pin: self.pin, data })
    }

    /// How many messages have not begun yet.
    pub fn waiting(&self) -> P::Call<u8> {
        let messages = pick!(Reply::IrOut(ir_out::Reply::Status { queued, .. }) => queued / 4);
        self.port.ask(ir_out::Command::Status { pin: self.pin }, messages)
    }
}
