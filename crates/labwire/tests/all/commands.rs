//! What the commands do for every protocol.

use std::io::{Read, Write};

use crate::tool::{Running, labwire, run};

const INIT: &str = "f0 81 ce 81 56 ef 01 01 0f\n";
const PULSE: &str = r#"{"type":"single_pulse","channel":1,"current_ma":10,"pulse_width_us":200}"#;

#[test]
fn a_bad_frame_gets_its_offset_and_cause_and_decoding_goes_on() {
    let input = format!("{INIT}{}{INIT}f0 81", INIT.replace("ce", "cf"));
    let ran = run("decode sciencemode2 --from device", &input);
    let lines: Vec<_> = ran.out.lines().collect();
    assert_eq!((ran.status, lines.len()), (1, 4));
    assert!(lines[1].starts_with("     9  bad_frame") && lines[1].contains("checksum"), "{ran:?}");
    assert!(lines[2].starts_with("    18  init") && lines[3].contains("cut off"), "{ran:?}");

    let encoded = run(
        "encode sciencemode2 --from device",
        run("decode sciencemode2 --from device --json", input).out,
    );
    encoded.fails(1, "line 2: this was a bad frame");
    assert_eq!(encoded.out, INIT.repeat(2));
}

#[test]
fn wrong_usage_is_status_2() {
    run("decode sciencemode2", INIT).fails(2, "--from host");
    run("decode sciencemode --from host", INIT).fails(2, "one of sciencemode2");
    run("decode sciencemode2 --from host no-such-file", "").fails(2, "no-such-file");
    run("decode", INIT).fails(2, "labwire-recording");
    run("send sciencemode2", "").fails(2, "--sim");
    run("send sciencemode2 --sim --max-current-ma NaN", "").fails(2, "expected a number");
    run("demo --record x.rec", "").fails(2, "one device");
    run("plot x.rec -o y.rec", "").fails(2, ".svg");
}

#[test]
fn decode_streams_and_a_closed_pipe_ends_it_quietly() {
    let mut live = Running::start("decode sciencemode2 --from device");
    live.child.stdin.as_mut().unwrap().write_all(INIT.as_bytes()).unwrap();
    live.line_with("init");

    let mut child = labwire("decode sciencemode2 --from device").spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    std::thread::spawn(move || while input.write_all(INIT.repeat(100).as_bytes()).is_ok() {});
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]));
}

#[test]
#[cfg(target_os = "linux")]
fn one_endless_line_is_decoded_in_little_memory() {
    let mut decode = Running::start("decode sciencemode2 --from device");
    let mut input = decode.child.stdin.take().unwrap();
    let mut peak_kb_after = |mebibytes| {
        (0..mebibytes).for_each(|_| input.write_all(&[b'a'; 1 << 20]).unwrap());
        input.write_all(INIT.as_bytes()).unwrap();
        decode.line_with("init");
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", decode.child.id())).unwrap();
        let peak_kb =
            status.split_whitespace().skip_while(|word| *word != "VmHWM:").nth(1).unwrap();
        peak_kb.parse::<u32>().unwrap()
    };
    let (before, after) = (peak_kb_after(1), peak_kb_after(6));
    assert!(after < before + 1500, "{before} kB, and then {after} kB");
}

#[test]
fn send_reads_all_its_arguments_before_it_sends_any() {
    let ran = run(&format!("send sciencemode2 --sim {PULSE} {{\"type\":\"stop\"}}"), "");
    ran.fails(1, "message 2: unknown variant `stop`");
    assert_eq!(ran.out, "");
}

#[test]
fn a_recording_decodes_by_itself_even_when_cut_or_saved_again() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run.rec").display().to_string();
    let send = format!("send sciencemode2 --sim --json --record {file}");
    assert_eq!(run(&send, PULSE).json()[0]["result"], "ok");
    let text = std::fs::read_to_string(&file).unwrap();
    run(&send, PULSE).fails(2, "never overwrites");

    let decoded = run(&format!("decode {file}"), "").ok();
    assert!(decoded.contains("host    single_pulse number="), "{decoded}");
    let from_windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    assert_eq!(
        run("decode", from_windows.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>())
            .ok(),
        decoded
    );
    run("decode wss", &text).fails(2, "a recording of sciencemode2, not of wss");

    let cut = run("decode", &text[..text.len() - 25]);
    assert!(cut.err.contains("cut off") && decoded.starts_with(&cut.ok()));
    run("decode", text.replace(" end", " gap 3")).fails(1, "has gaps");

    let sent = text.lines().filter_map(|line| Some(format!("{}\n", line.split_once(" > ")?.1)));
    let json = run("decode --json", &text).ok();
    assert_eq!(run("encode sciencemode2 --from host", json).ok(), sent.collect::<String>());
}

