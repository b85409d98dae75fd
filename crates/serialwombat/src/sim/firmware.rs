//! The firmware's main loop: it answers packets, and runs every pin's mode in each 1 ms frame.

use std::any::Any;
use std::collections::BTreeMap;

use crate::message::model::Model;
use crate::sim::board::{Board, HELD, PINS, World};
use crate::sim::logger::Logger;
use crate::sim::mode::{self, Mode};
use crate::sim::packet::{Handled, Packet, UNKNOWN_COMMAND, UNSUPPORTED, put, word};

pub(super) const UNKNOWN_MODE: u16 = 3;
const WRONG_MODE: u16 = 13;
pub(super) const PIN_TOO_HIGH: u16 = 22;
const LINK_PIN: u16 = 23;
/// The most frames of one quiet spell that are run one by one. It outlasts every 16-bit timeout.
const MOST_SINGLE_FRAMES: u64 = 70_000;

#[derive(Debug)]
pub(super) struct Firmware {
    pub(super) board: Board,
    pub(super) modes: [Box<dyn Mode>; PINS],
    logger: Logger,
    ram: BTreeMap<u16, u8>,
    last_refused: Packet,
}

impl Firmware {
    pub(super) fn new(world: World) -> Self {
        let mut firmware = Self {
            board: Board::new(world),
            modes: std::array::from_fn(|_| mode::at_power_on(world.model)),
            logger: Logger::default(),
            ram: BTreeMap::new(),
            // Starting up tries to make the I2C pins inputs.
            last_refused: [0xc8, 4, 0, 2, 0, 0, 0, 0],
        };
        firmware.run(0);
        firmware
    }

    /// The state of `pin`, if it runs mode `M`.
    pub(super) fn mode<M: Mode>(&self, pin: u8) -> Option<&M> {
        let pin = usize::from(pin);
        self.modes[pin].state().filter(|_| self.board.mode_numbers[pin] != HELD)
    }

    /// Lends out the state of `pin` and the board, if the pin runs mode `M`.
    pub(super) fn with_mode<M: Mode, T>(
        &mut self,
        pin: u8,
        action: impl FnOnce(&mut M, &mut Board, usize) -> T,
    ) -> Option<T> {
        self.mode::<M>(pin)?;
        let mode: &mut dyn Any = &mut *self.modes[usize::from(pin)];
        Some(action(mode.downcast_mut()?, &mut self.board, pin.into()))
    }

    fn running(&self) -> impl Iterator<Item = (usize, &dyn Mode)> {
        let modes = self.modes.iter().map(|mode| &**mode).enumerate();
        modes.filter(|(pin, _)| self.board.mode_numbers[*pin] != HELD)
    }

    /// Runs so many frames, with the inputs as they are. With none, it only samples.
    pub(super) fn run(&mut self, frames: u64) {
        let mut left = frames;
        while left > 1 && frames - left < MOST_SINGLE_FRAMES && self.needs_single_frames() {
            self.run_at_once(1);
            left -= 1;
        }
        self.run_at_once(left);
    }

    /// Whether pins feed each other or a queue, which cannot be worked out in bulk.
    fn needs_single_frames(&self) -> bool {
        self.logger.can_record(&self.board)
            || self.running().any(|(pin, mode)| {
                mode.needs_single_frames()
                    || self.board.scaling[pin].is_active(pin)
                    || self.board.processing[pin].is_queueing()
            })
    }

    fn run_at_once(&mut self, frames: u64) {
        self.board.frames += frames;
        for (pin, mode) in self.modes.iter_mut().enumerate() {
            if self.board.mode_numbers[pin] != HELD {
                mode.run(&mut self.board, pin, frames);
            }
        }
        self.board.uarts.iter_mut().for_each(|uart| uart.run(frames));
        if frames > 0 {
            self.logger.run(&mut self.board);
        }
    }

    pub(super) fn frames_until_reset(&self) -> Option<u64> {
        self.running().filter_map(|(pin, mode)| mode.frames_until_reset(&self.board, pin)).min()
    }

    pub(super) fn answer(&mut self, request: Packet) -> Packet {
        let mut reply = request;
        self.board.packets = self.board.packets.wrapping_add(1);
        let handled = match self.board.world.model {
            Model::Eighteen => self.handle(&mut reply),
            Model::Eight => self.handle_as_eight(&mut reply),
            Model::FourA | Model::FourB => self.handle_as_four(&mut reply),
        };
        if handled.is_err() && self.board.is_four() {
            reply[..2].copy_from_slice(b"EX");
        } else if let Err(code) = handled {
            (self.board.errors, self.last_refused) = (self.board.errors.wrapping_add(1), request);
            reply.copy_from_slice(format!("E{code:05}UU").as_bytes());
        }
        reply
    }

