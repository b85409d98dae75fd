//! Input processing: what the chip does to samples before they become a word.

use core::ops::RangeInclusive;

use transport::OutOfRange;

use crate::message::field::{Pin, above, within};
use crate::message::mode::processing::Command as Setting;
use crate::session::error::Invalid;
use crate::session::request::Step;

/// The filter's error grows with its time constant, and is 3 % of the range at this one.
const LONGEST_LOW_PASS_MS: u16 = 1000;

/// The share out of 65536 that a low-pass filter keeps of its value each ms: τ / (τ + 1).
pub(super) fn filter_constant(time_constant_ms: u16) -> Result<u16, OutOfRange> {
    within("low-pass time constant (ms)", time_constant_ms, 0..=LONGEST_LOW_PASS_MS)?;
    let tau = u32::from(time_constant_ms);
    Ok(((tau << 16) / (tau + 1)) as u16)
}

/// What the chip is to do to each sample, in counts from 0 to 65535. The steps are taken in the
/// order of these methods. For [`Chip::processor`](crate::Chip::processor) and
/// [`AnalogInput::process`](crate::AnalogInput::process).
///
/// These steps use the sensor's own span as the whole range, and smooth it:
///
/// ```
/// let steps = serialwombat::Processing::new().stretch(10_000..=50_000).low_pass_ms(20);
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Processing {
    accepted: Option<RangeInclusive<u16>>,
    invert: bool,
    transform: Option<Transform>,
    smoothing: Option<Smoothing>,
}

#[derive(Clone, Debug, PartialEq)]
enum Transform {
    Stretch(RangeInclusive<u16>),
    Linear(f32, i32),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Smoothing {
    Average(u16),
    LowPass(u16),
}

impl Processing {
    /// No steps.
    pub fn new() -> Self {
        Self::default()
    }

    /// Replaces a sample outside `range` by the last one within it. Until a sample has been
    /// within the range, the result is not valid.
    pub fn accept_only(self, range: RangeInclusive<u16>) -> Self {
        Self { accepted: Some(range), ..self }
    }

    /// Turns the value upside down: 0 becomes 65535, and 65535 becomes 0.
    pub fn invert(self) -> Self {
        Self { invert: true, ..self }
    }

    /// Stretches `range` to 0..=65535. It replaces [`linear`](Self::linear).
    pub fn stretch(self, range: RangeInclusive<u16>) -> Self {
        Self { transform: Some(Transform::Stretch(range)), ..self }
    }

    /// Multiplies by `slope` (under 128 either way, in steps of a 256th) and adds `offset`. The
    /// chip keeps the result within 0..=65535.
    pub fn linear(self, slope: f32, offset: i32) -> Self {
        Self { transform: Some(Transform::Linear(slope, offset)), ..self }
    }

    /// Gives the mean of each block of so many samples. It replaces a low-pass filter.
    pub fn average_over(self, samples: u16) -> Self {
        Self { smoothing: Some(Smoothing::Average(samples)), ..self }
    }

    /// Filters as [`AnalogInput::low_pass_ms`](crate::AnalogInput::low_pass_ms) does.
    pub fn low_pass_ms(self, time_constant_ms: u16) -> Self {
        Self { smoothing: Some(Smoothing::LowPass(time_constant_ms)), ..self }
    }

    /// The commands that set every step, for a `pin` in this `mode`.
    pub(super) fn steps(&self, pin: Pin, mode: u8) -> Result<[Step; 9], Invalid> {
        let (low, high) = self.accepted.clone().unwrap_or(0..=u16::MAX).into_inner();
        within("highest accepted sample", high, low..=u16::MAX)?;
        let (slope, transform) = match self.transform.clone().unwrap_or(Transform::Linear(1.0, 0)) {
            Transform::Stretch(range) => {
                let (low, high) = range.into_inner();
                above("end of the range to stretch", high, low)?;
                (256, Setting::Range { pin, mode, low, high })
            }
            Transform::Linear(slope, _) if slope.is_nan() => Err(Invalid::NotANumber("slope"))?,
            Transform::Linear(slope, offset) => {
                let slope = (slope * 256.0 + 0.5f32.copysign(slope)) as i32;
                within("slope (256ths)", slope, -0x7fff..=0x7fff)?;
                within("offset", offset, -0x100_0000..=0x100_0000)?;
                (slope, Setting::Offset { pin, mode, offset })
            }
        };
        let (output, average_samples, filter_constant) = match self.smoothing {
            None => (0, 1, 0),
            Some(Smoothing::LowPass(ms)) => (1, 1, filter_constant(ms)?),
            Some(Smoothing::Average(samples)) => (2, samples, 0),
        };
        within("the number of samples to average", average_samples, 1..=u16::MAX)?;
        // While it is off the word is the bare sample, and no half-made setting shows.
        let settings = [
            Setting::Enable { pin, mode, enable: false },
            Setting::Exclude { pin, mode, low, high },
            Setting::Invert { pin, mode, invert: self.invert },
            Setting::Slope { pin, mode, slope },
            transform,
            Setting::Filter { pin, mode, average_samples, filter_constant },
            Setting::Output { pin, mode, output },
            Setting::Enable { pin, mode, enable: true },
        ];
        Ok(core::array::from_fn(|at| settings.get(at).map_or(Step::PauseMs(2), |it| (*it).into())))
    }
}
