//! The shape of a timed run.

use std::time::Duration;

use super::pattern::{BadPattern, Scale, Vary};
#[cfg(feature = "serde")]
use crate::codec::spelling::seconds;
use crate::system::time::Instant;

const MAX_STEPS: usize = 100_000;
const LONGEST_RUN: Duration = Duration::from_secs(24 * 3600);

/// Trains of pulses that a stimulator's session plays by the clock. `P` is that device's type for
/// the pulses of its channels.
///
/// The run is checked whole before its first pulse. Each train is on for a time, and is then stopped
/// as by a call of `stop`. Onsets are counted from the first one, so they do not drift. If the
/// computer is late, what is past is left out: pulses are never crowded to catch up. The run
/// succeeds all the same, and its [`TrainEvent`]s tell what was given.
///
/// ```
/// # use transport::stimulation::Run;
/// # let pulses = ();
/// use std::time::Duration;
///
/// let second = Duration::from_secs(1);
/// let run = Run::train(pulses, second).rise(second / 4).off(2 * second).repeats(10);
/// assert_eq!(run.duration(), 28 * second);
/// ```
///
/// With serde that run is
/// `{"steps": [PULSES], "on_s": 1, "rise_s": 0.25, "off_s": 2, "repeats": 10}`. The steps share
/// the on time equally.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
#[must_use]
pub struct Run<P> {
    steps: Vec<P>,
    #[cfg_attr(feature = "serde", serde(rename = "on_s", with = "seconds"))]
    pub(super) on: Duration,
    #[cfg_attr(feature = "serde", serde(rename = "off_s", with = "seconds", default))]
    off: Duration,
    #[cfg_attr(feature = "serde", serde(default = "once"))]
    pub(super) repeats: u32,
    #[cfg_attr(feature = "serde", serde(rename = "rise_s", with = "seconds", default))]
    rise: Duration,
    #[cfg_attr(feature = "serde", serde(rename = "fall_s", with = "seconds", default))]
    fall: Duration,
    #[cfg_attr(feature = "serde", serde(default))]
    vary: Vary,
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(super) start: Option<Instant>,
}

fn once() -> u32 {
    1
}

impl<P> Run<P> {
    /// One train of `pulses` that lasts for `on`.
    pub fn train(pulses: P, on: Duration) -> Self {
        Self::steps([pulses], on)
    }

    /// One train that plays `steps` in order, and holds each for the time `each`. Make that the pulse
    /// period to give every pulse its own values. There may be up to 100,000 steps.
    pub fn steps(steps: impl IntoIterator<Item = P>, each: Duration) -> Self {
        let steps: Vec<P> = steps.into_iter().take(MAX_STEPS + 1).collect();
        Self {
            on: each.saturating_mul(steps.len() as u32),
            steps,
            off: Duration::ZERO,
            repeats: once(),
            rise: Duration::ZERO,
            fall: Duration::ZERO,
            vary: Vary::Current,
            start: None,
        }
    }

    /// The time from the end of one train to the onset of the next.
    pub fn off(self, off: Duration) -> Self {
        Self { off, ..self }
    }

    /// The total number of trains, by default 1. `repeats(3)` gives three trains, not four.
    pub fn repeats(self, repeats: u32) -> Self {
        Self { repeats, ..self }
    }

    /// Ramps each train up from zero during the first `rise` of its on time.
    pub fn rise(self, rise: Duration) -> Self {
        Self { rise, ..self }
    }

    /// Ramps each train down to zero during the last `fall` of its on time.
    pub fn fall(self, fall: Duration) -> Self {
        Self { fall, ..self }
    }

    /// What the rise and the fall change: by default, the current.
    pub fn vary(self, vary: Vary) -> Self {
        Self { vary, ..self }
    }

    /// When the first train begins, on the clock that all clients share. By default it begins as
    /// soon as the device is ready. Play the run some time ahead, so that it can be set up.
    ///
    /// The start is not saved with serde, because an instant has a meaning only in the program that
    /// made it.
    pub fn starting_at(self, start: Instant) -> Self {
        Self { start: Some(start), ..self }
    }

    /// The time from the first onset to the last end.
    pub fn duration(&self) -> Duration {
        self.onset(self.repeats.saturating_sub(1)).saturating_add(self.on)
    }

    /// The pulses of each step, at full strength.
    pub fn pulses(&self) -> &[P] {
        &self.steps
    }

    /// The time from the first onset to that of the train that follows `earlier` others.
    pub(super) fn onset(&self, earlier: u32) -> Duration {
        self.on.saturating_add(self.off).saturating_mul(earlier)
    }

    /// The pulses of the period that begins `elapsed` into a train, which is less than the on time.
    pub(super) fn pulses_at(&self, elapsed: Duration, period: Duration) -> P
    where
        P: Scale,
    {
        let step = elapsed.as_nanos() * self.steps.len() as u128 / self.on.as_nanos();
        // Adding a period to each ramp gives the first and the last pulse some strength.
        let ramp = |time: Duration, length: Duration| match length {
            Duration::ZERO => 1.0,
            _ => time.div_duration_f64(length + period).min(1.0),
        };
        let level = ramp(elapsed + period, self.rise).min(ramp(self.on - elapsed, self.fall));
        self.steps[step as usize].scaled(self.vary, |_| level)
    }
}

/// How a device plays the pulses of a run. For the stimulators' crates; not a stable interface.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct Timing {
    /// The time from one pulse to the next. It is above zero.
    pub period: Duration,
    /// How long before a period its values, or the train's stop, are sent. It is less than `period`.
    pub lead: Duration,
    /// The shortest off time that keeps the participant's limit on the rate.
    pub rest: Duration,
}

impl Timing {
    /// Checks that `run` can be played with this timing.
    pub fn validate<P>(self, now: Instant, run: &Run<P>) -> Result<(), BadPattern> {
        let (start, steps) = (run.start.unwrap_or(now), run.steps.len());
        if steps == 0 || run.repeats == 0 || run.on < Duration::from_micros(1) {
            Err(BadPattern::Empty)
        } else if steps > MAX_STEPS || (start - now).saturating_add(run.duration()) > LONGEST_RUN {
            Err(BadPattern::TooLong)
        } else if run.rise.saturating_add(run.fall) > run.on {
            Err(BadPattern::RampsTooLong)
        } else if steps > 1 && run.on < self.period * steps as u32 {
            Err(BadPattern::StepTooShort(self.period))
        } else if run.repeats > 1 && run.off < self.rest {
            Err(BadPattern::OffTooShort(self.rest))
        } else if start < now {
            Err(BadPattern::StartHasPassed(now - start))
        } else {
            Ok(())
        }
    }
}

/// What became of one train of a [`Run`]. Trains are numbered from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum TrainEvent {
    /// The device has confirmed the train's start. The event's time, `at`, is when that command was sent.
    Onset(u32),
    /// The device has confirmed the train's stop. The event's time, `at`, is when the confirmation came.
    End(u32),
    /// The train's time passed before it could be started. It gave no pulse.
    Missed(u32),
    /// The train's start was sent, and only its stop was confirmed. It may have given pulses.
    Unconfirmed(u32),
}
