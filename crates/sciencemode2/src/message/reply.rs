//! What the device sends.

use transport::{OutOfRange, coded};

use crate::message::command::{GET_MOTOMED_MODE, GET_STIMULATION_MODE};
use crate::message::motomed::{ActualValues, MotomedError, MotomedMode, PhaseResult};
use crate::wire::{DecodeError, Frame, FrameWriter};

/// The protocol version that the device announces in [`Reply::Init`].
#[cfg(feature = "std")]
pub(crate) const VERSION: u8 = 1;

const INIT: u8 = 1;
const UNKNOWN_COMMAND: u8 = 3;
const GET_STIMULATION_MODE_ACK: u8 = GET_STIMULATION_MODE + 1;
const GET_MOTOMED_MODE_ACK: u8 = GET_MOTOMED_MODE + 1;
pub(crate) const STIMULATION_ERROR: u8 = 38;
const PHASE_RESULT: u8 = 58;
const ACTUAL_VALUES: u8 = 60;
const MOTOMED_COMMAND_DONE: u8 = 89;
pub(crate) const MOTOMED_ERROR: u8 = 90;

/// A message from the device. The names are the specification's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case"))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[non_exhaustive]
pub enum Reply {
    /// Sent every 500 ms while no host is connected.
    Init {
        /// The protocol's version: 1.
        version: u8,
    },
    /// The device does not know a command.
    UnknownCommand {
        /// That command's number.
        command: u8,
    },
    /// Answers [`Command::GetStimulationMode`](crate::Command::GetStimulationMode).
    GetStimulationModeAck {
        /// The mode.
        #[cfg_attr(feature = "serde", serde(with = "mode_or_code"))]
        result: Result<StimulationMode, ErrorCode>,
    },
    /// Answers [`Command::GetMotomedMode`](crate::Command::GetMotomedMode).
    GetMotomedModeAck {
        /// The mode.
        #[cfg_attr(feature = "serde", serde(with = "mode_or_code"))]
        result: Result<MotomedMode, ErrorCode>,
    },
    /// Any of the sixteen acknowledgements that carry only a result. For a MOTomed command, success
    /// means "passed on", and [`MotomedCommandDone`](Self::MotomedCommandDone) follows.
    Ack {
        /// What is acknowledged.
        command: Acknowledged,
        /// Whether the device accepted it.
        #[cfg_attr(feature = "serde", serde(with = "ok_or_code"))]
        result: Result<(), ErrorCode>,
    },
    /// The device has stopped stimulating.
    StimulationError {
        /// Why.
        error: StimulationError,
    },
    /// A phase has ended.
    PhaseResult(PhaseResult),
    /// Angle, speed and torque.
    ActualValues(ActualValues),
    /// The MOTomed is ready for the next command.
    MotomedCommandDone {
        /// The specification lists only success.
        #[cfg_attr(feature = "serde", serde(with = "ok_or_code"))]
        result: Result<(), ErrorCode>,
    },
    /// The MOTomed cannot go on.
    MotomedError {
        /// Why.
        error: MotomedError,
    },
}

