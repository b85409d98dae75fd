//! A buzzer's VM: its registers, what each instruction does, and when it runs.

use std::time::Duration;

use transport::{Instant, List};

use crate::message::instruction::{
    Branch, CALL_USER, DROP, Instruction, Operand, Operator, RAISE, SEND, SLEEP, Width,
};
use crate::message::packet::{Block, MAX_BLOCK, Span};
use crate::message::state::State;
use crate::message::vm::{Jump, VmControl, VmStatus};
use crate::sim::memory::{ErrorCode, Memory, STACK_END};

/// How long the emulated firmware takes for any instruction: a quarter of 4.45 ms.
pub(super) const INSTRUCTION_TIME: Duration = Duration::from_nanos(1_112_500);

const AFTER_RESET: VmStatus = VmStatus {
    running: false,
    singlestep: false,
    suspended: false,
    error_code: 0,
    stacksize: 0x0100,
    ip: VmStatus::IDLE_IP,
    sp: STACK_END,
    sfp: STACK_END,
};

#[derive(Debug)]
pub(super) struct Vm {
    pub(super) status: VmStatus,
    pub(super) memory: Memory,
    /// The earliest time for the next instruction, since the clock's origin. An `Instant` would round
    /// each instruction's time to whole microseconds.
    ready_at: Duration,
    sleeps_until: Instant,
}

impl Vm {
    pub(super) fn new() -> Self {
        let (ready_at, sleeps_until) = Default::default();
        Self { status: AFTER_RESET, memory: Memory::new(), ready_at, sleeps_until }
    }

    pub(super) fn soft_reset(&mut self) {
        self.memory.state = State { buttons: self.memory.state.buttons, ..State::default() };
        self.control(&VmControl::new().reset());
    }

    /// Carries out a `V` packet.
    pub(super) fn control(&mut self, control: &VmControl) {
        let vm = &mut self.status;
        if control.reset {
            *vm = AFTER_RESET;
        }
        vm.running = control.running.unwrap_or(vm.running);
        vm.singlestep = control.singlestep.unwrap_or(vm.singlestep);
        vm.stacksize = control.stacksize.unwrap_or(vm.stacksize);
        match control.jump.map(Jump::parts) {
            Some((true, _, handler)) => self.enter(handler, false),
            Some((false, _, ip)) => vm.ip = ip,
            None => {}
        }
        // The firmware puts both into ip by mistake.
        self.status.ip = control.sfp.or(control.sp).unwrap_or(self.status.ip);
        if control.clear_error {
            self.status.error_code = 0;
        }
        if control.reset || control.clear_suspend {
            self.sleeps_until = Instant::ZERO;
        }
    }

    /// Carries out an `R` packet.
    pub(super) fn read(&mut self, span: Span) -> Block {
        let mut data = List::from_prefix([0; MAX_BLOCK], span.length.get().into());
        for (byte, offset) in data.iter_mut().zip(0..) {
            *byte = self.load(span.addr.wrapping_add(offset), Width::Byte) as u8;
        }
        Block { addr: span.addr, data }
    }

    /// Carries out a `W` packet.
    pub(super) fn write(&mut self, block: &Block) {
        for (byte, offset) in block.data.iter().zip(0..) {
            self.store(block.addr.wrapping_add(offset), Width::Byte, (*byte).into());
        }
    }

    /// When the next instruction is due, if there is one to run.
    pub(super) fn due(&self) -> Option<Instant> {
        let VmStatus { running, error_code, ip, .. } = self.status;
        let has_work = running && error_code == 0 && ip != VmStatus::IDLE_IP;
        has_work.then(|| self.sleeps_until.max(Instant::ZERO + self.ready_at))
    }

    pub(super) fn pause_until(&mut self, until: Instant) {
        self.ready_at = self.ready_at.max(until - Instant::ZERO);
    }

    /// Delays the program by `span`, while the firmware does something else.
    pub(super) fn stall(&mut self, now: Instant, span: Duration) {
        self.pause_until(now);
        self.ready_at += span;
    }

    pub(super) fn is_about_to_send(&self) -> bool {
        let opcode = self.memory.load(self.status.ip, Width::Byte, self.status.stacksize);
        opcode.is_ok_and(|opcode| opcode == (CALL_USER + SEND).into())
    }

