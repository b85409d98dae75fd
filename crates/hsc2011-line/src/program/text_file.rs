//! The compilers' two text formats, as people save them: symbols, and Intel HEX.

use crate::program::error::BadProgram;

/// A name for an address.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Symbol {
    pub(super) addr: u16,
    pub(super) name: String,
    pub(super) is_data: bool,
}

/// The text in `bytes`, which are UTF-8 or UTF-16, with LF for every line end.
pub(super) fn decode(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]])).collect();
        String::from_utf16_lossy(&units)
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n")
}

/// The lines that are not blank, each with its number.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty())
}

/// The bytes that `digits` spell in hex.
fn hex(digits: &str) -> Option<Vec<u8>> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16).map(|value| value as u8);
    let byte = |pair: &[u8]| Some(digit(&pair[0])? << 4 | digit(pair.get(1)?)?);
    digits.as_bytes().chunks(2).map(byte).collect()
}

/// Reads a `.sym` file: on each line an address, a name, and perhaps a kind such as `(code)`.
pub(super) fn parse_symbols(text: &str) -> Result<Vec<Symbol>, BadProgram> {
    let mut symbols = Vec::<Symbol>::new();
    for (line, content) in lines(text) {
        let error = |problem| BadProgram::Syntax { file: "symbol file", line, problem };
        let mut words = content.split_whitespace();
        let (addr, name) = (words.next().and_then(hex), words.next());
        let (Some(&[high, low]), Some(name)) = (addr.as_deref(), name) else {
            return Err(error("expected four hex digits and a name, such as `0012 main`"));
        };
        let addr = u16::from_be_bytes([high, low]);
        if name == "main" && symbols.iter().any(|other| other.name == name && other.addr != addr) {
            return Err(error("`main` is given a second address"));
        }
        symbols.push(Symbol { addr, name: name.into(), is_data: words.next() == Some("(data)") });
    }
    Ok(symbols)
}

/// Reads Intel HEX, and gives the memory from address 0 to its last byte. Gaps are zeros.
pub(super) fn intel_hex(text: &str) -> Result<Vec<u8>, BadProgram> {
    let refuse = |line, problem| Err(BadProgram::Syntax { file: "Intel HEX file", line, problem });
    let (mut memory, mut has_ended) = (Vec::new(), false);
    for (line, content) in lines(text) {
        let record = content.strip_prefix(':').and_then(hex).unwrap_or_default();
        let &[len, high, low, kind, ref data @ .., _checksum] = &record[..] else {
            return refuse(line, "expected `:` and at least ten hex digits, in pairs");
        };
        let start = usize::from(u16::from_be_bytes([high, low]));
        let sum = record.iter().copied().fold(0, u8::wrapping_add);
        match kind {
            _ if has_ended => return refuse(line, "a record follows the end-of-file record"),
            _ if data.len() != len.into() => return refuse(line, "the record's length is wrong"),
            _ if sum != 0 => return refuse(line, "the checksum is wrong"),
            0 => {
                memory.resize(memory.len().max(start + data.len()), 0);
                memory[start..][..data.len()].copy_from_slice(data);
            }
            1 => has_ended = true,
            // Converters add these records for the upper address bits.
            2 | 4 if data == [0, 0] => {}
            _ => return refuse(line, "only data at 16-bit addresses can be loaded"),
        }
    }
    match has_ended {
        true => Ok(memory),
        false => refuse(text.lines().count(), "the file is cut off before its end-of-file record"),
    }
}
