//! Moving a whole table or gradient, packet by packet.

use std::mem;

use transport::Progress;

use crate::message::command::{Command, PERIODS_READ, PERIODS_WRITTEN, STEPS};
use crate::message::gradient::Gradient;
use crate::message::reply::Reply;
use crate::message::table::{Table, Values, packets_for};
use crate::message::value::Channel;
use crate::session::error::{BadReply, Error, Refusal, accepted};
use crate::session::operation::Next;
use crate::session::request::Response;

/// How many counter mismatches a transfer recovers from.
const MAX_RECOVERIES: u8 = 8;

/// What is moved, and which way. A read's values are filled in as they come.
#[derive(Debug)]
pub(super) enum Payload {
    TableWrite(Channel, Table),
    TableRead(Channel, Table),
    GradientWrite(Gradient),
    GradientRead(Gradient),
}

impl Payload {
    /// How many values there are, and how many go in a packet.
    fn size(&self) -> (u16, usize) {
        match self {
            Self::TableWrite(_, table) => (table.header().count, PERIODS_WRITTEN),
            Self::TableRead(_, table) => (table.header().count, PERIODS_READ),
            Self::GradientWrite(gradient) | Self::GradientRead(gradient) => {
                (gradient.steps.count(), STEPS)
            }
        }
    }
}

#[derive(Debug)]
pub(super) struct Transfer {
    pub(super) payload: Payload,
    /// The number of the packet in flight; `None` for the exchange that begins the transfer.
    counter: Option<u16>,
    recoveries: u8,
}

impl Transfer {
    pub(super) fn new(payload: Payload) -> Self {
        Self { payload, counter: None, recoveries: 0 }
    }

    pub(super) fn command(&self) -> Command {
        match (&self.payload, self.counter) {
            (&Payload::TableWrite(channel, ref table), None) => {
                Command::InitWriteChannel { channel, header: table.header() }
            }
            (&Payload::TableWrite(channel, ref table), Some(counter)) => {
                let periods_ticks = table.periods_ticks.packet(counter);
                Command::WriteChannelPacket { channel, counter, periods_ticks }
            }
            (&Payload::TableRead(channel, _), None) => Command::InitReadChannel { channel },
            (&Payload::TableRead(channel, _), Some(counter)) => {
                Command::ReadChannelPacket { channel, counter }
            }
            (Payload::GradientWrite(gradient), None) => {
                Command::InitWriteGradient { count: gradient.steps.count() }
            }
            (Payload::GradientWrite(gradient), Some(counter)) => {
                Command::WriteGradientPacket { counter, steps: gradient.steps.packet(counter) }
            }
            (Payload::GradientRead(_), None) => Command::InitReadGradient,
            (Payload::GradientRead(_), Some(counter)) => Command::ReadGradientPacket { counter },
        }
    }

    pub(super) fn handle_reply(&mut self, reply: Reply) -> Result<Next, Error> {
        match accepted(&reply) {
            Err(Error::Refused(Refusal::CounterMismatch { received, expected }))
                if self.recoveries < MAX_RECOVERIES =>
            {
                self.recoveries += 1;
                // Go back to the expected packet. Begin again if that lies ahead, which would skip
                // values, or if the device refused the very packet it expects: it has lost track.
                let may_resume = Some(expected) <= self.counter && expected != received;
                self.counter = may_resume.then_some(expected);
                return Ok(Next::Now);
            }
            other => other?,
        }
        self.store(reply);
        let (values, per_packet) = self.payload.size();
        let needed = packets_for(values, per_packet);
        if let Reply::InitWriteChannelAck { packets: announced, .. }
        | Reply::InitWriteGradientAck { packets: announced, .. }
        | Reply::InitReadChannelAck { packets: announced, .. }
        | Reply::InitReadGradientAck { packets: announced, .. } = reply
            && announced != needed
        {
            return Err(Error::BadReply(BadReply::PacketCount { values, needed, announced }));
        }
        self.counter = Some(self.counter.map_or(0, |counter| counter + 1));
        if self.counter < Some(needed) {
            return Ok(Next::Now);
        }
        Ok(Next::Done(match &mut self.payload {
            Payload::TableRead(_, table) => Response::Table(mem::replace(table, Table::empty())),
            Payload::GradientRead(gradient) => Response::Gradient(mem::take(gradient)),
            Payload::TableWrite(..) | Payload::GradientWrite(_) => Response::Done,
        }))
    }

    /// Keeps what `reply` brings to a read.
    fn store(&mut self, reply: Reply) {
        match &mut self.payload {
            Payload::TableRead(_, table) => match reply {
                Reply::InitReadChannelAck { header, .. } => *table = Table::blank(header),
                Reply::ReadChannelPacketAck { received, periods_ticks, .. } => {
                    table.periods_ticks.fill(received, periods_ticks);
                }
                _ => {}
            },
            Payload::GradientRead(Gradient { steps: all }) => match reply {
                Reply::InitReadGradientAck { count, .. } => *all = Values::blank(count),
                Reply::ReadGradientPacketAck { received, steps, .. } => all.fill(received, steps),
                _ => {}
            },
            Payload::TableWrite(..) | Payload::GradientWrite(_) => {}
        }
    }

    /// The progress, counted in periods or steps.
    pub(super) fn progress(&self) -> Option<Progress> {
        let (total, per_packet) = self.payload.size();
        Some(Progress::new(usize::from(self.counter?) * per_packet, total.into()))
    }
}
