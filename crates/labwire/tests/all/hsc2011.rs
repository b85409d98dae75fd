use serde_json::{Value, json};

use crate::tool::{self, run};

const TABLES: [(&str, &str); 2] = [
    ("host", include_str!("../../../hsc2011-line/tests/vectors/host.txt")),
    ("device", include_str!("../../../hsc2011-line/tests/vectors/device.txt")),
];
const BASE_STATION: &str = include_str!("../../../hsc2011-line/tests/vectors/base_station.txt");
const A: &str = "C01DC0FFEBEEF001";

/// Each row's line, sign and right side.
fn rows(table: &str) -> impl Iterator<Item = (String, &str, &str)> {
    table.lines().filter(|row| row.starts_with('"')).map(|row| {
        let (quoted, rest) = row.split_at(row[1..].find('"').unwrap() + 2);
        (serde_json::from_str(quoted).unwrap(), &rest[1..2], &rest[3..])
    })
}

/// The lines of the base station's session that go one way.
fn session_lines(sign: &str) -> impl Iterator<Item = String> {
    let rows = BASE_STATION.lines().filter_map(move |row| row.strip_prefix(sign));
    rows.map(|quoted| serde_json::from_str(quoted).unwrap())
}

#[test]
fn every_vector_gives_its_fields_and_its_line_or_is_refused() {
    for (from, table) in TABLES {
        let [mut lines, mut plain, mut messages] = [const { String::new() }; 3];
        let mut expected = Vec::<Value>::new();
        for (line, sign, right) in rows(table) {
            if sign == "!" {
                let ran = run(&format!("decode hsc2011 --from {from}"), line);
                assert!(ran.status == 1 && ran.out.contains(right), "{ran:#?}");
                continue;
            }
            if sign == "=" {
                plain += &format!("{line}\n");
                messages += right;
            }
            expected.extend((!line.is_empty()).then(|| serde_json::from_str(right).unwrap()));
            lines += &(line + "\n");
        }
        assert_eq!(run(&format!("decode hsc2011 --from {from} --json"), lines).json(), expected);
        assert_eq!(run(&format!("encode hsc2011 --from {from}"), messages).ok(), plain);
    }
}

#[test]
fn decoding_loses_nothing() {
    let printed: String = session_lines("< ").map(|line| line + "\n").collect();
    let json = run("decode hsc2011 --from device --binary --json", &printed).ok();
    assert_eq!(run("encode hsc2011 --from device", json).ok(), printed);
    tool::decoding_loses_nothing("hsc2011 --from host", "+\n=Grüße\t!\nM00\n");
}

#[test]
fn a_pasted_log_reads_like_a_clean_one() {
    let press = format!("E 02 {A} C01DC0FFEBEEFFFF b0001");
    for (from, lines) in
        [("host", ["+", "M00", "X 01 * $"]), ("device", ["-M05", "=== a ===", &press])]
    {
        let decode =
            |text: &[u8]| run(&format!("decode hsc2011 --from {from} --json"), text).json();
        let clean = decode((lines.join("\n") + "\n").as_bytes());
        assert_eq!(clean.len(), 3);
        for end in ["\n", "\r\n", "\r", "\r\r\n", "\n\n", "\r\n \t\r\n"] {
            assert_eq!(decode(lines.join(end).as_bytes()), clean, "{end:?}");
        }
        let text = format!("\u{feff}\r\n{}\r\n ", lines.join("\r\n"));
        assert_eq!(decode(&Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes))), clean);
    }
}

#[test]
fn binary_input_is_read_as_the_firmware_reads_it() {
    let ran = run("decode hsc2011 --from host --binary", "M00\r\nM0");
    let cut_off = r#"bad_frame offset=5, error="cut off: the last line has no line end""#;
    assert_eq!(ran.out, format!("     0  list_addresses\n     4  empty\n     5  {cut_off}\n"));
}

#[test]
fn an_endless_line_is_one_error_and_decoding_goes_on() {
    let ran = run("decode hsc2011 --from device", "x".repeat(3_000_000) + "\r\n* next");
    let lines: Vec<_> = ran.out.lines().collect();
    assert!(ran.status == 1 && lines[0].contains("too long"), "{ran:#?}");
    assert_eq!(lines[1..], ["3000002  debug text=next"]);
}

