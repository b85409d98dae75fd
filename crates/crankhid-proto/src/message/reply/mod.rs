//! What the device sends.

mod layout;

use transport::coded;

use crate::message::command::{PERIODS_READ, STEPS};
use crate::message::setup::{BidirSetup, Pwm, Step, TableHeader};
use crate::message::text::Revision;
use crate::message::value::{Channel, NvramState, Status};

coded!(
    /// The commands that a plain [`Reply::Ack`] answers.
    #[non_exhaustive]
    Acknowledged(u8), "command" {
        /// [`StartGradient`](crate::Command::StartGradient).
        StartGradient = 0x12,
        /// [`StopGradient`](crate::Command::StopGradient).
        StopGradient = 0x13,
        /// [`Start`](crate::Command::Start).
        Start = 0x40,
        /// [`Stop`](crate::Command::Stop).
        Stop = 0x41,
        /// [`SetSpeed`](crate::Command::SetSpeed).
        SetSpeed = 0x43,
        /// [`SetBidirSetup`](crate::Command::SetBidirSetup).
        SetBidirSetup = 0x44,
        /// [`UpdateModes`](crate::Command::UpdateModes).
        UpdateModes = 0x48,
        /// [`SetGlitches`](crate::Command::SetGlitches).
        SetGlitches = 0x49,
    }
);

/// A feature report from the device: its answer to the last command that it handled.
///
/// A [`ReplyDecoder`](crate::ReplyDecoder) reads one from its 32 bytes.
///
/// ```
/// use crankhid_proto::{Reply, ReplyDecoder, prelude::*};
///
/// let mut report = [0; 32];
/// report[..4].copy_from_slice(&[0xc2, 0x00, 0x20, 0x03]);
/// let reply = ReplyDecoder::default().decode(&mut &report[..]);
/// assert!(matches!(reply, Some(Ok(Reply::GetSpeedAck { speed_rpm: 800, .. }))));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case"))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[non_exhaustive]
pub enum Reply {
    /// Answers a command that has no channel and gets no data back.
    Ack {
        /// The command that is answered.
        command: Acknowledged,
        /// The fault code.
        status: Status,
    },
    /// Answers [`InitWriteChannel`](crate::Command::InitWriteChannel).
    InitWriteChannelAck {
        /// The channel.
        channel: Channel,
        /// The fault code.
        status: Status,
        /// How many packets the transfer has.
        packets: u16,
    },
    /// Answers [`WriteChannelPacket`](crate::Command::WriteChannelPacket).
    WriteChannelPacketAck {
        /// The channel.
        channel: Channel,
        /// The fault code.
        status: Status,
        /// The packet's number, as the device got it.
        received: u16,
        /// The number that the device expected.
        expected: u16,
    },
    /// Answers [`InitReadChannel`](crate::Command::InitReadChannel).
    InitReadChannelAck {
        /// The channel.
        channel: Channel,
        /// The fault code.
        status: Status,
        /// How many packets the transfer has.
        packets: u16,
        /// The table, but for its periods.
        #[cfg_attr(feature = "serde", serde(flatten))]
        header: TableHeader,
    },
    /// Answers [`ReadChannelPacket`](crate::Command::ReadChannelPacket).
    ReadChannelPacketAck {
        /// The channel.
        channel: Channel,
        /// The fault code.
        status: Status,
        /// The packet's number, as the device got it.
        received: u16,
        /// The number that the device expected.
        expected: u16,
        /// The next periods.
        periods_ticks: [u32; PERIODS_READ],
    },
    /// Answers [`InitWriteGradient`](crate::Command::InitWriteGradient).
    InitWriteGradientAck {
        /// The fault code.
        status: Status,
        /// How many packets the transfer has.
        packets: u16,
    },
    /// Answers [`WriteGradientPacket`](crate::Command::WriteGradientPacket).
    WriteGradientPacketAck {
        /// The fault code.
        status: Status,
        /// The packet's number, as the device got it.
        received: u16,
        /// The number that the device expected.
        expected: u16,
    },
    /// Answers [`InitReadGradient`](crate::Command::InitReadGradient).
    InitReadGradientAck {
        /// The fault code.
        status: Status,
        /// How many packets the transfer has.
        packets: u16,
        /// How many steps will follow.
        count: u16,
    },
    /// Answers [`ReadGradientPacket`](crate::Command::ReadGradientPacket).
    ReadGradientPacketAck {
        /// The fault code.
        status: Status,
        /// The packet's number, as the device got it.
        received: u16,
        /// The number that the device expected.
        expected: u16,
        /// The next steps.
        steps: [Step; STEPS],
    },
    /// Answers [`GetNvramState`](crate::Command::GetNvramState).
    GetNvramStateAck {
        /// What the NVRAM holds or does. It stands where other replies have a fault code.
        state: NvramState,
        /// How many bytes are still to be processed.
        bytes_left: u16,
    },
    /// Answers [`BeginWriteNvram`](crate::Command::BeginWriteNvram).
    BeginWriteNvramAck {
        /// The fault code.
        status: Status,
        /// How many bytes the device will process.
        bytes: u16,
    },
    /// Answers [`BeginReadNvram`](crate::Command::BeginReadNvram).
    BeginReadNvramAck {
        /// The fault code.
        status: Status,
        /// How many bytes the device will process.
        bytes: u16,
    },
    /// Answers [`BeginClearNvram`](crate::Command::BeginClearNvram).
    BeginClearNvramAck {
        /// The fault code.
        status: Status,
        /// How many bytes the device will process.
        bytes: u16,
    },
    /// Answers [`GetSpeed`](crate::Command::GetSpeed).
    GetSpeedAck {
        /// The fault code.
        status: Status,
        /// The engine speed.
        speed_rpm: i16,
    },
    /// Answers [`GetBidirSetup`](crate::Command::GetBidirSetup).
    GetBidirSetupAck {
        /// The fault code.
        status: Status,
        /// The set-up.
        #[cfg_attr(feature = "serde", serde(flatten))]
        setup: BidirSetup,
    },
    /// Answers [`SetPwm`](crate::Command::SetPwm).
    SetPwmAck {
        /// The channel.
        channel: Channel,
        /// The fault code.
        status: Status,
    },
    /// Answers [`GetPwm`](crate::Command::GetPwm).
    GetPwmAck {
        /// The channel.
        channel: Channel,
        /// The fault code.
        status: Status,
        /// The signal.
        #[cfg_attr(feature = "serde", serde(flatten))]
        pwm: Pwm,
    },
    /// Answers [`GetRevision`](crate::Command::GetRevision).
    GetRevisionAck {
        /// The fault code.
        status: Status,
        /// The firmware's version.
        revision: Revision,
    },
}

