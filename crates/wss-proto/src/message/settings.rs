//! What kind of unit it is.

use core::fmt;

transport::ranged! {
    /// The 24-bit position in the log.
    LogPointer(u32): 0..=0xff_ffff, "data start"
}

/// A unit's firmware. Nothing on the wire tells it, so the user must.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Firmware {
    /// It takes no module query and no LED byte.
    H03,
    /// It takes both, and so can tell its [`Range`].
    J03,
}

/// The current that a unit is built for. The same raw amplitude gives 7.2 times as much on the
/// stronger kind, so this is never guessed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Range {
    /// Up to 10 mA.
    #[cfg_attr(feature = "serde", serde(rename = "10mA"))]
    Ma10,
    /// Up to 72 mA.
    #[cfg_attr(feature = "serde", serde(rename = "72mA"))]
    Ma72,
}

impl Range {
    /// The rated current, in mA.
    pub const fn rated_ma(self) -> f64 {
        match self {
            Self::Ma10 => 10.0,
            Self::Ma72 => 72.0,
        }
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} mA", self.rated_ma())
    }
}

/// A unit's settings. No source gives a unit for the fields that are called raw.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[non_exhaustive]
pub struct ModuleSettings {
    /// The serial number, or perhaps the module's type.
    pub serial_number: u8,
    data_start: LogPointer,
    /// Raw.
    pub battery_threshold: u16,
    /// Raw.
    pub battery_check_period: u16,
    /// Raw.
    pub impedance_threshold: u16,
    /// See [`range`](Self::range) and [`has_pulse_guard`](Self::has_pulse_guard).
    pub hw_config: u8,
    /// 0 for none, 1 for a switch, 2 for a burst.
    pub fingerswitch: u8,
    /// The inter-phase delay, in µs.
    pub ipd_us: u8,
    /// Bit 7 is set for steps of width and clear for steps of amplitude; the rest is their size.
    pub step: u8,
    /// The limit on amplitude, raw.
    pub pa_limit: u8,
    /// The limit on pulse width, raw.
    pub pw_limit: u8,
}

impl ModuleSettings {
    pub(crate) const LEN: usize = 16;
    pub(crate) const IS_10_MA: u8 = 0x02;
    const HAS_PULSE_GUARD: u8 = 0x04;

    /// The current that the unit is built for.
    pub const fn range(&self) -> Range {
        if self.hw_config & Self::IS_10_MA == 0 { Range::Ma72 } else { Range::Ma10 }
    }

    /// Whether the unit has what the vendor calls a 10 ms pulse guard.
    pub const fn has_pulse_guard(&self) -> bool {
        self.hw_config & Self::HAS_PULSE_GUARD != 0
    }

    /// The log's pointer.
    pub const fn data_start(&self) -> u32 {
        self.data_start.get()
    }

    pub(crate) fn from_bytes(bytes: [u8; Self::LEN]) -> Self {
        let word = |at: usize| u16::from_be_bytes([bytes[at], bytes[at + 1]]);
        let [serial_number, high, middle, low, ..] = bytes;
        let [.., hw_config, fingerswitch, ipd_us, step, pa_limit, pw_limit] = bytes;
        Self {
            serial_number,
            data_start: LogPointer(u32::from_be_bytes([0, high, middle, low])),
            battery_threshold: word(4),
            battery_check_period: word(6),
            impedance_threshold: word(8),
            hw_config,
            fingerswitch,
            ipd_us,
            step,
            pa_limit,
            pw_limit,
        }
    }

    pub(crate) fn to_bytes(self) -> [u8; Self::LEN] {
        let Self { hw_config, fingerswitch, ipd_us, step, pa_limit, pw_limit, .. } = self;
        let words = [self.battery_threshold, self.battery_check_period, self.impedance_threshold];
        let mut bytes = [0; Self::LEN];
        bytes[..4].copy_from_slice(&self.data_start().to_be_bytes());
        bytes[0] = self.serial_number;
        bytes[4..10].copy_from_slice(words.map(u16::to_be_bytes).as_flattened());
        bytes[10..].copy_from_slice(&[hw_config, fingerswitch, ipd_us, step, pa_limit, pw_limit]);
        bytes
    }
}
