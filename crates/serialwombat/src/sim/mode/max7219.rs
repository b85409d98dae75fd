//! A chain of MAX7219, as long as the chip was told.

use std::collections::VecDeque;

use crate::sim::Simulator;
use crate::sim::board::Board;
use crate::sim::line::Probe;
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{Handled, Packet, UNSUPPORTED, word};

const REFRESH_MS: u64 = 1024;
/// All off and awake, scanning eight rows.
const SET_UP: [u8; 16] = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 7, 1, 0, 0, 0];

#[derive(Debug)]
struct Chain {
    select_pin: usize,
    flip_x: bool,
    flip_y: bool,
    buffer_address: u16,
    /// Each module's shift register, and its registers. The farthest comes first.
    words: VecDeque<u16>,
    registers: Vec<[u8; 16]>,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, _: &dyn Mode) -> Entered {
    let [data_pin, select_pin, modules] = [3, 4, 5].map(|at| usize::from(packet[at]));
    board.require_one_port(pin, data_pin)?;
    [data_pin, select_pin].into_iter().for_each(|line| board.hold(line));
    for line in [pin, data_pin, select_pin] {
        board.drive(line, Probe::Low);
        board.lines.get_mut(line).into_iter().for_each(|line| line.open_drain = true);
    }
    board.set_state(select_pin, 1);
    Ok(Box::new(Chain {
        select_pin,
        flip_x: packet[6] == 1,
        flip_y: packet[7] == 1,
        buffer_address: u16::MAX,
        words: vec![0x0800; modules].into(),
        registers: vec![SET_UP; modules],
    }))
}

impl Mode for Chain {
    fn command(&mut self, board: &mut Board, _: usize, packet: &mut Packet) -> Handled {
        match packet[0] {
            0xc9 => {
                self.words.push_back(word(packet, 3));
                self.words.pop_front();
                let latches = packet[5] != 0;
                board.set_state(self.select_pin, latches.into());
                for (registers, word) in self.registers.iter_mut().zip(&self.words) {
                    // Register 0 is no operation.
                    if let (true, register @ 1..) = (latches, usize::from(word >> 8 & 0xf)) {
                        registers[register] = *word as u8;
                    }
                }
            }
            0xca => self.buffer_address = word(packet, 3),
            _ => return Err(UNSUPPORTED),
        }
        Ok(())
    }

    fn run(&mut self, board: &mut Board, _: usize, frames: u64) {
        let (start, modules) = (usize::from(self.buffer_address), self.registers.len());
        let is_due = board.frames % REFRESH_MS < frames;
        let Some(bytes) = board.memory.bytes.get(start..start + 8 * modules).filter(|_| is_due)
        else {
            return;
        };
        for (at, byte) in bytes.iter().copied().enumerate() {
            let (row, module) = (at / modules, at % modules);
            let flipped = (modules - 1 - module, byte.reverse_bits());
            let (module, byte) = if self.flip_x { flipped } else { (module, byte) };
            self.registers[module][if self.flip_y { 8 - row } else { 1 + row }] = byte;
        }
    }
}

impl Simulator {
    /// The registers of each MAX7219 on the clock `pin`, the farthest first. Registers 1 to 8 are
    /// the rows, and 10 is the brightness.
    pub fn max7219_registers(&self, pin: u8) -> Option<&[[u8; 16]]> {
        self.firmware.mode(pin).map(|chain: &Chain| &chain.registers[..])
    }
}
