//! VGA output. The picture is what is in the user buffer; only the sync lines show pulses.

use crate::sim::Simulator;
use crate::sim::board::{Board, PINS};
use crate::sim::line::Probe;
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{
    BAD_BYTE_3, BAD_BYTE_4, BAD_BYTE_5, Handled, IN_USE, Packet, UNSUPPORTED, word,
};

const WIDTH: u8 = 160;
const HEIGHT: u8 = 120;
const ROW_LEN: usize = 21;
/// A nibble for each line, the even one's in the low half of a byte.
const COLORS_ADDRESS: usize = 2520;
const HORIZONTAL_SYNC_PIN: usize = 17;
/// The holder of the two timers, which no pin's next mode gives back.
const NO_PIN: usize = PINS;

#[derive(Debug)]
struct Vga {
    address: usize,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, _: &dyn Mode) -> Entered {
    let first = board.timers.claim(NO_PIN, 3..4).ok_or(IN_USE)?;
    board.timers.claim(NO_PIN, 1..2).ok_or(IN_USE).inspect_err(|_| board.timers.release(first))?;
    [pin, 17, 16, 15, 14].into_iter().for_each(|line| board.set_state(line, 0));
    board.lines[pin].route = Some(Probe::pulses(16_800.0, 64.0));
    board.lines[HORIZONTAL_SYNC_PIN].route = Some(Probe::pulses(32.0, 3.8));
    board.memory.write(COLORS_ADDRESS, &[0x77; HEIGHT as usize / 2]);
    Ok(Box::new(Vga { address: word(packet, 5).into() }))
}

impl Vga {
    /// The byte that holds a pixel, and its bit.
    fn place(&self, x: u8, y: u8) -> (usize, u8) {
        (self.address + ROW_LEN * usize::from(y) + usize::from(x / 8), 0x80 >> (x % 8))
    }

    fn fill(&self, board: &mut Board, [x0, y0, x1, y1]: [u8; 4], is_on: bool) {
        for y in y0..=y1.min(HEIGHT - 1) {
            for (address, bit) in (x0..=x1.min(WIDTH - 1)).map(|x| self.place(x, y)) {
                match board.memory.bytes.get_mut(address) {
                    Some(byte) => *byte = if is_on { *byte | bit } else { *byte & !bit },
                    None => board.mishaps += 1,
                }
            }
        }
    }
}

impl Mode for Vga {
    fn command(&mut self, board: &mut Board, _: usize, packet: &mut Packet) -> Handled {
        match *packet {
            [0xc9, _, _, 0, x, y, on, _] => self.fill(board, [x, y, x, y], on != 0),
            [0xc9, _, _, 1, on, ..] => {
                let mut row = [if on != 0 { 0xff } else { 0 }; ROW_LEN];
                row[ROW_LEN - 1] = 0;
                (0..HEIGHT).for_each(|y| board.memory.write(self.place(0, y).0, &row));
            }
            [0xc9, _, _, kind @ (2 | 3), corners @ ..] => {
                // The firmware's loop never ends.
                board.mishaps += u64::from(corners[2..].contains(&0xff));
                self.fill(board, corners, kind == 2);
            }
            [0xc9, ..] => {}
            [0xca, _, _, HEIGHT..=255, ..] => return Err(BAD_BYTE_3),
            [0xca, _, _, _, HEIGHT..=255, ..] => return Err(BAD_BYTE_4),
            [0xca, _, _, first, last, color, ..] => {
                for y in first.min(last)..=first.max(last) {
                    let (address, shift) = (COLORS_ADDRESS + usize::from(y / 2), y % 2 * 4);
                    let byte = &mut board.memory.bytes[address];
                    *byte = *byte & !(0xf << shift) | color << shift;
                }
                // The firmware's fault: it has written the colour by now.
                return if color > 7 { Err(BAD_BYTE_5) } else { Ok(()) };
            }
            _ => return Err(UNSUPPORTED),
        }
        Ok(())
    }
}

impl Simulator {
    /// Whether a pixel of the VGA picture has red, green and blue, if there is such a pixel.
    pub fn vga_pixel(&self, x: u8, y: u8) -> Option<[bool; 3]> {
        let vga: &Vga = (0..PINS as u8).find_map(|pin| self.firmware.mode(pin))?;
        let (address, bit) = (x < WIDTH && y < HEIGHT).then(|| vga.place(x, y))?;
        let is_lit = self.user_buffer().get(address)? & bit != 0;
        let color = self.user_buffer()[COLORS_ADDRESS + usize::from(y / 2)] >> (y % 2 * 4);
        Some([4, 2, 1].map(|bit| is_lit && color & bit != 0))
    }
}
