//! The throughput consumer. It answers, and wastes no time.

use crate::sim::board::Board;
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{BAD_BYTE_3, Handled, Packet, UNKNOWN_COMMAND};

#[derive(Debug)]
struct Consumer;

pub(super) fn enter(_: &mut Board, _: usize, _: &mut Packet, _: &dyn Mode) -> Entered {
    Ok(Box::new(Consumer))
}

impl Mode for Consumer {
    fn command(&mut self, _: &mut Board, _: usize, packet: &mut Packet) -> Handled {
        match *packet {
            [0xc9, _, _, 16..=255, ..] => Err(BAD_BYTE_3),
            [0xc9 | 0xca, ..] => Ok(()),
            _ => Err(UNKNOWN_COMMAND),
        }
    }
}
