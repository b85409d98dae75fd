//! The values that a program works with.

use std::ops;

use crate::message::instruction::Operator;
use crate::message::memory::{BUTTONS, LEDS, RED, TONE};

/// A word that a program can read and set: one of its variables, or a light or the tone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell(pub(super) u16);

impl Cell {
    /// LEDs 0 to 3, as bits 0 to 3.
    pub const LEDS: Self = Self(LEDS);
    /// The colour LED's red, 0 to 255.
    pub const RED: Self = Self(RED);
    /// The colour LED's green, 0 to 255.
    pub const GREEN: Self = Self(RED + 1);
    /// The colour LED's blue, 0 to 255.
    pub const BLUE: Self = Self(RED + 2);
    /// The tone in Hz; 0 is silence.
    pub const TONE_HZ: Self = Self(TONE);

    /// The cell's address in the VM. A variable has two bytes there, the high one first.
    pub fn addr(self) -> u16 {
        self.0
    }

    /// The instruction that pops a word into the cell.
    pub(super) fn store(self) -> Vec<u8> {
        with_operand(0xe8, self.0)
    }
}

/// A signed 16-bit value that the buzzer works out when the program runs.
///
/// Make one of an `i16`, a [`Cell`] or the [`buttons`](Self::buttons), and combine them with Rust's
/// integer operators and the comparisons below. Arithmetic wraps. As a condition, all but 0 is true.
/// There is no `!`, as it could mean two things: `.equals(0)` negates a condition, and `^ -1` flips
/// the bits.
///
/// This program reports 1 if button 2 is held, and otherwise 0.
///
/// ```
/// use hsc2011_line::{Expr, ProgramBuilder};
///
/// let mut code = ProgramBuilder::new();
/// code.send((Expr::buttons() & 0b100).greater_than(0));
/// let program = code.build()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Expr {
    /// The instructions that push the value.
    pub(super) code: Vec<u8>,
    /// How many words of stack they need.
    pub(super) depth: usize,
}

impl Expr {
    /// The buttons that are held, as bits 0 to 3.
    pub fn buttons() -> Self {
        Cell(BUTTONS).into()
    }

    fn apply(mut self, operator: Operator) -> Self {
        self.code.push(operator as u8);
        self
    }

    fn combine(mut self, operator: Operator, right: Self) -> Self {
        self.code.extend(right.code);
        Self { depth: self.depth.max(1 + right.depth), ..self }.apply(operator)
    }
}

/// An instruction with an unsigned byte, or the next opcode with a word if `operand` needs that.
fn with_operand(opcode: u8, operand: u16) -> Vec<u8> {
    match operand.to_be_bytes() {
        [0, low] => vec![opcode, low],
        [high, low] => vec![opcode + 1, high, low],
    }
}

impl From<i16> for Expr {
    fn from(value: i16) -> Self {
        let [high, low] = value.to_be_bytes();
        let code = match value {
            -4..=3 => vec![0x90 | low & 7],
            4..=255 => vec![0x98, low],
            -128..=-5 => vec![0x99, low],
            _ => vec![0x9a, high, low],
        };
        Self { code, depth: 1 }
    }
}

impl From<Cell> for Expr {
    fn from(cell: Cell) -> Self {
        Self { code: with_operand(0xe0, cell.0), depth: 1 }
    }
}

/// Gives a type that converts to an [`Expr`] the operators and the comparisons.
macro_rules! operators {
    ($left:ty) => {
        operators!($left: Add add Add, Sub sub Subtract, Mul mul Multiply, Div div Divide);
        operators!($left: Rem rem Remainder, Shl shl ShiftLeft, Shr shr ShiftRight);
        operators!($left: BitAnd bitand BitAnd, BitOr bitor BitOr, BitXor bitxor BitXor);

        impl ops::Neg for $left {
            type Output = Expr;

            fn neg(self) -> Expr {
                Expr::from(self).apply(Operator::Negate)
            }
        }

        impl $left {
            /// 1 if the two are equal, and 0 otherwise.
            pub fn equals(self, right: impl Into<Expr>) -> Expr {
                Expr::from(self).combine(Operator::Equal, right.into())
            }

            /// 1 if this is less than `right`, and 0 otherwise.
            pub fn less_than(self, right: impl Into<Expr>) -> Expr {
                Expr::from(self).combine(Operator::Less, right.into())
            }

            /// 1 if this is greater than `right`, and 0 otherwise.
            pub fn greater_than(self, right: impl Into<Expr>) -> Expr {
                Expr::from(self).combine(Operator::Greater, right.into())
            }
        }
    };
    ($left:ty: $($name:ident $method:ident $operator:ident),*) => {$(
        impl<R: Into<Expr>> ops::$name<R> for $left {
            type Output = Expr;

            fn $method(self, right: R) -> Expr {
                Expr::from(self).combine(Operator::$operator, right.into())
            }
        }
    )*};
}

operators!(Expr);
operators!(Cell);
