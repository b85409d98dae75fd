//! Addressed messages, and the two decoders.

use transport::{Decode, Encode, List};

use crate::message::command::Command;
use crate::message::reply::Reply;
use crate::wire::deframer::Deframer;
use crate::wire::framer::Framer;
use crate::wire::{Address, DecodeError, Frame, MAX_WIRE};

/// A [`Command`] or [`Reply`] with its addresses: what one frame carries.
///
/// ```
/// use wss_proto::{Address, Command, CommandDecoder, Packet, prelude::*};
///
/// let stop = Packet::to_unit(Address::WSS1, Command::StopStimulation);
/// assert_eq!(*stop.encode(), [0x00, 0x81, 0x0b, 0x01, 0x04, 0x6e, 0xc0]);
/// assert_eq!(CommandDecoder::default().feed(&stop.encode()).next(), Some(Ok(stop)));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct Packet<M> {
    /// Who sends it.
    pub sender: Address,
    /// Whom it is for.
    pub target: Address,
    /// The message.
    #[cfg_attr(feature = "serde", serde(flatten))]
    pub message: M,
}

impl Packet<Command> {
    /// `message` from [`Address::HOST`] to `unit`.
    pub const fn to_unit(unit: Address, message: Command) -> Self {
        Self { sender: Address::HOST, target: unit, message }
    }
}

impl Packet<Reply> {
    /// `message` from `unit` to [`Address::HOST`].
    pub const fn from_unit(unit: Address, message: Reply) -> Self {
        Self { sender: unit, target: Address::HOST, message }
    }
}

macro_rules! codec {
    ($(#[$doc:meta])* $decoder:ident, $message:ident) => {
        impl Encode for Packet<$message> {
            type Bytes = List<u8, MAX_WIRE>;

            #[inline]
            fn encode(&self) -> Self::Bytes {
                let (sender, target, id) = (self.sender, self.target, self.message.id());
                self.message.with_data(|data| Framer::to_list(Frame { sender, target, id, data }))
            }
        }

        $(#[$doc])*
        #[derive(Clone, Debug, Default)]
        pub struct $decoder(Deframer);

        impl Decode for $decoder {
            type Message = Packet<$message>;
            type Error = DecodeError;

            #[inline]
            fn decode(&mut self, input: &mut &[u8]) -> Option<Result<Self::Message, DecodeError>> {
                let frame = match self.0.decode(input)? {
                    Ok(frame) => frame,
                    Err(error) => return Some(Err(error)),
                };
                Some(match $message::parse(frame.id, frame.data) {
                    Ok(message) => Ok(Packet { sender: frame.sender, target: frame.target, message }),
                    Err(bad) => Err(bad.within(frame)),
                })
            }

            fn finish(&mut self) -> Option<Result<Self::Message, DecodeError>> {
                self.0.finish().map(Err)
            }

            fn offset(&self) -> u64 {
                self.0.offset()
            }
        }
    };
}

codec!(
    /// Reads what a host sends.
    CommandDecoder,
    Command
);
codec!(
    /// Reads what units send.
    ReplyDecoder,
    Reply
);
