//! TM1637 display. An image reaches the display in the frame in which it is rendered.

use crate::sim::Simulator;
use crate::sim::board::Board;
use crate::sim::line::Probe;
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{BYTE_3_TOO_HIGH, Handled, Packet, UNSUPPORTED};

const NOT_TEXT: u16 = 42;
const RENDER_MS: u64 = 21;
/// The segments of the characters from the blank to 127.
const GLYPHS: [u8; 96] = *b"\
    \x00\x02\x22\x10\x6d\x64\x10\x02\x39\x0f\x01\x10\x04\x40\x10\x4a\
    \x3f\x06\x5b\x4f\x66\x6d\x7d\x07\x7f\x67\x10\x10\x18\x48\x0c\x10\
    \x10\x77\x7c\x39\x5e\x79\x71\x7d\x76\x30\x1e\x76\x38\x54\x54\x5c\
    \x73\x67\x50\x6d\x78\x1c\x1c\x1c\x76\x6e\x5b\x39\x64\x0f\x23\x08\
    \x20\x77\x7c\x39\x5e\x79\x71\x7d\x76\x30\x1e\x76\x38\x54\x54\x5c\
    \x73\x67\x50\x6d\x78\x1c\x1c\x1c\x76\x6e\x5b\x39\x30\x0f\x01\x00";

fn glyph(character: u8) -> u8 {
    match character {
        0..=15 => glyph(b"0123456789ABCDEF"[usize::from(character)]),
        16..=31 => 0,
        32..=127 => GLYPHS[usize::from(character - 32)],
        _ => character & 0x7f,
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Tm1637 {
    digits: usize,
    show: u8,
    /// The source comes first, if a value is shown.
    data: [u8; 6],
    order: [u8; 6],
    brightness: u8,
    hides_zeros: bool,
    points: u8,
    blinking: u8,
    until_render_ms: u64,
    /// What the chip takes the display to show.
    sent: [u8; 6],
    /// What the display does show: its segments, and its brightness once it is on.
    display: ([u8; 6], Option<u8>),
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, was: &dyn Mode) -> Entered {
    let [.., data_pin, digits, show, source, brightness] = *packet;
    board.require_one_port(pin, data_pin.into())?;
    board.hold(data_pin.into());
    [pin, data_pin.into()].into_iter().for_each(|line| board.drive(line, Probe::High));
    board.mishaps += u64::from(!(1..=6).contains(&digits));
    Ok(Box::new(Tm1637 {
        digits: digits.clamp(1, 6).into(),
        show,
        data: [if show < 2 { source } else { 0 }, 0, 0, 0, 0, 0],
        order: [0, 1, 2, 3, 4, 5],
        brightness: brightness & 7,
        display: was.state::<Tm1637>().map(|was| was.display).unwrap_or_default(),
        ..Tm1637::default()
    }))
}

impl Tm1637 {
    fn cells(&self, board: &mut Board) -> [u8; 6] {
        let text = match self.show {
            0 => format!("{:06}", board.public_data(self.data[0])),
            1 => format!("  {:04X}", board.public_data(self.data[0])),
            2 => return self.data.map(glyph),
            3 => return self.data,
            _ => {
                let [address, delay_ms] =
                    [0, 2].map(|at| u16::from_le_bytes([self.data[at], self.data[at + 1]]));
                let frame =
                    board.frames / (u64::from(delay_ms) + 1) % u64::from(self.data[4].max(1));
                let start = usize::from(address) + 6 * frame as usize;
                let bytes = board.memory.bytes.get(start..).and_then(<[u8]>::first_chunk);
                return bytes.copied().unwrap_or_default();
            }
        };
        let hides = self.hides_zeros && self.blinking == 0;
        let zeros = text.bytes().take_while(|digit| hides && *digit == b'0').count();
        std::array::from_fn(|at| match at < zeros && at != self.digits - 1 {
            true => 0,
            false => glyph(text.as_bytes()[at]),
        })
    }

    fn render(&mut self, board: &mut Board) {
        let (cells, blanked) =
            (self.cells(board), if board.frames % 1024 < 128 { self.blinking } else { 0 });
        let image = self.order.map(|cell| {
            let has = |mask: u8| cell < 6 && mask >> cell & 1 == 1;
            let segments = cells.get(usize::from(cell)).filter(|_| !has(blanked));
            segments.copied().unwrap_or(0) | u8::from(has(self.points)) << 7
        });
        // Only the span that has changed is sent, and the brightness only along with that.
        let mut changed = (0..self.digits).filter(|at| image[*at] != self.sent[*at]);
        let Some(first) = changed.next() else { return };
        let span = first..=changed.next_back().unwrap_or(first);
        self.display.0[span.clone()].copy_from_slice(&image[span]);
        (self.sent, self.display.1) = (image, Some(self.brightness));
    }
}

impl Mode for Tm1637 {
    fn command(&mut self, _: &mut Board, _: usize, packet: &mut Packet) -> Handled {
        let [opcode, _, _, rest @ ..] = *packet;
        match opcode {
            0xc9 => self.order[..5].copy_from_slice(&rest),
            0xca => self.order[5] = rest[0],
            0xcb => {
                let option = |at: usize| Some(rest[at]).filter(|byte| *byte != 0x55);
                self.brightness = option(0).unwrap_or(self.brightness) & 7;
                self.hides_zeros = option(1).map_or(self.hides_zeros, |byte| byte > 0);
            }
            0xcc => self.data[..5].copy_from_slice(&rest),
            0xcd => self.data[5] = rest[0],
            0xce => self.points = rest[0],
            0xcf => self.blinking = rest[0],
            0xd0 if self.show != 2 => return Err(NOT_TEXT),
            0xd0 => {
                for character in rest[1..].get(..rest[0].into()).ok_or(BYTE_3_TOO_HIGH)? {
                    self.data.copy_within(1.., 0);
                    self.data[self.digits - 1] = *character;
                }
            }
            _ => return Err(UNSUPPORTED),
        }
        Ok(())
    }

    fn run(&mut self, board: &mut Board, _: usize, frames: u64) {
        match frames.checked_sub(self.until_render_ms + 1) {
            Some(late_ms) => {
                self.until_render_ms = RENDER_MS - 1 - late_ms % RENDER_MS;
                self.render(board);
            }
            None => self.until_render_ms -= frames,
        }
    }
}

impl Simulator {
    /// What the TM1637 whose clock is `pin` shows, once it is on: the segments of its six outputs,
    /// and its brightness.
    pub fn tm1637_display(&self, pin: u8) -> Option<([u8; 6], u8)> {
        let (segments, brightness) = self.firmware.mode::<Tm1637>(pin)?.display;
        Some((segments, brightness?))
    }
}
