//! The tool's hex reader: any text reads the same however it arrives, and every spelling of some
//! bytes reads as those bytes.
#![no_main]

#[path = "../../crates/labwire/src/input/hex/mod.rs"]
mod hex;

use std::io::BufReader;

/// A dump's `*` line can stand for any length.
const ENOUGH: usize = 1 << 16;

fn read(text: &[u8], buffer: usize) -> Result<Vec<u8>, String> {
    let (mut reader, mut bytes) =
        (hex::HexReader::new(BufReader::with_capacity(buffer, text)), Vec::new());
    while bytes.len() < ENOUGH
        && let Some(chunk) = reader.next_chunk().map_err(|error| error.to_string())?
    {
        bytes.extend(chunk);
    }
    Ok(bytes)
}

fn dump(bytes: &[u8], row: impl Fn(usize, String, String) -> String) -> String {
    let shown = |byte: &u8| if matches!(byte, b' '..=b'~') { char::from(*byte) } else { '.' };
    let rows = bytes.chunks(16).enumerate();
    rows.map(|(n, bytes)| {
        row(16 * n, transport::Hex(bytes).to_string(), bytes.iter().map(shown).collect())
    })
    .collect()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let at_once = read(bytes, 1 << 16);
    assert_eq!(read(bytes, 1), at_once);
    assert!(
        at_once.err().is_none_or(|why| why.starts_with("line ") && !why.contains(char::is_control))
    );

    let each = |spell: fn(&u8) -> String| bytes.iter().map(spell).collect::<String>();
    let spellings = [
        each(|byte| format!("{byte:02X}")),
        each(|byte| format!("{byte:#x}, ")),
        each(|byte| format!("\\x{byte:02x}")),
        each(|byte| format!("{byte:02x} # {byte}\r")),
        dump(bytes, |offset, hex, text| format!("{offset:08x}: {hex:47}  {text}\n")),
        dump(bytes, |offset, hex, text| format!("{offset:08x}  {hex:48}  |{text}|\r\n")),
    ];
    for text in spellings {
        assert_eq!(read(text.as_bytes(), 64).as_deref(), Ok(bytes), "{text}");
    }
});
