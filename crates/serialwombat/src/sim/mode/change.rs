//! Pulse on change. Only its idle state is simulated.

use std::any::Any;

use crate::sim::board::{Board, PHYSICAL_PINS};
use crate::sim::line::Probe;
use crate::sim::mode::{Entered, NotSimulated};
use crate::sim::packet::Packet;

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, _: &dyn Any) -> Entered {
    let inactive_state = packet[4];
    if pin < PHYSICAL_PINS && !board.is_before((2, 2, 0)) {
        board.timers.release_all_of(pin);
        board.lines[pin].route = None;
        if inactive_state < 2 {
            board.lines[pin].latch = Probe::Low;
        }
    }
    board.set_state(pin, inactive_state);
    Ok(Box::new(NotSimulated))
}
