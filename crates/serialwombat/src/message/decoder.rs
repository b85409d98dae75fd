//! The decoders of the two directions.

use transport::Decode;

use crate::message::command::Command;
use crate::message::reply::Reply;
use crate::wire::{DecodeError, Gatherer, PAD};

/// Reads what a host sends, as the chip's UART does: `55` and `20` between packets are dropped.
/// Eight `55` in a row are a [`Command::Resync`].
///
/// This example decodes a request for the supply voltage:
///
/// ```
/// use serialwombat::prelude::*;
/// use serialwombat::{Command, CommandDecoder};
///
/// let mut bytes = &[0x81, 75, 0x55, 0x55, 0x55, 0x55, 0x55, 0x55][..];
/// let command = CommandDecoder::default().decode(&mut bytes);
/// assert_eq!(command, Some(Ok(Command::ReadPublicData { id: 75 })));
/// ```
#[derive(Clone, Debug, Default)]
pub struct CommandDecoder {
    gatherer: Gatherer,
    padding: u8,
}

impl Decode for CommandDecoder {
    type Message = Command;
    type Error = DecodeError;

    #[inline]
    fn decode(&mut self, input: &mut &[u8]) -> Option<Result<Command, DecodeError>> {
        while let Some(byte) = self.gatherer.first(input) {
            self.padding = if byte == PAD { self.padding + 1 } else { 0 };
            if Command::can_begin_with(byte) {
                break;
            }
            self.gatherer.skip(input);
            if self.padding == 8 {
                (self.padding, self.gatherer.start) = (0, self.gatherer.position - 8);
                return Some(Ok(Command::Resync));
            }
        }
        self.gatherer.gather(input).map(Command::decode)
    }

    fn finish(&mut self) -> Option<Result<Command, DecodeError>> {
        self.padding = 0;
        self.gatherer.finish()
    }

    fn offset(&self) -> u64 {
        self.gatherer.start
    }
}

/// Reads what a chip sends.
///
/// Replies have no framing. After a lost byte this skips what cannot begin a reply, which often
/// finds the step again, but it may take data for a packet first. Only a session, which knows what
/// it asked, can tell.
#[derive(Clone, Debug, Default)]
pub struct ReplyDecoder {
    gatherer: Gatherer,
    is_skipping: bool,
}

impl Decode for ReplyDecoder {
    type Message = Reply;
    type Error = DecodeError;

    #[inline]
    fn decode(&mut self, input: &mut &[u8]) -> Option<Result<Reply, DecodeError>> {
        while let Some(byte) = self.gatherer.first(input) {
            if Reply::can_begin_with(byte) {
                self.is_skipping = false;
                break;
            }
            self.gatherer.skip(input);
            if !core::mem::replace(&mut self.is_skipping, true) {
                self.gatherer.start = self.gatherer.position - 1;
                return Some(Err(DecodeError::Stray(byte)));
            }
        }
        self.gatherer.gather(input).map(Reply::decode)
    }

    fn finish(&mut self) -> Option<Result<Reply, DecodeError>> {
        self.is_skipping = false;
        self.gatherer.finish()
    }

    fn offset(&self) -> u64 {
        self.gatherer.start
    }
}
