//! Hands each reply to whoever waits for it, and finds the faults among the rest.

use transport::Instant;
use transport::session::Rank;

use crate::message::command::id::{STREAM_ALL, STREAM_NO_PA};
use crate::message::error_code::ErrorCode;
use crate::message::packet::Packet;
use crate::message::reply::Reply;
use crate::session::Session;
use crate::session::error::{Fault, Refusal};
use crate::session::exchange::EchoSupport;
use crate::session::request::Event;
use crate::session::unit::Switch;

impl Session {
    pub(super) fn handle_packet(&mut self, now: Instant, packet: &Packet<Reply>) {
        let sender = self.units.iter().position(|unit| unit.address == packet.sender);
        if packet.target != self.config.host {
            return self.events.push(now, Rank::Measurement, Event::Unmatched(*packet));
        }
        if let (Reply::Echo { data }, Some(position)) = (packet.message, sender)
            && self.echoes.is_recent(data)
        {
            self.units[position].echo_support = EchoSupport::Exact;
        }
        if let Some(exchange) = self.answered_exchange(sender, &packet.message) {
            self.handle_reply(now, exchange, packet);
        } else if !self.handle_stop_reply(now, sender, packet)
            && !sender
                .is_some_and(|position| self.handle_unsolicited(now, position, packet.message))
        {
            self.events.push(now, Rank::Measurement, Event::Unmatched(*packet));
        }
        if let (Reply::Error { code: code @ ErrorCode::FAULT, command, .. }, Some(_)) =
            (packet.message, sender)
        {
            let fault = Fault::Device(Refusal::Code { unit: packet.sender, code, command });
            if self.fault() != Some(fault) {
                self.raise(now, fault);
            }
        }
    }

    /// Takes a message that nothing waits for, and says whether it was understood.
    fn handle_unsolicited(&mut self, now: Instant, position: usize, reply: Reply) -> bool {
        let unit = &mut self.units[position];
        let fault = match (reply, unit.switch) {
            (Reply::Started, Switch::Off) | (Reply::Stopped, Switch::On) => {
                unit.switch = Switch::Uncertain;
                Fault::Switched(unit.address)
            }
            // A stop is sent until it is confirmed, so it is often confirmed more than once.
            (Reply::Stopped, _) => return true,
            (
                Reply::Error { code, command: command @ STREAM_ALL..=STREAM_NO_PA, .. },
                Switch::On,
            ) if !code.is_noise() => {
                Fault::Device(Refusal::Code { unit: unit.address, code, command })
            }
            _ => return false,
        };
        self.raise(now, fault);
        true
    }
}
