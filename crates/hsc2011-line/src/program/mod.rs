//! Byte code for a buzzer's VM: writing it, loading a compiler's, listing it, and timing a reaction.

pub(crate) mod builder;
pub(crate) mod disassemble;
pub(crate) mod error;
pub(crate) mod expression;
pub(crate) mod image;
mod text_file;
pub(crate) mod timing;

use transport::OutOfRange;

use crate::message::memory::{CALL_FRAME, RAM_LEN, RAM_START};

const MAX_CODE: usize = RAM_LEN - CALL_FRAME as usize;

/// EmbedVM byte code that fits into a buzzer together with its stack.
///
/// Write one with a [`ProgramBuilder`](crate::ProgramBuilder), load a compiler's files as an
/// [`Image`](crate::Image), or give the bytes.
///
/// ```
/// use hsc2011_line::Program;
///
/// let code = [0x9a, 0x12, 0x34, 0x91, 0xb5, 0x9d, 0x9c];
/// assert!(Program::new(&code, 0x0010, 256).is_ok());
/// assert!(Program::new(&code, 0x0010, 512).is_err()); // No room beside the stack.
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Program {
    pub(crate) code: Vec<u8>,
    pub(crate) entry: u16,
    pub(crate) stacksize: u16,
}

impl Program {
    /// `code` is loaded at address `0x0010` and started at address `entry`. With the `stacksize`,
    /// which is 256 after a reset, it may take 512 bytes.
    pub fn new(code: &[u8], entry: u16, stacksize: u16) -> Result<Self, OutOfRange> {
        let (start, frame) = (usize::from(RAM_START), usize::from(CALL_FRAME));
        OutOfRange::check("the code's length (bytes)", code.len(), 1..=MAX_CODE)?;
        let stacks = frame..=RAM_LEN - code.len();
        OutOfRange::check("the stack size beside this code (bytes)", stacksize.into(), stacks)?;
        OutOfRange::check("the entry address", entry.into(), start..=start + code.len() - 1)?;
        Ok(Self { code: code.to_vec(), entry, stacksize })
    }

    /// As [`new`](Self::new), for the compiler's output. That begins at address 0, and its first 16
    /// bytes, which stand for the hardware's registers, are left out.
    ///
    /// An image is refused unless those 16 bytes are all zero, since code there would be lost. If
    /// such an image has no variables of its own, it can be loaded whole: give it to `new`, and add
    /// 16 to `entry`.
    pub fn from_image(image: &[u8], entry: u16, stacksize: u16) -> Result<Self, OutOfRange> {
        let start = usize::from(RAM_START);
        OutOfRange::check("the image's length (bytes)", image.len(), start + 1..=start + MAX_CODE)?;
        let (padding, code) = image.split_at(start);
        let field = "the image has code or data in its first 16 bytes, where a buzzer has its \
                     registers: the number of bytes there that are not zero";
        OutOfRange::check(field, padding.iter().filter(|byte| **byte != 0).count(), 0..=0)?;
        Self::new(code, entry, stacksize)
    }

    /// What is loaded at address `0x0010`.
    pub fn code(&self) -> &[u8] {
        &self.code
    }

    /// The address at which the program starts.
    pub fn entry(&self) -> u16 {
        self.entry
    }

    /// How many bytes the stack has.
    pub fn stacksize(&self) -> u16 {
        self.stacksize
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for Program {
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        #[derive(serde::Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Program {
            code: Vec<u8>,
            entry: u16,
            stacksize: u16,
        }
        let Program { code, entry, stacksize } = Program::deserialize(from)?;
        Self::new(&code, entry, stacksize).map_err(serde::de::Error::custom)
    }
}

#[cfg(feature = "arbitrary")]
impl<'a> arbitrary::Arbitrary<'a> for Program {
    fn arbitrary(source: &mut arbitrary::Unstructured<'a>) -> arbitrary::Result<Self> {
        let stacksize = source.int_in_range(CALL_FRAME..=RAM_LEN as u16 - 1)?;
        let len = source.int_in_range(1..=RAM_LEN as u16 - stacksize)?;
        let entry = RAM_START + source.int_in_range(0..=len - 1)?;
        let mut code = vec![0; len.into()];
        source.fill_buffer(&mut code)?;
        Ok(Self { code, entry, stacksize })
    }
}
