//! The chip's state, and the commands that belong to no pin.

use std::collections::BTreeMap;

use transport::sim::Dice;

use super::memory::Memory;
use super::pin::{Line, Pin};
use super::uart::Uart;
use crate::Version;

/// A command either changes the reply, which begins as a copy of it, or fails with a number.
pub(super) type Handled = Result<(), u16>;

pub(super) const UNKNOWN_COMMAND: u16 = 5;
pub(super) const PIN_TOO_HIGH: u16 = 22;

pub(super) fn word(packet: &[u8; 8], at: usize) -> u16 {
    u16::from_le_bytes([packet[at], packet[at + 1]])
}

pub(super) fn put(packet: &mut [u8; 8], at: usize, word: u16) {
    packet[at..at + 2].copy_from_slice(&word.to_le_bytes());
}

/// What a reset does not change.
#[derive(Clone, Copy, Debug)]
pub(super) struct World {
    pub(super) version: Version,
    pub(super) is_on_i2c: bool,
    pub(super) supply_mv: u16,
    /// In hundredths of a degree Celsius.
    pub(super) temperature: i16,
    /// The voltage in mV that each pin is given, unless it floats.
    pub(super) lines: [Option<u16>; 30],
}

impl Default for World {
    fn default() -> Self {
        let version = Version::new(*b"S18A223").expect("this is a version");
        Self { version, is_on_i2c: false, supply_mv: 3300, temperature: 2500, lines: [None; 30] }
    }
}

#[derive(Debug)]
pub(super) struct Firmware {
    pub(super) world: World,
    pub(super) pins: [Pin; 30],
    pub(super) memory: Memory,
    pub(super) uarts: [Uart; 2],
    ram: BTreeMap<u16, u8>,
    frames: u64,
    counter: u16,
    packets: u16,
    errors: u16,
    last_refused: [u8; 8],
    dice: Dice,
}

impl Firmware {
    pub(super) fn new(world: World) -> Self {
        let mut firmware = Self {
            world,
            pins: Default::default(),
            memory: Memory::default(),
            uarts: Default::default(),
            ram: BTreeMap::new(),
            frames: 0,
            counter: 0,
            // Starting up runs commands of its own.
            packets: 30,
            errors: 2,
            last_refused: [0; 8],
            dice: Dice::new(0),
        };
        firmware.run(0);
        firmware
    }

    pub(super) fn restart(&mut self) {
        *self = Self::new(self.world);
    }

    pub(super) fn line(&self, pin: usize) -> Line {
        let supply = u32::from(self.world.supply_mv).max(1);
        let counts = |mv: u16| (u32::from(mv) << 16).div_ceil(supply).min(0xffff) as u16;
        if pin < 20 { self.world.lines[pin].map(counts) } else { Some(0) }
    }

    /// Runs so many frames of 1 ms, with the inputs as they are. With none, it only samples.
    pub(super) fn run(&mut self, frames: u64) {
        self.frames += frames;
        for number in 0..self.pins.len() {
            let line = self.line(number);
            self.pins[number].run(frames, line);
        }
        self.uarts.iter_mut().for_each(|uart| uart.run(frames));
    }

    pub(super) fn frames_until_reset(&self) -> Option<u64> {
        self.pins.iter().filter_map(Pin::frames_until_reset).min()
    }

    pub(super) fn answer(&mut self, request: [u8; 8]) -> [u8; 8] {
        let mut reply = request;
        if let Err(code) = self.handle(&mut reply) {
            (self.errors, self.last_refused) = (self.errors.wrapping_add(1), request);
            reply.copy_from_slice(format!("E{code:05}UU").as_bytes());
        }
        self.packets = self.packets.wrapping_add(1);
        reply
    }

