//! PID control, as a step of output scaling.

use transport::OutOfRange;

use crate::message::field::{Pin, within};
use crate::message::general::NO_SOURCE;
use crate::message::mode::scaling::Command as Setting;
use crate::session::error::Invalid;

/// A PID control that the chip runs by itself, for [`Scaling::pid`](crate::Scaling::pid). Only
/// firmware 2.1.2 to 2.2.1 can. The error is the target less the input, and a gain of 1 turns a
/// full-scale error into a full output. The first derivative term takes the error to have been 0.
///
/// **The chip does not bound the integral term below.** Once that is minus two full outputs, it
/// wraps around, and the output jumps to full. With `ki_per_s` 0.1, an input that stays 10 % above
/// the target brings that about in 200 s, and the output takes 100 s to fall again. Guard a
/// heater with a protected output too.
///
/// ```
/// use serialwombat::{Pid, Scaling};
///
/// // Every 64 ms, the chip steers the sensor on pin 0 towards 30,000 counts.
/// let pid = Pid::towards(30_000, 64).gains(4.0, 0.5, 0.0);
/// let heater = Scaling::new().follow(0).pid(pid);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Pid {
    target: u16,
    source: Option<u8>,
    pub(super) period_ms: u16,
    gains: [f32; 3],
    is_centred: bool,
}

impl Pid {
    /// Aims at `target` counts, once in each `period_ms`, which is a power of two. All gains are 0.
    pub fn towards(target: u16, period_ms: u16) -> Self {
        Self { target, source: None, period_ms, gains: [0.0; 3], is_centred: false }
    }

    /// Aims at the value whose id is `source`, such as a knob's, or that of a virtual pin which
    /// the program writes. The target can then change while the control runs on.
    pub fn following(source: u8, period_ms: u16) -> Self {
        Self { source: Some(source), ..Self::towards(0, period_ms) }
    }

    /// Sets the proportional, integral and derivative gains. The chip has `kp` in 256ths, the
    /// integral gain in 16384ths for each period, and the derivative one in 256ths of a period.
    /// A gain that is too large for that, or would be rounded to 0, is refused.
    pub fn gains(self, kp: f32, ki_per_s: f32, kd_s: f32) -> Self {
        Self { gains: [kp, ki_per_s, kd_s], ..self }
    }

    /// Adds a half to the output, for a servo or a drive that rests in the middle.
    pub fn centred(self) -> Self {
        Self { is_centred: true, ..self }
    }

    pub(super) fn settings(&self, pin: Pin, mode: u8) -> Result<[Setting; 6], Invalid> {
        let Self { target, source, period_ms, gains: [kp, ki_per_s, kd_s], is_centred } = *self;
        if !period_ms.is_power_of_two() {
            let field = "PID period (1, 2, 4, 8 and so on, in ms)";
            return Err(OutOfRange::unknown_code(field, period_ms.into()).into());
        }
        source.map_or(Ok(()), |id| within("id of the target", id, 0..=NO_SOURCE - 1))?;
        let (source, period_s) = (source.unwrap_or(NO_SOURCE), f32::from(period_ms) / 1000.0);
        // With larger gains, a full-scale error overflows the chip's products.
        let kp = steps("proportional gain (in 256ths)", kp * 256.0, 0x7fff)?;
        let ki = ki_per_s * period_s * 16384.0;
        let ki = steps("integral gain (in 16384ths for each period)", ki, 0x3fff)?;
        let kd = steps("derivative gain (in 256ths of a period)", kd_s / period_s * 256.0, 0x3fff)?;
        Ok([
            // The last error outlives a reset, and a former mode or control may have left anything
            // there. The chip keeps a ramp's step and band in the same place, so this makes it 0.
            Setting::Ramp { pin, mode, slow_step: 0, band: 0 },
            Setting::Period { pin, mode, period_log2: period_ms.ilog2() as u8 },
            Setting::PidGains { pin, mode, kp, ki },
            Setting::PidKd { pin, mode, kd },
            Setting::TargetReset { pin, mode, target },
            // This is the packet that selects the control.
            Setting::TargetSource { pin, mode, source, bidirectional: is_centred },
        ])
    }
}

/// A gain in the chip's whole steps.
fn steps(field: &'static str, exact: f32, most: i64) -> Result<u16, Invalid> {
    if exact.is_nan() {
        return Err(Invalid::NotANumber(field));
    }
    let rounded = if exact < 0.0 { (exact as i64).min(-1) } else { (exact + 0.5) as i64 };
    within(field, rounded, i64::from(exact > 0.0)..=most)?;
    Ok(rounded as u16)
}
