//! Packet numbers, the one exchange in flight, and the keep-alive's timer.

use std::time::Duration;

use transport::{Encode, Instant, List};

use crate::message::codec::Packet;
use crate::message::command::Command;
use crate::message::reply::Reply;
use crate::wire::MAX_FRAME;

/// The longest time without a frame: a third of the watchdog's 1200 ms, so that one lost keep-alive
/// does no harm.
const KEEP_ALIVE: Duration = Duration::from_millis(400);

/// The host's end of the link: it numbers the commands, and matches replies to them.
#[derive(Clone, Debug, Default)]
pub(super) struct Exchange {
    next_number: u8,
    in_flight: Option<InFlight>,
    last_sent: Instant,
    frame: List<u8, MAX_FRAME>,
}

/// The command whose acknowledgement is awaited. The device takes one at a time.
#[derive(Clone, Copy, Debug)]
struct InFlight {
    packet: Packet<Command>,
    deadline: Instant,
}

impl Exchange {
    pub(super) fn number(&mut self, message: Command) -> Packet<Command> {
        let number = self.next_number;
        self.next_number = number.wrapping_add(1);
        Packet { number, message }
    }

    pub(super) fn transmit(&mut self, now: Instant, packet: Packet<Command>) -> &[u8] {
        self.last_sent = now;
        self.frame = packet.encode();
        &self.frame
    }

    pub(super) fn keep_alive_at(&self) -> Instant {
        self.last_sent + KEEP_ALIVE
    }

    pub(super) fn expect_reply(&mut self, packet: Packet<Command>, deadline: Instant) {
        self.in_flight = Some(InFlight { packet, deadline });
    }

    pub(super) fn in_flight(&self) -> Option<Command> {
        self.in_flight.map(|flight| flight.packet.message)
    }

    pub(super) fn reply_deadline(&self) -> Option<Instant> {
        self.in_flight.map(|flight| flight.deadline)
    }

    /// Stops waiting for the command in flight, and gives its packet number.
    pub(super) fn abandon(&mut self) -> Option<u8> {
        self.in_flight.take().map(|flight| flight.packet.number)
    }

    /// Ends the exchange, and gives its command, if `reply` answers it and has its packet number.
    pub(super) fn match_reply(&mut self, reply: &Packet<Reply>) -> Option<Command> {
        let answered = match reply.message {
            Reply::UnknownCommand { command } => command,
            acknowledgement => acknowledgement.id() - 1,
        };
        let matches = |flight: &mut InFlight| {
            (flight.packet.number, flight.packet.message.id()) == (reply.number, answered)
        };
        self.in_flight.take_if(matches).map(|flight| flight.packet.message)
    }
}
