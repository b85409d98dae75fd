use std::io::BufReader;
use std::time::{Duration, SystemTime};

use transport::Direction::{FromDevice, FromHost};
use transport::Hex;
use transport::capture::{Chunk, Column, Error, Notation, Options, Reader, ReportKind};

const CASES: &str = include_str!("../vectors/captures.txt");

/// What `input` reads as, in the words of the cases' results.
fn read(input: &[u8], options: &Options, buffer: usize) -> String {
    let reader = Reader::new(BufReader::with_capacity(buffer, input), options.clone());
    let chunks: Vec<Chunk> = match reader.take(100_000).collect() {
        Ok(chunks) => chunks,
        Err(Error::Unreadable { place, problem, setting, .. }) => {
            let setting = setting.map_or(String::new(), |setting| format!(" {setting:?}"));
            return format!("refused{setting}: {place}: {problem}");
        }
        Err(other) => return format!("refused: {other}"),
    };
    let describe = |run: &[Chunk]| {
        let at = run[0].at.map_or(String::new(), |at| format!("{} ", at.as_secs_f64()));
        let from = run[0].from.map_or("", |from| if from == FromHost { "> " } else { "< " });
        let bytes: Vec<u8> = run.iter().flat_map(|chunk| chunk.bytes.clone()).collect();
        format!("{at}{from}{}", Hex(&bytes))
    };
    let runs = chunks.chunk_by(|a, b| (a.at, a.from) == (b.at, b.from));
    runs.map(describe).collect::<Vec<_>>().join("; ")
}

fn options(text: &str) -> Options {
    let column = |name| match name {
        "time" => Column::Time,
        "from" => Column::From,
        "data" => Column::Data,
        _ => Column::Skip,
    };
    match text.split_once(' ').unwrap_or_default() {
        ("notation", "hex") => Options::new().notation(Notation::Hex),
        ("notation", "decimal") => Options::new().notation(Notation::Decimal),
        ("notation", "text") => Options::new().notation(Notation::Text),
        ("notation", "words") => Options::new().notation(Notation::Words),
        ("columns", list) => Options::new().columns(&Vec::from_iter(list.split(',').map(column))),
        ("device", name) => Options::new().device(name),
        _ => Options::new(),
    }
}

/// Each case's name, options, result and text.
fn cases() -> Vec<(String, Options, String, String)> {
    let all = CASES.replace('\r', "").replace('⇥', "\t").replace('␛', "\x1b");
    let case = |case: &str| {
        let (heading, text) = case.split_once('\n').unwrap();
        let (title, result) = heading.split_once(" => ").unwrap();
        let (name, option) = title.split_once(" | ").unwrap_or((title, ""));
        (name.into(), options(option), result.into(), text.trim_end_matches('\n').into())
    };
    all.split("\n== ").skip(1).map(case).collect()
}

