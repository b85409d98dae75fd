//! A recording as rows: what each event of each unit was asked to deliver.

mod unit;

use std::collections::{BTreeMap, BTreeSet};

use transport::record::table::{Basis, Kind, Row, Sheet, Tabulate, Variable};
use transport::{Decode, Direction, Instant};

use crate::message::calibration::Calibration;
use crate::message::command::Command;
use crate::message::command::id::{STREAM_ALL, STREAM_NO_PA};
use crate::message::packet::{CommandDecoder, Packet, ReplyDecoder};
use crate::message::reply::Reply;
use crate::message::settings::Range;
use crate::wire::Address;
use unit::{Output, Unit};

/// Turns a recording of this protocol into [`Rows`](transport::record::table::Rows).
///
/// Currents are by the nominal curve of the unit's range, which comes from its settings in the
/// traffic or from a note such as `unit 0x81 is built for 10 mA`. Without either, rows have raw
/// amplitudes. A unit does not acknowledge its stream, so an update is never confirmed.
pub fn tabulator() -> Box<dyn Tabulate> {
    Box::<Tabulator>::default()
}

#[derive(Default)]
struct Tabulator {
    commands: CommandDecoder,
    replies: ReplyDecoder,
    curves: BTreeMap<Address, Calibration>,
    units: BTreeMap<Address, Unit>,
    /// For each unit: the tag of its latest command that gets a reply, and what holds if it is refused.
    before: BTreeMap<Address, (u32, Unit)>,
}

/// What ties a reply to its command. A start and a stop share their id, so `is_stop` parts them.
fn tag(unit: Address, id: u8, is_stop: bool) -> u32 {
    u32::from_be_bytes([0, unit.0, id, is_stop.into()])
}

impl Tabulator {
    fn command(&mut self, at: Instant, packet: &Packet<Command>, sheet: &mut Sheet) {
        let command = packet.message;
        let is_zeros = command == Command::StreamChangeNoIpi { amplitudes: [0; 3], pw_us: [0; 3] };
        // A program that only ever broadcasts is shown as one unit with that address.
        let is_for_all =
            packet.target == Address::BROADCAST && (is_zeros || !self.units.is_empty());
        let targets =
            if is_for_all { self.units.keys().copied().collect() } else { vec![packet.target] };
        for address in targets {
            let unit = self.units.entry(address).or_default();
            let before = unit.clone();
            unit.apply(command);
            let rows = changes(at, address, &before, unit, self.curves.get(&address));
            let is_stop = command == Command::StopStimulation;
            if matches!(command.id(), STREAM_ALL..=STREAM_NO_PA) {
                rows.into_iter().for_each(|row| sheet.push(row));
            } else if !(is_stop && rows.is_empty()) {
                let tag = tag(address, command.id(), is_stop);
                sheet.command(tag, rows);
                self.before.insert(address, (tag, before));
            }
        }
    }

    fn reply(&mut self, at: Instant, packet: &Packet<Reply>, sheet: &mut Sheet) {
        let (sender, reply) = (packet.sender, &packet.message);
        let is_known =
            self.units.contains_key(&sender) || !self.units.contains_key(&Address::BROADCAST);
        let address = if is_known { sender } else { Address::BROADCAST };
        if let Reply::ModuleSettings { settings, .. } = reply {
            self.curves.insert(address, Calibration::nominal(settings.range()));
        }
        let Reply::Error { code, command, .. } = *reply else {
            let tag = tag(address, reply.command_id(), *reply == Reply::Stopped);
            self.before.retain(|_, (latest, _)| *latest != tag);
            return sheet.confirm(tag, at);
        };
        let is_refused = |(latest, _): &(u32, Unit)| {
            [false, true].map(|it| tag(address, command, it)).contains(latest)
        };
        if let Some((tag, before)) = self.before.get(&address).filter(|it| is_refused(it)).cloned()
        {
            self.before.remove(&address);
            self.units.insert(address, before);
            sheet.refuse(tag);
        }
        let text = format!("{code} for command {command:#04x}");
        sheet.push(Row::new(at, Kind::Fault, Basis::Reported, sender.to_string()).saying(text));
    }
}

/// The rows for what a command has changed.
fn changes(
    at: Instant,
    address: Address,
    before: &Unit,
    after: &Unit,
    curve: Option<&Calibration>,
) -> Vec<Row> {
    let row = |kind, channel| Row::new(at, kind, Basis::Commanded, channel);
    let (old, new) = (before.outputs(curve), after.outputs(curve));
    let is_start = before.is_started != Some(true) && after.is_started == Some(true);
    let was_on = before.is_started == Some(true) || !old.is_empty();
    let mut rows = Vec::from_iter(is_start.then(|| row(Kind::Start, address.to_string())));
    let ids: BTreeSet<u8> = old.keys().chain(new.keys()).copied().collect();
    for id in ids.into_iter().filter(|id| old.get(id) != new.get(id)) {
        let off = Output { rate_hz: Some(0.0), ..Output::default() };
        let Output { strength, width_us, rate_hz } = new.get(&id).copied().unwrap_or(off);
        let variable = if curve.is_some() { Variable::Current } else { Variable::Amplitude };
        let pulses = row(Kind::Stimulation, format!("{address} channel {id}"))
            .with(variable, strength)
            .with(Variable::PulseWidth, width_us)
            .with(Variable::PulsesPerGroup, 1);
        rows.push(rate_hz.into_iter().fold(pulses, |row, hz| row.with(Variable::Rate, hz)));
    }
    rows.extend(
        (was_on && after.is_started == Some(false)).then(|| row(Kind::Stop, address.to_string())),
    );
    rows
}

impl Tabulate for Tabulator {
    fn chunk(&mut self, at: Instant, from: Direction, mut bytes: &[u8], sheet: &mut Sheet) {
        match from {
            Direction::FromHost => {
                while let Some(found) = self.commands.decode(&mut bytes) {
                    found.iter().for_each(|packet| self.command(at, packet, sheet));
                }
            }
            Direction::FromDevice => {
                while let Some(found) = self.replies.decode(&mut bytes) {
                    found.iter().for_each(|packet| self.reply(at, packet, sheet));
                }
            }
        }
    }

    fn note(&mut self, text: &str) {
        let text = text.to_ascii_lowercase();
        let parts = text.strip_prefix("unit 0x").and_then(|rest| rest.split_once(" is built for "));
        let Some((Ok(unit), rating)) = parts.map(|(hex, it)| (u8::from_str_radix(hex, 16), it))
        else {
            return;
        };
        let is_it =
            |range: &Range| rating.trim_end_matches("ma").trim().parse() == Ok(range.rated_ma());
        let range = [Range::Ma10, Range::Ma72].into_iter().find(is_it);
        self.curves.extend(range.map(|range| (Address(unit), Calibration::nominal(range))));
    }
}
