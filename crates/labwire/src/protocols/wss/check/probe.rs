//! Frames on a bare link. A session would hide the very answers that a check looks at.

use std::collections::{BTreeSet, VecDeque};
use std::time::Duration;

use transport::{Decode, Encode, Instant, Link};
use wss_proto::{Address, Command, Packet, Reply, ReplyDecoder};

use crate::failure::{Failure, Outcome};
use crate::link::interrupt;

/// The longest that a session can be told to wait for a reply.
const REPLY_TIMEOUT: Duration = Duration::from_secs(2);
/// How long a unit may take to answer at all, as for a session by default.
const SEARCH_TIME: Duration = Duration::from_secs(6);
/// The time from one frame to the next that the vendor's software keeps.
pub(super) const SPACING: Duration = Duration::from_millis(10);

pub(super) struct Probe {
    link: Box<dyn Link>,
    decoder: ReplyDecoder,
    received: VecDeque<Packet<Reply>>,
}

/// Whether `reply` is for a command with this `id`. Settings come under an id of their own.
pub(super) fn answers(reply: &Reply, id: u8) -> bool {
    match *reply {
        Reply::Error { command, .. } => command == id,
        _ => reply.id() == id || (id, reply.id()) == (0x01, 0x02),
    }
}

impl Probe {
    pub(super) fn new(link: Box<dyn Link>) -> Self {
        Self { link, decoder: ReplyDecoder::default(), received: VecDeque::new() }
    }

    pub(super) fn write(&mut self, mut bytes: &[u8]) -> Outcome {
        // A signal closes only clients. Ending here drops the link, which disconnects Bluetooth.
        if interrupt::has_come() {
            return Err(Failure::failed("it was interrupted"));
        }
        let deadline = Instant::now() + REPLY_TIMEOUT;
        while !bytes.is_empty() {
            if Instant::now() > deadline {
                return Err(Failure::failed(
                    "nothing can be written to the link: check the cable, or the distance to the unit",
                ));
            }
            bytes = &bytes[self.link.send(bytes, SPACING)?..];
        }
        Ok(())
    }

    pub(super) fn send(&mut self, target: Address, command: Command) -> Outcome {
        self.write(&Packet::to_unit(target, command).encode())
    }

    /// The next frame for the host, if one comes by `deadline`.
    pub(super) fn receive(&mut self, deadline: Instant) -> Outcome<Option<Packet<Reply>>> {
        let mut buffer = [0; 512];
        while self.received.is_empty() && Instant::now() < deadline {
            let count = self.link.receive(&mut buffer, deadline - Instant::now())?;
            let packets = self.decoder.feed(&buffer[..count]).flatten();
            self.received.extend(packets.filter(|packet| packet.target == Address::HOST));
        }
        Ok(self.received.pop_front())
    }

    /// What `target` sends, up to and with its answer to `command`, or else until the timeout.
    pub(super) fn replies_until(
        &mut self,
        target: Address,
        command: &Command,
    ) -> Outcome<Vec<Reply>> {
        let (deadline, mut replies) = (Instant::now() + REPLY_TIMEOUT, Vec::new());
        while !replies.last().is_some_and(|reply| answers(reply, command.id()))
            && let Some(packet) = self.receive(deadline)?
        {
            if target == packet.sender || target == Address::BROADCAST {
                replies.push(packet.message);
            }
        }
        Ok(replies)
    }

    /// Sends `command`, and gives its answer if one comes in time.
    pub(super) fn ask(&mut self, target: Address, command: Command) -> Outcome<Option<Reply>> {
        self.send(target, command)?;
        Ok(self.replies_until(target, &command)?.pop().filter(|reply| answers(reply, command.id())))
    }

    /// Sends stops to all and to each of the `likely` addresses, and gives every unit that answers.
    pub(super) fn find_units(&mut self, likely: &[Address]) -> Outcome<BTreeSet<Address>> {
        let (give_up, mut units) = (Instant::now() + SEARCH_TIME, BTreeSet::new());
        while Instant::now() < give_up {
            // A unit that wakes in the middle of a round gets a whole one more.
            let is_last_round = !units.is_empty();
            for target in [Address::BROADCAST].iter().chain(likely) {
                self.send(*target, Command::StopStimulation)?;
                let deadline = Instant::now() + 5 * SPACING;
                while let Some(packet) = self.receive(deadline)? {
                    units.insert(packet.sender);
                }
            }
            units.remove(&Address::BROADCAST);
            if is_last_round {
                break;
            }
        }
        Ok(units)
    }
}
