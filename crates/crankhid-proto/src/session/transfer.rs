//! Moving a whole table or gradient, packet by packet.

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
pub(super) enum Cargo {
    TableOut(Channel, Table),
    TableIn(Channel, Option<Table>),
    GradientOut(Gradient),
    GradientIn(Gradient),
}

impl Cargo {
    /// How many values there are, and how many go in a packet.
    fn size(&self) -> (u16, usize) {
        match self {
            Self::TableOut(_, table) => (table.header().count, PERIODS_WRITTEN),
            Self::TableIn(_, table) => {
                (table.as_ref().map_or(0, |t| t.header().count), PERIODS_READ)
            }
            Self::GradientOut(gradient) | Self::GradientIn(gradient) => {
                (gradient.steps.count(), STEPS)
            }
        }
    }
}

#[derive(Debug)]
pub(super) struct Transfer {
    pub(super) cargo: Cargo,
    /// The packet under way; `None` for the exchange that begins the transfer.
    counter: Option<u16>,
    recoveries: u8,
}

impl Transfer {
    pub(super) fn new(cargo: Cargo) -> Self {
        Self { cargo, counter: None, recoveries: 0 }
    }

    pub(super) fn command(&self) -> Command {
        match (&self.cargo, self.counter) {
            (&Cargo::TableOut(channel, ref table), None) => {
                Command::InitWriteChannel { channel, header: table.header() }
            }
            (&Cargo::TableOut(channel, ref table), Some(counter)) => {
                let periods_ticks = table.periods_ticks.packet(counter);
                Command::WriteChannelPacket { channel, counter, periods_ticks }
            }
            (&Cargo::TableIn(channel, _), None) => Command::InitReadChannel { channel },
            (&Cargo::TableIn(channel, _), Some(counter)) => {
                Command::ReadChannelPacket { channel, counter }
            }
            (Cargo::GradientOut(gradient), None) => {
                Command::InitWriteGradient { count: gradient.steps.count() }
            }
            (Cargo::GradientOut(gradient), Some(counter)) => {
                Command::WriteGradientPacket { counter, steps: gradient.steps.packet(counter) }
            }
            (Cargo::GradientIn(_), None) => Command::InitReadGradient,
            (Cargo::GradientIn(_), Some(counter)) => Command::ReadGradientPacket { counter },
        }
    }

    pub(super) fn handle_reply(&mut self, reply: Reply) -> Result<Next, Error> {
        match accepted(&reply) {
            Err(Error::Refused(Refusal::CounterMismatch { received, expected }))
                if self.recoveries < MAX_RECOVERIES =>
            {
                self.recoveries += 1;
                // Going forward would skip values, and a device that refuses the very packet it
                // expects has forgotten the transfer. Then it begins again.
                let may_resume = Some(expected) <= self.counter && expected != received;
                self.counter = may_resume.then_some(expected);
                return Ok(Next::Now);
            }
            other => other?,
        }
        let announced = self.take(reply);
        let (values, per_packet) = self.cargo.size();
        let needed = packets_for(values, per_packet);
        if let Some(announced) = announced.filter(|announced| *announced != needed) {
            return Err(Error::BadReply(BadReply::PacketCount { values, needed, announced }));
        }
        self.counter = Some(self.counter.map_or(0, |counter| counter + 1));
        if self.counter < Some(needed) {
            return Ok(Next::Now);
        }
        Ok(Next::Done(match &mut self.cargo {
            Cargo::TableIn(_, table) => {
                Response::Table(table.take().ok_or(Error::BadReply(BadReply::Mismatch))?)
            }
            Cargo::GradientIn(gradient) => Response::Gradient(std::mem::take(gradient)),
            Cargo::TableOut(..) | Cargo::GradientOut(_) => Response::Done,
        }))
    }

    /// Keeps what `reply` brings. Gives the number of packets, if it announces that.
    fn take(&mut self, reply: Reply) -> Option<u16> {
        match (reply, &mut self.cargo) {
            (
                Reply::InitWriteChannelAck { packets, .. }
                | Reply::InitWriteGradientAck { packets, .. },
                _,
            ) => Some(packets),
            (Reply::InitReadChannelAck { packets, header, .. }, Cargo::TableIn(_, table)) => {
                *table = Some(Table::blank(header));
                Some(packets)
            }
            (Reply::InitReadGradientAck { packets, count, .. }, Cargo::GradientIn(gradient)) => {
                gradient.steps = Values::blank(count);
                Some(packets)
            }
            (
                Reply::ReadChannelPacketAck { received, periods_ticks, .. },
                Cargo::TableIn(_, Some(table)),
            ) => {
                table.periods_ticks.fill(received, periods_ticks);
                None
            }
            (Reply::ReadGradientPacketAck { received, steps, .. }, Cargo::GradientIn(gradient)) => {
                gradient.steps.fill(received, steps);
                None
            }
            _ => None,
        }
    }

    /// In values.
    pub(super) fn progress(&self) -> Option<Progress> {
        let (total, per_packet) = self.cargo.size();
        Some(Progress::new(usize::from(self.counter?) * per_packet, total.into()))
    }
}
