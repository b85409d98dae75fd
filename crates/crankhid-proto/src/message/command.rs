//! What the host sends.

use transport::Encode;

use crate::message::setup::{BidirSetup, Glitches, Pwm, Step, TableHeader};
use crate::message::value::{Channel, Mode};
use crate::wire::{DecodeError, REPORT_LEN, Reader, Writer, whole};

/// The commands' numbers. Those of a channel's commands are for channel 0.
pub(crate) mod id {
    pub(crate) const INIT_WRITE_CHANNEL: u8 = 0x00;
    pub(crate) const WRITE_CHANNEL: u8 = 0x04;
    pub(crate) const INIT_READ_CHANNEL: u8 = 0x08;
    pub(crate) const READ_CHANNEL: u8 = 0x0c;
    pub(crate) const INIT_WRITE_GRADIENT: u8 = 0x10;
    pub(crate) const WRITE_GRADIENT: u8 = 0x11;
    pub(crate) const START_GRADIENT: u8 = 0x12;
    pub(crate) const STOP_GRADIENT: u8 = 0x13;
    pub(crate) const INIT_READ_GRADIENT: u8 = 0x18;
    pub(crate) const READ_GRADIENT: u8 = 0x19;
    pub(crate) const GET_NVRAM_STATE: u8 = 0x20;
    pub(crate) const WRITE_NVRAM: u8 = 0x21;
    pub(crate) const READ_NVRAM: u8 = 0x22;
    pub(crate) const CLEAR_NVRAM: u8 = 0x23;
    pub(crate) const START: u8 = 0x40;
    pub(crate) const STOP: u8 = 0x41;
    pub(crate) const GET_SPEED: u8 = 0x42;
    pub(crate) const SET_SPEED: u8 = 0x43;
    pub(crate) const SET_BIDIR_SETUP: u8 = 0x44;
    pub(crate) const GET_BIDIR_SETUP: u8 = 0x45;
    pub(crate) const UPDATE_MODES: u8 = 0x48;
    pub(crate) const SET_GLITCHES: u8 = 0x49;
    pub(crate) const SET_PWM: u8 = 0x50;
    pub(crate) const GET_PWM: u8 = 0x54;
    pub(crate) const GET_REVISION: u8 = 0x7f;

    /// `id` with its channel, if it has one, taken out.
    #[inline]
    pub(crate) const fn without_channel(id: u8) -> u8 {
        match id {
            0x00..=0x0f | 0x50..=0x57 => id & !3,
            _ => id,
        }
    }
}

/// Periods in a packet to the device.
pub(crate) const PERIODS_WRITTEN: usize = 7;
/// Periods in a packet from the device.
pub(crate) const PERIODS_READ: usize = 6;
/// Steps in a gradient's packet, either way.
pub(crate) const STEPS: usize = 4;

