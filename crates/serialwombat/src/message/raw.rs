//! The parts of messages that stand for a whole packet. They are checked when made, so that no
//! packet passes for one of another kind.

use transport::Encode;

use crate::message::command::Command;
use crate::message::reply::Reply;
use crate::wire::{DecodeError, Packet};

/// The bytes of a command that has no type, or only one in a [mode](crate::mode).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "[u8; 8]"))]
pub struct RawCommand(pub(crate) Packet);

/// The bytes of a reply that has no type, or only one in a [mode](crate::mode).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "[u8; 8]"))]
pub struct RawReply(pub(crate) Packet);

/// A command that the chip answers by sending it back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "Command"))]
pub struct Echoed(pub(crate) Command);

impl RawCommand {
    /// The packet.
    pub fn get(self) -> [u8; 8] {
        self.0
    }
}

impl RawReply {
    /// The packet.
    pub fn get(self) -> [u8; 8] {
        self.0
    }
}

impl Echoed {
    /// The command.
    pub fn get(self) -> Command {
        self.0
    }
}

impl TryFrom<[u8; 8]> for RawCommand {
    type Error = DecodeError;

    fn try_from(packet: [u8; 8]) -> Result<Self, DecodeError> {
        match Command::from_bytes(packet)? {
            Command::Raw { bytes } => Ok(bytes),
            _ => Err(DecodeError::NotRaw),
        }
    }
}

impl TryFrom<[u8; 8]> for RawReply {
    type Error = DecodeError;

    fn try_from(packet: [u8; 8]) -> Result<Self, DecodeError> {
        match Reply::from_bytes(packet)? {
            Reply::Raw { bytes } => Ok(bytes),
            _ => Err(DecodeError::NotRaw),
        }
    }
}

impl TryFrom<Command> for Echoed {
    type Error = DecodeError;

    fn try_from(command: Command) -> Result<Self, DecodeError> {
        match Reply::decode(command.encode()) {
            Ok(Reply::Echoed { command: echoed }) if echoed.0 == command => Ok(echoed),
            _ => Err(DecodeError::NotEchoed),
        }
    }
}

#[cfg(feature = "arbitrary")]
mod generated {
    use arbitrary::{Arbitrary, Result, Unstructured};

    use super::{Command, Echoed, Packet, RawCommand, RawReply, Reply};

    /// Any bytes, under an opcode without a type if their own has one.
    fn untyped(mut packet: Packet) -> Packet {
        if !matches!(Command::decode(packet), Ok(Command::Raw { .. })) {
            packet[0] = 0xbf;
        }
        packet
    }

    impl<'a> Arbitrary<'a> for RawCommand {
        fn arbitrary(source: &mut Unstructured<'a>) -> Result<Self> {
            Ok(Self(untyped(source.arbitrary()?)))
        }
    }

    impl<'a> Arbitrary<'a> for RawReply {
        fn arbitrary(source: &mut Unstructured<'a>) -> Result<Self> {
            let mut packet = untyped(source.arbitrary()?);
            if !matches!(Reply::decode(packet), Ok(Reply::Raw { .. })) {
                packet[0] = 0xbf;
            }
            Ok(Self(packet))
        }
    }

    impl<'a> Arbitrary<'a> for Echoed {
        fn arbitrary(source: &mut Unstructured<'a>) -> Result<Self> {
            Self::try_from(source.arbitrary::<Command>()?)
                .or_else(|_| Ok(Self(Command::Echo { data: source.arbitrary()? })))
        }
    }
}
