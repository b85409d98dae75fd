//! Parts of messages that are checked when made, so that each packet has exactly one typed form.

use crate::codec::Packet;
use crate::{Command, DecodeError, Reply};

/// The bytes of a command that has no variant of its own in [`Command`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "[u8; 8]"))]
pub struct RawCommand(pub(crate) Packet);

/// The bytes of a reply that has no variant of its own in [`Reply`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "[u8; 8]"))]
pub struct RawReply(pub(crate) Packet);

/// A command that the chip answers by sending it back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "Command"))]
pub struct Echoed(Command);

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
        (command.echoed_bytes() == u8::MAX).then_some(Self(command)).ok_or(DecodeError::NotEchoed)
    }
}

/// The fields of [`Command::WritePublicData`]. Half of the second write is refused: filling it in
/// would set a pin to a value that nobody gave.
#[cfg(feature = "serde")]
pub(crate) fn one_or_two_writes<'de, D: serde::Deserializer<'de>>(
    deserializer: D,
) -> Result<(u8, u16, u8, u16), D::Error> {
    use serde::de::{Deserialize, Error};

    use crate::codec::{NO_PIN, NO_VALUE};

    #[derive(serde::Deserialize)]
    struct Writes {
        pin: u8,
        value: u16,
        second_pin: Option<u8>,
        second_value: Option<u16>,
    }

    let Writes { pin, value, second_pin, second_value } = Writes::deserialize(deserializer)?;
    match (second_pin, second_value) {
        (None, None) => Ok((pin, value, NO_PIN, NO_VALUE)),
        (Some(second_pin), Some(second_value)) => Ok((pin, value, second_pin, second_value)),
        (Some(_), None) => Err(Error::missing_field("second_value")),
        (None, Some(_)) => Err(Error::missing_field("second_pin")),
    }
}

#[cfg(feature = "arbitrary")]
mod generated {
    use arbitrary::{Arbitrary, Result, Unstructured};

    use super::*;

    /// Any bytes, under an opcode without a type if their own will not do.
    fn raw<T: TryFrom<Packet>>(mut packet: Packet, wrap: fn(Packet) -> T) -> T {
        T::try_from(packet).unwrap_or_else(|_| {
            packet[0] = 0x8e;
            wrap(packet)
        })
    }

    impl<'a> Arbitrary<'a> for RawCommand {
        fn arbitrary(source: &mut Unstructured<'a>) -> Result<Self> {
            Ok(raw(source.arbitrary()?, Self))
        }
    }

    impl<'a> Arbitrary<'a> for RawReply {
        fn arbitrary(source: &mut Unstructured<'a>) -> Result<Self> {
            Ok(raw(source.arbitrary()?, Self))
        }
    }

    impl<'a> Arbitrary<'a> for Echoed {
        fn arbitrary(source: &mut Unstructured<'a>) -> Result<Self> {
            Self::try_from(source.arbitrary::<Command>()?)
                .or_else(|_| Ok(Self(Command::Echo { data: source.arbitrary()? })))
        }
    }
}