#[test]
fn text_from_a_file_never_reaches_the_terminal_as_an_escape() {
    let recording = "labwire-recording 1\nprotocol sciencemode2\nstart 2026-01-01T00:00:00Z\n0.1 note a\x1b[2J\u{9b}\x7f\n";
    for command in ["decode", "decode --json"] {
        let shown = run(command, recording).ok();
        assert!(shown.contains("[2J") && !shown.contains(['\x1b', '\u{9b}', '\x7f']), "{shown:?}");
    }
}

#[test]
fn colour_is_left_out_where_it_is_not_wanted() {
    let has_colour = |no_color| {
        let mut command = labwire("decode sciencemode2");
        command
            .env("CLICOLOR_FORCE", "1")
            .env("NO_COLOR", no_color)
            .output()
            .unwrap()
            .stderr
            .contains(&0x1b)
    };
    assert_eq!([has_colour(""), has_colour("1")], [true, false]);
}

/// The stream that makes this choice is also the one that turns escapes on in a Windows console.
#[test]
fn a_heading_is_bold_only_where_colour_is_wanted() {
    let is_bold = |force| {
        let mut command = labwire("demo crankhid");
        let output = command.env_remove("NO_COLOR").env("CLICOLOR_FORCE", force).output().unwrap();
        assert!(output.status.success());
        output.stdout.starts_with(b"\x1b[1mcrankhid")
    };
    assert_eq!([is_bold("1"), is_bold("")], [true, false]);
}

#[test]
fn completions_know_the_protocols_and_their_options() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(
            run(&format!("completions {shell}"), "").ok().contains("max-current-ma"),
            "{shell}"
        );
    }
}

#[test]
fn the_demo_runs_all_five_devices() {
    assert_eq!(run("demo", "").ok().matches("(simulated)").count(), 5);
}

#[test]
fn what_is_odd_about_a_recording_or_its_options_is_said() {
    let header = "labwire-recording 1\nprotocol wss\nstart 2026-01-01T00:00:00Z\n";
    let sound = format!("{header}0.1 note a\n0.1 note b\n0.2 end\n");
    assert_eq!(run("decode wss", &sound).err, "");
    run("decode wss --range 10", &sound).fails(0, "--range is not used");
    let edited = run("decode", sound.replace("0.1 note b", "0.05 note b"));
    edited.fails(0, "backwards to 0.050000 s");
    assert_eq!(edited.out.matches("note").count(), 2);
}

#[test]
fn a_whole_number_may_be_written_with_a_point() {
    let encode = |json: &str| run("encode sciencemode2 --from host", json);
    assert_eq!(encode(&PULSE.replace("10", "10.0").replace("200", "2e2")).ok(), encode(PULSE).ok());
    encode(&PULSE.replace("10", "10.5")).fails(1, "current_ma");
}

#[test]
fn a_decoded_recording_is_sent_no_faster_than_it_was_recorded() {
    let at = |time_s| PULSE.replace('{', &format!(r#"{{"time_s":{time_s},"from":"host","#));
    let replies = run("send sciencemode2 --sim --json", at(7000.0) + &at(7000.4)).json();
    let time_s = |reply: &serde_json::Value| reply["time_s"].as_f64().unwrap();
    assert!(replies.len() == 2 && time_s(&replies[1]) >= 0.4, "{replies:?}");
}

#[test]
fn a_slip_on_decodes_command_line_is_named() {
    run("decode", INIT).fails(2, "labwire decode PROTOCOL --from");
    run("decode wss-proto --from host capture.hex", "")
        .fails(2, "no protocol \"wss-proto\"; use one of");
    run("decode capture.hex wss --from host", "").fails(2, "the protocol comes first");
    run("decode wss --from host 00-81-0b", "").fails(2, "standard input");
    let help = run("decode --help", "").ok();
    assert!(
        help.contains("decode PROTOCOL [--from") && help.contains("device] RECORDING"),
        "{help}"
    );
}

#[test]
fn a_good_file_is_not_blamed_when_the_output_closes() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("long").display().to_string();
    let inputs =
        [("decode sciencemode2 --from device", INIT), ("encode sciencemode2 --from host", PULSE)];
    for (command, line) in inputs {
        // Each read of the file ends inside a line, and gives too little output to fill a buffer.
        std::fs::write(&path, format!(" {}{line}\n", "\n".repeat(40)).repeat(20_000)).unwrap();
        let mut child = labwire(&format!("{command} {path}")).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]), "{command}");
    }
}

