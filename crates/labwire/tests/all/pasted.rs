//! Input as people really paste and save it.

use crate::tool::run;

const DECODE: &str = "decode sciencemode2 --from device --json";
const INIT: &str = "{\"number\":239,\"type\":\"init\",\"version\":1}\n";
const PLAIN: &str = "f0 81 ce 81 56 ef 01 01 0f";

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

/// Serial Wombat packets are any eight bytes, so this shows what the hex reader made of `text`.
fn bytes_of(text: &str) -> String {
    let json = run("decode serialwombat --from host --json", text).ok();
    run("encode serialwombat --from host", json).ok()
}

#[test]
fn every_spelling_of_hex_reads_alike() {
    let spellings = [
        "F081CE8156EF01010F",
        "[240, 129, 206, 129, 86, 239, 1, 1, 15]",
        "000000 f0 81 ce 81 56 ef 01 01 0f",
        "0000000 81f0 81ce ef56 0101 000f\n0000009",
        "[0xF0, 0x81, 0xce, 0x81, 0X56, 0xef, 0x1, 0x01, 0xf,]",
        "{ F0-81-CE-81-56-EF-01-01-0F }",
        "(f0:81:ce:81:56:ef:01:01:0f)",
        r"\xf0\x81\xce\x81\x56\xef\x01\x01\x0f",
        "# fade 12\r\n\r\nf0 81 ce # dead\r81 56\tef\n01\u{a0}01 0f#end",
        "\u{feff}f081ce81\n56ef0101\n0f\n",
        "00000000: f081 ce81 56ef 0101 0f                   ....V....\n",
        "00000010: F0 81 CE 81 56 EF 01 01  ....V...\r\n00000018: 0F                       .\r\n",
        "00000000  f0 81 ce 81 56 ef 01 01  0f                       |....V....|\n00000009\n",
    ];
    for text in spellings {
        assert_eq!(run(DECODE, text).ok(), INIT, "{text}");
    }
    for mark in ["\u{feff}", ""] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_eq!(run(DECODE, utf16(&format!("{mark}{PLAIN}\r\n"), order)).ok(), INIT);
        }
    }
    assert_eq!(run(DECODE, [b"# 300 \xb5s\n", PLAIN.as_bytes()].concat()).ok(), INIT);
    assert_eq!(run(&format!("{DECODE} --binary"), testkit::hex(PLAIN)).ok(), INIT);
    assert_eq!(run(DECODE, "").ok(), "");
}

#[test]
fn a_dumps_text_column_and_offsets_never_pass_for_data() {
    let echo = "21 61 62 20 23 7c 63 64\n";
    let hexdump = "00000000  21 61 62 20 23 7c 63 64  21 61 62 20 23 7c 63 64  |!ab #|cd!ab #|cd|\n*\n\
        00000030  21 61 62 20 23 7c 63 64                           |!ab #|cd|\n00000038\n";
    assert_eq!(bytes_of(hexdump), echo.repeat(7));
    assert_eq!(bytes_of("00000000: 2161 6220 237c 6364  !ab #|cd\n"), echo);
    assert_eq!(
        bytes_of("00000000: 2131 3233 3435  !12345\n00000006: 6162            ab\n"),
        "21 31 32 33 34 35 61 62\n"
    );
}

#[test]
fn anything_else_is_refused_with_its_line_and_column() {
    let cases = [
        ("f0 81\r\n  f0 8g", "line 2, column 7: 'g'"),
        ("f0 81 c 81", "line 1, column 7: an odd number"),
        ("[86, 85]", "--notation hex|decimal"),
        ("30\t012003", "--columns"),
        ("0x", "not followed by hex"),
        (r"\xf0\x81ab", "column 5: a backslash"),
        ("f0 \x1b[31m", "'\\u{1b}'"),
        ("00000000: 81ce81f0 0101ef56  ....V...", "text column does not match"),
        ("00000000: f081  ..\n00000010: ce81  ..", "line 2, column 1: the dump's offset 10"),
        ("00000000: 0000  ..\n*\n", "length is unknown"),
    ];
    for (text, words) in cases {
        run(DECODE, text).fails(2, words);
    }
    run(DECODE, testkit::hex(PLAIN)).fails(2, "use --binary");
}

#[test]
fn json_reads_alike_however_it_is_laid_out() {
    let encode = "encode sciencemode2 --from device";
    let pretty =
        "\u{feff}[\r\n {\r\n  \"type\": \"init\",\r\n  \"version\": 1, \"number\": 239\r\n },\r\n]";
    for input in
        [pretty.into(), utf16(pretty, u16::to_le_bytes), format!("# {{\n\n{INIT}").into_bytes()]
    {
        assert_eq!(run(encode, input).ok(), format!("{PLAIN}\n"));
    }
}

