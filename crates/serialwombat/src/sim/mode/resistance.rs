//! Resistance input. Its hold on the ADC is not simulated.

use std::any::Any;

use crate::sim::Simulator;
use crate::sim::board::Board;
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{Handled, Packet, UNKNOWN_COMMAND};

/// The ohms for each mV across them, at 55 µA.
const OHMS_PER_MV: f64 = 18.182;

#[derive(Debug)]
struct Resistance;

pub(super) fn enter(board: &mut Board, pin: usize, _: &mut Packet, _: &dyn Any) -> Entered {
    board.expect_physical(pin);
    board.lines[pin].is_output = false;
    board.processing[pin].reset(true);
    Ok(Box::new(Resistance))
}

impl Mode for Resistance {
    fn command(&mut self, board: &mut Board, pin: usize, packet: &mut Packet) -> Handled {
        match packet[0] {
            0xd3 => board.processing[pin].command(packet),
            _ => board.processing[pin].analog_command(packet).ok_or(UNKNOWN_COMMAND),
        }
    }

    fn run(&mut self, board: &mut Board, pin: usize, frames: u64) {
        let mv = board.world.given_mv[pin].unwrap_or(u16::MAX).min(board.world.supply_mv);
        board.sample(pin, (f64::from(mv) * OHMS_PER_MV) as u16, frames);
    }
}

impl Simulator {
    /// Puts a resistor from `pin` to ground. The chip measures in steps of 18 Ω.
    pub fn set_resistance_ohms(&mut self, pin: u8, ohms: u16) {
        self.set_analog_mv(pin, (f64::from(ohms) / OHMS_PER_MV).round() as u16);
    }
}
