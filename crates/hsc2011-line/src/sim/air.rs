//! The radio channel.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use transport::Instant;
use transport::sim::Dice;

use crate::message::reply::Reply;
use crate::wire::address::Address;

/// How long a packet takes: half the shortest round trip of the emulated firmware, rounded up.
pub(super) const FLIGHT_TIME: Duration = Duration::from_millis(18);
/// More packets than this at once are lost.
const CAPACITY: usize = 4096;
/// How long the base station is busy with an event, and hears no other.
const BUSY_TIME: Duration = Duration::from_millis(25);
/// An event that begins so long after another is on the air with that one's acknowledgement.
const ACK_OVERLAP: Range<Duration> = Duration::from_millis(9)..Duration::from_millis(16);

/// A packet on its way, held as the line that its receiver would print.
#[derive(Debug)]
pub(super) struct Flight {
    pub(super) packet: Reply,
    pub(super) sender: Sender,
    pub(super) dst: Address,
    /// The packet is a command whose sender will be transmitting when the answer comes.
    pub(super) is_answer_lost: bool,
    lands_at: Instant,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sender {
    AttachedBoard,
    Buzzer,
}

#[derive(Debug, Default)]
pub(super) struct Air {
    flights: VecDeque<Flight>,
    pub(super) loss: f64,
    pub(super) dice: Dice,
    /// The receivers whose next packet is to be lost.
    pub(super) doomed: Vec<Address>,
    pub(super) lost: u64,
    pub(super) collisions: u64,
    pub(super) has_interference: bool,
    /// The sender and the start of the latest event that the base station heard.
    latest_event: Option<(Address, Instant)>,
}

fn is_command(packet: &Reply) -> bool {
    use Reply::{Read, Reset, SetState, SetVm, Write};
    matches!(packet, SetState(_) | SetVm(_) | Write(_) | Read(_) | Reset(_))
}

impl Air {
    pub(super) fn send(&mut self, now: Instant, sender: Sender, packet: Reply) {
        let Some(envelope) = packet.envelope() else { return };
        if is_command(&packet) {
            self.drown_answers();
        }
        let doomed = self.doomed.iter().position(|receiver| *receiver == envelope.dst);
        let is_doomed = doomed.map(|position| self.doomed.swap_remove(position)).is_some();
        if is_doomed
            || self.dice.chance(self.loss)
            || self.flights.len() == CAPACITY
            || (matches!(packet, Reply::Event(_)) && self.interferes(now, envelope.src))
        {
            self.lost += 1;
            return;
        }
        let (dst, lands_at) = (envelope.dst, now + FLIGHT_TIME);
        self.flights.push_back(Flight { packet, sender, dst, is_answer_lost: false, lands_at });
    }

    /// Whether an event that `buzzer` begins to send is lost because another came just before.
    fn interferes(&mut self, now: Instant, buzzer: Address) -> bool {
        match self.latest_event.filter(|_| self.has_interference) {
            Some((first, at)) if now - at < BUSY_TIME => {
                if ACK_OVERLAP.contains(&(now - at)) {
                    self.doomed.push(first);
                }
                true
            }
            _ => {
                self.latest_event = Some((buzzer, now));
                false
            }
        }
    }

    /// Loses the answers that are on their way or yet to come, as a sender cannot also receive.
    fn drown_answers(&mut self) {
        let before = self.flights.len();
        self.flights.retain(|flight| !flight.packet.answers_command());
        self.collisions += (before - self.flights.len()) as u64;
        self.flights.iter_mut().for_each(|flight| flight.is_answer_lost = true);
    }

    pub(super) fn answer(&mut self, now: Instant, command: &Flight, answer: Reply) {
        match command.is_answer_lost {
            true => self.collisions += 1,
            false => self.send(now, Sender::Buzzer, answer),
        }
    }

    pub(super) fn land(&mut self, now: Instant) -> Option<Flight> {
        self.poll_timeout().filter(|at| *at <= now)?;
        self.flights.pop_front()
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        self.flights.front().map(|flight| flight.lands_at)
    }
}
