//! Shows raw amplitudes in mA as well, wherever a unit's range is known.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::{Map, Value};
use wss_proto::{Address, Calibration, Command, Packet, Range, Reply};

use super::{parse_address, parse_range};
use crate::codec::to_json;
use crate::input::json::read_message;
use crate::output::json::Json;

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
    /// Takes `range` for every unit that does not tell its own.
    pub(super) fn new(range: Option<Range>) -> Self {
        Self { stated: range.map(Calibration::nominal), ..Self::default() }
    }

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

    /// A command as JSON, with its currents if the range of its unit is known.
    pub(super) fn describe(&self, packet: &Packet<Command>) -> Json {
        #[derive(Serialize)]
        struct Currents {
            currents_ma: [f64; 3],
        }
        let Some(curve) = self.learnt.get(&packet.target).or(self.stated.as_ref()) else {
            return Json::of(packet);
        };
        // Nearly all traffic is this command, so it is spared the search for keys.
        if let Command::StreamChangeNoIpi { amplitudes, .. } = packet.message {
            let currents_ma = amplitudes.map(|raw| rounded_ma(raw, curve));
            return Json::of(packet).join(&Json::of(&Currents { currents_ma }));
        }
        let mut json = to_json(packet);
        if let Some(fields) = fields(&mut json) {
            for (raw_key, key) in KEYS {
                let currents = fields.get(raw_key).and_then(|raw| in_ma(raw, curve));
                fields.extend(currents.map(|currents| (key.into(), currents.into())));
            }
        }
        Json::of(&json)
    }
}

/// The object that has a command's amplitudes, if it has any.
fn fields(command: &mut Value) -> Option<&mut Map<String, Value>> {
    let is_nested = command.get("pulse").is_some();
    if is_nested { command["pulse"].as_object_mut() } else { command.as_object_mut() }
}

fn rounded_ma(amplitude: u8, curve: &Calibration) -> f64 {
    (curve.current_ma(amplitude) * 1e3).round() / 1e3
}

fn in_ma(amplitudes: &Value, curve: &Calibration) -> Option<Vec<f64>> {
    let ma = |raw: &Value| Some(rounded_ma(raw.as_u64()?.try_into().ok()?, curve));
    amplitudes.as_array()?.iter().map(ma).collect()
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
