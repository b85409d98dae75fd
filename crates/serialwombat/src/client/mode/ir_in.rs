//! Infrared receiver.

use crate::client::Chip;
use crate::client::port::{Port, handle, pick};
use crate::message::field::Pin;
use crate::message::mode::ir_in;
use crate::message::mode::uart::UartReadCount;
use crate::message::reply::Reply;
use crate::session::request::Request;

impl<P: Port> Chip<P> {
    /// Makes `pin` take NEC commands from a receiver module whose output is low during a burst.
    /// With an `address`, other remote controls are ignored. It needs firmware 2.2.1.
    ///
    /// With `repeats`, a held key gives its command again and again.
    pub fn ir_receiver(
        &self,
        pin: u8,
        address: Option<u16>,
        repeats: bool,
    ) -> P::Call<IrReceiver<P>> {
        self.set_up(pin, |pin| {
            let (filter, address) = (address.is_some(), address.unwrap_or(0));
            let steps = [
                ir_in::Command::Config { pin, repeats, active_high: false, address },
                ir_in::Command::Options { pin, timeout_ms: 0, timeout_value: 0, filter },
            ];
            Ok((Request::run(steps), (pin,)))
        })
    }
}

handle!(
    /// A pin from [`Chip::ir_receiver`]. The chip keeps 16 commands, and drops further ones.
    #[derive(Clone)]
    IrReceiver { pin: Pin }
);

impl<P: Port> IrReceiver<P> {
    /// Takes the oldest command that waits. It is never sent twice, so a failure may lose one.
    pub fn take_command(&self) -> P::Call<Option<u8>> {
        let receive = ir_in::Command::Receive { pin: self.pin, max_count: UartReadCount::ONE };
        let first =
            pick!(Reply::IrIn(ir_in::Reply::Received { data, .. }) => data.first().copied());
        self.port.ask(receive, first)
    }

    /// The address of the last remote control that was heard, even an ignored one, or at first 0.
    pub fn last_address(&self) -> P::Call<u16> {
        let read = ir_in::Command::Read { pin: self.pin };
        self.port.ask(read, pick!(Reply::IrIn(ir_in::Reply::Counts { address, .. }) => address))
    }
}
