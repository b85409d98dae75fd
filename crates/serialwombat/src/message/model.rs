//! The four kinds of chip, and the pin modes that each can have.

use crate::message::version::Version;

/// A kind of chip. The same release of the firmware means something else on each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Model {
    #[default]
    Eighteen,
    Eight,
    FourA,
    FourB,
}

impl Model {
    pub(crate) fn of(version: &Version) -> Option<Self> {
        Some(match version.model() {
            "18A" | "18B" => Self::Eighteen,
            "08B" => Self::Eight,
            "04A" => Self::FourA,
            "04B" => Self::FourB,
            _ => return None,
        })
    }

    /// Its name within a sentence.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Eighteen => "the 18AB",
            Self::Eight => "the 8B",
            Self::FourA => "the 4A",
            Self::FourB => "the 4B",
        }
    }

    pub(crate) fn is_small(self) -> bool {
        self != Self::Eighteen
    }

    pub(crate) fn is_four(self) -> bool {
        matches!(self, Self::FourA | Self::FourB)
    }

    /// The number of its pins. Only the 18AB has virtual ones, which count too.
    pub(crate) fn pins(self) -> u8 {
        match self {
            Self::Eighteen => 30,
            Self::Eight => 8,
            Self::FourA | Self::FourB => 4,
        }
    }

    /// The size of its user buffer. Queues can use the last byte, and other commands cannot.
    pub(crate) fn buffer_len(self) -> usize {
        match self {
            Self::Eighteen => 8192,
            Self::Eight => 128,
            Self::FourA | Self::FourB => 0,
        }
    }

    /// Whether it can have the pin mode with this number. An 8B has only those of its build.
    pub(crate) fn can_have(self, mode: u8) -> bool {
        match mode {
            0 | 2 | 3 | 5 | 7 | 8 | 10 | 16 | 18 => true,
            17 => self != Self::FourA,
            6 | 11 | 13..=15 | 25 | 27 | 28 | 34 | 36..=38 | 40 | 41 => !self.is_four(),
            _ => self == Self::Eighteen,
        }
    }
}

/// The name of the pin mode with this number, as in "it has no servo output".
pub(crate) fn mode_name(mode: u8) -> &'static str {
    match mode {
        2 => "analog input",
        3 => "servo output",
        5 => "encoder",
        6 => "H-bridge",
        7 => "watchdog",
        8 => "protected output",
        10 => "debounced input",
        11 => "TM1637 display",
        12 => "LED strip",
        13 => "software UART",
        14 => "input processor",
        15 => "keypad",
        16 => "PWM output",
        17 => "UART for its pins",
        18 => "pulse timer",
        22 => "touch input",
        23 => "second UART",
        24 => "resistance input",
        25 => "pulse on change",
        26 => "fast servo",
        27 => "ultrasonic sensor",
        28 => "character display",
        29 => "clock output",
        30 => "fast counter",
        31 => "VGA output",
        34 => "pulse pattern",
        35 => "MAX7219 display",
        36 => "frequency output",
        37 => "infrared receiver",
        38 => "infrared transmitter",
        40 => "blink output",
        41 => "SPI controller",
        _ => "such pin mode",
    }
}