    /// Runs one instruction, which takes `time`. Gives the payload if it sends a user event.
    ///
    /// An error does not abort the instruction: a failed load gives 0, and a failed store is dropped.
    pub(super) fn step(&mut self, now: Instant, time: Duration) -> Option<u16> {
        if Instant::ZERO + self.ready_at < now {
            self.pause_until(now);
        }
        self.ready_at = self.ready_at.saturating_add(time);

        let at = self.status.ip;
        let opcode = self.load(at, Width::Byte) as u8;
        let (instruction, len) =
            Instruction::decode(opcode, |width| self.load(at.wrapping_add(1), width));
        self.status.ip = at.wrapping_add(len);
        let event = self.execute(now, at, instruction);
        if self.status.singlestep && self.status.error_code == 0 {
            self.fail(ErrorCode::SingleStepped);
        }
        event
    }

    /// Carries out the instruction at address `at`. The ip has been moved past it.
    fn execute(&mut self, now: Instant, at: u16, instruction: Instruction) -> Option<u16> {
        match instruction {
            Instruction::PushVariable(number) => self.push_from(self.variable(number), Width::Word),
            Instruction::PopVariable(number) => self.pop_into(self.variable(number), Width::Word),
            Instruction::Operate(operator) => {
                let top = self.pop() as i16;
                let result = operate(operator, || self.pop() as i16, top);
                self.push(result as u16);
            }
            Instruction::Push(value) => self.push(value as u16),
            Instruction::Return => {
                let result = self.pop();
                self.leave(result);
            }
            Instruction::ReturnZero => self.leave(0),
            Instruction::Drop => _ = self.pop(),
            Instruction::CallPopped => {
                let target = self.pop();
                self.call(target);
            }
            Instruction::JumpPopped => self.status.ip = self.pop(),
            Instruction::Branch(Branch::Call, offset) => self.call(at.wrapping_add_signed(offset)),
            Instruction::Branch(branch, offset) => {
                if branch == Branch::Jump || (self.pop() != 0) == (branch == Branch::JumpIf) {
                    self.status.ip = at.wrapping_add_signed(offset);
                }
            }
            Instruction::PushSp => self.push(self.status.sp),
            Instruction::PushSfp => self.push(self.status.sfp),
            Instruction::CallUser(function) => return self.call_user(now, function),
            Instruction::Load(width, operand) => {
                let addr = self.address(at, width, operand);
                self.push_from(addr, width);
            }
            Instruction::Store(width, operand) => {
                let addr = self.address(at, width, operand);
                self.pop_into(addr, width);
            }
            Instruction::Bury(count) => {
                let words = self.pop_words(count);
                self.push(words[0]);
                words.iter().rev().for_each(|word| self.push(*word));
            }
            Instruction::Dig(count) => {
                let (words, deepest) = (self.pop_words(count), self.pop());
                words.iter().rev().for_each(|word| self.push(*word));
                self.push(deepest);
            }
            Instruction::PushZeros(count) => (0..count).for_each(|_| self.push(0)),
            Instruction::Squeeze(count) => {
                let top = self.pop();
                self.status.sp = self.status.sp.wrapping_add(2 * u16::from(count));
                self.push(top);
            }
            Instruction::Unassigned => self.status.ip = at,
        }
        None
    }

    fn call_user(&mut self, now: Instant, function: u8) -> Option<u16> {
        let count = self.pop() as u8;
        let argument = if count > 0 { self.pop() } else { 0 };
        (1..count).for_each(|_| _ = self.pop());
        // The firmware returns no result. These are the low bytes that it was seen to leave behind.
        let result = match function {
            RAISE => {
                self.fail(ErrorCode::Raised);
                5
            }
            SLEEP => {
                let ms = u64::try_from(argument as i16).unwrap_or(0);
                self.sleeps_until = now + Duration::from_millis(ms);
                1
            }
            SEND => 1,
            other => other,
        };
        self.push(result.into());
        (function == SEND).then_some(argument)
    }

    /// Calls `target`. A drop behind the call is skipped, and the function then gives no result.
    fn call(&mut self, target: u16) {
        let is_dropped = self.load(self.status.ip, Width::Byte) == DROP.into();
        self.status.ip = self.status.ip.wrapping_add(is_dropped.into());
        self.enter(target, !is_dropped);
    }

