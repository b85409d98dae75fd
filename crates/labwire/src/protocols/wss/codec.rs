//! WSS frames to and from JSON, for one direction or for both.

use serde_json::Value;
use transport::{Decode, Direction, Encode};
use wss_proto::{
    Address, Command, CommandDecoder, DecodeError, Packet, Range, Reply, ReplyDecoder,
};

use super::currents::{Ranges, read_command};
use super::direction::DirectionCheck;
use crate::codec::{Codec, Decoded, Traffic};
use crate::input::json::read_message;

/// Learns the units' ranges from their replies and from notes, to show commands in mA.
#[derive(Default)]
pub(super) struct BothWays {
    commands: CommandDecoder,
    replies: ReplyDecoder,
    ranges: Ranges,
    direction: DirectionCheck,
}

impl BothWays {
    fn next(&mut self, from: Direction, input: &mut &[u8]) -> Option<Decoded> {
        match from {
            Direction::FromHost => self.commands.decode(input).map(|it| self.command(&it)),
            Direction::FromDevice => self.replies.decode(input).map(|it| self.reply(&it)),
        }
    }

    fn unfinished(&mut self, from: Direction) -> Option<Decoded> {
        match from {
            Direction::FromHost => self.commands.finish().map(|it| self.command(&it)),
            Direction::FromDevice => self.replies.finish().map(|it| self.reply(&it)),
        }
    }

    fn command(&mut self, found: &Result<Packet<Command>, DecodeError>) -> Decoded {
        let offset = self.commands.offset();
        let result = found.as_ref().map_err(ToString::to_string).map(|packet| {
            self.direction.see(offset, packet);
            self.ranges.describe(packet)
        });
        Decoded { offset, result }
    }

    fn reply(&mut self, found: &Result<Packet<Reply>, DecodeError>) -> Decoded {
        let offset = self.replies.offset();
        if let Ok(packet) = found {
            self.direction.see(offset, packet);
            self.ranges.read_reply(packet);
        }
        Decoded::new(offset, found)
    }
}

impl Traffic for BothWays {
    fn chunk(&mut self, from: Direction, mut bytes: &[u8]) -> Vec<Decoded> {
        std::iter::from_fn(|| self.next(from, &mut bytes)).collect()
    }

    fn finish(&mut self, from: Direction) -> Vec<Decoded> {
        Vec::from_iter(self.unfinished(from))
    }

    fn note(&mut self, text: &str) {
        self.ranges.read_note(text);
    }
}

/// The frames of the sender that the user has stated.
struct OneWay {
    from: Direction,
    decoder: BothWays,
}

pub(super) fn one_way(from: Direction, range: Option<Range>) -> Box<dyn Codec> {
    let (ranges, direction) = (Ranges::new(range), DirectionCheck::new(from));
    Box::new(OneWay { from, decoder: BothWays { ranges, direction, ..BothWays::default() } })
}

impl Codec for OneWay {
    fn decode(&mut self, input: &mut &[u8]) -> Option<Decoded> {
        self.decoder.next(self.from, input)
    }

    fn finish(&mut self) -> Option<Decoded> {
        self.decoder.unfinished(self.from)
    }

    fn encode(&self, message: Value) -> Result<Vec<u8>, String> {
        Ok(match self.from {
            Direction::FromHost => read_command(message, Address::WSS1)?.encode().to_vec(),
            Direction::FromDevice => read_message::<Packet<Reply>>(message)?.encode().to_vec(),
        })
    }
}