#[test]
fn send_reads_a_file_of_messages_whole_before_it_sends_any() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("script.jsonl").display().to_string();
    let send = format!("send sciencemode2 --sim --json {path}");
    run(&send, "").fails(2, "no file of that name");
    std::fs::write(&path, format!("\u{feff}{PULSE}\r\n{PULSE}\r\n")).unwrap();
    assert_eq!(run(&send, "").json().len(), 2);
    std::fs::write(&path, format!("{PULSE}\n{{\"type\":\"stop\"}}\n")).unwrap();
    let ran = run(&send, "");
    ran.fails(1, "script.jsonl: line 2: unknown variant");
    assert_eq!(ran.out, "");
}

#[test]
fn a_message_survives_cmd_exe_and_other_lost_quotes_are_explained() {
    let bare = PULSE.replace('"', "");
    run(&format!("send sciencemode2 --sim {bare}"), "").fails(2, "the shell has taken");
    let output = labwire("send sciencemode2 --sim").arg(format!("'{bare}'")).output().unwrap();
    assert!(String::from_utf8(output.stdout).unwrap().contains("result=ok"));
}

#[test]
fn a_value_of_the_wrong_kind_is_named_by_its_key() {
    for value in ["\"10\"", "null", "true", "[10]", "{}", "10.5"] {
        let pulse = PULSE.replace("10", value).replacen('{', "{\"spare\":null,", 1);
        let ran = run("encode sciencemode2 --from host", pulse);
        ran.fails(1, "\"current_ma\": invalid type");
        ran.fails(1, "expected a whole number");
    }
}

#[test]
fn quotes_in_text_are_escaped() {
    let recording =
        "labwire-recording 1\nprotocol wss\nstart 2026-01-01T00:00:00Z\n0.1 note a \"b\", c=1\\\n";
    assert!(run("decode", recording).ok().contains(r#"text="a \"b\", c=1\\""#));
}

#[test]
fn a_simulator_served_over_tcp_is_reached_by_port() {
    let mut device = Running::start("sim serialwombat --tcp 0");
    let port = device.line();
    assert!(port.starts_with("tcp://127.0.0.1:"), "{port}");
    let send = format!("send serialwombat --port {port} --reply-timeout-ms 10000 --json");
    assert_eq!(run(&send, r#"{"type":"read_public_data","id":75}"#).json()[0]["value"], 3300);
    device.line_with("read_public_data");
    let taken = port.rsplit_once(':').unwrap().1;
    run(&format!("sim serialwombat --tcp {taken}"), "").fails(1, "choose another");
}

#[test]
#[cfg(unix)]
fn a_killed_send_is_followed_by_a_stop_even_while_it_records() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run.rec").display().to_string();
    let mut device = Running::start("sim wss");
    let limits = "--max-current-ma 3 --max-pulse-width-us 250 --max-charge-nc 600 --max-rate-hz 50";
    let port = device.line();
    let mut send =
        Running::start(&format!("send wss --port {port} --firmware j03 {limits} --record {file}"));
    let script = r#"{"type":"set_up","channels":{"1":{"outputs":["source","sink","unused","unused"],"period_ms":20}}}
        {"type":"start_stimulation"}"#;
    send.child.stdin.as_mut().unwrap().write_all(script.as_bytes()).unwrap();
    device.line_with("start_stimulation");
    assert_eq!(send.end_with(rustix::process::Signal::KILL), None);
    device.line_with("stop_stimulation");
}
