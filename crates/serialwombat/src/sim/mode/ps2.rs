//! PS/2 keyboard. It answers as if no key were ever pressed.

use crate::sim::board::Board;
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{Handled, Packet, UNKNOWN_COMMAND};

const NO_LIST_OF_KEYS: u16 = 50;

#[derive(Debug)]
struct Keyboard {
    lists_keys: bool,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, _: &dyn Mode) -> Entered {
    board.require_one_port(pin, packet[3].into())?;
    board.hold(packet[3].into());
    Ok(Box::new(Keyboard { lists_keys: packet[4] == 3 }))
}

impl Mode for Keyboard {
    fn command(&mut self, _: &mut Board, _: usize, packet: &mut Packet) -> Handled {
        let zeros = match packet[0] {
            0xca => 3..4,
            0xcb => 3..6,
            0xce => 5..7,
            0xcf if self.lists_keys => 3..8,
            0xcf => return Err(NO_LIST_OF_KEYS),
            _ => return Err(UNKNOWN_COMMAND),
        };
        packet[zeros].fill(0);
        Ok(())
    }
}
