//! What the host sends.

use transport::OutOfRange;

use crate::message::interval::{InterPulseInterval, MainInterval};
use crate::message::motomed::{Gear, Phase, Rotation, Speed, Trainer};
use crate::message::pulse::{
    Channel, ChannelExecution, ChannelSet, Current, LowFrequencyFactor, Pulse, PulseGroup,
    PulseWidth, Pulses,
};
use crate::message::reply::{Acknowledged, ErrorCode, result_code, result_from_code};
#[cfg(feature = "std")]
use crate::message::{motomed::MotomedMode, reply::StimulationMode};
use crate::wire::{DecodeError, Frame, FrameWriter};

pub(crate) const INIT_ACK: u8 = 2;
pub(crate) const WATCHDOG: u8 = 4;
pub(crate) const GET_STIMULATION_MODE: u8 = 10;
pub(crate) const GET_MOTOMED_MODE: u8 = 12;

/// A message from the host. The names are the specification's.
///
/// Each field is checked against its own range only, so that any client's traffic decodes. The
/// rules between fields are kept by [`ChannelList`](crate::ChannelList) and by the session.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case"))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[non_exhaustive]
pub enum Command {
    /// Answers [`Reply::Init`](crate::Reply::Init), under that packet's number.
    InitAck {
        /// Whether the host accepts the protocol version.
        #[cfg_attr(feature = "serde", serde(with = "crate::message::reply::ok_or_code"))]
        result: Result<(), ErrorCode>,
    },
    /// Keeps the connection alive. It has no acknowledgement.
    Watchdog,
    /// Asks for the [`StimulationMode`].
    GetStimulationMode,
    /// Asks for the [`MotomedMode`].
    GetMotomedMode,
    /// Chooses a list's channels and intervals. Nothing is delivered yet.
    InitChannelListMode(Layout),
    /// Starts or updates a continuous list, or plays a one-shot list once.
    StartChannelListMode {
        /// One for each channel of the [`Layout`].
        pulses: Pulses,
    },
    /// Stops the list and forgets its layout.
    StopChannelListMode,
    /// Gives one pulse at once.
    SinglePulse {
        /// Where.
        channel: Channel,
        /// The current of each phase.
        current_ma: Current,
        /// The width of each phase.
        pulse_width_us: PulseWidth,
    },
    /// Prepares phase training.
    InitPhaseTraining {
        /// Which crank.
        trainer: Trainer,
    },
    /// Begins a phase, ending the one that is running. This is also the only way to resume.
    StartPhase(Phase),
    /// Ends the running phase and pauses.
    PausePhase,
    /// Ends phase training.
    StopPhaseTraining,
    /// Changes direction during training.
    SetRotationDirection {
        /// The new direction.
        direction: Rotation,
    },
    /// Changes the motor's speed during training.
    SetSpeed {
        /// The new speed.
        speed_rpm: Speed,
    },
    /// Changes gear during training.
    SetGear {
        /// The new gear.
        gear: Gear,
    },
    /// Locks or unlocks the MOTomed's own keys.
    SetKeyboardLock {
        /// True to lock them.
        locked: bool,
    },
    /// Starts basic training, at a speed that the MOTomed chooses.
    StartBasicTraining {
        /// Which crank.
        trainer: Trainer,
    },
    /// Pauses basic training.
    PauseBasicTraining,
    /// Resumes basic training.
    ContinueBasicTraining,
    /// Ends basic training.
    StopBasicTraining,
}

/// A channel list's channels and intervals: all that cannot change while it runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct Layout {
    /// The active channels.
    pub channels: ChannelSet,
    /// The period, or one-shot.
    pub main_interval_ms: MainInterval,
    /// The time between the pulses of a doublet or triplet.
    pub inter_pulse_interval_ms: InterPulseInterval,
    /// Those of the active channels that skip periods.
    #[cfg_attr(feature = "serde", serde(default))]
    pub low_frequency_channels: ChannelSet,
    /// How many periods they skip.
    #[cfg_attr(feature = "serde", serde(default))]
    pub low_frequency_factor: LowFrequencyFactor,
    /// How the channels follow one another.
    #[cfg_attr(feature = "serde", serde(default))]
    pub execution: ChannelExecution,
}

impl Layout {
    /// Whether the list plays once each time it is started, and not continuously.
    pub fn is_one_shot(self) -> bool {
        self.main_interval_ms == MainInterval::ONE_SHOT
    }

    /// In how many periods `channel` fires once: 1, unless it is a low-frequency channel.
    pub fn periods_per_group(self, channel: Channel) -> u8 {
        match self.low_frequency_channels.contains(channel) {
            true => self.low_frequency_factor.get() + 1,
            false => 1,
        }
    }