/// A feature report from the host.
///
/// A transfer's packet does not say how many of its slots are in use, so it always has them all.
///
/// ```
/// use crankhid_proto::{Command, prelude::*};
///
/// let report = Command::SetSpeed { speed_rpm: 800 }.encode();
/// assert_eq!(report[..4], [0x43, 0x20, 0x03, 0x00]);
/// assert_eq!(Command::parse(&report), Ok(Command::SetSpeed { speed_rpm: 800 }));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case"))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[non_exhaustive]
pub enum Command {
    /// Stops the output, and begins to write a channel's table.
    InitWriteChannel {
        /// The channel.
        channel: Channel,
        /// The table, but for its periods.
        #[cfg_attr(feature = "serde", serde(flatten))]
        header: TableHeader,
    },
    /// One packet of a table.
    WriteChannelPacket {
        /// The channel.
        channel: Channel,
        /// The packet's number, from 0.
        counter: u16,
        /// The next periods.
        periods_ticks: [u32; PERIODS_WRITTEN],
    },
    /// Begins to read a channel's table.
    InitReadChannel {
        /// The channel.
        channel: Channel,
    },
    /// Asks for one packet of a table.
    ReadChannelPacket {
        /// The channel.
        channel: Channel,
        /// The packet's number, from 0.
        counter: u16,
    },
    /// Begins to write the gradient. The output goes on.
    InitWriteGradient {
        /// How many steps will follow.
        count: u16,
    },
    /// One packet of the gradient.
    WriteGradientPacket {
        /// The packet's number, from 0.
        counter: u16,
        /// The next steps.
        steps: [Step; STEPS],
    },
    /// Plays the gradient.
    StartGradient,
    /// Stops playing the gradient.
    StopGradient,
    /// Begins to read the gradient.
    InitReadGradient,
    /// Asks for one packet of the gradient.
    ReadGradientPacket {
        /// The packet's number, from 0.
        counter: u16,
    },
    /// Asks for the [`NvramState`](crate::NvramState).
    GetNvramState,
    /// Begins to save the device's data: `WRITE_NVRAM` in the specification.
    BeginWriteNvram,
    /// Begins to load the saved data: `READ_NVRAM` in the specification.
    BeginReadNvram,
    /// Begins to clear the saved data: `CLEAR_NVRAM` in the specification.
    BeginClearNvram,
    /// Starts the output.
    Start,
    /// Stops the output.
    Stop,
    /// Asks for the engine speed: `GET_N` in the specification.
    GetSpeed,
    /// Sets the engine speed: `SET_N` in the specification.
    SetSpeed {
        /// Negative for backwards, which the [`BidirSetup`] must allow.
        speed_rpm: i16,
    },
    /// Sets the [`BidirSetup`].
    SetBidirSetup(BidirSetup),
    /// Asks for the [`BidirSetup`].
    GetBidirSetup,
    /// Sets the modes of all channels.
    UpdateModes {
        /// For channels 0 to 3.
        modes: [Mode; 4],
    },
    /// Makes a burst of glitches.
    SetGlitches(Glitches),
    /// Sets a channel's PWM signal.
    SetPwm {
        /// The channel.
        channel: Channel,
        /// The signal.
        #[cfg_attr(feature = "serde", serde(flatten))]
        pwm: Pwm,
    },
    /// Asks for a channel's PWM signal.
    GetPwm {
        /// The channel.
        channel: Channel,
    },
    /// Asks for the firmware's [`Revision`](crate::Revision).
    GetRevision,
}

impl Command {
    /// The command's number, with its channel: the report's first byte.
    #[inline]
    pub const fn id(&self) -> u8 {
        match self {
            Self::InitWriteChannel { channel, .. } => id::INIT_WRITE_CHANNEL | channel.get(),
            Self::WriteChannelPacket { channel, .. } => id::WRITE_CHANNEL | channel.get(),
            Self::InitReadChannel { channel } => id::INIT_READ_CHANNEL | channel.get(),
            Self::ReadChannelPacket { channel, .. } => id::READ_CHANNEL | channel.get(),
            Self::InitWriteGradient { .. } => id::INIT_WRITE_GRADIENT,
            Self::WriteGradientPacket { .. } => id::WRITE_GRADIENT,
            Self::StartGradient => id::START_GRADIENT,
            Self::StopGradient => id::STOP_GRADIENT,
            Self::InitReadGradient => id::INIT_READ_GRADIENT,
            Self::ReadGradientPacket { .. } => id::READ_GRADIENT,
            Self::GetNvramState => id::GET_NVRAM_STATE,
            Self::BeginWriteNvram => id::WRITE_NVRAM,
            Self::BeginReadNvram => id::READ_NVRAM,
            Self::BeginClearNvram => id::CLEAR_NVRAM,
            Self::Start => id::START,
            Self::Stop => id::STOP,
            Self::GetSpeed => id::GET_SPEED,
            Self::SetSpeed { .. } => id::SET_SPEED,
            Self::SetBidirSetup(_) => id::SET_BIDIR_SETUP,
            Self::GetBidirSetup => id::GET_BIDIR_SETUP,
            Self::UpdateModes { .. } => id::UPDATE_MODES,
            Self::SetGlitches(_) => id::SET_GLITCHES,
            Self::SetPwm { channel, .. } => id::SET_PWM | channel.get(),
            Self::GetPwm { channel } => id::GET_PWM | channel.get(),
            Self::GetRevision => id::GET_REVISION,
        }
    }

