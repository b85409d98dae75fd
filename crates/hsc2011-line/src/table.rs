//! A recording as rows: each buzzer's presses and other events, without the radio's repeats.

use std::collections::BTreeMap;

use transport::record::table::{Basis, Kind, Row, Sheet, Tabulate, Variable};
use transport::{Decode, Direction, Instant};

use crate::message::decoder::ReplyDecoder;
use crate::message::packet::{EventType, RawEvent};
use crate::message::reply::Reply;
use crate::session::reports::Reports;
use crate::wire::address::Address;

/// Bounds the memory for a recording full of damaged addresses.
const MAX_BUZZERS: usize = 4096;

/// Turns a recording of this protocol into [`Rows`](transport::record::table::Rows). An event's time
/// is that of its arrival at the host.
pub fn tabulator() -> Box<dyn Tabulate> {
    Box::<Tabulator>::default()
}

#[derive(Default)]
struct Tabulator {
    replies: ReplyDecoder,
    buzzers: BTreeMap<Address, Reports>,
}

impl Tabulator {
    fn reply(&mut self, at: Instant, reply: &Reply, sheet: &mut Sheet) {
        let Some(envelope) = reply.envelope() else { return };
        if self.buzzers.len() == MAX_BUZZERS {
            self.buzzers.clear();
        }
        let reports = self.buzzers.entry(envelope.src).or_default();
        let missed = match reply {
            Reply::Login { .. } => reports.missed_before_login(envelope.seq, false),
            Reply::Event(_) => reports.missed_before_event(envelope.seq),
            _ => return reports.end_login(),
        };
        // The radio repeats a packet until it is acknowledged.
        let Some(missed) = missed else { return };
        let row = |kind| Row::new(at, kind, Basis::Reported, envelope.src.to_string());
        if missed > 0 {
            sheet.push(row(Kind::Fault).saying(format_args!("up to {missed} events were lost")));
        }
        let Reply::Event(packet) = reply else { return };
        match packet.message {
            RawEvent { event_type: EventType::Button, payload } => {
                for bit in (0..8u8).filter(|bit| payload >> bit & 1 == 1) {
                    let kind = if bit < 4 { Kind::Press } else { Kind::Release };
                    sheet.push(row(kind).with(Variable::Button, bit % 4));
                }
            }
            RawEvent { event_type: EventType::User, payload } => {
                sheet.push(row(Kind::Reading).with(Variable::Value, payload));
            }
            _ => {}
        }
    }
}

impl Tabulate for Tabulator {
    fn chunk(&mut self, at: Instant, from: Direction, mut bytes: &[u8], sheet: &mut Sheet) {
        while from == Direction::FromDevice
            && let Some(found) = self.replies.decode(&mut bytes)
        {
            found.iter().for_each(|reply| self.reply(at, reply, sheet));
        }
    }
}
