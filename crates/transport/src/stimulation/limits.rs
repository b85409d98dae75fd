//! The most that a participant may be given.

use std::fmt;

use crate::session::error::Error;

/// The most that one participant may be given. A command over any of them is refused before a byte
/// leaves.
///
/// Each limit starts at zero, so what you do not state is not allowed.
///
/// ```
/// use transport::stimulation::{Limits, Quantity};
///
/// let limits = Limits::new().current_ma(30.0).pulse_width_us(400).charge_nc(9_000.0).rate_hz(50.0);
/// assert!(limits.check_phase(30.0, 300).is_ok());
/// assert_eq!(limits.check_phase(30.0, 400).unwrap_err().quantity, Quantity::Charge);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
#[must_use]
pub struct Limits {
    current_ma: f64,
    pulse_width_us: u16,
    charge_nc: f64,
    rate_hz: f64,
    motor_speed_rpm: u8,
}

impl Limits {
    /// Limits that allow nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The highest current of either phase, in mA.
    pub fn current_ma(self, current_ma: f64) -> Self {
        Self { current_ma, ..self }
    }

    /// The longest phase, in µs.
    pub fn pulse_width_us(self, pulse_width_us: u16) -> Self {
        Self { pulse_width_us, ..self }
    }

    /// The most charge in one phase, in nC: mA times µs.
    pub fn charge_nc(self, charge_nc: f64) -> Self {
        Self { charge_nc, ..self }
    }

    /// The most pulses a second on one channel. A doublet counts as two.
    pub fn rate_hz(self, rate_hz: f64) -> Self {
        Self { rate_hz, ..self }
    }

    /// The highest speed at which a motor may turn the participant's limbs, in rpm.
    pub fn motor_speed_rpm(self, motor_speed_rpm: u8) -> Self {
        Self { motor_speed_rpm, ..self }
    }

    /// The limit on `quantity`, in its unit.
    pub fn get(&self, quantity: Quantity) -> f64 {
        match quantity {
            Quantity::Current => self.current_ma,
            Quantity::PulseWidth => self.pulse_width_us.into(),
            Quantity::Charge => self.charge_nc,
            Quantity::Rate => self.rate_hz,
            Quantity::MotorSpeed => self.motor_speed_rpm.into(),
        }
    }

    /// Refuses a `value` over its limit. A value or limit that is not a finite number allows
    /// nothing.
    pub fn check(&self, quantity: Quantity, value: f64) -> Result<(), OverLimit> {
        let limit = self.get(quantity);
        match limit.is_finite() && value <= limit {
            true => Ok(()),
            false => Err(OverLimit { quantity, value, limit, cause: None }),
        }
    }

    /// Checks the current, width and charge of one phase of a pulse.
    pub fn check_phase(&self, current_ma: f64, width_us: u16) -> Result<(), OverLimit> {
        self.check(Quantity::Current, current_ma)?;
        self.check(Quantity::PulseWidth, width_us.into())?;
        self.check(Quantity::Charge, current_ma * f64::from(width_us))
    }
}

/// Something that [`Limits`] bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// In mA.
    Current,
    /// In µs.
    PulseWidth,
    /// Per phase, in nC.
    Charge,
    /// Pulses a second on one channel.
    Rate,
    /// In rpm.
    MotorSpeed,
}

/// A command would pass one of the participant's [`Limits`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct OverLimit {
    /// Which limit.
    pub quantity: Quantity,
    /// What the command comes to, rounded upward where that is uncertain.
    pub value: f64,
    /// What is allowed.
    pub limit: f64,
    cause: Option<&'static str>,
}

impl OverLimit {
    /// The same error with an explanation, for a value that the user did not state as such.
    #[doc(hidden)]
    #[must_use]
    pub fn because(self, cause: &'static str) -> Self {
        Self { cause: Some(cause), ..self }
    }
}

impl fmt::Display for OverLimit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, unit) = match self.quantity {
            Quantity::Current => ("a current", "mA"),
            Quantity::PulseWidth => ("a pulse width", "µs"),
            Quantity::Charge => ("a charge per phase", "nC"),
            Quantity::Rate => ("a pulse rate", "Hz"),
            Quantity::MotorSpeed => ("a motor speed", "rpm"),
        };
        // Rounding up keeps a value just over the limit from printing as equal to it.
        let (value, limit) = ((self.value * 1000.0).ceil() / 1000.0, self.limit);
        write!(f, "{name} of {value} {unit} is over the participant's limit of {limit} {unit}")?;
        match limit {
            0.0 => f.write_str(" (a limit that is not stated is zero)")?,
            _ if !limit.is_finite() => f.write_str(" (a limit must be a finite number)")?,
            _ => {}
        }
        self.cause.map_or(Ok(()), |cause| write!(f, "; {cause}"))
    }
}

impl std::error::Error for OverLimit {}

impl<Invalid: From<OverLimit>, Refusal, BadReply> From<OverLimit>
    for Error<Invalid, Refusal, BadReply>
{
    fn from(cause: OverLimit) -> Self {
        Self::Invalid(cause.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_limit_allows_its_value_and_nothing_more() {
        let limits = Limits::new().current_ma(10.0).pulse_width_us(200).charge_nc(1500.0);
        let broken = |ma, us| limits.check_phase(ma, us).err().map(|over| over.quantity);
        assert_eq!(broken(10.0, 150), None);
        assert_eq!(broken(7.5, 200), None);
        assert_eq!(broken(10.01, 1), Some(Quantity::Current));
        assert_eq!(broken(1.0, 201), Some(Quantity::PulseWidth));
        assert_eq!(broken(10.0, 151), Some(Quantity::Charge));
        let limits = limits.rate_hz(40.0).motor_speed_rpm(30);
        assert_eq!([Quantity::Rate, Quantity::MotorSpeed].map(|q| limits.get(q)), [40.0, 30.0]);
    }

    #[test]
    fn nonsense_allows_nothing_and_says_why() {
        let refusal = |limit, value| {
            Limits::new().current_ma(limit).check(Quantity::Current, value).unwrap_err().to_string()
        };
        assert!(refusal(f64::NAN, 0.0).ends_with("finite number)"));
        assert!(refusal(f64::INFINITY, 1.0).ends_with("finite number)"));
        assert!(refusal(0.0, 1.0).ends_with("not stated is zero)"));
        assert!(refusal(5.0, f64::NAN).contains("NaN"));
        assert_eq!(
            refusal(5.0, 5.0001),
            "a current of 5.001 mA is over the participant's limit of 5 mA"
        );
    }
}