impl Reply {
    /// The fault code. The answer to a question for the NVRAM's state has none, and gives `Ok`.
    #[inline]
    pub const fn status(&self) -> Status {
        match *self {
            Self::GetNvramStateAck { .. } => Status::Ok,
            Self::Ack { status, .. }
            | Self::InitWriteChannelAck { status, .. }
            | Self::WriteChannelPacketAck { status, .. }
            | Self::InitReadChannelAck { status, .. }
            | Self::ReadChannelPacketAck { status, .. }
            | Self::InitWriteGradientAck { status, .. }
            | Self::WriteGradientPacketAck { status, .. }
            | Self::InitReadGradientAck { status, .. }
            | Self::ReadGradientPacketAck { status, .. }
            | Self::BeginWriteNvramAck { status, .. }
            | Self::BeginReadNvramAck { status, .. }
            | Self::BeginClearNvramAck { status, .. }
            | Self::GetSpeedAck { status, .. }
            | Self::GetBidirSetupAck { status, .. }
            | Self::SetPwmAck { status, .. }
            | Self::GetPwmAck { status, .. }
            | Self::GetRevisionAck { status, .. } => status,
        }
    }

    /// The packet numbers received and expected, if it is part of a transfer.
    #[cfg(feature = "std")]
    pub(crate) fn counters(&self) -> Option<(u16, u16)> {
        match *self {
            Self::WriteChannelPacketAck { received, expected, .. }
            | Self::ReadChannelPacketAck { received, expected, .. }
            | Self::WriteGradientPacketAck { received, expected, .. }
            | Self::ReadGradientPacketAck { received, expected, .. } => Some((received, expected)),
            _ => None,
        }
    }
}
