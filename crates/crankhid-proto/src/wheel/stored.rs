//! The form that serde gives a wheel. It is validated on reading, as when it is built.

use serde::{Deserialize, Serialize};

use crate::message::value::Edge;
use crate::wheel::{REVOLUTION_DEG, Wheel};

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