    /// Reads one whole report of 32 bytes, without a report id. Unused bytes are ignored.
    #[inline]
    pub fn parse(report: &[u8]) -> Result<Self, DecodeError> {
        let report = whole(report)?;
        let (channel, from) = (Channel::of_command(report[0]), &mut Reader::new(report));
        Ok(match id::without_channel(report[0]) {
            id::INIT_WRITE_CHANNEL => {
                Self::InitWriteChannel { channel, header: TableHeader::read(from)? }
            }
            id::WRITE_CHANNEL => Self::WriteChannelPacket {
                channel,
                counter: from.u16(),
                periods_ticks: from.each(Reader::u32),
            },
            id::INIT_READ_CHANNEL => Self::InitReadChannel { channel },
            id::READ_CHANNEL => Self::ReadChannelPacket { channel, counter: from.u16() },
            id::INIT_WRITE_GRADIENT => Self::InitWriteGradient { count: from.u16() },
            id::WRITE_GRADIENT => {
                Self::WriteGradientPacket { counter: from.u16(), steps: from.each(Step::read) }
            }
            id::START_GRADIENT => Self::StartGradient,
            id::STOP_GRADIENT => Self::StopGradient,
            id::INIT_READ_GRADIENT => Self::InitReadGradient,
            id::READ_GRADIENT => Self::ReadGradientPacket { counter: from.u16() },
            id::GET_NVRAM_STATE => Self::GetNvramState,
            id::WRITE_NVRAM => Self::BeginWriteNvram,
            id::READ_NVRAM => Self::BeginReadNvram,
            id::CLEAR_NVRAM => Self::BeginClearNvram,
            id::START => Self::Start,
            id::STOP => Self::Stop,
            id::GET_SPEED => Self::GetSpeed,
            id::SET_SPEED => Self::SetSpeed { speed_rpm: from.i16() },
            id::SET_BIDIR_SETUP => Self::SetBidirSetup(BidirSetup::read(from)?),
            id::GET_BIDIR_SETUP => Self::GetBidirSetup,
            id::UPDATE_MODES => {
                let [a, b, c, d] = from.bytes().map(Mode::from_code);
                Self::UpdateModes { modes: [a?, b?, c?, d?] }
            }
            id::SET_GLITCHES => Self::SetGlitches(Glitches::read(from)?),
            id::SET_PWM => Self::SetPwm { channel, pwm: Pwm::read(from)? },
            id::GET_PWM => Self::GetPwm { channel },
            id::GET_REVISION => Self::GetRevision,
            unknown => return Err(DecodeError::UnknownCommand(unknown)),
        })
    }

    /// The packet's number, if it is part of a transfer.
    #[cfg(feature = "std")]
    pub(crate) fn counter(&self) -> Option<u16> {
        match *self {
            Self::WriteChannelPacket { counter, .. }
            | Self::ReadChannelPacket { counter, .. }
            | Self::WriteGradientPacket { counter, .. }
            | Self::ReadGradientPacket { counter } => Some(counter),
            _ => None,
        }
    }
}

impl Encode for Command {
    type Bytes = [u8; REPORT_LEN];

    #[inline]
    fn encode(&self) -> Self::Bytes {
        let to = &mut Writer::new(self.id());
        let written = match *self {
            Self::InitWriteChannel { header, .. } => header.write(to),
            Self::WriteChannelPacket { counter, periods_ticks, .. } => {
                to.u16(counter).each(periods_ticks, Writer::u32)
            }
            Self::ReadChannelPacket { counter, .. } | Self::ReadGradientPacket { counter } => {
                to.u16(counter)
            }
            Self::InitWriteGradient { count } => to.u16(count),
            Self::WriteGradientPacket { counter, steps } => {
                to.u16(counter).each(steps, Step::write)
            }
            Self::SetSpeed { speed_rpm } => to.i16(speed_rpm),
            Self::SetBidirSetup(setup) => setup.write(to),
            Self::UpdateModes { modes } => to.bytes(modes.map(Mode::code)),
            Self::SetGlitches(glitches) => glitches.write(to),
            Self::SetPwm { pwm, .. } => pwm.write(to),
            _ => to,
        };
        written.report
    }
}
