//! Why calls fail.

use std::fmt;

use transport::OutOfRange;
use transport::session::Interruption;
use transport::stimulation::OverLimit;

use crate::{Address, ErrorCode, Range, Shape};

/// Why a call failed.
pub type Error = transport::Error<Invalid, Refusal, BadReply>;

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
}

/// Why the session refused a call.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Invalid {
    /// A number is outside its range.
    #[error(transparent)]
    OutOfRange(#[from] OutOfRange),
    /// It breaks another of the device's rules.
    #[error(transparent)]
    BrokenRule(BrokenRule),
    /// It passes one of the participant's limits.
    #[error(transparent)]
    OverLimit(#[from] OverLimit),
    /// This event could pass a limit, as no command has set its ratio.
    #[error("event {0} has no ratio yet and counts as eight times as long, so {1}: set its ratio")]
    UnstatedRatio(u8, OverLimit),
    /// This event would play with whatever amplitudes or widths the unit gives a new one.
    #[error("event {0} cannot be judged before its amplitudes and pulse widths are set")]
    UnstatedPulse(u8),
    /// See [`Config::allow_unchecked`](crate::Config::allow_unchecked).
    #[error("the limits cannot judge this command, and unchecked commands are not allowed")]
    Unchecked,
    /// A fault has stopped everything, and the program has not re-armed.
    #[error("refused until the program re-arms, because {0}")]
    Disarmed(Fault),
    /// The configuration has no unit at this address.
    #[error("{0} is not the address of a configured unit")]
    NoSuchUnit(Address),
    /// The unit has no set-up, or raw commands have changed it.
    #[error("unit {0} has no set-up for this: upload one first")]
    NoSetup(Address),
    /// An update came before a start or after a stop.
    #[error("unit {0} is not running: start it first")]
    NotRunning(Address),
    /// A set-up came while the unit runs.
    #[error("unit {0} is running: stop it first")]
    Running(Address),
    /// The next stream frame would undo this change of amplitude or width.
    #[error("unit {0} is being streamed to: change currents and widths by an update")]
    Streaming(Address),
    /// A command's reply was lost, or an upload failed, so what the unit holds is not known.
    #[error("what unit {0} holds is not known since a call failed: set it up or clear it")]
    InDoubt(Address),
    /// [`Request::Connect`](crate::Request::Connect) has not succeeded yet.
    #[error("the session is not connected yet")]
    NotConnected,
}

/// Why a unit did not carry a command out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// It sent an error reply.
    #[error("unit {unit} reported {code} for command {command:#04x}{}", advice(*.unit, *.code))]
    #[non_exhaustive]
    Code {
        /// Who sent it.
        unit: Address,
        /// The cause.
        code: ErrorCode,
        /// The [id](crate::Command::id) of the command.
        command: u8,
    },
    /// It answered the stop that connecting begins with by an error, and never confirmed one.
    #[error(
        "unit {unit} answered the first stop with {code}. It may have nothing to stop, or it may \
         be stimulating. Switch it off and on; if it then answers the same, connect with \
         `Config::accept_stop_error` (in the tool, `--accept-stop-error {:#04x}`)",
        .code.0
    )]
    #[non_exhaustive]
    FirstStop {
        /// Who sent it.
        unit: Address,
        /// The cause.
        code: ErrorCode,
    },
}

fn advice(sender: Address, code: ErrorCode) -> String {
    match code {
        ErrorCode::WRONG_RECEIVER => format!("; if that is your unit, use the address {sender}"),
        _ => String::new(),
    }
}

/// What was wrong with a unit's answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BadReply {
    /// The reply does not say what the command asked for, as when a start is answered "stopped".
    #[error("the reply does not fit the command")]
    Mismatch,
    /// On connecting, this unit was silent while another answered.
    #[error("unit {0} does not answer, though another does: check its address and its power")]
    Silent(Address),
    /// This unit answered the query for its settings with too few bytes.
    #[error("unit {0} did not tell whether it is built for 10 or 72 mA: state its range")]
    NoRange(Address),
    /// This unit told this range, and another was stated or read just before.
    #[error("unit {0} says that it is built for {1}, which is not the range expected")]
    OtherRange(Address, Range),
}

/// What stopped every unit, and keeps them off until the program re-arms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// A unit reported a fault, or refused a stream frame, a check or a stop while it was running.
    #[error(transparent)]
    Device(Refusal),
    /// This unit said that it had started or stopped, and nobody had asked it to.
    #[error("unit {0} switched on or off by itself")]
    Switched(Address),
    /// This running unit left six checks in a row unanswered.
    #[error("unit {0} stopped answering")]
    Unresponsive(Address),
    /// A start, or a change while running, failed at this unit after it may have begun to act.
    #[error("a start or a change of unit {0} was left half done")]
    HalfDone(Address),
    /// A stop was not confirmed. The session goes on sending it for as long as it lives.
    #[error("a unit did not confirm a stop")]
    StopUnconfirmed,
    /// The link is gone, and with it the means to stop. Calls fail with [`Error::Link`].
    #[error("the link was lost")]
    LinkLost,
    /// The program asked for it.
    #[error("the program made an emergency stop")]
    EmergencyStop,
    /// See [`Config::dead_man`](crate::Config::dead_man).
    #[error("the program made no call within the dead-man timeout")]
    DeadMan,
    /// Something on the host's side kept the session from controlling the units.
    #[error(transparent)]
    Interrupted(Interruption),
}

impl From<BrokenRule> for Invalid {
    fn from(cause: BrokenRule) -> Self {
        match cause {
            BrokenRule::OutOfRange(range) => Self::OutOfRange(range),
            other => Self::BrokenRule(other),
        }
    }
}

impl From<Invalid> for Error {
    fn from(cause: Invalid) -> Self {
        Self::Invalid(cause)
    }
}

impl From<BrokenRule> for Error {
    fn from(cause: BrokenRule) -> Self {
        Self::Invalid(cause.into())
    }
}
