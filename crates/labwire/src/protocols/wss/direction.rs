//! Notices a capture that is decoded as the wrong direction. Both have the same framing, so nearly
//! every command would pass for a reply.

use serde_json::Value;
use transport::Direction;
use wss_proto::Address;

use crate::codec::{Codec, Decoded};
use crate::output;

/// A codec that warns once if a frame has the host's address in the unit's place.
pub(super) struct Checked {
    codec: Box<dyn Codec>,
    /// `None` once it has warned.
    from: Option<Direction>,
}

impl Checked {
    pub(super) fn new(codec: Box<dyn Codec>, from: Direction) -> Self {
        Self { codec, from: Some(from) }
    }
}

impl Codec for Checked {
    fn decode(&mut self, input: &mut &[u8]) -> Option<Decoded> {
        let decoded = self.codec.decode(input)?;
        let (units_place, other) = match self.from {
            Some(Direction::FromHost) => ("target", "device"),
            Some(Direction::FromDevice) => ("sender", "host"),
            None => return Some(decoded),
        };
        if decoded.result.as_ref().is_ok_and(|frame| frame[units_place] == Address::HOST.0) {
            self.from = None;
            output::warning(format_args!(
                "the {units_place} of the frame at offset {} is the host's address: try --from {other}",
                decoded.offset
            ));
        }
        Some(decoded)
    }

    fn finish(&mut self) -> Option<Decoded> {
        self.codec.finish()
    }

    fn encode(&self, message: Value) -> Result<Vec<u8>, String> {
        self.codec.encode(message)
    }
}
