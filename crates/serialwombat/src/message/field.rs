//! The fields that several modes share.

use core::ops::RangeInclusive;

use transport::{OutOfRange, coded, ranged};

use crate::message::format::{Plain, byte_format};
use crate::wire::NO_PIN;

ranged!(
    /// A pin: 0 to 19 are physical, and 20 to 29 virtual.
    Pin(u8): 0..=29, "pin"
);

coded!(
    /// What a pin does to its line.
    PinState(u8), "pin state" {
        /// Drives it low.
        Low = 0,
        /// Drives it high.
        High = 1,
        /// Leaves it alone.
        Input = 2,
    }
);

/// The weak resistor on an input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub enum Pull {
    /// None.
    None,
    /// To the supply.
    Up,
    /// To ground. Only a digital input can have it.
    Down,
}

byte_format! {
    Plain: Pin, Pin::get, Pin::new;
    Plain: Option<Pin>, |pin| pin.map_or(NO_PIN, Pin::get), |byte| Pin::optional((byte != NO_PIN).then_some(byte));
    Plain: PinState, PinState::code, PinState::from_code;
}

impl Pin {
    /// For a constant, in which a number over 29 fails to compile.
    pub(crate) const fn constant(number: u8) -> Self {
        match Self::new(number) {
            Ok(pin) => pin,
            Err(_) => panic!("there is no such pin"),
        }
    }

    /// For a line that a mode may do without.
    pub(crate) fn optional(number: Option<u8>) -> Result<Option<Self>, OutOfRange> {
        number.map(Self::new).transpose()
    }

    pub(crate) fn is_physical(self) -> bool {
        self.get() < 20
    }

    pub(crate) fn is_analog(self) -> bool {
        matches!(self.get(), 0..=4 | 16..=19)
    }

    /// Whether a timer or a UART can be routed to it.
    pub(crate) fn is_routable(self) -> bool {
        matches!(self.get(), 0..=4 | 7 | 9..=19)
    }

    pub(crate) fn is_on_port_a(self) -> bool {
        matches!(self.get(), 0 | 5 | 6 | 8)
    }
}

/// Refuses a `value` outside `range`.
pub(crate) fn within<T: TryInto<i64> + PartialOrd + Copy>(
    field: &'static str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<(), OutOfRange> {
    OutOfRange::check(field, value, range)
}

/// Refuses a `value` that is not greater than `floor`.
pub(crate) fn above(field: &'static str, value: u16, floor: u16) -> Result<(), OutOfRange> {
    within(field, value.into(), u32::from(floor) + 1..=0xffff)
}