#[test]
fn each_form_reads_as_its_case_says_however_it_was_saved() {
    let mut wrong = Vec::new();
    for (name, options, expected, text) in cases() {
        let saved =
            [format!("{text}\n"), text.replace('\n', "\r\n"), format!("\u{feff}{text}\n\n")];
        for (text, buffer) in saved.iter().zip([1, 7, 4096]) {
            let got = read(text.as_bytes(), &options, buffer);
            let is_right = match expected.split_once(": ") {
                Some((kind, words)) => got.starts_with(&format!("{kind}: ")) && got.contains(words),
                None => got == expected,
            };
            wrong.extend((!is_right).then(|| format!("{name}: {got}")));
        }
    }
    wrong.dedup();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn no_damage_to_a_case_causes_a_panic_or_an_escape_in_an_error() {
    let strays = ["", "é", "\"", "\\", "\t", "*", "\x1b", ":", "99999999999999999999"];
    for (_, options, _, text) in cases() {
        for (step, (at, c)) in text.char_indices().enumerate().step_by(3) {
            let (before, after) = (&text[..at], &text[at + c.len_utf8()..]);
            let damaged = [before, strays[step / 3 % strays.len()], after].concat();
            for input in [before, &damaged] {
                assert!(!read(input.as_bytes(), &options, 4096).contains(char::is_control));
            }
        }
    }
}

#[test]
fn a_long_line_reads_like_a_short_one() {
    let bytes: Vec<u8> = (0..=255).rev().cycle().take(6001).collect();
    let hex = Hex(&bytes).to_string();
    let spellings = [
        hex.clone(),
        format!("{hex} # {}", "x".repeat(9000)),
        hex.replace(' ', ""),
        hex.replace(' ', "-"),
        hex.replace(' ', "\u{a0}"),
        format!("\\x{}", hex.replace(' ', "\\x")),
        format!("{bytes:?}"),
        format!("{bytes:x?}"),
        format!("b'{}'", bytes.escape_ascii()),
    ];
    for text in spellings {
        assert!(read(text.as_bytes(), &Options::new(), 512) == hex, "{}", &text[..20]);
    }
    let endless = format!("b'{}'", "\\x00".repeat(1 << 18));
    assert!(read(endless.as_bytes(), &Options::new(), 1 << 16).contains("longer than 1 MiB"));
}

/// Reads `bytes` back from the forms that show them as text.
fn assert_text_stays_data(bytes: &[u8]) {
    let styles: [fn(usize, &str, &str) -> String; 5] = [
        |offset, hex, text| format!("{offset:08x}: {hex:47}  {text}\n"),
        |offset, hex, text| format!("{offset:08x}  {hex:48}  |{text}|\n"),
        |offset, hex, text| format!("{offset:04x}  {hex:47}   {text}\n"),
        |offset, hex, text| format!("0.5 TX   {offset:04X}  {hex:48}  {text}\n"),
        |offset, hex, text| format!("TX {offset:04x}  {hex:48}  {text}\n"),
    ];
    let shown = |byte: &u8| if matches!(byte, b' '..=b'~') { char::from(*byte) } else { '.' };
    let dump = |style: fn(usize, &str, &str) -> String| -> String {
        let row = |(n, row): (usize, &[u8])| {
            style(16 * n, &Hex(row).to_string(), &String::from_iter(row.iter().map(shown)))
        };
        bytes.chunks(16).enumerate().map(row).collect()
    };
    let escaped = format!("{}\\x00", bytes.escape_ascii());
    let literals = [
        format!("14:02:11 RX b'{escaped}'"),
        format!("[14:02:11] RX b'{}'", escaped.replace("\\\"", "\"")),
        format!("b'{escaped}'"),
        format!("bytearray(b'{escaped}')"),
        format!("\"{escaped}\""),
    ];
    let dumps = styles.map(|style| (dump(style), ""));
    for (text, end) in dumps.into_iter().chain(literals.map(|text| (text, " 00"))) {
        let got = read(text.as_bytes(), &Options::new(), 4096);
        let got = got.rsplit(['<', '>']).next().unwrap().trim_start();
        assert_eq!(got, format!("{}{end}", Hex(bytes)), "{text}");
    }
}

#[test]
fn bytes_whose_text_looks_like_hex_marks_or_comments_read_back() {
    const ALPHABET: &[u8] = b"ab01 .|#<>?TX:/*=\"'\\\0\xff";
    let mut state = 1u32;
    let mut draw = |below: usize| {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        (state >> 16) as usize % below
    };
    for _ in 0..500 {
        let (len, variety) = (1 + draw(36), 1 + draw(ALPHABET.len()));
        let first = draw(ALPHABET.len());
        let bytes: Vec<u8> =
            (0..len).map(|_| ALPHABET[(first + draw(variety)) % ALPHABET.len()]).collect();
        assert_text_stays_data(&bytes);
    }
}

#[test]
fn bytes_whose_text_is_another_programs_output_read_back() {
    let phrases = [
        "<unfinished ...>",
        "close(3) = 0",
        ") = 0",
        "strace: x",
        "\"layers\": {",
        "\"_type\"",
        "a,data,b",
        "a;value",
        "uart-1: 00",
        "UART: 00",
        " Q-RX ",
        " Q-TX x",
        "<empty>",
        "a (1 bytes):",
        " pkt = 1",
        "packet_bytes=",
        " bytes on wire ",
        "Offset ",
        "```",
        "};",
        "<Buffer ...",
    ];
    for phrase in phrases {
        assert_text_stays_data(phrase.as_bytes());
        assert_text_stays_data(&[&[0xff; 16], phrase.as_bytes(), b"more"].concat());
    }
}

const START_S: u32 = 1_797_845_400;
const USBMON: u32 = 220;
const USBPCAP: u32 = 249;
const INTERRUPT: u8 = 1;
const CONTROL: u8 = 2;
const BULK: u8 = 3;

/// A packet's device, transfer type, endpoint, setup and data.
type Packet<'a> = (u8, u8, u8, &'a [u8], &'a [u8]);

fn with_header(link: u32, (device, kind, endpoint, setup, data): Packet<'_>) -> Vec<u8> {
    let is_reply = endpoint >= 0x80 && setup.is_empty();
    if link == USBPCAP {
        let stage: &[u8] = if kind == CONTROL { &[3 * u8::from(setup.is_empty())] } else { &[] };
        let len = ((setup.len() + data.len()) as u32).to_le_bytes();
        let rest = [is_reply.into(), 1, 0, device, 0, endpoint, kind];
        return [&[27 + stage.len() as u8][..], &[0; 15], &rest, &len, stage, setup, data].concat();
    }
    let mut header = [0; 64];
    let (event, no_setup) = (if is_reply { b'C' } else { b'S' }, b'-' * u8::from(setup.is_empty()));
    header[8..15].copy_from_slice(&[event, kind, endpoint, device, 1, 0, no_setup]);
    header[32..40].copy_from_slice(&(data.len() as u32).to_le_bytes().repeat(2));
    header[40..40 + setup.len()].copy_from_slice(setup);
    [&header, data].concat()
}

/// The packets, one second apart, as a pcap file and as a pcapng file.
fn files(link: u32, packets: &[Packet<'_>]) -> [Vec<u8>; 2] {
    let words = |words: &[u32]| words.iter().flat_map(|it| it.to_le_bytes()).collect::<Vec<_>>();
    let mut pcap = words(&[0xa1b2_c3d4, 0x0004_0002, 0, 0, 65_535, link]);
    let mut pcapng = words(&[0x0a0d_0d0a, 28, 0x1a2b_3c4d, 1, !0, !0, 28, 1, 20, link, 0, 20]);
    for (packet, seconds) in packets.iter().zip(START_S..) {
        let mut bytes = with_header(link, *packet);
        let (len, micros) = (bytes.len() as u32, u64::from(seconds) * 1_000_000);
        pcap.extend([words(&[seconds, 0, len, len]), bytes.clone()].concat());
        bytes.resize(bytes.len().next_multiple_of(4), 0);
        let total = 32 + bytes.len() as u32;
        let header = words(&[6, total, 0, (micros >> 32) as u32, micros as u32, len, len]);
        pcapng.extend([header, bytes, words(&[total])].concat());
    }
    [pcap, pcapng]
}

/// What the packets read as, which is the same in both formats and with both headers.
fn read_packets(packets: &[Packet<'_>], options: &Options) -> String {
    let files = [USBMON, USBPCAP].map(|link| files(link, packets)).concat();
    let results: Vec<_> = files.iter().map(|file| read(file, options, 1)).collect();
    assert!(results.iter().all(|result| *result == results[0]), "{results:#?}");
    results[0].clone()
}

#[test]
fn an_ftdi_adapters_status_is_taken_off_once_it_is_known_to_be_one() {
    let long = [&[0x01, 0x60][..], &[7; 62], &[0x01, 0x60, 8]].concat();
    let expected = |at| format!("{at} < {} 08", Hex(&[7; 62]));
    let (data, idle): (Packet<'_>, Packet<'_>) =
        ((5, BULK, 0x81, &[], &long), (5, BULK, 0x81, &[], &[1, 0x60]));
    let ask: Packet<'_> = (5, CONTROL, 0x80, &[0x80, 6, 0, 1, 0, 0, 18, 0], &[]);
    let descriptor = [18, 1, 0, 2, 0, 0, 0, 8, 0x03, 0x04, 0x01, 0x60, 0, 6, 1, 2, 3, 1];
    let any = Options::new();
    assert_eq!(read_packets(&[ask, (5, CONTROL, 0x80, &[], &descriptor), data], &any), expected(0));
    assert_eq!(
        read_packets(&[(5, BULK, 2, &[], &[1, 0x60]), idle, data], &any),
        format!("0 > 01 60; {}", expected(2))
    );
    assert!(read_packets(&[data], &any).starts_with("refused Ftdi: packet 1"));
    assert_eq!(read_packets(&[data], &Options::new().ftdi(true)), expected(0));
    assert_eq!(read_packets(&[idle], &Options::new().ftdi(false)), "0 < 01 60");
    assert_eq!(read_packets(&[(5, BULK, 0x81, &[], &[0x81, 0, 0x0b])], &any), "0 < 81 00 0b");
}

#[test]
fn hid_reports_keep_their_kind_sender_and_time() {
    let packets: [Packet<'_>; 6] = [
        (6, CONTROL, 0, &[0x21, 9, 0, 3, 0, 0, 2, 0], &[1, 2]),
        (6, CONTROL, 0x80, &[0xa1, 1, 0, 3, 0, 0, 2, 0], &[]),
        (6, CONTROL, 0x80, &[], &[3, 4]),
        (6, INTERRUPT, 0x81, &[], &[5]),
        (6, CONTROL, 0, &[0x21, 0x20, 0, 0, 0, 0, 1, 0], &[9]),
        (7, BULK, 2, &[], &[9]),
    ];
    let hid = Options::new().hid(true);
    assert_eq!(read_packets(&packets, &hid), "0 > 01 02; 2 < 03 04; 3 < 05");
    let [file, _] = files(USBMON, &packets);
    let mut reader = Reader::new(&file[..], hid);
    let kinds: Vec<_> =
        reader.by_ref().flatten().map(|it| (it.from.unwrap(), it.report.unwrap())).collect();
    let (feature, input) = (ReportKind::Feature, ReportKind::Input);
    assert_eq!(kinds, [(FromHost, feature), (FromDevice, feature), (FromDevice, input)]);
    assert_eq!(reader.start(), Some(SystemTime::UNIX_EPOCH + Duration::from_secs(START_S.into())));
    assert!(read_packets(&packets[..5], &Options::new()).contains("no serial data"));
}

#[test]
fn several_devices_are_listed_and_one_can_be_chosen() {
    let packets: [Packet<'_>; 3] =
        [(5, BULK, 2, &[], &[5]), (7, BULK, 2, &[], &[7]), (9, BULK, 2, &[], &[9])];
    assert!(read_packets(&packets, &Options::new()).ends_with("several devices: 1.5, 1.7, 1.9"));
    assert_eq!(read_packets(&packets, &Options::new().device("1.7")), "0 > 07");
    assert!(
        read_packets(&packets, &Options::new().device("2.1")).contains("only the traffic of 1.5")
    );
}

#[test]
fn a_pcap_file_that_is_cut_off_or_damaged_gives_what_it_holds() {
    for file in files(USBPCAP, &[(5, BULK, 2, &[], &[5]), (5, BULK, 2, &[], &[6])]) {
        let results: Vec<_> = Reader::new(&file[..file.len() - 5], Options::new()).collect();
        assert!(matches!(&results[..], [Ok(first), Err(Error::CutOff)] if first.bytes == [5]));
        for at in 0..file.len() {
            let mut damaged = file.clone();
            damaged[at] ^= 0xff;
            assert!(Reader::new(&damaged[..], Options::new()).count() <= 3);
        }
    }
}