coded! {
    /// The commands that [`Reply::Ack`] answers, each named as its [`Command`](crate::Command).
    #[non_exhaustive]
    #[allow(missing_docs)]
    Acknowledged(u8), "command" {
        InitChannelListMode = 30,
        StartChannelListMode = 32,
        StopChannelListMode = 34,
        SinglePulse = 36,
        InitPhaseTraining = 50,
        StartPhase = 52,
        PausePhase = 54,
        StopPhaseTraining = 56,
        SetRotationDirection = 70,
        SetSpeed = 72,
        SetGear = 74,
        SetKeyboardLock = 76,
        StartBasicTraining = 80,
        PauseBasicTraining = 82,
        ContinueBasicTraining = 84,
        StopBasicTraining = 86,
    }
}
coded! {
    /// Why a command was not carried out.
    #[non_exhaustive]
    #[derive(thiserror::Error)]
    ErrorCode(i8), "result" {
        /// −1.
        #[error("transfer error: the frame arrived with a wrong length or checksum")]
        TransferError = -1,
        /// −2.
        #[error("parameter error: a value, or the number of values, is not allowed")]
        ParameterError = -2,
        /// −3.
        #[error("wrong mode: the command is not allowed in the present mode")]
        WrongModeError = -3,
        /// −4.
        #[error("no MOTomed is connected to the stimulator")]
        MotomedConnectionError = -4,
        /// −5, which only a host sends.
        #[error("incompatible protocol version")]
        IncompatibleVersion = -5,
        /// −6.
        #[error("this MOTomed does not have that trainer")]
        InvalidTrainer = -6,
        /// −7.
        #[error("the MOTomed is busy with its last command")]
        MotomedBusyError = -7,
        /// −8.
        #[error("the stimulator is busy with its last command")]
        BusyError = -8,
    }
}
coded! {
    /// The state of the stimulator's mode machine.
    #[non_exhaustive]
    StimulationMode(u8), "stimulation mode" {
        /// No list. Single pulses are allowed.
        Start = 0,
        /// A list has its layout, and has not been started.
        Initialized = 1,
        /// A list has been started.
        Started = 2,
    }
}
coded! {
    /// Why the device stopped stimulating by itself.
    #[non_exhaustive]
    #[derive(thiserror::Error)]
    StimulationError(i8), "stimulation error" {
        /// The emergency switch is pressed or not plugged in.
        #[error("the emergency switch is pressed or not plugged in")]
        EmergencySwitch = -1,
        /// The skin resistance is out of range, as when an electrode comes off.
        #[error("electrode error: check the electrodes and their cables")]
        Electrode = -2,
        /// A current source has failed.
        #[error("a stimulation module has failed")]
        Module = -3,
    }
}

pub(crate) fn result_code(result: Result<(), ErrorCode>) -> u8 {
    result.map_or_else(|error| error.code() as u8, |()| 0)
}

pub(crate) fn result_from_code(code: u8) -> Result<Result<(), ErrorCode>, OutOfRange> {
    if code == 0 { Ok(Ok(())) } else { ErrorCode::from_code(code as i8).map(Err) }
}

impl Reply {
    /// The command number on the wire.
    pub const fn id(&self) -> u8 {
        match self {
            Self::Init { .. } => INIT,
            Self::UnknownCommand { .. } => UNKNOWN_COMMAND,
            Self::GetStimulationModeAck { .. } => GET_STIMULATION_MODE_ACK,
            Self::GetMotomedModeAck { .. } => GET_MOTOMED_MODE_ACK,
            Self::Ack { command, .. } => command.code() + 1,
            Self::StimulationError { .. } => STIMULATION_ERROR,
            Self::PhaseResult(_) => PHASE_RESULT,
            Self::ActualValues(_) => ACTUAL_VALUES,
            Self::MotomedCommandDone { .. } => MOTOMED_COMMAND_DONE,
            Self::MotomedError { .. } => MOTOMED_ERROR,
        }
    }

    #[inline]
    pub(crate) fn write(&self, frame: &mut FrameWriter) {
        match *self {
            Self::Init { version: byte } | Self::UnknownCommand { command: byte } => {
                frame.put([byte])
            }
            Self::GetStimulationModeAck { result: Ok(mode) } => frame.put([0, mode.code()]),
            Self::GetMotomedModeAck { result: Ok(mode) } => frame.put([0, mode.code() as u8]),
            Self::GetStimulationModeAck { result: Err(error) }
            | Self::GetMotomedModeAck { result: Err(error) } => frame.put([error.code() as u8]),
            Self::Ack { result, .. } | Self::MotomedCommandDone { result } => {
                frame.put([result_code(result)]);
            }
            Self::StimulationError { error } => frame.put([error.code() as u8]),
            Self::PhaseResult(result) => result.write(frame),
            Self::ActualValues(values) => {
                frame.put(values.angle_deg.to_be_bytes());
                frame.put(values.speed_rpm.to_be_bytes());
                frame.put(values.torque_dnm.to_be_bytes());
            }
            Self::MotomedError { error } => frame.put([error.code() as u8]),
        }
    }

