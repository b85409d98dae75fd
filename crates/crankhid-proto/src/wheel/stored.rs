//! The forms that serde gives wheels and engines. They are validated on reading, as when built.

use serde::{Deserialize, Serialize};

use crate::message::value::Edge;
#[cfg(feature = "wheels")]
use crate::wheel::{CYCLE_DEG, within};
use crate::wheel::{REVOLUTION_DEG, Wheel};
#[cfg(feature = "wheels")]
use crate::wheel::{
    engine::Confirmation, engine::Engine, engine::Signal, error::BadEngine, error::BadWheel,
};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct StoredWheel {
    #[serde(default)]
    name: String,
    turn_deg: f64,
    /// The teeth of one turn.
    teeth_deg: Vec<(f64, f64)>,
    #[serde(default)]
    inverted: bool,
}

impl From<Wheel> for StoredWheel {
    fn from(wheel: Wheel) -> Self {
        Self {
            turn_deg: wheel.turn_deg(),
            teeth_deg: wheel.teeth_of_turn().collect(),
            inverted: wheel.first_edge == Edge::Falling,
            name: wheel.name,
        }
    }
}

impl TryFrom<StoredWheel> for Wheel {
    type Error = String;

    fn try_from(stored: StoredWheel) -> Result<Self, String> {
        let StoredWheel { name, turn_deg, teeth_deg, inverted } = stored;
        let revolutions = [1, 2].into_iter().find(|n| f64::from(*n) * REVOLUTION_DEG == turn_deg);
        let revolutions = revolutions.ok_or(format!("turn_deg is {turn_deg}, not 360 or 720"))?;
        let wheel =
            Self::from_teeth(name, teeth_deg, revolutions).map_err(|why| why.to_string())?;
        Ok(if inverted { wheel.inverted() } else { wheel })
    }
}

#[cfg(feature = "wheels")]
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename = "Engine")]
pub(super) struct StoredEngine {
    name: String,
    description: String,
    source: String,
    confirmation: Option<Confirmation>,
    note: String,
    warnings: Vec<String>,
    signals: Vec<Signal>,
}

#[cfg(feature = "wheels")]
impl TryFrom<StoredEngine> for Engine {
    type Error = BadEngine;

    fn try_from(stored: StoredEngine) -> Result<Self, BadEngine> {
        let engine = Self::from_signals(&stored.name, stored.signals)?;
        let StoredEngine { description, source, confirmation, note, warnings, .. } = stored;
        Ok(Self { description, source, confirmation, note, warnings, ..engine })
    }
}

/// A signal is stored as the levels that it gives, so an inverted wheel reads back as its gaps.
#[cfg(feature = "wheels")]
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct StoredSignal {
    role: String,
    #[serde(default)]
    has_nominal_widths: bool,
    /// The teeth of a whole cycle.
    teeth_deg: Vec<(f64, f64)>,
}

#[cfg(feature = "wheels")]
impl From<Signal> for StoredSignal {
    fn from(Signal { role, wheel, has_nominal_widths }: Signal) -> Self {
        // Sums of angles end in noise, as in 20.454500000000003.
        let round = |deg: f64| (deg * 1e9).round() / 1e9;
        let rounded = |(start, end)| (round(start), round(end));
        let tidy = |tooth| rounded(within(CYCLE_DEG, rounded(tooth)));
        let teeth_deg = wheel.teeth_deg().into_iter().map(tidy).collect();
        Self { role, has_nominal_widths, teeth_deg }
    }
}

#[cfg(feature = "wheels")]
impl TryFrom<StoredSignal> for Signal {
    type Error = BadWheel;

    fn try_from(stored: StoredSignal) -> Result<Self, BadWheel> {
        let StoredSignal { role, has_nominal_widths, teeth_deg } = stored;
        Ok(Self { has_nominal_widths, ..Self::from_teeth(&role, teeth_deg)? })
    }
}