    /// Pushes a frame and jumps. Bit 0 of the saved frame pointer says that no result is wanted.
    fn enter(&mut self, target: u16, wants_result: bool) {
        self.push(self.status.sfp | u16::from(!wants_result));
        self.push(self.status.ip);
        (self.status.sfp, self.status.ip) = (self.status.sp, target);
    }

    fn leave(&mut self, result: u16) {
        self.status.sp = self.status.sfp;
        self.status.ip = self.pop();
        let saved = self.pop();
        self.status.sfp = saved & !1;
        if saved & 1 == 0 {
            self.push(result);
        }
    }

    /// The address of a variable. Locals lie below the frame's two words, and arguments above.
    fn variable(&self, number: i8) -> u16 {
        let first = if number < 0 { 2 } else { -2 };
        self.status.sfp.wrapping_add_signed(first - 2 * i16::from(number))
    }

    /// The address for the load or store at address `at`.
    fn address(&mut self, at: u16, width: Width, operand: Operand) -> u16 {
        match operand {
            Operand::At(addr) => addr,
            Operand::Popped => self.pop(),
            Operand::Indexed(start) => {
                start.wrapping_add(self.pop() << u16::from(width == Width::Word))
            }
            Operand::Unassigned => {
                self.status.ip = at;
                0
            }
        }
    }

    fn push_from(&mut self, addr: u16, width: Width) {
        let value = self.load(addr, width);
        self.push(value);
    }

    fn pop_into(&mut self, addr: u16, width: Width) {
        let value = self.pop();
        self.store(addr, width, value);
    }

    fn push(&mut self, value: u16) {
        self.status.sp = self.status.sp.wrapping_sub(2);
        self.store(self.status.sp, Width::Word, value);
    }

    fn pop(&mut self) -> u16 {
        let value = self.load(self.status.sp, Width::Word);
        self.status.sp = self.status.sp.wrapping_add(2);
        value
    }

    /// Pops up to six words. The top one comes first.
    fn pop_words(&mut self, count: u8) -> List<u16, 6> {
        let mut words = List::from_prefix([0; 6], count.into());
        words.fill_with(|| self.pop());
        words
    }

    fn load(&mut self, addr: u16, width: Width) -> u16 {
        let loaded = self.memory.load(addr, width, self.status.stacksize);
        loaded.inspect_err(|error| self.fail(*error)).unwrap_or(0)
    }

    fn store(&mut self, addr: u16, width: Width, value: u16) {
        if let Err(error) = self.memory.store(addr, width, self.status.stacksize, value) {
            self.fail(error);
        }
    }

    fn fail(&mut self, error: ErrorCode) {
        self.status.error_code = error as u8;
    }
}

/// The result for the top word `b`. An operator with two operands pops the other by calling `a`.
fn operate(operator: Operator, a: impl FnOnce() -> i16, b: i16) -> i16 {
    // A shift counts with the low byte, and does nothing from 129 on.
    let shift = if b as u8 > 128 { 0 } else { (b as u8).min(16) };
    match operator {
        Operator::Add => a().wrapping_add(b),
        Operator::Subtract => a().wrapping_sub(b),
        Operator::Multiply => a().wrapping_mul(b),
        // Dividing by 0 is no error, and gives what the firmware's division routine ends with.
        Operator::Divide => match (a(), b) {
            (..0, 0) => 1,
            (0.., 0) => -1,
            (a, b) => a.wrapping_div(b),
        },
        Operator::Remainder if b == 0 => a(),
        Operator::Remainder => a().wrapping_rem(b),
        Operator::ShiftLeft => (i32::from(a()) << shift) as i16,
        Operator::ShiftRight => (i32::from(a()) >> shift) as i16,
        Operator::BitAnd => a() & b,
        Operator::BitOr => a() | b,
        Operator::BitXor => a() ^ b,
        Operator::And => (a() != 0 && b != 0).into(),
        Operator::Or => (a() != 0 || b != 0).into(),
        Operator::Complement => !b,
        Operator::Negate => b.wrapping_neg(),
        Operator::Not => (b == 0).into(),
        Operator::Less => (a() < b).into(),
        Operator::LessOrEqual => (a() <= b).into(),
        Operator::Equal => (a() == b).into(),
        Operator::NotEqual => (a() != b).into(),
        Operator::GreaterOrEqual => (a() >= b).into(),
        Operator::Greater => (a() > b).into(),
    }
}