#[test]
fn a_slip_in_json_is_named_and_never_sent() {
    let pulse = |fields: &str| {
        format!("\n{{\"type\":\"single_pulse\",\"channel\":1,\"pulse_width_us\":200,{fields}}}")
    };
    let cases = [
        (pulse("\"current_ma\":300"), 1, "line 2: current (mA) is 300, outside the range 0 to 130"),
        (pulse("\"current_ma\":1.5"), 1, "\"current_ma\": invalid type"),
        (pulse("\"current\":10"), 1, "missing field `current_ma`"),
        (pulse("\"current_ma\":10,\"group\":\"doublet\""), 1, "no field \"group\""),
        (pulse("\"current_ma\":10,\"current_ma\":100"), 2, "given twice"),
        (pulse("\"current_ma\":10,"), 2, "line 2, column"),
        ("{\"type\":\"\\u001b[2J\"}".into(), 1, "unknown variant `\\u{1b}[2J`"),
        ("{\"type\":".into(), 2, "never closed"),
        ("f0 81".into(), 2, "expected a JSON object"),
        ("{\"a\":".repeat(300_000), 2, "longer than 1 MiB"),
    ];
    for (json, status, words) in cases {
        let ran = run("encode sciencemode2 --from host", json);
        ran.fails(status, words);
        assert_eq!(ran.out, "");
    }
}

#[test]
fn a_report_pasted_with_a_byte_too_many_or_too_few_costs_only_itself() {
    let report = run("encode crankhid --from host", r#"{"type":"set_speed","speed_rpm":800}"#).ok();
    let wrapped = format!("{}\n{}", &report[..48], &report[48..]);
    let ran =
        run("decode crankhid --from host", format!("{wrapped}00 {report}{}{report}", &report[3..]));
    let lines: Vec<_> = ran.out.lines().map(str::trim).collect();
    assert_eq!((ran.status, lines.len(), lines[3]), (1, 4, "96  set_speed speed=800 rpm"));
    assert!(lines[1].contains("leave out the report id") && lines[2].contains("31 bytes"));
}

#[test]
fn a_time_a_length_or_a_decimal_list_never_becomes_a_message() {
    let reports = "decode crankhid --from device --input-reports";
    let idle = "input_report state=1, speed=800 rpm\n";
    assert_eq!(run(reports, "[14:02:11] 01 20 03").ok(), format!("   0.000000  device  {idle}"));
    assert_eq!(
        bytes_of("2026-12-21 14:02:11 81 4b 55 55 55 55 55 55"),
        "81 4b 55 55 55 55 55 55\n"
    );

    let (version, fields) = ("[86, 85, 85, 85, 85, 85, 85, 85]", "30\t012003\n".repeat(3));
    for (command, text) in [("decode serialwombat --from host", version), (reports, &fields)] {
        let refused = run(command, text);
        assert_eq!((refused.status, &*refused.out), (2, ""));
    }
    assert_eq!(
        run("decode serialwombat --from host --notation decimal", version).ok(),
        "     0  version\n"
    );
    assert_eq!(
        run(&format!("{reports} --columns skip,data"), fields).ok().matches(idle).count(),
        3
    );
}

const LOG: &str = "14:02:11.100 TX: 00 81 0b\n14:02:11.200 TX: 01 04 6e c0\n14:02:11.350 RX: 81 00 0b 01 04 6e c0\n";

#[test]
fn a_capture_with_senders_needs_no_from_and_encodes_again() {
    let lines = run("decode wss --json", LOG).json();
    let seen: Vec<_> =
        lines.iter().map(|it| format!("{} {} {}", it["time_s"], it["from"], it["type"])).collect();
    assert_eq!(seen, [r#"0.1 "host" "stop_stimulation""#, r#"0.25 "device" "ack""#]);
    assert_eq!(run("decode wss --json --from device", LOG).json(), lines[1..]);
    for log in [LOG, "TX 00 81 0b 01 04 6e c0\nRX 81 00 0b 01 04 6e c0"] {
        let json = run("decode wss --json", log).ok();
        assert_eq!(run("encode wss --from host", json).ok(), "00 81 0b 01 04 6e c0\n");
    }
    run("decode wss --from device", "TX 00 81").fails(0, "nothing as coming from the device");
    assert!(
        run("decode hsc2011", "write(3, \"M00\\n\", 4) = 4\n")
            .ok()
            .contains("host    list_addresses")
    );
}

#[test]
fn a_capture_with_times_becomes_a_recording() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).display().to_string();
    let report = run("encode crankhid --from host", r#"{"type":"set_speed","speed_rpm":800}"#).ok();
    let reports = format!("0.5 TX {report}0.75 RX 01 20 03\n");
    for (protocol, log) in [("wss", LOG), ("crankhid", &reports)] {
        let convert = format!("decode {protocol} --record {}", path(protocol));
        let shown = run(&convert, log).ok();
        assert!(
            shown.lines().count() == 2
                && run(&format!("decode {}", path(protocol)), "").ok().ends_with(&shown)
        );
        run(&convert, log).fails(2, "cannot record");
    }
    run(&format!("decode wss --record {}", path("none")), "TX 00").fails(2, "no times");
}

#[test]
fn nothing_is_decoded_from_a_file_of_several_devices_until_one_is_chosen() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("trace.txt").display().to_string();
    let write = |file| format!(r#"write({file}, "\0\201\v\1\4n\300", 7) = 7"#);
    std::fs::write(&path, format!("{}\n{}\n", write(3), write(4))).unwrap();
    let refused = run(&format!("decode wss {path}"), "");
    refused.fails(2, "3, 4; choose one with --device");
    assert_eq!(refused.out, "");
    assert_eq!(run(&format!("decode wss {path} --device 4"), "").ok().lines().count(), 1);
}
