//! A buzzer's outputs, memory and VM registers.

use transport::List;

use crate::message::memory::{CALL_FRAME, RAM_LEN, RAM_START};
use crate::message::packet::{Block, MAX_BLOCK, Span};
use crate::message::state::State;
use crate::message::vm::{Jump, VmControl, VmStatus};

const STACK_START: u16 = 0x1000;
const EEPROM_START: u16 = 0x2000;

const STACK_OVERFLOW: u8 = 1;
const INSIDE_STACK: u8 = 2;
const UNMAPPED: u8 = 3;
const READ_ONLY: u8 = 4;

const AFTER_RESET: VmStatus = VmStatus {
    running: false,
    singlestep: false,
    suspended: false,
    error_code: 0,
    stacksize: 0x0100,
    ip: VmStatus::IDLE_IP,
    sp: 0x1200,
    sfp: 0x1200,
};

#[derive(Debug)]
pub(super) struct Machine {
    pub(super) state: State,
    pub(super) status: VmStatus,
    pub(super) ram: [u8; RAM_LEN],
    pub(super) eeprom: [u8; 256],
}

impl Machine {
    pub(super) fn new() -> Self {
        Self {
            state: State::default(),
            status: AFTER_RESET,
            ram: [0; RAM_LEN],
            eeprom: [0xff; 256],
        }
    }

    pub(super) fn soft_reset(&mut self) {
        self.state = State { buttons: self.state.buttons, ..State::default() };
        self.status = AFTER_RESET;
    }

    pub(super) fn control(&mut self, control: &VmControl) {
        let vm = &mut self.status;
        if control.reset {
            *vm = AFTER_RESET;
        }
        vm.running = control.running.unwrap_or(vm.running);
        vm.singlestep = control.singlestep.unwrap_or(vm.singlestep);
        vm.stacksize = control.stacksize.unwrap_or(vm.stacksize);
        if let Some((interrupts, _, ip)) = control.jump.map(Jump::parts) {
            vm.ip = ip;
            if interrupts {
                vm.sp = vm.sp.wrapping_sub(CALL_FRAME);
                vm.sfp = vm.sp;
            }
        }
        // The firmware puts both into ip by mistake.
        vm.ip = control.sfp.or(control.sp).unwrap_or(vm.ip);
        if control.clear_error {
            vm.error_code = 0;
        }
    }

    pub(super) fn read(&mut self, span: Span) -> Block {
        let mut data = List::from_prefix([0; MAX_BLOCK], span.length.get().into());
        for (byte, offset) in data.iter_mut().zip(0..) {
            match self.read_byte(span.addr.wrapping_add(offset)) {
                Ok(value) => *byte = value,
                Err(code) => self.status.error_code = code,
            }
        }
        Block { addr: span.addr, data }
    }

    pub(super) fn write(&mut self, block: &Block) {
        for (byte, offset) in block.data.iter().zip(0..) {
            if let Err(code) = self.write_byte(block.addr.wrapping_add(offset), *byte) {
                self.status.error_code = code;
            }
        }
    }

    fn read_byte(&mut self, addr: u16) -> Result<u8, u8> {
        let bits = |flags: [bool; 4]| {
            flags.iter().rev().fold(0, |bits, is_set| bits << 1 | u8::from(*is_set))
        };
        Ok(match usize::from(addr) {
            led @ 0..=3 => self.state.leds[led].into(),
            4 => bits(self.state.leds),
            at @ 8..=11 => self.state.buttons[at - 8].into(),
            12 => bits(self.state.buttons),
            13 => self.state.tone_hz.to_le_bytes()[0],
            // The light show's byte code, which is not copied here.
            0x3000..=0x3002 | 0x4000..=0x402a => 0,
            _ => *self.cell(addr)?,
        })
    }

    fn write_byte(&mut self, addr: u16, value: u8) -> Result<(), u8> {
        match usize::from(addr) {
            led @ 0..=3 => self.state.leds[led] = value != 0,
            4 => self.state.leds = std::array::from_fn(|led| value >> led & 1 == 1),
            8..=12 | 0x4000..=0x402a => return Err(READ_ONLY),
            13 => self.state.tone_hz = value.into(),
            _ => *self.cell(addr)? = value,
        }
        Ok(())
    }

    /// A byte that reads as it was written. RAM and stack are two views of the same bytes.
    fn cell(&mut self, addr: u16) -> Result<&mut u8, u8> {
        // The firmware's subtractions wrap, so a huge stack size lifts one check and fails the other.
        let [ram_end, stack_start] =
            [0x0210_u16, 0x1200].map(|end| end.wrapping_sub(self.status.stacksize));
        let from = |start: u16| usize::from(addr - start);
        match addr {
            5..=7 => Ok(&mut self.state.rgb[from(5)]),
            RAM_START..=0x020f if addr >= ram_end => Err(INSIDE_STACK),
            RAM_START..=0x020f => Ok(&mut self.ram[from(RAM_START)]),
            STACK_START..=0x11ff if addr < stack_start => Err(STACK_OVERFLOW),
            STACK_START..=0x11ff => Ok(&mut self.ram[from(STACK_START)]),
            EEPROM_START..=0x20ff => Ok(&mut self.eeprom[from(EEPROM_START)]),
            _ => Err(UNMAPPED),
        }
    }
}
