//! Engine speed over time.

use std::f64::consts::TAU;

use transport::OutOfRange;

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

    /// Sweeps from `from_rpm` to `to_rpm` and back, once in each `period_ms`, `count` times.
    ///
    /// The device is not known to repeat a gradient, so a sweep cannot be endless: the most is
    /// 32,767 periods. To go on for ever, start the gradient again whenever it has ended.
    pub fn sweep(
        from_rpm: i16,
        to_rpm: i16,
        period_ms: u32,
        count: u16,
    ) -> Result<Self, BrokenRule> {
        OutOfRange::check("a sweep's period (ms)", period_ms, 2..=u32::MAX)?;
        OutOfRange::check("the number of sweeps", count, 1..=32_767)?;
        let there = Step { period_ms: period_ms / 2, speed_rpm: to_rpm };
        let back = Step { period_ms: period_ms - there.period_ms, speed_rpm: from_rpm };
        let start = Step { period_ms: 0, speed_rpm: from_rpm };
        Self::new([vec![start], [there, back].repeat(count.into())].concat())
    }

    /// Cranks a four-stroke engine for `duration_ms`, or up to the end of that compression. The
    /// speed swings `ripple_rpm` below and above `mean_rpm`, once for each of the `cylinders` in a
    /// cycle, and begins at its lowest.
    ///
    /// The swing is a cosine in eight steps. A gradient follows time and not angle, so the dips
    /// keep their distance in the cycle, but where they lie depends on when it is started.
    pub fn cranking(
        mean_rpm: i16,
        ripple_rpm: i16,
        cylinders: u8,
        duration_ms: u32,
    ) -> Result<Self, BrokenRule> {
        const STEPS: u32 = 8;
        const CYCLE_MS_AT_1_RPM: u32 = 120_000;
        OutOfRange::check("the number of cylinders", cylinders, 1..=16)?;
        // A step cannot be shorter than a millisecond.
        let fastest_rpm = CYCLE_MS_AT_1_RPM / STEPS / u32::from(cylinders);
        OutOfRange::check("the cranking speed (rpm)", mean_rpm, 1..=fastest_rpm as i16)?;
        OutOfRange::check("the ripple (rpm)", ripple_rpm, 0..=mean_rpm)?;
        let compression_ms =
            f64::from(CYCLE_MS_AT_1_RPM) / f64::from(mean_rpm) / f64::from(cylinders);
        let longest_ms = f64::from(u32::from(u16::MAX) / STEPS) * compression_ms;
        OutOfRange::check("the cranking time (ms)", duration_ms, 1..=longest_ms as u32)?;

        let compressions = (f64::from(duration_ms) / compression_ms).ceil() as u32;
        let point = |step: u32| {
            let time_ms = (f64::from(step) * compression_ms / f64::from(STEPS)).round();
            let swing = f64::from(ripple_rpm) * (time_ms / compression_ms * TAU).cos();
            (time_ms as u32, mean_rpm - swing.round() as i16)
        };
        Self::from_points(&(0..=compressions * STEPS).map(point).collect::<Vec<_>>())
    }

    /// The steps, in order.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }
}
