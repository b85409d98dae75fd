//! Why a value could not be built.

use transport::OutOfRange;

/// A value that the device cannot take.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum BrokenRule {
    /// A number is outside its field's range.
    #[error(transparent)]
    OutOfRange(#[from] OutOfRange),
    /// A name has this many characters.
    #[error("the name has {0} characters, and at most 16 fit")]
    NameLength(usize),
    /// A name holds this character.
    #[error("the name holds {0:?}, and only ASCII without NUL is allowed")]
    NameCharacter(char),
    /// A table or gradient has this many values.
    #[error("{0} values do not fit: the protocol carries at most 65535")]
    TooManyValues(usize),
    /// A gradient's point is not later than the one before it.
    #[error("a gradient's times must rise, but {time_ms} ms follows {after_ms} ms")]
    TimeOrder {
        /// The point's time.
        time_ms: u32,
        /// The time of the one before.
        after_ms: u32,
    },
    /// The timer cannot make this frequency.
    #[error(
        "{frequency_hz} Hz is not a period of 2 to 4294967295 ticks at {tick_rate_hz} ticks a second"
    )]
    Frequency {
        /// The frequency that was asked for.
        frequency_hz: f64,
        /// The timer's rate.
        tick_rate_hz: u32,
    },
    /// A duty of this many percent was asked for.
    #[error("a duty of {0} % is outside the range 0 to 100")]
    DutyPercent(f64),
    /// A duty between 0 and 100 % would round to a constant level.
    #[error("a duty of {duty_percent} % leaves no pulse in a period of {period_ticks} ticks")]
    DutyTooFine {
        /// The duty that was asked for.
        duty_percent: f64,
        /// The period.
        period_ticks: u32,
    },
    /// A PWM signal's duty time is longer than its period.
    #[error("a duty time of {duty_ticks} ticks is longer than the period of {period_ticks}")]
    DutyOverPeriod {
        /// The duty time.
        duty_ticks: u32,
        /// The period.
        period_ticks: u32,
    },
    /// Glitches would run into each other.
    #[error(
        "a glitch's period of {period_ticks} ticks must exceed its duration of {duration_ticks}"
    )]
    GlitchPeriod {
        /// The duration.
        duration_ticks: u32,
        /// The period.
        period_ticks: u32,
    },
}
