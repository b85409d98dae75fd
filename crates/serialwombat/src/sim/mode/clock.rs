//! Clock output.

use crate::sim::board::Board;
use crate::sim::line::Probe;
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{BAD_BYTE_3, Handled, Packet, UNSUPPORTED, long, put_long};

#[derive(Debug)]
struct Clock;

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, _: &dyn Mode) -> Entered {
    board.clock = Probe::Low;
    let hz = match long(packet, 3) {
        32_000_000 => 32_000_000,
        asked @ 1..=16_000_000 => 16_000_000 / (16_000_000 / asked).min(0x7fff),
        _ => return Err(BAD_BYTE_3),
    };
    board.clock = Probe::pulses(1e6 / f64::from(hz), 5e5 / f64::from(hz));
    board.set_state(pin, 1);
    put_long(packet, 3, hz);
    Ok(Box::new(Clock))
}

impl Mode for Clock {
    fn command(&mut self, board: &mut Board, pin: usize, packet: &mut Packet) -> Handled {
        (packet[0] == 0xdb).then_some(()).ok_or(UNSUPPORTED)?;
        board.clock = Probe::Low;
        board.lines[pin].drive_latch(Probe::Low);
        Ok(())
    }

    fn run(&mut self, board: &mut Board, pin: usize, _: u64) {
        board.lines[pin].route = board.lines[pin].route.and(Some(board.clock));
    }
}