    fn to_bytes(self) -> [u8; 7] {
        let [high, low] = self.main_interval_ms.code().to_be_bytes();
        [
            self.low_frequency_factor.get(),
            self.channels.bits(),
            self.low_frequency_channels.bits(),
            self.inter_pulse_interval_ms.code(),
            high,
            low,
            self.execution.code(),
        ]
    }

    fn from_bytes(bytes: [u8; 7]) -> Result<Self, OutOfRange> {
        Ok(Self {
            low_frequency_factor: LowFrequencyFactor::new(bytes[0])?,
            channels: ChannelSet::from_bits(bytes[1]),
            low_frequency_channels: ChannelSet::from_bits(bytes[2]),
            inter_pulse_interval_ms: InterPulseInterval::from_code(bytes[3]),
            main_interval_ms: MainInterval::from_code(u16::from_be_bytes([bytes[4], bytes[5]]))?,
            execution: ChannelExecution::from_code(bytes[6])?,
        })
    }
}

impl Command {
    /// The command number on the wire. Its acknowledgement has the next number.
    pub const fn id(&self) -> u8 {
        let acknowledged = match self {
            Self::InitAck { .. } => return INIT_ACK,
            Self::Watchdog => return WATCHDOG,
            Self::GetStimulationMode => return GET_STIMULATION_MODE,
            Self::GetMotomedMode => return GET_MOTOMED_MODE,
            Self::InitChannelListMode(_) => Acknowledged::InitChannelListMode,
            Self::StartChannelListMode { .. } => Acknowledged::StartChannelListMode,
            Self::StopChannelListMode => Acknowledged::StopChannelListMode,
            Self::SinglePulse { .. } => Acknowledged::SinglePulse,
            Self::InitPhaseTraining { .. } => Acknowledged::InitPhaseTraining,
            Self::StartPhase(_) => Acknowledged::StartPhase,
            Self::PausePhase => Acknowledged::PausePhase,
            Self::StopPhaseTraining => Acknowledged::StopPhaseTraining,
            Self::SetRotationDirection { .. } => Acknowledged::SetRotationDirection,
            Self::SetSpeed { .. } => Acknowledged::SetSpeed,
            Self::SetGear { .. } => Acknowledged::SetGear,
            Self::SetKeyboardLock { .. } => Acknowledged::SetKeyboardLock,
            Self::StartBasicTraining { .. } => Acknowledged::StartBasicTraining,
            Self::PauseBasicTraining => Acknowledged::PauseBasicTraining,
            Self::ContinueBasicTraining => Acknowledged::ContinueBasicTraining,
            Self::StopBasicTraining => Acknowledged::StopBasicTraining,
        };
        acknowledged.code()
    }

    #[cfg(feature = "std")]
    pub(crate) fn is_for_motomed(&self) -> bool {
        self.id() == GET_MOTOMED_MODE || self.id() >= Acknowledged::InitPhaseTraining.code()
    }

    /// The stimulator's mode once it has accepted this command in `mode`.
    #[cfg(feature = "std")]
    pub(crate) fn stimulation_mode_after(&self, mode: StimulationMode) -> StimulationMode {
        match self {
            Self::InitChannelListMode(_) => StimulationMode::Initialized,
            Self::StartChannelListMode { .. } => StimulationMode::Started,
            Self::StopChannelListMode => StimulationMode::Start,
            _ => mode,
        }
    }

    /// The MOTomed's mode once it has accepted this command in `mode`.
    #[cfg(feature = "std")]
    pub(crate) fn motomed_mode_after(&self, mode: MotomedMode) -> MotomedMode {
        match self {
            Self::InitPhaseTraining { .. } => MotomedMode::PhaseInitialized,
            Self::StartPhase(_) => MotomedMode::PhaseStarted,
            Self::PausePhase => MotomedMode::PhaseBreak,
            Self::StartBasicTraining { .. } | Self::ContinueBasicTraining => {
                MotomedMode::BasicStarted
            }
            Self::PauseBasicTraining => MotomedMode::BasicBreak,
            Self::StopPhaseTraining | Self::StopBasicTraining => MotomedMode::Start,
            _ => mode,
        }
    }

