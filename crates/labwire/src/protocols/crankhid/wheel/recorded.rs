//! The tables that were written or read in a recording, for `labwire plot`.

use crankhid_proto::{Channel, Command, Edge, Mode, Reply, Status, TableHeader};
use crankhid_proto::{TICK_RATE_HZ, TICKS_PER_REVOLUTION};
use transport::report::Transfer;
use transport::{Direction, Instant};

use crate::output::figure::Illustrator;
use crate::protocols::crankhid::wheel::picture::{STRIP_HEIGHT, strip};

/// How many tables are drawn. Of more, the latest are kept.
const MAX_TABLES: usize = 16;

#[derive(Default)]
pub(crate) struct Tables {
    /// The table whose packets are coming.
    partial: Option<Recorded>,
    whole: Vec<Recorded>,
}

struct Recorded {
    at: Instant,
    /// The host sent the table, or the device did.
    from: Direction,
    channel: Channel,
    header: TableHeader,
    periods_ticks: Vec<u32>,
}

impl Tables {
    fn begin(&mut self, at: Instant, from: Direction, channel: Channel, header: TableHeader) {
        self.partial = Some(Recorded { at, from, channel, header, periods_ticks: Vec::new() });
    }

    fn packet(&mut self, from: Direction, channel: Channel, counter: u16, slots: &[u32]) {
        let start = usize::from(counter) * slots.len();
        let continues = |it: &&mut Recorded| {
            (it.from, it.channel) == (from, channel) && start <= it.periods_ticks.len()
        };
        let Some(table) = self.partial.as_mut().filter(continues) else { return };
        // A packet may come again, after a counter mismatch or when its reply is fetched twice.
        table.periods_ticks.truncate(start);
        table.periods_ticks.extend(slots);
        table.periods_ticks.truncate(table.header.count.into());
        let is_whole = |it: &mut Recorded| it.periods_ticks.len() == usize::from(it.header.count);
        let Some(table) = self.partial.take_if(is_whole) else { return };
        let previous = self.whole.iter().rfind(|it| it.channel == channel);
        let is_same =
            |it: &Recorded| it.header == table.header && it.periods_ticks == table.periods_ticks;
        if !previous.is_some_and(is_same) {
            self.whole.push(table);
            self.whole.drain(..self.whole.len().saturating_sub(MAX_TABLES));
        }
    }
}

impl Illustrator for Tables {
    fn chunk(&mut self, at: Instant, from: Direction, bytes: &[u8]) {
        match Transfer::parse(bytes) {
            Some(Transfer::SetFeature(report)) => match Command::parse(report) {
                Ok(Command::InitWriteChannel { channel, header }) => {
                    self.begin(at, from, channel, header)
                }
                Ok(Command::WriteChannelPacket { channel, counter, periods_ticks }) => {
                    self.packet(from, channel, counter, &periods_ticks);
                }
                _ => {}
            },
            Some(Transfer::Feature(report)) => match Reply::parse(report) {
                Ok(Reply::InitReadChannelAck { channel, header, status: Status::Ok, .. }) => {
                    self.begin(at, from, channel, header);
                }
                Ok(Reply::ReadChannelPacketAck {
                    channel,
                    received,
                    periods_ticks,
                    status: Status::Ok,
                    ..
                }) => {
                    self.packet(from, channel, received, &periods_ticks);
                }
                _ => {}
            },
            _ => {}
        }
    }

    fn picture(&self) -> Option<(u32, String)> {
        let strips = (0..).zip(&self.whole).map(|(row, table)| table.draw(row * STRIP_HEIGHT));
        (!self.whole.is_empty()).then(|| (STRIP_HEIGHT * self.whole.len() as u32, strips.collect()))
    }
}

impl Recorded {
    /// One pass through the table, in the device's units.
    fn draw(&self, top: u32) -> String {
        let Self { at, channel, header, .. } = *self;
        let (per_tick, unit) = match header.mode {
            Mode::Angular => (360.0 / f64::from(TICKS_PER_REVOLUTION), "°"),
            Mode::Time | Mode::Pwm => (1e3 / f64::from(TICK_RATE_HZ), " ms"),
        };
        let cycle = self.periods_ticks.iter().copied().map(u64::from).sum::<u64>().max(1);
        let (mut teeth, mut start, mut edge) =
            (Vec::new(), u64::from(header.offset_ticks), header.first_edge);
        for period in self.periods_ticks.iter().copied().map(u64::from) {
            if edge == Edge::Rising && period > 0 {
                let rise = start % cycle;
                teeth.push((rise as f64 * per_tick, (rise + period) as f64 * per_tick));
            }
            (start, edge) = (start + period, edge.opposite());
        }
        teeth.sort_by(|a, b| a.0.total_cmp(&b.0));
        let how = if self.from == Direction::FromHost { "sent" } else { "read" };
        let (name, count, seconds) = (header.name, header.count, at.as_secs_f64());
        let label = format!(
            "channel {channel}: table {name:?}, {how} at {seconds:.3} s, with {count} periods in {cycle} ticks"
        );
        strip(top, channel.get().into(), &label, teeth, cycle as f64 * per_tick, unit)
    }
}
