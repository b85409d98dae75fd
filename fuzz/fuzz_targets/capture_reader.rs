//! The capture reader: any input reads the same however it arrives, and every spelling of some
//! bytes reads as those bytes.
#![no_main]

use std::io::BufReader;

use transport::capture::{Chunk, Column, Notation, Options, Reader};

/// A dump's `*` line can stand for any length.
const ENOUGH_CHUNKS: usize = 1 << 13;
/// Starts that choose a form, which a fuzzer would be slow to find.
const STARTS: [&[u8]; 7] = [
    b"",
    b"close(3) = 0\n",
    b"\"layers\": {",
    b"frame.time,usb.src,usb.capdata,value\n",
    b"uart-1: 00\n",
    b"\xd4\xc3\xb2\xa1\x02\0\x04\0\0\0\0\0\0\0\0\0\0\0\x04\0\xdc\0\0\0",
    b"\x0a\x0d\x0d\x0a\x1c\0\0\0\x4d\x3c\x2b\x1a\x01\0\0\0\xff\xff\xff\xff\xff\xff\xff\xff\x1c\0\0\0",
];

fn read(input: &[u8], buffer: usize, options: &Options) -> Result<Vec<Chunk>, String> {
    let reader = Reader::new(BufReader::with_capacity(buffer, input), options.clone());
    reader.take(ENOUGH_CHUNKS).collect::<Result<_, _>>().map_err(|error| error.to_string())
}

fn dump(bytes: &[u8], row: impl Fn(usize, String, String) -> String) -> String {
    let shown = |byte: &u8| if matches!(byte, b' '..=b'~') { char::from(*byte) } else { '.' };
    let rows = bytes.chunks(16).enumerate();
    rows.map(|(n, bytes)| {
        row(16 * n, transport::Hex(bytes).to_string(), bytes.iter().map(shown).collect())
    })
    .collect()
}

libfuzzer_sys::fuzz_target!(|input: (u8, u8, &[u8])| {
    let (start, setting, bytes) = input;
    let options = match setting % 8 {
        0 => Options::new().hid(true),
        1 => Options::new().notation(Notation::Decimal),
        2 => Options::new().notation(Notation::Words),
        3 => Options::new().columns(&[Column::Time, Column::From, Column::Data]),
        _ => Options::new(),
    };
    let input = [STARTS[usize::from(start) % STARTS.len()], bytes].concat();
    let at_once = read(&input, 1 << 16, &options);
    assert_eq!(read(&input, 1, &options), at_once);
    assert!(at_once.err().is_none_or(|why| !why.contains(char::is_control)));

    // The first row keeps the bytes from being a whole USB packet, whose header would be taken off.
    let bytes = [&[0xff; 16], &bytes[..bytes.len().min(40)]].concat();
    let each = |spell: fn(&u8) -> String| bytes.iter().map(spell).collect::<String>();
    let spellings = [
        each(|byte| format!("{byte:02X}")),
        each(|byte| format!("{byte:#x}, ")),
        each(|byte| format!("\\x{byte:02x}")),
        each(|byte| format!("{byte:02x} # {byte}\r")),
        format!("{bytes:?}"),
        format!("{bytes:x?}"),
        format!("14:02:11 RX b'{}'", bytes.escape_ascii()),
        dump(&bytes, |offset, hex, text| format!("{offset:08x}: {hex:47}  {text}\n")),
        dump(&bytes, |offset, hex, text| format!("{offset:08x}  {hex:48}  |{text}|\r\n")),
        dump(&bytes, |offset, hex, text| format!("0.5 TX   {offset:04X}  {hex:48}  {text}\n")),
    ];
    for text in spellings {
        let chunks = read(text.as_bytes(), 64, &Options::new()).expect(&text);
        assert_eq!(Vec::from_iter(chunks.into_iter().flat_map(|it| it.bytes)), bytes, "{text}");
    }
});
