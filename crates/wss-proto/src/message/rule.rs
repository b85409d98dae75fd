//! The device's rules that go beyond one field's range.

use std::fmt;

use transport::OutOfRange;

use crate::message::fields::Shape;
use crate::wire::Address;

/// Something that a unit keeps, by its id. Channel n of a [`Setup`](crate::Setup) is contact,
/// event and schedule n.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Item {
    /// The roles of the four outputs.
    Contact(u8),
    /// A pulse.
    Event(u8),
    /// A period.
    Schedule(u8),
}

impl fmt::Display for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Contact(id) => write!(f, "contact {id}"),
            Self::Event(id) => write!(f, "event {id}"),
            Self::Schedule(id) => write!(f, "schedule {id}"),
        }
    }
}

/// A value or a set-up that no unit can carry out, whoever the participant is.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum BrokenRule {
    /// A number is outside its range.
    #[error(transparent)]
    OutOfRange(#[from] OutOfRange),
    /// A current is negative, not a number, or over the unit's rating.
    #[error("a current of {current_ma} mA is outside the range 0 to {max_ma} mA")]
    Current {
        /// What was asked for.
        current_ma: f64,
        /// The most that can be given.
        max_ma: f64,
    },
    /// A raw amplitude is over the unit's rating.
    #[error("amplitude {amplitude} is beyond the unit's rated current, which is amplitude {max}")]
    Amplitude {
        /// What was asked for.
        amplitude: u8,
        /// The amplitude that reaches the rated current.
        max: u8,
    },
    /// A calibration is unsound at this amplitude.
    #[error("a calibration must begin at 0 mA, be finite and never fall; see amplitude {0}")]
    Calibration(u8),
    /// This unit's stated range and its calibration disagree.
    #[error("unit {0} is stated as built for 10 mA and for 72 mA: check its calibration's range")]
    TwoRanges(Address),
    /// Two of the units, the host and the broadcast have this address.
    #[error("address {0} is given twice")]
    SharedAddress(Address),
    /// This channel is named twice.
    #[error("channel {0} is named twice")]
    RepeatedChannel(u8),
    /// This output does not exist, or is named twice for one channel.
    #[error("output {0} is not one of 0 to 3, or is named twice")]
    Output(u8),
    /// In a phase of this contact or channel, current has no way in or no way out.
    #[error("contact {0} needs a source and a sink in each phase")]
    NoCircuit(u8),
    /// The specification does not list this shape.
    #[error("the specification does not list shape {}", .0.code())]
    UnlistedShape(Shape),
    /// The pulse of this event or channel lies beyond its period.
    #[error("event {0} does not fit into its period")]
    BeyondPeriod(u8),
    /// The pulse of this channel would last into the next channel's.
    #[error("channel {0} would overlap the next: give it its longest pulse in the set-up")]
    Overlap(u8),
    /// Two events of one schedule are less than 2 ms apart.
    #[error("events {0} and {1} of one schedule are less than 2 ms apart")]
    TooClose(u8, u8),
    /// A stream frame carries all three channels, and this one's pulse is over 255 µs.
    #[error("channel {0} is over the 255 µs that can be streamed: use `set_pulse`")]
    TooWideToStream(u8),
    /// Firmware H03 does not take a module query or an LED byte.
    #[error("firmware H03 takes no module query and no LED byte")]
    NeedsJ03,
    /// The command names something that the unit does not have, or deletes something in use.
    #[error("{0} is needed, and the unit would not have it")]
    Missing(Item),
    /// The command creates something that the unit has.
    #[error("{0} exists already")]
    Exists(Item),
    /// This event is in a schedule already.
    #[error("event {0} is in a schedule already: move it instead")]
    Scheduled(u8),
    /// The session keeps track of 16 contacts, events and schedules on each unit.
    #[error("{0} would be the 17th of its kind")]
    TooMany(Item),
    /// A stored configuration has this unit with firmware H03 and no calibration.
    #[error("unit {0} has firmware H03, which cannot tell its range: give it a calibration")]
    NoRange(Address),
}