    pub(super) fn handle(&mut self, packet: &mut Packet) -> Handled {
        let (board, address) = (&mut self.board, word(packet, 1));
        match *packet {
            [0x21 | 0x40, ..] => {}
            [b'R', ..] => return Err(4),
            [b'V', ..] => {
                packet[1..].copy_from_slice(board.world.version.as_str().as_bytes());
                if board.world.is_on_i2c && board.world.model == Model::Eighteen {
                    packet[4] = b'B';
                }
            }
            [0x81, id, ..] if board.world.version.firmware() == (2, 0, 3) => {
                put(packet, 2, [0, 1, 2].map(|n| board.public_data(id.wrapping_add(n))));
            }
            [0x81, id, ..] => put(packet, 2, [board.public_data(id)]),
            [0x82, ..] => self.write_words(packet),
            [0x83..=0x85 | 0x90..=0x95, ..] => board.memory.handle(packet)?,
            [0x8e, first, ..] => {
                for (to, n) in packet[1..].iter_mut().zip(0..) {
                    *to = (board.public_data(first.wrapping_add(n)) >> 8) as u8;
                }
            }
            [0x8f, ..] => {
                let bitmap =
                    board.words.iter().rfold(0, |bits, word| bits << 1 | u64::from(*word != 0));
                packet[1..].copy_from_slice(&bitmap.to_le_bytes()[..7]);
            }
            [0x96, ..] if !board.is_before((2, 1, 3)) => self.logger.command(packet)?,
            [0xa0, ..] => packet[3] = self.ram.get(&address).copied().unwrap_or(0),
            [0xa1, ..] if address % 2 == 1 => return Err(10),
            [0xa1, ..] => packet[4..].copy_from_slice(&[0xff, 0xff, 0xff, 0]),
            [0xa3, .., value, _, _] => drop(self.ram.insert(address, value)),
            [0xa5, ..] => return Err(24),
            [0xa6, 1, 0xb2, 0xa5, 0x61, 0x73, 0xf8, 0xa2] if !board.world.is_on_i2c => {
                return Err(26);
            }
            [0xa6, _, 0xb2, 0xa5, 0x61, 0x73, 0xf8, 0xa2] => {}
            [0xa6, ..] => return Err(25),
            [0xa7, shortfall, ..] => {
                let len = 8usize.saturating_sub(shortfall.into()).min(7);
                packet[1..][..len].copy_from_slice(&self.last_refused[..len]);
            }
            [0xb0..=0xb3, ..] => mode::uart::move_seven(board, packet)?,
            [0xb8, ..] if !board.is_before((2, 2, 0)) => set_options(board, packet),
            [0xc8..=0xdf, ..] => self.handle_pin_command(packet)?,
            _ => return Err(UNKNOWN_COMMAND),
        }
        Ok(())
    }

    fn write_words(&mut self, packet: &mut Packet) {
        let writes = [2, 5].map(|at| (packet[at - 1], at, self.board.public_data(packet[at - 1])));
        for (id, at, old) in writes {
            let pin = usize::from(id);
            if let Some(mode) = self.modes[..self.board.pins()].get_mut(pin) {
                self.board.words[pin] = word(packet, at);
                if mode.follows_its_word() && self.board.mode_numbers[pin] != HELD {
                    mode.run(&mut self.board, pin, 0);
                }
            }
            if !self.board.is_before((2, 0, 8)) {
                put(packet, at, [old]);
            }
        }
    }

    /// The commands `c8` to `df`: byte 1 is a pin, and byte 2 its mode.
    fn handle_pin_command(&mut self, packet: &mut Packet) -> Handled {
        let (board, [opcode, pin, number, ..]) = (&mut self.board, *packet);
        let pin = usize::from(pin);
        let current = *board.mode_numbers[..board.pins()].get(pin).ok_or(PIN_TOO_HIGH)?;
        let link_pins = if board.world.is_on_i2c { [3, 4] } else { [7, 9] };
        if link_pins.contains(&pin) && board.world.model == Model::Eighteen {
            return Err(LINK_PIN);
        }
        let enter = mode::entry(number).ok_or(UNKNOWN_MODE)?;
        let are_uarts = matches!((number, current), (17 | 23, 17 | 23));
        if number == mode::FRAME_TIMER {
            // This one obeys any opcode, and leaves the pin's mode as it is.
            board.set_state(pin, 0);
            return Ok(());
        } else if opcode == 0xc8 {
            let former = (board.scaling[pin], board.lines[pin].latch);
            board.mode_numbers[pin] = number;
            board.reset_scaling(pin);
            board.lines[pin].freeze_latch();
            self.modes[pin] = enter(board, pin, packet, &*self.modes[pin]).inspect_err(|_| {
                (board.scaling[pin], board.lines[pin].latch) = former;
                if board.mode_numbers[pin] == number {
                    board.mode_numbers[pin] = current;
                }
            })?;
        } else if number == current || are_uarts {
            self.modes[pin].command(board, pin, packet)?;
        } else {
            return match (number, opcode) {
                // This one only wastes time, and does so in any mode.
                (mode::CONSUMER, 0xca) => Ok(()),
                (mode::BLINK, _) => Err(UNSUPPORTED),
                _ => Err(WRONG_MODE),
            };
        }
        if opcode == 0xc8 || self.modes[pin].follows_its_word() {
            self.modes[pin].run(board, pin, 0);
        }
        Ok(())
    }
}

/// `b8`: in each of four bytes, 1 sets an option and 0 clears it.
fn set_options(board: &mut Board, packet: &Packet) {
    let Some(line) = board.lines.get_mut(usize::from(packet[1])) else { return };
    let option = |at: usize| (packet[at] <= 1).then_some(packet[at] == 1);
    option(2).into_iter().for_each(|is_on| line.set_pull_up(is_on));
    option(3).into_iter().for_each(|is_on| line.set_pull_down(is_on));
    line.open_drain = option(4).unwrap_or(line.open_drain);
    line.force_dma = option(5).unwrap_or(line.force_dma);
}
