//! Why calls fail.

use transport::OutOfRange;
use transport::session::Interruption;
use transport::stimulation::{BadPattern, OverLimit, stop};

use crate::message::channel_list::BrokenRule;
use crate::message::interval::BadInterval;
use crate::message::motomed::{MotomedError, MotomedMode, Trainer};
use crate::message::reply::{ErrorCode, StimulationError, StimulationMode};
use crate::wire::DecodeError;

/// Why a call failed.
pub type Error = transport::Error<Invalid, Refusal, BadReply>;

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
    /// Basic training could pass the participant's speed limit.
    #[error(
        "basic training starts at a speed that the MOTomed chooses, so {0}: state that speed in \
         the configuration, or use phase training"
    )]
    BasicTrainingSpeed(OverLimit),
    /// A fault has stopped everything, and the program has not re-armed.
    #[error("refused until the program re-arms, because {0}")]
    Disarmed(Fault),
    /// An update or a raw start came without a list to apply it to.
    #[error("no channel list is set up or running for these pulses: start one first")]
    NoList,
    /// A single pulse was asked for while a list is set up.
    #[error("a single pulse cannot be given while a channel list is set up: stop first")]
    ListSetUp,
    /// There is no training to pause or to continue.
    #[error("the MOTomed's mode is {0:?}, from which training cannot be paused or continued")]
    NoTraining(MotomedMode),
    /// Phase training is under way on the other trainer.
    #[error("phase training is set up on the {0:?} trainer: stop it first")]
    OtherTrainer(Trainer),
    /// [`Request::Connect`](crate::Request::Connect) has not succeeded yet.
    #[error("the session is not connected yet")]
    NotConnected,
    /// [`Command::InitAck`](crate::Command::InitAck) was given as a raw command.
    #[error("the session answers the device's Init by itself")]
    Handshake,
    /// A timed run, angle windows or an angle were refused, or one of them is in the way.
    #[error(transparent)]
    Pattern(#[from] BadPattern),
}

/// Why the device did not carry a command out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// Its acknowledgement held this code.
    #[error(transparent)]
    Code(ErrorCode),
    /// It does not know the command with this number.
    #[error("it does not know command {0}")]
    UnknownCommand(u8),
    /// It reported a fault while the call was under way. Pulses may have been delivered before.
    #[error(transparent)]
    Faulted(Fault),
}

/// What was wrong with the device's answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BadReply {
    /// It announced a protocol version other than 1.
    #[error("the device speaks protocol version {0}, and this crate version 1")]
    Version(u8),
    /// The reply is of another kind than the call asked for.
    #[error("the reply does not fit the call")]
    Mismatch,
}

/// What stopped pulses and motor, and keeps them off until the program re-arms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case", deny_unknown_fields))]
#[non_exhaustive]
pub enum Fault {
    /// The stimulator reported it.
    #[error(transparent)]
    Stimulation(StimulationError),
    /// The MOTomed reported it, or is gone.
    #[error(transparent)]
    Motomed(MotomedError),
    /// The device reported an error that the specification does not list.
    #[error("the device reported an unknown error ({0})")]
    Unreadable(DecodeError),
    /// The stimulator is in a mode that no command led to, as when an error's packet was lost.
    #[error("the stimulator went into mode {0:?} by itself: check electrodes and emergency switch")]
    StimulationMode(StimulationMode),
    /// The MOTomed is in a mode that no command led to.
    #[error("the MOTomed went into mode {0:?} by itself")]
    MotomedMode(MotomedMode),
    /// The device began its handshake again, having forgotten everything.
    #[error("the device was restarted, or its watchdog fired")]
    DeviceReset,
    /// A query went unanswered for 1.2 s, or the MOTomed stayed busy for 5 s.
    #[error("the device stopped answering")]
    Unresponsive,
    /// A stop was not confirmed. The session falls silent, so that the device's watchdog fires.
    #[error("the device did not confirm a stop")]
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
    /// The program or its link was held up, so the session lost track of the device.
    #[error(transparent)]
    Interrupted(Interruption),
    /// The device refused, or did not confirm, a change that a timed run or angle windows made.
    #[error("the device did not take the next pulses of a timed run or of angle windows")]
    PatternFailed,
}

impl stop::Fault for Fault {
    type Invalid = Invalid;

    const NOT_CONNECTED: Invalid = Invalid::NotConnected;
    const DISARMED: fn(Self) -> Invalid = Invalid::Disarmed;
    const EMERGENCY_STOP: Self = Self::EmergencyStop;
    const STOP_UNCONFIRMED: Self = Self::StopUnconfirmed;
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

impl From<BadInterval> for Error {
    fn from(cause: BadInterval) -> Self {
        BrokenRule::from(cause).into()
    }
}

impl From<BrokenRule> for Error {
    fn from(cause: BrokenRule) -> Self {
        Self::Invalid(cause.into())
    }
}
