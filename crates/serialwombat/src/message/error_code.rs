//! The numbers in error packets.

use core::fmt;

use crate::wire::{PAD, Packet};

/// The number in an error packet. It displays with its meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Deserialize))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct ErrorCode {
    code: u16,
}

impl ErrorCode {
    /// The firmware's own number for an error that has none.
    pub(crate) const UNNUMBERED: Self = Self::new(32_767);

    /// Any number, known or not.
    pub const fn new(code: u16) -> Self {
        Self { code }
    }

    /// The plain number.
    pub const fn get(self) -> u16 {
        self.code
    }

    /// The error packet: `E`, five digits and padding.
    pub(crate) fn to_packet(self) -> Packet {
        let [a, b, c, d, e] =
            [10_000, 1000, 100, 10, 1].map(|place| b'0' + (self.code / place % 10) as u8);
        [b'E', a, b, c, d, e, PAD, PAD]
    }

    pub(crate) fn from_packet(packet: Packet) -> Option<Self> {
        let [b'E', digits @ .., PAD, PAD] = packet else { return None };
        let code = digits.iter().try_fold(0u16, |code, digit| {
            code.checked_mul(10)?.checked_add(char::from(*digit).to_digit(10)? as u16)
        });
        code.map(Self::new)
    }

    /// What it means in firmware 2.2.3, if it means anything there.
    pub const fn meaning(self) -> Option<&'static str> {
        Some(match self.code {
            1 => "the pins are on different ports",
            2 => "ASCII number over 65535",
            3 => "unknown pin mode",
            4 => "wrong reset string",
            5 => "unknown command",
            6 => "not enough space",
            7 => "user buffer write of more than 4 bytes",
            8 => "user buffer write address out of range",
            9 => "continued write past the end of the user buffer",
            10 => "odd flash address",
            11 => "protected flash address",
            12 => "pin command not supported",
            13 => "pin commands out of order: the pin is in another mode",
            14 => "WS2812 index too high",
            15 => "the pin lacks the hardware",
            16 => "the hardware is in use",
            17 => "bad pin parameter in byte 3",
            18 => "bad pin parameter in byte 4",
            19 => "bad pin parameter in byte 5",
            20 => "bad pin parameter in byte 6",
            21 => "bad pin parameter in byte 7",
            22 => "pin number too high",
            23 => "the pin carries the command link",
            24 => "wrong calibration key",
            25 => "wrong second interface key",
            26 => "second interface unavailable",
            27 => "the UART is not set up",
            28 => "bad command byte 1",
            29 => "bad command byte 2",
            30 => "bad command byte 3",
            31 => "bad command byte 4",
            32 => "bad command byte 5",
            33 => "bad command byte 6",
            34 => "bad command byte 7",
            35 => "unsupported baud rate",
            36 => "no space for the queue",
            37 => "unaligned queue",
            38 => "invalid queue",
            39 => "the queue is full",
            40 => "the queue is empty",
            41 => "no data available",
            42 => "wrong TM1637 mode",
            43 => "user buffer read address out of range",
            44 => "unknown output scaling command",
            45 => "unknown input processing command",
            46 => "pulse-on-change entry out of range",
            47 => "unknown pulse-on-change mode",
            48 => "unknown queue type",
            49 => "wrong capture key",
            50 => "wrong PS/2 queue mode",
            51 => "not word aligned",
            52 => "the pin is not an output",
            53 => "the pin is not an input",
            54 => "wrong boot string",
            55 => "output scaling is not built in",
            56 => "wrong sleep string",
            32767 => "unnumbered error",
            _ => return None,
        })
    }
}

impl fmt::Display for ErrorCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "error {} ({})", self.code, self.meaning().unwrap_or("unknown"))
    }
}

impl core::error::Error for ErrorCode {}

/// Text formats get the meaning too, for people. It is ignored on reading.
#[cfg(feature = "serde")]
impl serde::Serialize for ErrorCode {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        use serde::ser::SerializeStruct;
        let meaning = self.meaning().filter(|_| serializer.is_human_readable());
        let mut fields = serializer.serialize_struct("ErrorCode", 1 + meaning.iter().len())?;
        fields.serialize_field("code", &self.code)?;
        meaning.iter().try_for_each(|meaning| fields.serialize_field("meaning", meaning))?;
        fields.end()
    }
}
