//! Why calls fail.

use transport::OutOfRange;
use transport::session::Interruption;
use transport::stimulation::{BadPattern, OverLimit, stop};

use crate::message::error_code::ErrorCode;
use crate::message::rule::BrokenRule;
use crate::message::settings::Range;
use crate::wire::Address;

/// Why a call failed.
pub type Error = transport::Error<Invalid, Refusal, BadReply>;

/// Why the session refused a call.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Invalid {
    /// A number is outside its range.
    #[error(transparent)]
    OutOfRange(#[from] OutOfRange),
    /// The call breaks another of the device's rules.
    #[error(transparent)]
    BrokenRule(BrokenRule),
    /// The call passes one of the participant's limits.
    #[error(transparent)]
    OverLimit(#[from] OverLimit),
    /// This event could pass a limit, as no command has set its ratio.
    #[error(
        "event {0} has no ratio yet, so its pulse is taken to be eight times as long, and then {1}. \
         Set the event's ratio first"
    )]
    UnstatedRatio(u8, OverLimit),
    /// This event would play with whatever amplitudes or widths the unit gives a new one.
    #[error("event {0} cannot be checked before its amplitudes and pulse widths are set")]
    UnstatedPulse(u8),
    /// See [`Config::allow_unchecked`](crate::Config::allow_unchecked).
    #[error("the limits cannot be applied to this command, and unchecked commands are not allowed")]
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
    /// A timed run, angle windows or an angle were refused, or one of them is in the way.
    #[error(transparent)]
    Pattern(#[from] BadPattern),
    /// This channel, of 1 to 9, is on a unit that the configuration does not have.
    #[error("channel {0} is on a unit that is not configured: each unit has three channels")]
    NoSuchChannel(u8),
}

/// Why a unit did not carry a command out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case", deny_unknown_fields))]
#[non_exhaustive]
pub enum Refusal {
    /// The unit sent an error reply.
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
    /// The unit answered the stop that connecting begins with by an error, and never confirmed one.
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
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case", deny_unknown_fields))]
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
    /// A unit refused, or did not confirm, what a timed run, angle windows or a resume sent it.
    #[error("a unit did not take the next pulses of a timed run, of angle windows or of a resume")]
    PatternFailed,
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

impl stop::Fault for Fault {
    type Invalid = Invalid;

    const NOT_CONNECTED: Invalid = Invalid::NotConnected;
    const DISARMED: fn(Self) -> Invalid = Invalid::Disarmed;
    const EMERGENCY_STOP: Self = Self::EmergencyStop;
    const STOP_UNCONFIRMED: Self = Self::StopUnconfirmed;
}
