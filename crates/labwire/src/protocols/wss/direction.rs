//! Notices a capture that is decoded as the wrong direction. Both have the same framing, so nearly
//! every command would pass for a reply.

use transport::Direction;
use wss_proto::{Address, Packet};

use crate::output;

/// Warns once if a frame has the host's address in the unit's place. The default checks nothing.
#[derive(Default)]
pub(super) struct DirectionCheck(Option<Direction>);

impl DirectionCheck {
    /// `from` is the sender that the user has stated.
    pub(super) fn new(from: Direction) -> Self {
        Self(Some(from))
    }

    pub(super) fn see<M>(&mut self, offset: u64, packet: &Packet<M>) {
        let (units_place, address, other) = match self.0 {
            Some(Direction::FromHost) => ("target", packet.target, "device"),
            Some(Direction::FromDevice) => ("sender", packet.sender, "host"),
            None => return,
        };
        if address == Address::HOST {
            self.0 = None;
            output::warning(format_args!(
                "the {units_place} of the frame at offset {offset} is the host's address: try --from {other}"
            ));
        }
    }
}