#[test]
fn no_byte_reaches_the_terminal_as_an_escape() {
    let bytes = b"* \x1b[2J\n* \xc2\x9b2J\n-\xff\x9b\n\x1b]0;x\x07\nE \x1b\n";
    for options in ["", "--json"] {
        let shown = run(&format!("decode hsc2011 --from device {options}"), bytes).out;
        assert_eq!(shown.lines().count(), 5);
        assert!(
            shown.bytes().all(|byte| byte == b'\n' || (b' '..=b'~').contains(&byte)),
            "{shown:?}"
        );
    }
    for (text, why) in [("a\nM03", "line end"), ("\x1b[2J", "control characters")] {
        let ran =
            run("encode hsc2011 --from host", json!({"type": "sync", "text": text}).to_string());
        ran.fails(1, why);
        assert_eq!(ran.out, "");
    }
}

#[test]
fn help_examples_work() {
    tool::help_examples_work("hsc2011");
}

#[test]
fn send_moves_memory_and_names_a_failed_access() {
    let send = |messages: &[Value]| {
        run("send hsc2011 --sim --json", String::from_iter(messages.iter().map(Value::to_string)))
    };
    let data = json!(Vec::from_iter(0..70));
    let write = json!({"type": "write_memory", "dst": A, "addr": 16, "data": data});
    let read = |addr| json!({"type": "read_memory", "dst": A, "addr": addr, "length": 70});
    assert!(send(&[write, read(16)]).json().iter().any(|line| line["data"] == data));
    send(&[read(0x300)]).fails(1, "no memory (VM error 3)");
    send(&[json!({"type": "reset", "dst": "*"})]).fails(1, "packets to itself");
    send(&[json!({"type": "reset"})]).fails(1, "missing field `dst`");
    send(&[json!({"type": "set_state", "dst": A, "tone": 440})]).fails(1, "no field \"tone\"");
    send(&[json!({"type": "set_vm", "dst": A, "sp": 16})]).fails(0, "instruction pointer");
}

#[test]
fn an_event_mask_needs_no_mask_of_its_own() {
    let message = json!({"type": "set_state", "dst": A, "event_mask": 15}).to_string();
    let lines = run("send hsc2011 --sim --json", message).json();
    assert!(lines.iter().any(|line| line["event_mask"] == 15), "{lines:?}");
}

#[test]
fn in_the_demo_the_first_to_press_lights_up() {
    let (shown, decoded, _) = tool::recorded_demo("hsc2011");
    let rows: Vec<_> = shown.lines().filter(|line| line.contains(" ms ")).collect();
    let is_lit: Vec<_> = rows.iter().map(|row| row.contains("●●●●  #00ff00")).collect();
    assert_eq!(is_lit, [true, false, false, false], "{shown}");
    let first = decoded.iter().find(|line| line["event_type"] == "button").unwrap();
    assert!(rows[0].contains(first["src"].as_str().unwrap()));
}

#[test]
fn the_check_passes_on_the_simulator_and_matches_the_page() {
    let report = tool::check_matches_page("hsc2011");
    assert_eq!(report.iter().filter(|line| line["verdict"] == "holds").count(), 6);
    let period = report.iter().find(|line| line["name"] == "poll-period").unwrap();
    let ms = period["seen"].as_str().and_then(|seen| seen.strip_suffix(" ms"));
    assert!(ms.is_some_and(|ms| ms.parse::<f64>().is_ok()), "{period}");
}

#[test]
fn a_compiled_program_is_listed_and_uploaded_or_refused_with_the_reason() {
    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str, content: &[u8]| {
        std::fs::write(folder.path().join(name), content).unwrap();
        folder.path().join(name).display().to_string()
    };
    let upload = |path: &str| run(&format!("upload hsc2011 --sim --to {A} --wait 1 {path}"), "");
    // It sends 42, and then halts with error 5.
    let image =
        file("x.py.bin", &[&[0; 16][..], &[0x98, 42, 0x91, 0xb5, 0x9d, 0x90, 0xb0]].concat());
    assert!(
        run(&format!("disassemble hsc2011 {image}"), "")
            .ok()
            .starts_with("0010  98 2A     push 42\n")
    );
    upload(&image).fails(2, "no symbol `main`");

    let symbols = file("x.py.sym", b"0010 main\r\n");
    assert!(run(&format!("disassemble hsc2011 {image}"), "").ok().starts_with("main:\n0010"));
    let ran = upload(&image);
    ran.fails(1, "halted at 0017 by an error that the program raised");
    assert_eq!(
        ran.out,
        format!("{A} runs 7 bytes from 0010, with a stack of 505 bytes\n{A} sent 42\n")
    );
    upload(&symbols).fails(2, "give the compiler's .bin or .ihx file");
    upload("missing.bin").fails(2, "cannot read \"missing.bin\"");
    let at_zero = file("x.py.bin", &[0x9c; 20]);
    upload(&at_zero).fails(2, "range 0 to 0; try --move-up");
    assert!(upload(&format!("--move-up {at_zero}")).ok().contains("20 bytes from 0020"));
}

