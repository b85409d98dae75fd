//! A compiler's output.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use transport::{Hex, OutOfRange};

use crate::message::instruction::{Instruction, Operand};
use crate::message::memory::{CALL_FRAME, RAM_END, RAM_LEN, RAM_START};
use crate::program::Program;
use crate::program::disassemble::disassemble;
use crate::program::error::BadProgram;
use crate::program::text_file::{Symbol, decode, intel_hex, parse_symbols};

/// No file for the VM's 64 KiB of addresses is longer, even as Intel HEX in UTF-16.
const MAX_FILE: u64 = 1 << 20;

/// What `evmcomp` or `evm-pycomp` has made of a source: the memory from address 0, and its symbols.
///
/// It is displayed as a listing of its instructions.
///
/// ```no_run
/// let program = hsc2011_line::Image::read("game.bin")?.to_program()?; // Reads game.sym too.
/// # Ok::<(), hsc2011_line::BadProgram>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Image {
    memory: Vec<u8>,
    /// In the order of their addresses.
    symbols: Vec<Symbol>,
}

impl Image {
    /// Reads a `.bin` or `.ihx` file, and the `.sym` file of the same name if there is one.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, BadProgram> {
        let path = path.as_ref();
        let ending = path.extension().unwrap_or_default();
        if ["sym", "evm", "py"].iter().any(|it| ending.eq_ignore_ascii_case(it)) {
            let cause = io::Error::other("this is no image: give the compiler's .bin or .ihx file");
            return Err(BadProgram::File { path: path.into(), cause });
        }
        let image = read_file(path)?;
        let beside = ["sym", "SYM"].map(|ending| path.with_extension(ending));
        let symbols = beside.iter().find(|path| path.exists()).map(|path| read_file(path));
        Self::parse(&image, &symbols.transpose()?.unwrap_or_default())
    }

    /// Takes the content of a `.bin` or `.ihx` file, and that of its `.sym` file, which may be empty.
    pub fn parse(image: &[u8], symbols: &[u8]) -> Result<Self, BadProgram> {
        // A `.bin` that fits a buzzer begins with zeros, so it cannot be taken for text.
        let text = decode(image);
        let is_intel_hex = text.trim_start().starts_with(':');
        let memory = if is_intel_hex { intel_hex(&text)? } else { image.to_vec() };
        OutOfRange::check("the image's length (bytes)", memory.len(), 1..=1 << 16)?;
        let mut symbols = parse_symbols(&decode(symbols))?;
        symbols.sort_by_key(|symbol| symbol.addr);
        Ok(Self { memory, symbols })
    }

    /// The image 16 bytes further up, for one that was compiled with code at address 0.
    ///
    /// Jumps and calls are relative, but the addresses of variables are not. So an image is refused
    /// if it has data, names an address in RAM, or works an address out.
    pub fn moved_up(&self) -> Result<Self, BadProgram> {
        let is_fixed = |instruction| match instruction {
            Instruction::Load(_, operand) | Instruction::Store(_, operand) => match operand {
                Operand::At(addr) | Operand::Indexed(addr) => (RAM_START..RAM_END).contains(&addr),
                Operand::Popped | Operand::Unassigned => true,
            },
            other => matches!(other, Instruction::CallPopped | Instruction::JumpPopped),
        };
        let data = self.symbols.iter().filter(|symbol| symbol.is_data).map(|symbol| symbol.addr);
        let uses = disassemble(&self.memory, 0).filter(|it| is_fixed(it.decode().0));
        if let Some(addr) = data.chain(uses.map(|it| it.addr())).next() {
            return Err(BadProgram::NotMovable(addr));
        }
        let mut moved = self.clone();
        moved.memory.splice(..0, [0; RAM_START as usize]);
        for symbol in &mut moved.symbols {
            symbol.addr = symbol.addr.saturating_add(RAM_START);
        }
        Ok(moved)
    }

    /// The program that starts at the symbol `main`, with all the RAM that is left for its stack.
    ///
    /// `evmcomp` leaves the last variables out of its file. They reach up to the symbol `_end`, and
    /// are set to 0. An image is refused as by [`Program::from_image`].
    pub fn to_program(&self) -> Result<Program, BadProgram> {
        let find = |name| self.symbols.iter().find(|it| it.name == name).map(|it| it.addr);
        let mut memory = self.memory.clone();
        memory.resize(memory.len().max(find("_end").unwrap_or(0).into()), 0);
        let needed = (memory.len() + usize::from(CALL_FRAME)).saturating_sub(RAM_START.into());
        if needed > RAM_LEN {
            return Err(BadProgram::TooLarge(needed));
        }
        let entry = find("main").ok_or(BadProgram::NoMain)?;
        Ok(Program::from_image(&memory, entry, RAM_END - memory.len() as u16)?)
    }
}

fn read_file(path: &Path) -> Result<Vec<u8>, BadProgram> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_FILE + 1).read_to_end(&mut bytes));
    let cause = match read {
        Ok(len) if len as u64 <= MAX_FILE => return Ok(bytes),
        Ok(_) => io::Error::other("it has more than 1 MiB, so it is no program for a buzzer"),
        Err(cause) => cause,
    };
    Err(BadProgram::File { path: path.into(), cause })
}

impl fmt::Display for Image {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let has_padding = self.memory.starts_with(&[0; RAM_START as usize]);
        let mut at = if has_padding { usize::from(RAM_START) } else { 0 };
        let mut symbols =
            self.symbols.iter().skip_while(move |it| usize::from(it.addr) < at).peekable();
        // Each symbol begins a part, so that data cannot swallow the opcode that follows it.
        while at < self.memory.len() {
            let mut is_data = false;
            while let Some(symbol) = symbols.next_if(|symbol| usize::from(symbol.addr) == at) {
                writeln!(f, "{}:", symbol.name.escape_debug())?;
                is_data |= symbol.is_data;
            }
            let end =
                symbols.peek().map_or(usize::MAX, |next| next.addr.into()).min(self.memory.len());
            let part = &self.memory[at..end];
            if is_data {
                for (row, addr) in part.chunks(16).zip((at..).step_by(16)) {
                    writeln!(f, "{addr:04X}  data {}", Hex(row).to_string().to_uppercase())?;
                }
            } else {
                disassemble(part, at as u16).try_for_each(|line| writeln!(f, "{line}"))?;
            }
            at = end;
        }
        Ok(())
    }
}
