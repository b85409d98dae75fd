//! The byte code of a buzzer's VM, which is EmbedVM as of April 2011.
//!
//! The VM is a stack machine with 16-bit words. The simulator and the disassembler read its code here.

/// The opcode that drops a word. Right behind a call it means that no result is wanted.
pub(crate) const DROP: u8 = 0x9d;
/// The opcode of user function 0. The others follow.
pub(crate) const CALL_USER: u8 = 0xb0;
/// The user function that halts the VM with error 5.
pub(crate) const RAISE: u8 = 0;
/// The user function that sleeps for its argument in ms.
pub(crate) const SLEEP: u8 = 1;
/// The user function that sends its argument as a user event.
pub(crate) const SEND: u8 = 5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Instruction {
    /// Pushes a variable of the frame: a local from 0 up, or an argument from -1 down.
    PushVariable(i8),
    PopVariable(i8),
    Operate(Operator),
    Push(i16),
    Return,
    ReturnZero,
    Drop,
    CallPopped,
    JumpPopped,
    /// The offset counts from the instruction's own address.
    Branch(Branch, i16),
    PushSp,
    PushSfp,
    /// Pops a count and so many arguments, calls this user function, and pushes a result.
    CallUser(u8),
    Load(Width, Operand),
    Store(Width, Operand),
    /// Puts a copy of the top word under so many words.
    Bury(u8),
    /// Moves the word that lies under so many others to the top.
    Dig(u8),
    PushZeros(u8),
    /// Removes so many words from under the top one.
    Squeeze(u8),
    /// Opcode `8F`, which does nothing and does not move on.
    Unassigned,
}

/// Replaces the top one or two words by a result. Each has its opcode for a discriminant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operator {
    Add = 0x80,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    ShiftLeft,
    ShiftRight,
    BitAnd,
    BitOr,
    BitXor,
    And,
    Or,
    Complement,
    Negate,
    Not,
    Less = 0xa8,
    LessOrEqual,
    Equal,
    NotEqual,
    GreaterOrEqual,
    Greater,
}

/// Each has for a discriminant its opcode with an 8-bit offset. The next opcode takes 16 bits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Branch {
    Jump = 0xa0,
    Call = 0xa2,
    /// Pops a word, and jumps if it is not 0.
    JumpIf = 0xa4,
    JumpUnless = 0xa6,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Width {
    Byte,
    SignedByte,
    Word,
}

/// Where a load or store finds its address.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operand {
    At(u16),
    Popped,
    /// This address plus a popped index, which is doubled for words.
    Indexed(u16),
    /// The firmware takes address 0, and does not move on.
    Unassigned,
}

impl Instruction {
    /// Decodes the instruction whose first byte is `opcode`, and gives its length too. If it has an
    /// operand, `fetch` is asked for the byte or word that follows.
    pub(crate) fn decode(opcode: u8, mut fetch: impl FnMut(Width) -> u16) -> (Self, u16) {
        let mut len = 1;
        let mut operand = |width| {
            len += if width == Width::Word { 2 } else { 1 };
            fetch(width)
        };
        let signed = |bits: u8| (opcode << (8 - bits)) as i8 >> (8 - bits);
        let low_bits = opcode & 7;
        let instruction = match opcode {
            0x00..=0x3f => Self::PushVariable(signed(6)),
            0x40..=0x7f => Self::PopVariable(signed(6)),
            0x80..=0x8f | 0xa8..=0xad => {
                Operator::of(opcode).map_or(Self::Unassigned, Self::Operate)
            }
            0x90..=0x97 => Self::Push(signed(3).into()),
            0x98 => Self::Push(operand(Width::Byte) as i16),
            0x99 => Self::Push(operand(Width::SignedByte) as i16),
            0x9a => Self::Push(operand(Width::Word) as i16),
            0x9b => Self::Return,
            0x9c => Self::ReturnZero,
            DROP => Self::Drop,
            0x9e => Self::CallPopped,
            0x9f => Self::JumpPopped,
            0xa0..=0xa7 => {
                let kinds = [Branch::Jump, Branch::Call, Branch::JumpIf, Branch::JumpUnless];
                let offset = operand(if opcode & 1 == 1 { Width::Word } else { Width::SignedByte });
                Self::Branch(kinds[usize::from(low_bits / 2)], offset as i16)
            }
            0xae => Self::PushSp,
            0xaf => Self::PushSfp,
            CALL_USER..=0xbf => Self::CallUser(opcode - CALL_USER),
            0xc0..=0xef => {
                // Six rows of eight opcodes: a load and a store for each width.
                let row = (opcode - 0xc0) / 8;
                let width = [Width::Byte, Width::SignedByte, Width::Word][usize::from(row / 2)];
                let access = if row.is_multiple_of(2) { Self::Load } else { Self::Store };
                match low_bits {
                    0 => access(width, Operand::At(operand(Width::Byte))),
                    1 => access(width, Operand::At(operand(Width::Word))),
                    2 => access(width, Operand::Popped),
                    3 => access(width, Operand::Indexed(operand(Width::Byte))),
                    4 => access(width, Operand::Indexed(operand(Width::Word))),
                    5 => Self::Bury(row + 1),
                    6 => Self::Dig(row + 1),
                    _ => access(width, Operand::Unassigned),
                }
            }
            0xf0..=0xf7 => Self::PushZeros(low_bits + 1),
            0xf8..=0xff => Self::Squeeze(low_bits + 1),
        };
        (instruction, len)
    }
}

impl Operator {
    #[rustfmt::skip]
    fn of(opcode: u8) -> Option<Self> {
        [
            Self::Add, Self::Subtract, Self::Multiply, Self::Divide, Self::Remainder,
            Self::ShiftLeft, Self::ShiftRight, Self::BitAnd, Self::BitOr, Self::BitXor,
            Self::And, Self::Or, Self::Complement, Self::Negate, Self::Not,
            Self::Less, Self::LessOrEqual, Self::Equal, Self::NotEqual, Self::GreaterOrEqual,
            Self::Greater,
        ].into_iter().find(|operator| *operator as u8 == opcode)
    }
}

impl Width {
    /// The word that a load of this width makes of `value`.
    pub(crate) fn extend(self, value: u16) -> u16 {
        match self {
            Self::Byte => value & 0xff,
            Self::SignedByte => value as i8 as u16,
            Self::Word => value,
        }
    }
}
