//! Engine speed over time.

use crate::message::rule::BrokenRule;
use crate::message::setup::Step;
use crate::message::table::Values;

/// A course of engine speeds that the device plays by itself.
///
/// ```
/// use crankhid_proto::{Gradient, Step};
///
/// // Idle after 0.5 s, 6000 rpm at 3 s, and idle again at 4 s.
/// let blip = Gradient::from_points(&[(500, 800), (3000, 6000), (4000, 800)])?;
/// assert_eq!(blip.steps()[1], Step { period_ms: 2500, speed_rpm: 6000 });
/// # Ok::<(), crankhid_proto::BrokenRule>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct Gradient {
    pub(crate) steps: Values<Step>,
}

impl Gradient {
    /// Up to 65,535 steps, as the device takes them.
    pub fn new(steps: impl Into<Vec<Step>>) -> Result<Self, BrokenRule> {
        Values::new(steps.into()).map(|steps| Self { steps })
    }

    /// Passes through `points`, each a time in ms since the start and a speed in rpm.
    ///
    /// The times must rise. It sets out from the speed that the engine has, unless the first time
    /// is 0, which makes a step with a period of 0.
    pub fn from_points(points: &[(u32, i16)]) -> Result<Self, BrokenRule> {
        let mut previous = None;
        let step = |&(time_ms, speed_rpm): &(u32, i16)| match previous.replace(time_ms) {
            Some(after_ms) if time_ms <= after_ms => {
                Err(BrokenRule::TimeOrder { time_ms, after_ms })
            }
            after_ms => Ok(Step { period_ms: time_ms - after_ms.unwrap_or(0), speed_rpm }),
        };
        Self::new(points.iter().map(step).collect::<Result<Vec<_>, _>>()?)
    }

    /// The steps, in order.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }
}
