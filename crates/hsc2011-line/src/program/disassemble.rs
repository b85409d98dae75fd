//! Byte code as text.

use std::fmt;

use crate::message::instruction::{Instruction, Operand, RAISE, SEND, SLEEP, Width};

/// One instruction. It is displayed with its address and its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Disassembled<'code> {
    addr: u16,
    bytes: &'code [u8],
}

/// The instructions in `code`, whose first byte has address `addr` in the VM.
///
/// Nothing marks data, or where an instruction begins: the first byte is taken for an opcode.
///
/// ```
/// let code = [0xc0, 0x0c, 0xa6, 0xfe];
/// let lines = Vec::from_iter(hsc2011_line::disassemble(&code, 0x10).map(|it| it.to_string()));
/// assert_eq!(lines, ["0010  C0 0C     load u8 buttons", "0012  A6 FE     jump_unless 0010"]);
/// ```
pub fn disassemble(mut code: &[u8], mut addr: u16) -> impl Iterator<Item = Disassembled<'_>> {
    std::iter::from_fn(move || {
        let (_, len) = Instruction::decode(*code.first()?, |_| 0);
        let bytes = code.split_off(..code.len().min(len.into()))?;
        let at = addr;
        addr = addr.wrapping_add(len);
        Some(Disassembled { addr: at, bytes })
    })
}

impl Disassembled<'_> {
    /// The instruction's address in the VM.
    pub fn addr(&self) -> u16 {
        self.addr
    }

    /// What the instruction does, such as `push 500`. Addresses are hex, and values are decimal.
    pub fn text(&self) -> String {
        let (instruction, len) = self.decode();
        match instruction {
            _ if self.bytes.len() < len.into() => "(cut off)".into(),
            Instruction::Operate(operator) => snake_case(operator),
            Instruction::Branch(branch, offset) => {
                format!("{} {:04X}", snake_case(branch), self.addr.wrapping_add_signed(offset))
            }
            Instruction::CallUser(RAISE) => "call_user 0 (halt)".into(),
            Instruction::CallUser(SLEEP) => "call_user 1 (sleep)".into(),
            Instruction::CallUser(SEND) => "call_user 5 (send)".into(),
            Instruction::Load(width, operand) => format!("load {}", access(width, operand)),
            Instruction::Store(width, operand) => format!("store {}", access(width, operand)),
            other => snake_case(other),
        }
    }

    pub(super) fn decode(&self) -> (Instruction, u16) {
        let operand = self.bytes[1..].iter().fold(0, |word, byte| word << 8 | u16::from(*byte));
        Instruction::decode(self.bytes[0], |width| width.extend(operand))
    }
}

impl fmt::Display for Disassembled<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bytes: String = self.bytes.iter().map(|byte| format!("{byte:02X} ")).collect();
        write!(f, "{:04X}  {bytes:9} {}", self.addr, self.text())
    }
}

/// Makes a mnemonic of a variant: `PushZeros(3)` becomes `push_zeros 3`.
fn snake_case(variant: impl fmt::Debug) -> String {
    let mut text = String::new();
    for c in format!("{variant:?}").replace('(', " ").trim_end_matches(')').chars() {
        text.extend((c.is_ascii_uppercase() && !text.is_empty()).then_some('_'));
        text.push(c.to_ascii_lowercase());
    }
    text
}

fn access(width: Width, operand: Operand) -> String {
    const REGISTERS: &str =
        "led0 led1 led2 led3 leds red green blue button0 button1 button2 button3 buttons tone";
    let name = |addr: u16| {
        REGISTERS.split(' ').nth(addr.into()).map_or_else(|| format!("{addr:04X}"), String::from)
    };
    let width = match width {
        Width::Byte => "u8",
        Width::SignedByte => "i8",
        Width::Word => "i16",
    };
    match operand {
        Operand::At(addr) => format!("{width} {}", name(addr)),
        Operand::Popped => format!("{width} popped"),
        Operand::Indexed(addr) => format!("{width} {}[popped]", name(addr)),
        Operand::Unassigned => format!("{width} (unassigned)"),
    }
}
