//! WS2812 LED strip, without its test chase. The LEDs show what is in the user buffer.

use crate::sim::Simulator;
use crate::sim::board::Board;
use crate::sim::line::is_routable;
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{BAD_BYTE_3, Handled, Packet, UNSUPPORTED, put, word};

const BAD_ADDRESS: u16 = 8;
const NO_SUCH_LED: u16 = 14;
/// The zeros ahead of the first LED, and the bytes of each.
const LEAD_LEN: usize = 4;
const LED_LEN: usize = 48;
/// The second of a colour bit's two bytes, for 0 and for 1.
const BITS: [u8; 2] = [0xe0, 0xfc];

#[derive(Debug, Default)]
struct Strip {
    address: usize,
    count: usize,
    show: u8,
    animation_address: usize,
    animation_frames: usize,
    animation_ms: u64,
    bar_source: u8,
    bar_range: (u16, u16),
    /// For an LED that is off, and one that is on.
    bar_colors: [[u8; 3]; 2],
    /// Whether the LEDs were last drawn over the leading zeros.
    is_shifted: bool,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, _: &dyn Mode) -> Entered {
    let (address, count) = (usize::from(word(packet, 3)), usize::from(packet[5]));
    board.mishaps += u64::from(address % 2 == 1 || !is_routable(pin));
    board.set_state(pin, 0);
    board.memory.write(address, &[0; LEAD_LEN]);
    (0..count).for_each(|index| draw(board, address + LEAD_LEN + LED_LEN * index, [0; 3]));
    Ok(Box::new(Strip { address, count, bar_range: (0, 0xffff), ..Strip::default() }))
}

fn draw(board: &mut Board, address: usize, [red, green, blue]: [u8; 3]) {
    let bits = u32::from_be_bytes([0, green, red, blue]);
    let bytes: [_; 24] = std::array::from_fn(|at| [0, BITS[(bits >> (23 - at) & 1) as usize]]);
    board.memory.write(address, bytes.as_flattened());
}

fn store(board: &mut Board, address: usize, bytes: &[u8]) -> Handled {
    let place = board.memory.bytes.get_mut(address..address + bytes.len()).ok_or(BAD_ADDRESS)?;
    place.copy_from_slice(bytes);
    Ok(())
}

impl Strip {
    /// Where a frame of the animation begins: with its delay, and then blue, green, red for each LED.
    fn frame_address(&self, frame: usize) -> usize {
        self.animation_address + frame * (2 + 3 * self.count)
    }

    fn animation(&self, board: &Board) -> Vec<[u8; 3]> {
        let delay_ms =
            |frame| u64::from(board.memory.word(self.frame_address(frame) as u16).max(1));
        let frames = 0..self.animation_frames.max(1);
        let mut left_ms = self.animation_ms % frames.clone().map(delay_ms).sum::<u64>();
        let is_over =
            |frame: &usize| left_ms.checked_sub(delay_ms(*frame)).map(|ms| left_ms = ms).is_some();
        let start = self.frame_address(frames.take_while(is_over).count()) + 2;
        let colors = board.memory.bytes.get(start..).unwrap_or_default().chunks_exact(3);
        colors.take(self.count).map(|bgr| [bgr[2], bgr[1], bgr[0]]).collect()
    }

    fn bar(&self, board: &mut Board) -> Vec<[u8; 3]> {
        let (value, (min, max)) = (board.public_data(self.bar_source), self.bar_range);
        let share = match self.bar_range {
            _ if value >= max => 0x10000,
            _ if value <= min => 0,
            (0, 0xffff) => value.into(),
            _ => (usize::from(value - min) << 16) / usize::from(max - min),
        };
        let lit = (share * self.count) >> 16;
        (0..self.count).map(|index| self.bar_colors[usize::from(index < lit)]).collect()
    }
}

impl Mode for Strip {
    fn command(&mut self, board: &mut Board, _: usize, packet: &mut Packet) -> Handled {
        let first = usize::from(packet[3]);
        match *packet {
            [0xc9, ..] if first >= self.count => return Err(NO_SUCH_LED),
            [0xc9, .., blue, green, red, _] => {
                self.bar_colors.get_mut(first).into_iter().for_each(|it| *it = [red, green, blue]);
                draw(board, self.address + LEAD_LEN + LED_LEN * first, [red, green, blue]);
            }
            [0xca, ..] => put(packet, 3, [(LEAD_LEN + LED_LEN * first) as u16]),
            [0xcb, .., index, red, green, blue] => {
                let address = self.frame_address(first) + 2 + 3 * usize::from(index);
                store(board, address, &[blue, green, red])?;
            }
            [0xcc, .., frames, _, _] => {
                (self.animation_address, self.animation_frames) =
                    (word(packet, 3).into(), frames.into());
            }
            [0xcd, ..] => store(board, self.frame_address(first), &packet[4..6])?,
            [0xce, _, _, show @ 0..=3, source, ..] => (self.show, self.bar_source) = (show, source),
            [0xce, ..] => return Err(BAD_BYTE_3),
            [0xcf, ..] => self.bar_range = (word(packet, 3), word(packet, 5)),
            _ => return Err(UNSUPPORTED),
        }
        Ok(())
    }

    fn run(&mut self, board: &mut Board, _: usize, frames: u64) {
        let colors = match self.show {
            1 if frames > 0 => {
                self.animation_ms += frames;
                self.animation(board)
            }
            3 if frames > 0 => self.bar(board),
            _ => return,
        };
        self.is_shifted = true;
        for (index, color) in colors.into_iter().enumerate() {
            draw(board, self.address + LED_LEN * index, color);
        }
    }
}

impl Simulator {
    /// The red, green and blue of each LED of the strip on `pin`. It is `None` if there is no
    /// strip, or if its bytes in the user buffer have been overwritten.
    pub fn led_colors(&self, pin: u8) -> Option<Vec<[u8; 3]>> {
        let strip: &Strip = self.firmware.mode(pin)?;
        let start = strip.address + if strip.is_shifted { 0 } else { LEAD_LEN };
        let leds = self.user_buffer().get(start..start + LED_LEN * strip.count)?;
        let color = |led: &[u8]| {
            let bit = |pair: &[u8]| BITS.iter().position(|bit| pair == [0, *bit]);
            let bits =
                led.chunks(2).try_fold(0, |bits, pair| Some(bits << 1 | bit(pair)? as u32))?;
            let [_, green, red, blue] = u32::to_be_bytes(bits);
            Some([red, green, blue])
        };
        leds.chunks(LED_LEN).map(color).collect()
    }
}