    // Inlining builds the reply in place, which saves copying it.
    #[inline(always)]
    pub(crate) fn parse(frame: Frame<'_>) -> Result<Self, DecodeError> {
        let byte = || frame.exactly().map(|[byte]| byte);
        let result = || frame.field(result_from_code(byte()?));
        Ok(match frame.command {
            ACTUAL_VALUES => {
                let bytes: [u8; 6] = frame.exactly()?;
                Self::ActualValues(ActualValues {
                    angle_deg: u16::from_be_bytes([bytes[0], bytes[1]]),
                    speed_rpm: i16::from_be_bytes([bytes[2], bytes[3]]),
                    torque_dnm: i16::from_be_bytes([bytes[4], bytes[5]]),
                })
            }
            INIT => Self::Init { version: byte()? },
            UNKNOWN_COMMAND => Self::UnknownCommand { command: byte()? },
            GET_STIMULATION_MODE_ACK => Self::GetStimulationModeAck {
                result: parse_mode(frame, StimulationMode::from_code)?,
            },
            GET_MOTOMED_MODE_ACK => Self::GetMotomedModeAck {
                result: parse_mode(frame, |code| MotomedMode::from_code(code as i8))?,
            },
            STIMULATION_ERROR => Self::StimulationError {
                error: frame.field(StimulationError::from_code(byte()? as i8))?,
            },
            PHASE_RESULT => Self::PhaseResult(PhaseResult::from_bytes(frame.exactly()?)),
            MOTOMED_COMMAND_DONE => Self::MotomedCommandDone { result: result()? },
            MOTOMED_ERROR => {
                Self::MotomedError { error: frame.field(MotomedError::from_code(byte()? as i8))? }
            }
            id => match Acknowledged::from_code(id.wrapping_sub(1)) {
                Ok(command) => Self::Ack { command, result: result()? },
                Err(_) => return Err(DecodeError::UnknownCommand(id)),
            },
        })
    }
}

/// Reads the answer to a mode query. It holds a mode only after a result of 0.
fn parse_mode<Mode>(
    frame: Frame<'_>,
    from_code: impl Fn(u8) -> Result<Mode, OutOfRange>,
) -> Result<Result<Mode, ErrorCode>, DecodeError> {
    match *frame.data {
        [0, mode] => frame.field(from_code(mode)).map(Ok),
        [code @ 1..=255] => frame.field(ErrorCode::from_code(code as i8)).map(Err),
        _ => Err(frame.wrong_size()),
    }
}

/// Spells a result as one word: the mode's name or the error's.
#[cfg(feature = "serde")]
mod mode_or_code {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::ErrorCode;

    #[derive(Serialize, Deserialize)]
    #[serde(untagged, expecting = "the result is neither a success nor the name of an error")]
    enum Word<T> {
        Success(T),
        Error(ErrorCode),
    }

    pub(crate) fn serialize<T: Serialize + Copy, S: Serializer>(
        result: &Result<T, ErrorCode>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        result.map_or_else(Word::Error, Word::Success).serialize(serializer)
    }

    pub(crate) fn deserialize<'de, T: Deserialize<'de>, D: Deserializer<'de>>(
        from: D,
    ) -> Result<Result<T, ErrorCode>, D::Error> {
        Ok(match Word::deserialize(from)? {
            Word::Success(value) => Ok(value),
            Word::Error(code) => Err(code),
        })
    }
}

/// Spells a result as `"ok"` or the error's name.
#[cfg(feature = "serde")]
pub(crate) mod ok_or_code {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::{ErrorCode, mode_or_code};

    #[derive(Clone, Copy, Serialize, Deserialize)]
    #[serde(rename_all = "snake_case")]
    enum Success {
        Ok,
    }

    pub(crate) fn serialize<S: Serializer>(
        result: &Result<(), ErrorCode>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        mode_or_code::serialize(&result.map(|()| Success::Ok), serializer)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(
        from: D,
    ) -> Result<Result<(), ErrorCode>, D::Error> {
        Ok(mode_or_code::deserialize(from)?.map(|Success::Ok| ()))
    }
}