    #[inline]
    pub(crate) fn write(&self, frame: &mut FrameWriter) {
        match *self {
            Self::InitAck { result } => frame.put([result_code(result)]),
            Self::InitChannelListMode(layout) => frame.put(layout.to_bytes()),
            Self::StartChannelListMode { ref pulses } => {
                for pulse in pulses.iter() {
                    let [high, low] = pulse.pulse_width_us.get().to_be_bytes();
                    frame.put([pulse.group.code(), high, low, pulse.current_ma.get()]);
                }
            }
            Self::SinglePulse { channel, current_ma, pulse_width_us } => {
                let [high, low] = pulse_width_us.get().to_be_bytes();
                frame.put([channel.get() - 1, high, low, current_ma.get()]);
            }
            Self::InitPhaseTraining { trainer } | Self::StartBasicTraining { trainer } => {
                frame.put([trainer.code()]);
            }
            Self::StartPhase(phase) => frame.put(phase.to_bytes()),
            Self::SetRotationDirection { direction } => frame.put([direction.code()]),
            Self::SetSpeed { speed_rpm } => frame.put([speed_rpm.get()]),
            Self::SetGear { gear } => frame.put([gear.get()]),
            Self::SetKeyboardLock { locked } => frame.put([locked.into()]),
            Self::Watchdog
            | Self::GetStimulationMode
            | Self::GetMotomedMode
            | Self::StopChannelListMode
            | Self::PausePhase
            | Self::StopPhaseTraining
            | Self::PauseBasicTraining
            | Self::ContinueBasicTraining
            | Self::StopBasicTraining => {}
        }
    }

    pub(crate) fn parse(frame: Frame<'_>) -> Result<Self, DecodeError> {
        let bare = |command| frame.exactly().map(|[]| command);
        let byte = || frame.exactly().map(|[byte]| byte);
        let acknowledged = match frame.command {
            INIT_ACK => {
                return Ok(Self::InitAck { result: frame.field(result_from_code(byte()?))? });
            }
            WATCHDOG => return bare(Self::Watchdog),
            GET_STIMULATION_MODE => return bare(Self::GetStimulationMode),
            GET_MOTOMED_MODE => return bare(Self::GetMotomedMode),
            id => Acknowledged::from_code(id).map_err(|_| DecodeError::UnknownCommand(id))?,
        };
        let trainer = || frame.field(Trainer::from_code(byte()?));
        Ok(match acknowledged {
            Acknowledged::InitChannelListMode => {
                Self::InitChannelListMode(frame.field(Layout::from_bytes(frame.exactly()?))?)
            }
            Acknowledged::StartChannelListMode => {
                Self::StartChannelListMode { pulses: parse_pulses(frame)? }
            }
            Acknowledged::StopChannelListMode => bare(Self::StopChannelListMode)?,
            Acknowledged::SinglePulse => frame.field(parse_single_pulse(frame.exactly()?))?,
            Acknowledged::InitPhaseTraining => Self::InitPhaseTraining { trainer: trainer()? },
            Acknowledged::StartPhase => {
                Self::StartPhase(frame.field(Phase::from_bytes(frame.exactly()?))?)
            }
            Acknowledged::PausePhase => bare(Self::PausePhase)?,
            Acknowledged::StopPhaseTraining => bare(Self::StopPhaseTraining)?,
            Acknowledged::SetRotationDirection => {
                Self::SetRotationDirection { direction: frame.field(Rotation::from_code(byte()?))? }
            }
            Acknowledged::SetSpeed => {
                Self::SetSpeed { speed_rpm: frame.field(Speed::new(byte()?))? }
            }
            Acknowledged::SetGear => Self::SetGear { gear: frame.field(Gear::new(byte()?))? },
            Acknowledged::SetKeyboardLock => match byte()? {
                code @ (0 | 1) => Self::SetKeyboardLock { locked: code == 1 },
                code => frame.field(Err(OutOfRange::new("keyboard lock", code.into(), 0, 1)))?,
            },
            Acknowledged::StartBasicTraining => Self::StartBasicTraining { trainer: trainer()? },
            Acknowledged::PauseBasicTraining => bare(Self::PauseBasicTraining)?,
            Acknowledged::ContinueBasicTraining => bare(Self::ContinueBasicTraining)?,
            Acknowledged::StopBasicTraining => bare(Self::StopBasicTraining)?,
        })
    }
}

fn parse_pulses(frame: Frame<'_>) -> Result<Pulses, DecodeError> {
    let (groups, rest) = frame.data.as_chunks();
    if !rest.is_empty() || !(1..=8).contains(&groups.len()) {
        return Err(frame.wrong_size());
    }
    let mut pulses = [Pulse::OFF; 8];
    for (pulse, &[group, high, low, current]) in pulses.iter_mut().zip(groups) {
        *pulse = frame.field(Pulse::new(current, u16::from_be_bytes([high, low])))?;
        pulse.group = frame.field(PulseGroup::from_code(group))?;
    }
    frame.field(Pulses::new(&pulses[..groups.len()]))
}

fn parse_single_pulse([index, high, low, current]: [u8; 4]) -> Result<Command, OutOfRange> {
    let no_such_channel = OutOfRange::new("channel", i64::from(index) + 1, 1, 8);
    Ok(Command::SinglePulse {
        channel: Channel::new(index.wrapping_add(1)).map_err(|_| no_such_channel)?,
        current_ma: Current::new(current)?,
        pulse_width_us: PulseWidth::new(u16::from_be_bytes([high, low]))?,
    })
}