#[test]
fn decode_shows_the_code_in_a_write_across_packets_and_repeats() {
    let (first, second) =
        (format!("W 01 * {A} 03 0010919A01\n"), format!("W 02 * {A} 02 0013F480\n"));
    let lines = [first, second.clone(), second, format!("W 03 * {A} 01 00159C\n")].concat();
    let decoded = run("decode hsc2011 --from host --json --disassemble", &lines).json();
    let continued = json!(["0011 push 500", "0014 add"]);
    let expected = [
        json!(["0010 push 1", "0011 (cut off)"]),
        continued.clone(),
        continued,
        json!(["0015 return_zero"]),
    ];
    assert_eq!(Vec::from_iter(decoded.iter().map(|line| line["code"].clone())), expected);
    tool::decoding_loses_nothing("hsc2011 --from host --disassemble", &lines);
}

#[cfg(unix)]
mod on_a_terminal {
    use std::fs::File;
    use std::io::{BufRead, BufReader, Write};
    use std::time::Duration;

    use hsc2011_line::{Client, Config};
    use rustix::fs::{Mode, OFlags};
    use rustix::process::Signal;

    use super::{A, BASE_STATION};
    use crate::tool::{Running, run};

    #[test]
    fn the_simulator_answers_as_the_firmware_does_line_for_line() {
        let mut sim = Running::start("sim hsc2011");
        let port = rustix::fs::open(sim.line(), OFlags::RDWR | OFlags::NOCTTY, Mode::empty());
        let mut port = File::from(port.unwrap());
        let (sender, printed) = std::sync::mpsc::channel();
        let lines = BufReader::new(port.try_clone().unwrap()).lines().map_while(Result::ok);
        std::thread::spawn(move || lines.into_iter().try_for_each(|line| sender.send(line)));

        let rows = BASE_STATION.lines().filter(|row| row.starts_with(['<', '>']));
        for row in rows.chain([r#"> "=the end""#, r#"< "=== the end ===""#]) {
            let line: String = serde_json::from_str(&row[2..]).unwrap();
            match row.starts_with('>') {
                true => writeln!(port, "{line}").unwrap(),
                false => assert_eq!(printed.recv_timeout(Duration::from_secs(60)), Ok(line)),
            }
        }
        sim.line_with("device  sync text=quiet");
        assert_eq!(sim.end_with(Signal::INT), Some(0));
    }

    #[test]
    fn presses_without_buzzers_are_refused() {
        run("sim hsc2011 --buzzers 0 --press-every 1", "").fails(2, "at least one buzzer");
    }

    #[test]
    fn one_client_after_another_finds_the_buzzers_and_their_presses() {
        let mut sim = Running::start("sim hsc2011 --buzzers 2 --press-every 0.2");
        let (path, timeout) = (sim.line(), Duration::from_secs(60));
        let base = Client::connect(hsc2011_line::open_serial(&path).unwrap(), Config::new());
        let base = base.wait().unwrap();
        let buzzers = base.wait_for_buzzers(2, timeout).wait().unwrap();
        let press = base.wait_for_press(timeout).wait().unwrap().unwrap();
        assert!(buzzers.contains(&press.value.buzzer));
        drop(base);

        let tone = format!(r#"{{"type":"set_state","dst":"{A}","tone_hz":440}}"#);
        assert!(
            run(&format!("send hsc2011 --port {path} {tone}"), "").ok().contains("tone=440 Hz")
        );
        sim.line_with("tone=440 Hz");
    }
}
