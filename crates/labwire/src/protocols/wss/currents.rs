//! Shows raw amplitudes in mA as well, wherever a unit's range is known.

use std::collections::BTreeMap;

use serde_json::{Map, Value};
use transport::Direction;
use wss_proto::prelude::*;
use wss_proto::{Address, Calibration, Command, CommandDecoder, DecodeError};
use wss_proto::{Packet, Range, Reply, ReplyDecoder};

use super::{parse_address, parse_range};
use crate::codec::{Codec, Decoded, Traffic, to_json};
use crate::input::json::read_message;

/// Each key that holds raw amplitudes, and the key that shows them in mA.
const KEYS: [(&str, &str); 3] = [
    ("amplitudes", "currents_ma"),
    ("standard_amplitudes", "standard_currents_ma"),
    ("recharge_amplitudes", "recharge_currents_ma"),
];

/// What is known of each unit's range.
#[derive(Default)]
pub(super) struct Ranges {
    stated: Option<Calibration>,
    learnt: BTreeMap<Address, Calibration>,
}

impl Ranges {
    /// The remark that tells a recording's reader a range that is not in the traffic.
    pub(super) fn note_for(unit: Address, range: Range) -> String {
        format!("unit {unit} is built for {range}")
    }

    pub(super) fn read_note(&mut self, text: &str) {
        let parts = text.strip_prefix("unit ").and_then(|rest| rest.split_once(" is built for "));
        if let Some((Ok(unit), Ok(range))) =
            parts.map(|it| (parse_address(it.0), parse_range(it.1)))
        {
            self.learnt.insert(unit, Calibration::nominal(range));
        }
    }

    pub(super) fn read_reply(&mut self, packet: &Packet<Reply>) {
        if let Reply::ModuleSettings { settings, .. } = packet.message {
            self.learnt.insert(packet.sender, Calibration::nominal(settings.range()));
        }
    }

    pub(super) fn of(&self, unit: Address) -> Option<&Calibration> {
        self.learnt.get(&unit).or(self.stated.as_ref())
    }
}

/// The object that has a command's amplitudes, if it has any.
fn fields(command: &mut Value) -> Option<&mut Map<String, Value>> {
    let is_nested = command.get("pulse").is_some();
    if is_nested { command["pulse"].as_object_mut() } else { command.as_object_mut() }
}

fn in_ma(amplitudes: &Value, curve: &Calibration) -> Option<Vec<f64>> {
    let ma = |raw: &Value| Some(curve.current_ma(raw.as_u64()?.try_into().ok()?));
    amplitudes.as_array()?.iter().map(|raw| Some((ma(raw)? * 1e3).round() / 1e3)).collect()
}

/// Reads a command. Its currents are only a comment on its amplitudes, so ones that were changed
/// are refused and not passed over.
pub(super) fn read_command(mut json: Value, target: Address) -> Result<Packet<Command>, String> {
    if let Some(fields) = fields(&mut json) {
        for (raw_key, key) in KEYS {
            let Some(shown) = fields.shift_remove(key) else { continue };
            let shown = serde_json::from_value::<Vec<f64>>(shown).ok();
            let by = |range| in_ma(fields.get(raw_key)?, &Calibration::nominal(range));
            if shown.is_none() || [Range::Ma10, Range::Ma72].into_iter().all(|it| by(it) != shown) {
                return Err(format!(
                    "{key:?} only shows {raw_key:?} in mA, and does not match it: set {raw_key:?} \
                     and leave {key:?} out"
                ));
            }
        }
    }
    if let Some(fields) = json.as_object_mut() {
        fields.entry("sender").or_insert(Address::HOST.0.into());
        fields.entry("target").or_insert(target.0.into());
    }
    read_message(json)
}

#[derive(Default)]
pub(super) struct Commands {
    decoder: CommandDecoder,
    ranges: Ranges,
}

impl Commands {
    pub(super) fn new(range: Option<Range>) -> Self {
        let ranges = Ranges { stated: range.map(Calibration::nominal), ..Ranges::default() };
        Self { ranges, ..Self::default() }
    }

    fn describe(&self, found: Result<Packet<Command>, DecodeError>) -> Decoded {
        let result = found.map_err(|error| error.to_string()).map(|packet| {
            let mut json = to_json(&packet);
            if let (Some(fields), Some(curve)) = (fields(&mut json), self.ranges.of(packet.target))
            {
                for (raw_key, key) in KEYS {
                    let currents = fields.get(raw_key).and_then(|raw| in_ma(raw, curve));
                    fields.extend(currents.map(|currents| (key.into(), currents.into())));
                }
            }
            json
        });
        Decoded { offset: self.decoder.offset(), result }
    }
}

impl Codec for Commands {
    fn decode(&mut self, input: &mut &[u8]) -> Option<Decoded> {
        self.decoder.decode(input).map(|found| self.describe(found))
    }

    fn finish(&mut self) -> Option<Decoded> {
        self.decoder.finish().map(|found| self.describe(found))
    }

    fn encode(&self, message: Value) -> Result<Vec<u8>, String> {
        Ok(read_command(message, Address::WSS1)?.encode().to_vec())
    }
}

/// Learns ranges from the units' replies and from notes.
#[derive(Default)]
pub(super) struct BothWays {
    commands: Commands,
    replies: ReplyDecoder,
}

impl BothWays {
    fn describe(&mut self, found: Result<Packet<Reply>, DecodeError>) -> Decoded {
        found.iter().for_each(|packet| self.commands.ranges.read_reply(packet));
        let result = found.as_ref().map(to_json).map_err(ToString::to_string);
        Decoded { offset: self.replies.offset(), result }
    }
}

impl Traffic for BothWays {
    fn chunk(&mut self, from: Direction, mut bytes: &[u8]) -> Vec<Decoded> {
        let next = || match from {
            Direction::FromHost => self.commands.decode(&mut bytes),
            Direction::FromDevice => self.replies.decode(&mut bytes).map(|it| self.describe(it)),
        };
        std::iter::from_fn(next).collect()
    }

    fn finish(&mut self, from: Direction) -> Vec<Decoded> {
        Vec::from_iter(match from {
            Direction::FromHost => self.commands.finish(),
            Direction::FromDevice => self.replies.finish().map(|it| self.describe(it)),
        })
    }

    fn note(&mut self, text: &str) {
        self.commands.ranges.read_note(text);
    }
}
