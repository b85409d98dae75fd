//! Why a line cannot be decoded.

use transport::OutOfRange;

use crate::wire::MAX_LINE;
use crate::wire::text::{BadText, Text};

/// The alias keeps serde from borrowing the name from its input.
type FieldName = &'static str;

/// Why a line was bad. The message begins with the kind of error, and holds only printable ASCII.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(all(feature = "serde", feature = "std"), derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(
    all(feature = "serde", feature = "std"),
    serde(rename_all = "snake_case", deny_unknown_fields)
)]
#[non_exhaustive]
pub enum DecodeError {
    /// No kind of line begins with this byte.
    #[error("unknown command: no line begins with `{}`", .0.escape_ascii())]
    UnknownCommand(u8),
    /// The line ends before this field does.
    #[error("incomplete: the line ends before its {0} is complete")]
    Incomplete(
        #[cfg_attr(
            all(feature = "serde", feature = "std"),
            serde(deserialize_with = "transport::spelling::fixed_text")
        )]
        FieldName,
    ),
    /// An `M` is followed by fewer than two digits. The device ignores that without a word.
    #[error("incomplete: `M` needs a code of two digits, such as M00")]
    NoCode,
    /// A byte does not belong in its field.
    #[error("stray character: `{}` in the line's {field}", .byte.escape_ascii())]
    Stray {
        /// The byte.
        byte: u8,
        /// The field.
        #[cfg_attr(
            all(feature = "serde", feature = "std"),
            serde(deserialize_with = "transport::spelling::fixed_text")
        )]
        field: FieldName,
    },
    /// This byte follows the last field.
    #[error("excess: `{}` follows the line's last field", .0.escape_ascii())]
    Excess(u8),
    /// A field holds a number that it cannot have.
    #[error("range: {0}")]
    Range(#[from] OutOfRange),
    /// The line or its text is too long. The rest of it is skipped.
    #[error("too long: a line may have {MAX_LINE} bytes, and its text {}", Text::MAX_LEN)]
    TooLong,
    /// The stream ended within a line.
    #[error("cut off: the last line has no line end")]
    CutOff,
}

impl DecodeError {
    pub(crate) fn in_text(cause: BadText) -> Self {
        match cause {
            BadText::LineEnd => Self::Stray { byte: b'\r', field: "text" },
            BadText::TooLong(_) => Self::TooLong,
        }
    }
}
