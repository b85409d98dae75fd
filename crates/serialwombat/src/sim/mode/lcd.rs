//! Character display, with the memory of one HD44780. A second controller is not simulated.

use crate::sim::Simulator;
use crate::sim::board::Board;
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{BAD_BYTE_3, BAD_BYTE_5, Handled, Packet, word};

const SET_UP_MS: u64 = 8;
const CLEAR_MS: u64 = 2;
const BUFFER_LEN: usize = 80;

#[derive(Clone, Copy, Debug)]
struct Controller {
    /// The characters by their address, and then the rows of the eight custom ones.
    memory: [u8; 128 + 64],
    cursor: usize,
    moves_right: bool,
    /// For so long it loses what it is sent.
    busy_ms: u64,
}

impl Controller {
    fn instruct(&mut self, instruction: u8) {
        match instruction {
            _ if self.busy_ms > 0 => {}
            0x01..=0x03 => {
                if instruction == 0x01 {
                    self.memory[..128].fill(b' ');
                    self.moves_right = true;
                }
                (self.cursor, self.busy_ms) = (0, CLEAR_MS);
            }
            0x04..=0x07 => self.moves_right = instruction & 2 != 0,
            0x40..=0x7f => self.cursor = 128 + usize::from(instruction & 0x3f),
            0x80.. => self.cursor = usize::from(instruction & 0x7f),
            _ => {}
        }
    }

    fn write(&mut self, bytes: &[u8]) {
        for byte in bytes.iter().filter(|_| self.busy_ms == 0) {
            self.memory[self.cursor] = *byte;
            // Each of the two lines has 40 characters, and runs on into the other.
            self.cursor = match (self.cursor, self.moves_right) {
                (0x27, true) => 0x40,
                (0x67 | 0x7f, true) => 0,
                (0x40, false) => 0x27,
                (0, false) => 0x67,
                (191, true) => 128,
                (128, false) => 191,
                (at, true) => at + 1,
                (at, false) => at - 1,
            };
        }
    }
}

#[derive(Debug)]
struct Lcd {
    controller: Controller,
    /// The display control and the entry mode, as the chip remembers them.
    flags: [u8; 2],
    row_addresses: [u8; 8],
    /// The address of the bytes that are shown, and the width of a row.
    buffer: Option<(usize, usize)>,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, was: &dyn Mode) -> Entered {
    for line in packet[3..].iter().copied().map(usize::from) {
        board.hold(line);
        board.set_state(line, 0);
    }
    board.set_state(pin, 0);
    let blank = std::array::from_fn(|at| if at < 128 { b' ' } else { 0 });
    let memory = was.state::<Lcd>().map_or(blank, |was| was.controller.memory);
    let controller = Controller { memory, cursor: 0, moves_right: true, busy_ms: SET_UP_MS };
    Ok(Box::new(Lcd { controller, flags: [4, 2], row_addresses: [0; 8], buffer: None }))
}

impl Mode for Lcd {
    fn command(&mut self, board: &mut Board, _: usize, packet: &mut Packet) -> Handled {
        let controller = &mut self.controller;
        match *packet {
            [opcode @ (0xc9 | 0xca), _, _, at, data @ ..] => {
                controller.instruct(if opcode == 0xc9 { 0x80 | at } else { 0x40 | at & 0x3f });
                controller.write(&data);
            }
            [0xcb, _, _, register @ (0 | 1), and_mask, or_mask, ..] => {
                let flags = &mut self.flags[usize::from(register)];
                *flags = *flags & and_mask | or_mask;
                controller.instruct(*flags | 8 >> register);
            }
            [0xcc, _, _, kind, value, kind2, value2, _] => {
                for (kind, value) in [(kind, value), (kind2, value2)] {
                    match kind {
                        1 => controller.instruct(value),
                        2 => controller.write(&[value]),
                        _ => {}
                    }
                }
            }
            [0xcd, _, _, data @ ..] => controller.write(&data),
            [0xce, ..] if word(packet, 3) > 8192 => return Err(BAD_BYTE_3),
            [0xce, .., width @ 1..=80, _, _] => {
                self.buffer = Some((word(packet, 3).into(), width.into()))
            }
            [0xce, ..] => return Err(BAD_BYTE_5),
            [0xcf, _, _, enable_pin, ..] => board.set_state(enable_pin.into(), 0),
            [0xd0, _, _, row, address, ..] => match self.row_addresses.get_mut(usize::from(row)) {
                Some(place) => *place = address,
                None => board.mishaps += 1,
            },
            _ => {}
        }
        Ok(())
    }

    fn run(&mut self, board: &mut Board, _: usize, frames: u64) {
        self.controller.busy_ms = self.controller.busy_ms.saturating_sub(frames);
        let Some((address, width)) = self.buffer.filter(|_| frames > 0) else { return };
        let bytes = board.memory.bytes.get(address..address + BUFFER_LEN).unwrap_or_default();
        for (row, address) in bytes.chunks(width).zip(self.row_addresses) {
            self.controller.instruct(0x80 | address);
            self.controller.write(row);
        }
    }
}

impl Simulator {
    /// The memory of the LCD whose E line is `pin`: 128 characters by their address, and then the
    /// 64 rows of the custom ones. The second row of a display begins at 64.
    pub fn lcd_memory(&self, pin: u8) -> Option<&[u8]> {
        self.firmware.mode(pin).map(|lcd: &Lcd| &lcd.controller.memory[..])
    }
}
