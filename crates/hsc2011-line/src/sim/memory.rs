//! What a buzzer's VM can address: lights, buttons, tone, RAM, stack, EEPROM and ROM.

use crate::message::instruction::Width;
use crate::message::memory::{RAM_END, RAM_LEN, RAM_START, TONE, from_bits, to_bits};
use crate::message::state::State;

const STACK_START: u16 = 0x1000;
/// The first address after the stack, which grows down from there.
pub(super) const STACK_END: u16 = STACK_START + RAM_LEN as u16;
const EEPROM_START: u16 = 0x2000;

/// The codes of [`VmError`](crate::VmError).
#[derive(Clone, Copy, Debug)]
pub(super) enum ErrorCode {
    StackOverflow = 1,
    InsideStack,
    Unmapped,
    ReadOnly,
    Raised,
    SingleStepped,
}

#[derive(Debug)]
pub(super) struct Memory {
    pub(super) state: State,
    /// RAM and stack are two views of these bytes.
    pub(super) ram: [u8; RAM_LEN],
    pub(super) eeprom: [u8; 256],
}

/// Where an access goes. The first three have the index of its first byte.
enum Region {
    /// Each register is one cell, whatever the width of the access.
    Register(usize),
    Ram(usize),
    Eeprom(usize),
    /// The light show's code, and the jump to it. A store gives this error.
    Rom(ErrorCode),
}

impl Region {
    fn of(addr: u16, width: Width, stacksize: u16) -> Result<Self, ErrorCode> {
        let last = addr.saturating_add((width == Width::Word).into());
        // The firmware's subtractions wrap, so a huge stack size lifts one limit and breaks the other.
        let is_in_stack = last >= RAM_END.wrapping_sub(stacksize);
        let is_below_stack = last < STACK_END.wrapping_sub(stacksize);
        let from = |start: u16| usize::from(addr - start);
        match (addr, last) {
            (..=TONE, _) => Ok(Self::Register(from(0))),
            (RAM_START.., ..RAM_END) if is_in_stack => Err(ErrorCode::InsideStack),
            (RAM_START.., ..RAM_END) => Ok(Self::Ram(from(RAM_START))),
            (STACK_START.., ..STACK_END) if is_below_stack => Err(ErrorCode::StackOverflow),
            (STACK_START.., ..STACK_END) => Ok(Self::Ram(from(STACK_START))),
            (EEPROM_START.., ..=0x20ff) => Ok(Self::Eeprom(from(EEPROM_START))),
            (0x3000.., ..=0x3002) => Ok(Self::Rom(ErrorCode::Unmapped)),
            (0x4000.., ..=0x402a) => Ok(Self::Rom(ErrorCode::ReadOnly)),
            _ => Err(ErrorCode::Unmapped),
        }
    }
}

impl Memory {
    pub(super) fn new() -> Self {
        Self { state: State::default(), ram: [0; RAM_LEN], eeprom: [0xff; 256] }
    }

    pub(super) fn load(&self, addr: u16, width: Width, stacksize: u16) -> Result<u16, ErrorCode> {
        let read = |bytes: &[u8]| match width {
            Width::Word => u16::from_be_bytes([bytes[0], bytes[1]]),
            _ => bytes[0].into(),
        };
        Ok(width.extend(match Region::of(addr, width, stacksize)? {
            Region::Register(led @ 0..=3) => self.state.leds[led].into(),
            Region::Register(4) => to_bits(self.state.leds),
            Region::Register(at @ 5..=7) => self.state.rgb[at - 5].into(),
            Region::Register(at @ 8..=11) => self.state.buttons[at - 8].into(),
            Region::Register(12) => to_bits(self.state.buttons),
            Region::Register(_) => self.state.tone_hz,
            Region::Ram(at) => read(&self.ram[at..]),
            Region::Eeprom(at) => read(&self.eeprom[at..]),
            // The firmware's code is not copied here.
            Region::Rom(_) => 0,
        }))
    }

    pub(super) fn store(
        &mut self,
        addr: u16,
        width: Width,
        stacksize: u16,
        value: u16,
    ) -> Result<(), ErrorCode> {
        let [high, low] = value.to_be_bytes();
        let write = |bytes: &mut [u8], word: [u8; 2]| match width {
            Width::Word => bytes[..2].copy_from_slice(&word),
            _ => bytes[0] = low,
        };
        match Region::of(addr, width, stacksize)? {
            Region::Register(led @ 0..=3) => self.state.leds[led] = low != 0,
            Region::Register(4) => self.state.leds = from_bits(value),
            Region::Register(at @ 5..=7) => self.state.rgb[at - 5] = low,
            Region::Register(8..=12) => return Err(ErrorCode::ReadOnly),
            // The tone takes all 16 bits even from a byte store.
            Region::Register(_) => self.state.tone_hz = value,
            Region::Ram(at) => write(&mut self.ram[at..], [high, low]),
            // The firmware stores a word here in the other order than it loads one.
            Region::Eeprom(at) => write(&mut self.eeprom[at..], [low, high]),
            Region::Rom(error) => return Err(error),
        }
        Ok(())
    }
}
