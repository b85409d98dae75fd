//! Resistance input. Its hold on the ADC is not simulated.

use crate::sim::Simulator;
use crate::sim::board::Board;
use crate::sim::mode::{Entered, Mode, analog};
use crate::sim::packet::Packet;

/// The ohms for each mV across them, at 55 µA.
const OHMS_PER_MV: f64 = 18.182;

pub(super) fn enter(board: &mut Board, pin: usize, _: &mut Packet, _: &dyn Mode) -> Entered {
    analog::measure(board, pin, |board, pin| {
        let mv = board.world.given_mv[pin].unwrap_or(u16::MAX).min(board.world.supply_mv);
        (f64::from(mv) * OHMS_PER_MV) as u16
    })
}

impl Simulator {
    /// Puts a resistor from `pin` to ground. The chip measures in steps of 18 Ω.
    pub fn set_resistance_ohms(&mut self, pin: u8, ohms: u16) {
        self.set_analog_mv(pin, (f64::from(ohms) / OHMS_PER_MV).round() as u16);
    }
}
