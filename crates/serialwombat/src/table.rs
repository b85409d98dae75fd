//! A recording as rows: the pins' readings, the logger's samples, and the words that were written to them.

use std::collections::BTreeSet;

use transport::record::table::{Basis, Kind, Row, Sheet, Tabulate, Variable};
use transport::{Decode, Direction, Instant};

use crate::message::command::Command;
use crate::message::decoder::{CommandDecoder, ReplyDecoder};
use crate::message::field::Pin;
use crate::message::general::DataSource;
use crate::message::mode::logger;
use crate::message::reply::Reply;

/// The chip answers one command at a time, so one tag serves for all.
const WRITE: u32 = 0;

/// Turns a recording of this protocol into [`Rows`](transport::record::table::Rows).
pub fn tabulator() -> Box<dyn Tabulate> {
    Box::<Tabulator>::default()
}

#[derive(Default)]
struct Tabulator {
    commands: CommandDecoder,
    replies: ReplyDecoder,
    /// The latest command is a write, so an error is its refusal.
    is_writing: bool,
    logging: Option<Logging>,
}

/// What the chip's logger was set up to record, as [`Chip::logger`](crate::Chip::logger) does it.
#[derive(Default)]
struct Logging {
    address: u16,
    pins: BTreeSet<u8>,
    /// The bytes of the record that is being read.
    record: Vec<u8>,
    /// A read of its queue awaits its answer.
    is_reading: bool,
}

impl Logging {
    /// The logging after `command`. `None` if the records' layout or boundaries are unknown.
    fn after(logging: Option<Self>, command: Command) -> Option<Self> {
        if let Command::Logger(logger::Command::Config { address, timestamp, .. }) = command {
            return timestamp.then(|| Self { address, ..Self::default() });
        }
        let mut logging = logging.filter(|logging| !logging.is_reading)?;
        match command {
            Command::Logger(logger::Command::Pin { pin, low_byte: true, high_byte: true }) => {
                logging.pins.insert(pin.get());
            }
            Command::Logger(logger::Command::Pin { .. }) | Command::Reset => return None,
            Command::QueueRead { address, .. } => logging.is_reading = address == logging.address,
            _ => {}
        }
        Some(logging)
    }

    /// A record is the low word of its frame's number, and then the pins' words in their order.
    fn take(&mut self, at: Instant, bytes: &[u8], sheet: &mut Sheet) {
        self.is_reading = false;
        for byte in bytes {
            self.record.push(*byte);
            if self.record.len() == 2 + 2 * self.pins.len() {
                let word = |n: usize| u16::from_le_bytes([self.record[n], self.record[n + 1]]);
                for (pin, place) in self.pins.iter().zip((2..).step_by(2)) {
                    let row = pin_row(at, Kind::Reading, Basis::Reported, *pin);
                    let text = format!("logged at {} ms", word(0));
                    sheet.push(row.with(Variable::Value, word(place)).saying(text));
                }
                self.record.clear();
            }
        }
    }
}

fn pin_row(at: Instant, kind: Kind, basis: Basis, pin: u8) -> Row {
    Row::new(at, kind, basis, format!("pin {pin}"))
}

impl Tabulator {
    fn command(&mut self, at: Instant, command: Command, sheet: &mut Sheet) {
        self.logging = Logging::after(self.logging.take(), command);
        self.is_writing = matches!(command, Command::WritePublicData { .. });
        if let Command::WritePublicData { pin, value, second_pin, second_value } = command {
            let words = [(pin, value), (second_pin, second_value)].into_iter();
            let row = |(pin, value)| {
                pin_row(at, Kind::Setting, Basis::Commanded, pin).with(Variable::Value, value)
            };
            sheet
                .command(WRITE, words.filter(|(pin, _)| Pin::new(*pin).is_ok()).map(row).collect());
        }
    }

    fn reply(&mut self, at: Instant, reply: Reply, sheet: &mut Sheet) {
        match (self.logging.as_mut().filter(|logging| logging.is_reading), &reply) {
            (Some(logging), Reply::QueueData { data }) => logging.take(at, data, sheet),
            (Some(logging), Reply::QueueDataShort { data, .. }) => logging.take(at, data, sheet),
            _ => {}
        }
        let reading = |pin, variable, value: u16| {
            pin_row(at, Kind::Reading, Basis::Reported, pin).with(variable, value)
        };
        let row = match reply {
            // Ids 100 to 119 are pins 0 to 19 in mV.
            Reply::PublicData { id: id @ 100..120, value, .. } => {
                reading(id - 100, Variable::Voltage, value)
            }
            Reply::PublicData { id, value, .. } if id == DataSource::SupplyMv.code() => {
                Row::new(at, Kind::Reading, Basis::Reported, "supply")
                    .with(Variable::Voltage, value)
            }
            Reply::PublicData { id, value, .. } if Pin::new(id).is_ok() => {
                reading(id, Variable::Value, value)
            }
            Reply::AnalogFiltered { pin, filtered, .. } => {
                reading(pin.get(), Variable::Value, filtered).saying("filtered")
            }
            Reply::Debounce { pin, level, .. } => {
                reading(pin.get(), Variable::Value, level.into()).saying("level")
            }
            Reply::PulseCount { pin, pulses, .. } => {
                reading(pin.get(), Variable::Value, pulses).saying("pulses")
            }
            Reply::PublicDataWritten { .. } => return sheet.confirm(WRITE, at),
            Reply::Error(code) => {
                if self.is_writing {
                    sheet.refuse(WRITE);
                }
                Row::new(at, Kind::Fault, Basis::Reported, "").saying(code)
            }
            _ => return,
        };
        sheet.push(row);
    }
}

impl Tabulate for Tabulator {
    fn chunk(&mut self, at: Instant, from: Direction, mut bytes: &[u8], sheet: &mut Sheet) {
        match from {
            Direction::FromHost => {
                // Replies have no framing, but a resync shows that the host has given up on an
                // unfinished one. Otherwise one lost byte would shift all the rest.
                if bytes.starts_with(b"UUUUUUUU") {
                    self.replies = ReplyDecoder::default();
                }
                while let Some(found) = self.commands.decode(&mut bytes) {
                    found.into_iter().for_each(|command| self.command(at, command, sheet));
                }
            }
            Direction::FromDevice => {
                while let Some(found) = self.replies.decode(&mut bytes) {
                    found.into_iter().for_each(|reply| self.reply(at, reply, sheet));
                }
            }
        }
    }
}
