//! Numbered messages, and the two decoders.

use transport::{Decode, Encode, List};

use crate::message::command::Command;
use crate::message::reply::Reply;
use crate::wire::{DecodeError, Deframer, FrameWriter, MAX_FRAME};

/// A [`Command`] or [`Reply`] with its packet number: what one frame carries.
///
/// ```
/// use sciencemode2::{Command, CommandDecoder, Packet, prelude::*};
///
/// let stop = Packet { number: 194, message: Command::StopChannelListMode };
/// assert_eq!(*stop.encode(), [0xf0, 0x81, 0x7c, 0x81, 0x57, 0xc2, 0x22, 0x0f]);
/// assert_eq!(CommandDecoder::default().feed(&stop.encode()).next(), Some(Ok(stop)));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct Packet<M> {
    /// Each side counts its own packets, and an acknowledgement echoes its command's number.
    #[cfg_attr(feature = "serde", serde(default))]
    pub number: u8,
    /// The message.
    #[cfg_attr(feature = "serde", serde(flatten))]
    pub message: M,
}

macro_rules! codec {
    ($(#[$doc:meta])* $decoder:ident, $message:ident) => {
        impl Encode for Packet<$message> {
            type Bytes = List<u8, MAX_FRAME>;

            #[inline]
            fn encode(&self) -> Self::Bytes {
                let mut frame = FrameWriter::new(self.number, self.message.id());
                self.message.write(&mut frame);
                frame.finish()
            }
        }

        $(#[$doc])*
        #[derive(Clone, Debug, Default)]
        pub struct $decoder(pub(crate) Deframer);

        impl Decode for $decoder {
            type Message = Packet<$message>;
            type Error = DecodeError;

            #[inline]
            fn decode(&mut self, input: &mut &[u8]) -> Option<Result<Self::Message, DecodeError>> {
                self.0.decode(input, |frame| {
                    Ok(Packet { number: frame.number, message: $message::parse(frame)? })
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
    /// Reads what a device sends.
    ReplyDecoder,
    Reply
);
