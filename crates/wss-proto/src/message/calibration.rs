//! Between mA and raw amplitudes.

use std::fmt;
use std::sync::Arc;

use crate::message::rule::BrokenRule;
use crate::message::settings::Range;

/// The current that each raw amplitude gives on one output of a unit.
///
/// A current is sent as the lowest amplitude that reaches it, as the vendor's software does, and
/// limits apply to what that amplitude gives. So leave one step between a current and its limit.
/// With serde it has a `range` and, unless it is nominal, `currents_ma` for amplitudes 0 to 255.
///
/// ```
/// use wss_proto::{Calibration, Range};
///
/// let nominal = Calibration::nominal(Range::Ma72);
/// assert_eq!(nominal.amplitude(10.0), Ok(35));
/// assert!((nominal.current_ma(35) - 10.18).abs() < 0.01);
///
/// let measured = Calibration::new(Range::Ma10, |amplitude| f64::from(amplitude) / 20.0)?;
/// assert_eq!(measured.amplitude(2.5), Ok(50));
/// # Ok::<(), wss_proto::BrokenRule>(())
/// ```
#[derive(Clone, PartialEq)]
pub struct Calibration {
    range: Range,
    currents_ma: Arc<[f64; 256]>,
}

impl Calibration {
    /// The vendor's curve for units of `range`. Amplitude 218 reaches the rated current.
    pub fn nominal(range: Range) -> Self {
        let on_72_ma_unit = |amplitude: f64| match 0.0522 * amplitude.powf(1.5466) {
            low @ ..4.0 => low,
            _ => 0.3396 * amplitude - 1.7045,
        };
        let scale = range.rated_ma() / Range::Ma72.rated_ma();
        Self::tabulate(range, |amplitude| on_72_ma_unit(amplitude.into()) * scale)
    }

    /// A curve of your own, in mA for each amplitude. It must begin at zero and never fall.
    pub fn new(range: Range, current_ma: impl Fn(u8) -> f64) -> Result<Self, BrokenRule> {
        let curve = Self::tabulate(range, current_ma);
        let is_sound = |amplitude: &u8| match (amplitude, curve.current_ma(*amplitude)) {
            (0, ma) => ma == 0.0,
            (_, ma) => ma.is_finite() && ma >= curve.current_ma(amplitude - 1),
        };
        match (0..=u8::MAX).find(|amplitude| !is_sound(amplitude)) {
            Some(amplitude) => Err(BrokenRule::Calibration(amplitude)),
            None => Ok(curve),
        }
    }

    pub(crate) fn tabulate(range: Range, current_ma: impl Fn(u8) -> f64) -> Self {
        Self { range, currents_ma: Arc::new(std::array::from_fn(|at| current_ma(at as u8))) }
    }

    /// The kind of unit that it is for.
    pub fn range(&self) -> Range {
        self.range
    }

    /// The current of `amplitude`, in mA.
    pub fn current_ma(&self, amplitude: u8) -> f64 {
        self.currents_ma[usize::from(amplitude)]
    }

    /// The lowest amplitude that gives at least `current_ma`: 0 for 0. A current over the unit's
    /// rating, or beyond the curve's end, is refused.
    pub fn amplitude(&self, current_ma: f64) -> Result<u8, BrokenRule> {
        let max_ma = self.max_ma();
        match (0.0..=max_ma).contains(&current_ma) {
            true => Ok(self.reaching(current_ma)),
            false => Err(BrokenRule::Current { current_ma, max_ma }),
        }
    }

    /// Refuses a raw amplitude beyond the one that reaches the rated current.
    pub(crate) fn check_rating(&self, amplitude: u8) -> Result<(), BrokenRule> {
        let max = self.reaching(self.max_ma());
        if amplitude <= max { Ok(()) } else { Err(BrokenRule::Amplitude { amplitude, max }) }
    }

    fn max_ma(&self) -> f64 {
        self.range.rated_ma().min(self.current_ma(u8::MAX))
    }

    /// `current_ma` must not be beyond the curve's end.
    fn reaching(&self, current_ma: f64) -> u8 {
        self.currents_ma.partition_point(|ma| *ma < current_ma) as u8
    }
}

impl fmt::Debug for Calibration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Calibration").field("range", &self.range).finish_non_exhaustive()
    }
}

/// A calibration as it is written. The nominal curve has no `currents_ma`.
#[cfg(feature = "serde")]
#[derive(serde::Serialize, serde::Deserialize)]
#[serde(rename = "Calibration", deny_unknown_fields)]
struct Written {
    range: Range,
    currents_ma: Option<Vec<f64>>,
}

#[cfg(feature = "serde")]
impl serde::Serialize for Calibration {
    fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let currents_ma = (*self != Self::nominal(self.range)).then(|| self.currents_ma.to_vec());
        Written { range: self.range, currents_ma }.serialize(to)
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for Calibration {
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        use serde::de::Error;
        let Written { range, currents_ma } = Written::deserialize(from)?;
        match currents_ma {
            None => Ok(Self::nominal(range)),
            Some(all) if all.len() != 256 => Err(Error::invalid_length(all.len(), &"256 currents")),
            Some(all) => {
                Self::new(range, |amplitude| all[usize::from(amplitude)]).map_err(Error::custom)
            }
        }
    }
}
