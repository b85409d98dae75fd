//! The codes in a unit's error replies.

use core::fmt;

/// Why a unit refused. Only the codes' names are published; one without a name keeps its number.
///
/// With serde it is its name where it has one, and else its number.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct ErrorCode(pub u8);

macro_rules! names {
    ($($constant:ident = $code:literal, $name:literal;)+) => {
        impl ErrorCode {
            $(
                #[doc = concat!("`", $name, "`, code ", stringify!($code), ".")]
                pub const $constant: Self = Self($code);
            )+

            /// Its name in snake case, such as `no_event`.
            pub const fn name(self) -> Option<&'static str> {
                match self.0 {
                    $($code => Some($name),)+
                    _ => None,
                }
            }
        }
    };
}

names! {
    NO_ERROR = 0x00, "no_error";
    COMMS = 0x01, "comms";
    WRONG_RECEIVER = 0x02, "wrong_receiver";
    CHECKSUM = 0x03, "checksum";
    COMMAND = 0x04, "command";
    PARAMETERS = 0x05, "parameters";
    NO_SETUP = 0x06, "no_setup";
    INCOMPATIBLE = 0x07, "incompatible";
    NO_SCHEDULE = 0x0b, "no_schedule";
    NO_EVENT = 0x0c, "no_event";
    NO_MEMORY = 0x0d, "no_memory";
    NOT_EVENT = 0x0e, "not_event";
    DELAY_TOO_LONG = 0x0f, "delay_too_long";
    WRONG_SCHEDULE = 0x10, "wrong_schedule";
    DURATION_TOO_SHORT = 0x11, "duration_too_short";
    FAULT = 0x12, "fault";
    DELAY_TOO_SHORT = 0x15, "delay_too_short";
    EVENT_EXISTS = 0x16, "event_exists";
    SCHEDULE_EXISTS = 0x17, "schedule_exists";
    NO_CONFIG = 0x18, "no_config";
    BAD_STATE = 0x19, "bad_state";
    NOT_SHAPE = 0x1a, "not_shape";
    WRONG_ADDRESS = 0x20, "wrong_address";
    STREAM_PARAMETERS = 0x30, "stream_parameters";
    STREAM_ADDRESS = 0x31, "stream_address";
    OUTPUT_INVALID = 0x81, "output_invalid";
}

#[cfg(feature = "std")]
impl ErrorCode {
    /// Whether the code says that a frame was damaged on its way.
    pub(crate) fn is_noise(self) -> bool {
        matches!(self, Self::COMMS | Self::CHECKSUM)
    }

    /// Whether a healthy unit could answer a stop with this code because it has nothing to stop.
    pub(crate) fn may_mean_idle(self) -> bool {
        !self.is_noise() && !matches!(self, Self::FAULT | Self::WRONG_RECEIVER)
    }
}

impl fmt::Display for ErrorCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "error {:#04x} ({})", self.0, self.name().unwrap_or("unknown"))
    }
}

impl fmt::Debug for ErrorCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl core::error::Error for ErrorCode {}

#[cfg(feature = "serde")]
mod name_or_number {
    use serde::de::{Error, Unexpected, Visitor};
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::{ErrorCode, fmt};

    impl Serialize for ErrorCode {
        fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
            match self.name() {
                Some(name) => to.serialize_str(name),
                None => to.serialize_u8(self.0),
            }
        }
    }

    impl<'de> Deserialize<'de> for ErrorCode {
        fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
            from.deserialize_any(Either)
        }
    }

    struct Either;

    impl Visitor<'_> for Either {
        type Value = ErrorCode;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an error's name, such as \"no_event\", or a number from 0 to 255")
        }

        fn visit_u64<E: Error>(self, code: u64) -> Result<ErrorCode, E> {
            let too_large = |_| E::invalid_value(Unexpected::Unsigned(code), &self);
            code.try_into().map(ErrorCode).map_err(too_large)
        }

        fn visit_str<E: Error>(self, name: &str) -> Result<ErrorCode, E> {
            let code = (0..=u8::MAX).map(ErrorCode).find(|code| code.name() == Some(name));
            code.ok_or_else(|| E::invalid_value(Unexpected::Str(name), &self))
        }
    }
}
