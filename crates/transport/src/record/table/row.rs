//! One row of a table, for any device.

use crate::system::time::Instant;

/// Declares an enum whose variants each have a name in the table.
macro_rules! named {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_doc])* $variant,)*
        }

        impl $name {
            /// Every variant.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// Its name in a table.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)*
                }
            }
        }
    };
}

named! {
    /// What a row is about.
    Kind {
        /// A channel's pulses from now on, until its next such row.
        Stimulation = "stimulation",
        /// One pulse, or one doublet or triplet.
        Pulse = "pulse",
        /// Another value that holds until the next.
        Setting = "setting",
        /// A value that is reached in a straight line from the one before.
        Ramp = "ramp",
        /// A measurement.
        Reading = "reading",
        /// A button went down.
        Press = "press",
        /// A button came up.
        Release = "release",
        /// Stimulation, a motor or a signal starts.
        Start = "start",
        /// Stimulation, a motor or a signal stops. This holds for every channel whose name begins
        /// with this row's `channel`.
        Stop = "stop",
        /// A device's fault or refusal, lost events, or a lost link.
        Fault = "fault",
        /// A remark in the recording.
        Note = "note",
        /// The recording lacks entries here.
        Gap = "gap",
        /// The last row. It has a text if the recording was cut off.
        End = "end",
    }
}

named! {
    /// What a row rests on: the host's command, the device's answer, or the recording itself.
    Basis {
        /// The host sent it, and the device did not refuse it.
        Commanded = "commanded",
        /// The device acknowledged it. The row repeats a commanded one, at the reply's time.
        Confirmed = "confirmed",
        /// The host sent it, and the device refused it.
        Refused = "refused",
        /// The device told it.
        Reported = "reported",
        /// The recording itself says it.
        Recorded = "recorded",
    }
}

named! {
    /// What a number in a row is. The name carries the unit.
    Variable {
        /// The current of a pulse's first phase.
        Current = "current_ma",
        /// A raw amplitude, where the recording does not tell the stimulator's range.
        Amplitude = "amplitude_raw",
        /// The width of a pulse's first phase.
        PulseWidth = "pulse_width_us",
        /// How often a pulse, doublet or triplet repeats.
        Rate = "rate_hz",
        /// 1, or 2 for a doublet and 3 for a triplet.
        PulsesPerGroup = "pulses_per_group",
        /// A trainer's crank angle.
        Angle = "angle_deg",
        /// A trainer's speed.
        Cadence = "cadence_rpm",
        /// A trainer's torque.
        Torque = "torque_nm",
        /// A simulated engine's speed.
        EngineSpeed = "engine_speed_rpm",
        /// A pin's voltage.
        Voltage = "voltage_mv",
        /// A number whose meaning the program chose, such as a pin's word.
        Value = "value_raw",
        /// A button's number.
        Button = "button",
    }
}

/// Something that happened at one time on one channel.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Row {
    /// The time since the recording's start.
    pub at: Instant,
    /// What it is about.
    pub kind: Kind,
    /// What it rests on.
    pub basis: Basis,
    /// The channel, pin or buzzer. It is empty for the whole device.
    pub channel: String,
    /// The words of a note or a fault.
    pub text: String,
    values: Vec<(Variable, f64)>,
}

impl Row {
    /// A row with no values and no text.
    #[doc(hidden)]
    pub fn new(at: Instant, kind: Kind, basis: Basis, channel: impl Into<String>) -> Self {
        Self { at, kind, basis, channel: channel.into(), text: String::new(), values: Vec::new() }
    }

    /// The same row with one more value.
    #[doc(hidden)]
    pub fn with(mut self, variable: Variable, value: impl Into<f64>) -> Self {
        self.values.push((variable, value.into()));
        self
    }

    /// The same row with a text.
    #[doc(hidden)]
    pub fn saying(self, text: impl ToString) -> Self {
        Self { text: text.to_string(), ..self }
    }

    /// The value of `variable`, if the row has it.
    pub fn get(&self, variable: Variable) -> Option<f64> {
        self.values.iter().find(|(own, _)| *own == variable).map(|(_, value)| *value)
    }
}