    fn handle(&mut self, packet: &mut [u8; 8]) -> Handled {
        let (address, release) = (word(packet, 1), self.world.version.firmware());
        match *packet {
            [0x21 | 0x40, ..] => {}
            [b'R', ..] => return Err(4),
            [b'V', ..] => {
                packet[1..].copy_from_slice(self.world.version.as_str().as_bytes());
                if self.world.is_on_i2c {
                    packet[4] = b'B';
                }
            }
            [0x81, id, ..] => {
                for n in 0..if release == (2, 0, 3) { 3 } else { 1 } {
                    put(packet, 2 + 2 * usize::from(n), self.public_data(id.wrapping_add(n)));
                }
            }
            [0x82, first, _, _, second, ..] => {
                let writes =
                    [(first, 2), (second, 5)].map(|(id, at)| (id, at, self.public_data(id)));
                for (id, at, old) in writes {
                    if let Some(pin) = self.pins.get_mut(usize::from(id)) {
                        pin.word = word(packet, at);
                    }
                    if release >= (2, 0, 8) {
                        put(packet, at, old);
                    }
                }
            }
            [0x83..=0x85 | 0x90..=0x94, ..] => self.memory.handle(packet)?,
            [0xa0, ..] => packet[3] = self.ram.get(&address).copied().unwrap_or(0),
            [0xa1, ..] if address % 2 == 1 => return Err(10),
            [0xa1, ..] => packet[4..].copy_from_slice(&[0xff, 0xff, 0xff, 0]),
            [0xa3, .., value, _, _] => drop(self.ram.insert(address, value)),
            [0xa5, ..] => return Err(24),
            [0xa6, enable, 0xb2, 0xa5, 0x61, 0x73, 0xf8, 0xa2] => {
                if enable != 0 && !self.world.is_on_i2c {
                    return Err(26);
                }
            }
            [0xa6, ..] => return Err(25),
            [0xa7, ..] => packet[1..].copy_from_slice(&self.last_refused[..7]),
            [0xb0, ..] if !self.world.is_on_i2c => {}
            [0xb0 | 0xb1, ..] if self.world.is_on_i2c && !self.uarts[0].is_open() => {
                return Err(27);
            }
            [opcode @ (0xb0 | 0xb2), data @ ..] => {
                self.uarts[usize::from(opcode == 0xb2)].send(&data);
            }
            [opcode @ (0xb1 | 0xb3), ..] => {
                self.uarts[usize::from(opcode == 0xb3)].receive_blindly(&mut packet[1..]);
            }
            [0xb8, pin, options @ ..] => {
                self.pins.get_mut(usize::from(pin)).ok_or(PIN_TOO_HIGH)?.set_options(&options);
            }
            [0xc8..=0xdf, ..] => self.handle_pin_command(packet)?,
            _ => return Err(UNKNOWN_COMMAND),
        }
        Ok(())
    }

    fn public_data(&mut self, id: u8) -> u16 {
        let supply_mv = u32::from(self.world.supply_mv);
        let sawtooth = |period_ms: u64| (((self.frames % period_ms) << 16) / period_ms) as u16;
        let wave_period_ms = |id| [512, 1024, 2048, 8192][usize::from(id - 164u8) / 3];
        match id {
            0..30 => self.pins[usize::from(id)].word,
            65 => {
                self.counter = self.counter.wrapping_add(1);
                self.counter.wrapping_sub(1)
            }
            66 => ((1024 << 16) / supply_mv.max(1)).min(0xffff) as u16,
            67 => self.frames as u16,
            68 => (self.frames >> 16) as u16,
            70 => self.world.temperature as u16,
            71 => self.packets,
            72 => self.errors,
            75 => self.world.supply_mv,
            78 => self.dice.throw() as u16,
            85 => 0x5555,
            100..120 => ((u32::from(self.public_data(id - 100)) * supply_mv) >> 16) as u16,
            164 | 167 | 170 | 173 if sawtooth(wave_period_ms(id)) >= 0x8000 => 0xffff,
            165 | 168 | 171 | 174 => sawtooth(wave_period_ms(id)),
            _ => 0,
        }
    }
}
