//! Where a reply's fields lie in its report.

use transport::Encode;

use crate::message::command::id;
use crate::message::reply::{Acknowledged, Reply};
use crate::message::setup::{BidirSetup, Pwm, Step, TableHeader};
use crate::message::text::Revision;
use crate::message::value::{Channel, NvramState, Status};
use crate::wire::{ACK, DecodeError, REPORT_LEN, Reader, Writer, whole};

impl Reply {
    /// The [`id`](crate::Command::id) of the command that it answers.
    #[inline]
    pub const fn command_id(&self) -> u8 {
        match self {
            Self::Ack { command, .. } => command.code(),
            Self::InitWriteChannelAck { channel, .. } => id::INIT_WRITE_CHANNEL | channel.get(),
            Self::WriteChannelPacketAck { channel, .. } => id::WRITE_CHANNEL | channel.get(),
            Self::InitReadChannelAck { channel, .. } => id::INIT_READ_CHANNEL | channel.get(),
            Self::ReadChannelPacketAck { channel, .. } => id::READ_CHANNEL | channel.get(),
            Self::InitWriteGradientAck { .. } => id::INIT_WRITE_GRADIENT,
            Self::WriteGradientPacketAck { .. } => id::WRITE_GRADIENT,
            Self::InitReadGradientAck { .. } => id::INIT_READ_GRADIENT,
            Self::ReadGradientPacketAck { .. } => id::READ_GRADIENT,
            Self::GetNvramStateAck { .. } => id::GET_NVRAM_STATE,
            Self::BeginWriteNvramAck { .. } => id::WRITE_NVRAM,
            Self::BeginReadNvramAck { .. } => id::READ_NVRAM,
            Self::BeginClearNvramAck { .. } => id::CLEAR_NVRAM,
            Self::GetSpeedAck { .. } => id::GET_SPEED,
            Self::GetBidirSetupAck { .. } => id::GET_BIDIR_SETUP,
            Self::SetPwmAck { channel, .. } => id::SET_PWM | channel.get(),
            Self::GetPwmAck { channel, .. } => id::GET_PWM | channel.get(),
            Self::GetRevisionAck { .. } => id::GET_REVISION,
        }
    }

    /// Reads one whole report of 32 bytes, without a report id. Unused bytes are ignored.
    #[inline]
    pub fn parse(report: &[u8]) -> Result<Self, DecodeError> {
        let report = whole(report)?;
        let command = report[0].checked_sub(ACK).ok_or(DecodeError::NoAckBit(report[0]))?;
        let (channel, from) = (Channel::of_command(command), &mut Reader::new(report));
        let code = from.u8();
        let status = Status::from_code(code);
        Ok(match id::without_channel(command) {
            id::INIT_WRITE_CHANNEL => {
                Self::InitWriteChannelAck { channel, status: status?, packets: from.u16() }
            }
            id::WRITE_CHANNEL => Self::WriteChannelPacketAck {
                channel,
                status: status?,
                received: from.u16(),
                expected: from.u16(),
            },
            id::INIT_READ_CHANNEL => Self::InitReadChannelAck {
                channel,
                status: status?,
                packets: from.u16(),
                header: TableHeader::read(from)?,
            },
            id::READ_CHANNEL => Self::ReadChannelPacketAck {
                channel,
                status: status?,
                received: from.u16(),
                expected: from.u16(),
                periods_ticks: from.each(Reader::u32),
            },
            id::INIT_WRITE_GRADIENT => {
                Self::InitWriteGradientAck { status: status?, packets: from.u16() }
            }
            id::WRITE_GRADIENT => Self::WriteGradientPacketAck {
                status: status?,
                received: from.u16(),
                expected: from.u16(),
            },
            id::INIT_READ_GRADIENT => Self::InitReadGradientAck {
                status: status?,
                packets: from.u16(),
                count: from.u16(),
            },
            id::READ_GRADIENT => Self::ReadGradientPacketAck {
                status: status?,
                received: from.u16(),
                expected: from.u16(),
                steps: from.each(Step::read),
            },
            id::GET_NVRAM_STATE => Self::GetNvramStateAck {
                state: NvramState::from_code(code)?,
                bytes_left: from.u16(),
            },
            id::WRITE_NVRAM => Self::BeginWriteNvramAck { status: status?, bytes: from.u16() },
            id::READ_NVRAM => Self::BeginReadNvramAck { status: status?, bytes: from.u16() },
            id::CLEAR_NVRAM => Self::BeginClearNvramAck { status: status?, bytes: from.u16() },
            id::GET_SPEED => Self::GetSpeedAck { status: status?, speed_rpm: from.i16() },
            id::GET_BIDIR_SETUP => {
                Self::GetBidirSetupAck { status: status?, setup: BidirSetup::read(from)? }
            }
            id::SET_PWM => Self::SetPwmAck { channel, status: status? },
            id::GET_PWM => Self::GetPwmAck { channel, status: status?, pwm: Pwm::read(from)? },
            id::GET_REVISION => Self::GetRevisionAck {
                status: status?,
                revision: Revision(from.u32().to_be_bytes()),
            },
            other => match Acknowledged::from_code(other) {
                Ok(command) => Self::Ack { command, status: status? },
                Err(_) => return Err(DecodeError::UnknownCommand(other)),
            },
        })
    }
}

impl Encode for Reply {
    type Bytes = [u8; REPORT_LEN];

    #[inline]
    fn encode(&self) -> Self::Bytes {
        let to = &mut Writer::new(self.command_id() | ACK);
        to.bytes([match self {
            Self::GetNvramStateAck { state, .. } => state.code(),
            _ => self.status().code(),
        }]);
        let written = match *self {
            Self::Ack { .. } | Self::SetPwmAck { .. } => to,
            Self::InitWriteChannelAck { packets, .. }
            | Self::InitWriteGradientAck { packets, .. } => to.u16(packets),
            Self::WriteChannelPacketAck { received, expected, .. }
            | Self::WriteGradientPacketAck { received, expected, .. } => {
                to.u16(received).u16(expected)
            }
            Self::InitReadChannelAck { packets, header, .. } => header.write(to.u16(packets)),
            Self::ReadChannelPacketAck { received, expected, periods_ticks, .. } => {
                to.u16(received).u16(expected).each(periods_ticks, Writer::u32)
            }
            Self::InitReadGradientAck { packets, count, .. } => to.u16(packets).u16(count),
            Self::ReadGradientPacketAck { received, expected, steps, .. } => {
                to.u16(received).u16(expected).each(steps, Step::write)
            }
            Self::GetNvramStateAck { bytes_left: bytes, .. }
            | Self::BeginWriteNvramAck { bytes, .. }
            | Self::BeginReadNvramAck { bytes, .. }
            | Self::BeginClearNvramAck { bytes, .. } => to.u16(bytes),
            Self::GetSpeedAck { speed_rpm, .. } => to.i16(speed_rpm),
            Self::GetBidirSetupAck { setup, .. } => setup.write(to),
            Self::GetPwmAck { pwm, .. } => pwm.write(to),
            Self::GetRevisionAck { revision, .. } => to.u32(u32::from_be_bytes(revision.0)),
        };
        written.report
    }
}
