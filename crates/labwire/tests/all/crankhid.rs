use serde_json::json;

use crate::tool::{self, run};

const SEND: &str = "send crankhid --sim --json";

#[test]
fn decoding_loses_nothing() {
    for (options, table) in [
        ("--from host", include_str!("../../../crankhid-proto/tests/vectors/host.txt")),
        ("--from device", include_str!("../../../crankhid-proto/tests/vectors/device.txt")),
        (
            "--from device --input-reports",
            include_str!("../../../crankhid-proto/tests/vectors/input.txt"),
        ),
    ] {
        tool::decoding_loses_nothing(&format!("crankhid {options}"), &tool::exact_frames(table));
    }
}

#[test]
fn reports_are_shown_with_units_and_a_short_one_with_its_length() {
    let shown = run("decode crankhid --from device --input-reports", "01 20 03").ok();
    assert_eq!(shown, "     0  input_report state=1, speed=800 rpm\n");
    let ran = run("decode crankhid --from host", format!("43 04 f5 {} 40 00", "00".repeat(29)));
    let lines = "     0  set_speed speed=-2812 rpm\n    32  bad_frame offset=32, error=\"length: the report has 2 bytes, not 32\"\n";
    assert_eq!((ran.status, &*ran.out), (1, lines));
    run("decode crankhid --from host --input-reports", "").fails(2, "--from device");
}

#[test]
fn a_name_stays_text() {
    let report = format!("00 00 00 00 00 00 00 00 00 1b 5b 32 4a 0a {}", "00".repeat(18));
    let shown = run("decode crankhid --from host", report).ok();
    assert!(shown.ends_with("name=\"\\u{1b}[2J\\n\"\n"), "{shown}");
}

#[test]
fn help_examples_work() {
    tool::help_examples_work("crankhid");
}

#[test]
fn whole_operations_are_done_and_read_back() {
    let script = r#"{"type":"stop_and_write_crank","channel":2,"pattern":"3-1","ticks_per_revolution":60}
        {"type":"write_gradient","steps":[{"period_ms":5,"speed_rpm":900}]}
        {"type":"save_nvram"}
        {"type":"stop_and_write_channel","channel":2,"mode":"time","first_edge":"falling","periods_ticks":[7]}
        {"type":"read_channel","channel":2}
        {"type":"load_nvram"}
        {"type":"read_channel","channel":2}
        {"type":"read_gradient"}
        {"type":"clear_nvram"}
        {"type":"get_nvram_state"}
        {"type":"set_speed","speed_rpm":70}
        {"type":"input_report"}"#;
    let lines = run(SEND, script).json();
    assert_eq!(lines[4]["periods_ticks"], json!([7]));
    assert_eq!(lines[6]["periods_ticks"], json!([10, 10, 10, 30, 10, 10, 10, 30]));
    assert_eq!(lines[7]["steps"], json!([{"period_ms": 5, "speed_rpm": 900}]));
    assert_eq!((&lines[9]["state"], &lines[11]["speed_rpm"]), (&json!("invalid"), &json!(70)));
}

#[test]
fn a_wheel_has_the_devices_resolution_and_another_gets_a_warning() {
    let script = r#"{"type":"stop_and_write_crank","channel":0,"pattern":"60-2"}
        {"type":"read_channel","channel":0}"#;
    let ran = run(SEND, script);
    assert_eq!(ran.err, "");
    assert_eq!(
        ran.json()[1]["periods_ticks"],
        json!([vec![128; 115], vec![640]].concat().repeat(2))
    );
    let ran = run(SEND, script.replace(r#""60-2""#, r#""60-2","ticks_per_revolution":360000"#));
    assert!(ran.err.contains("at 1000 rpm this wheel turns at 43 rpm"), "{ran:?}");
    assert_eq!(ran.json()[1]["periods_ticks"][0], 3000);
}

#[test]
fn a_slip_is_named() {
    for (message, words) in [
        (
            r#"{"type":"stop_and_write_crank","channel":0,"pattern":"36-1-1","ticks_per_revolution":720}"#,
            "gap_positions",
        ),
        (r#"{"type":"stop_and_write_cam","channel":1,"teeth_deg":[[700,20]]}"#, "700° to 740°"),
        (r#"{"type":"stop_and_write_channel","channel":0,"mode":"tim"}"#, "`angular`"),
        (r#"{"type":"read_channel","channel":4}"#, "channel is 4"),
        (r#"{"type":"save_nvram","channel":1}"#, "no field \"channel\""),
        (r#"{"type":"go"}"#, "`get_revision`, or an operation"),
        (r#"{"type":"set_speed","speed_rpm":-5}"#, "needs reverse rotation"),
        (r#"{"type":"load_nvram"}"#, "the NVRAM is empty or corrupt"),
    ] {
        run(SEND, message).fails(1, words);
    }
}

#[test]
fn a_device_is_never_guessed() {
    run("send crankhid", "").fails(2, "--usb");
    run("send crankhid --usb 1234", "").fails(2, "such as 12ab:00cd");
    run("send crankhid --sim --serial-number 1", "").fails(2, "--serial-number");
    run("send crankhid --usb 0x0:0 --serial-number none", "")
        .fails(1, "no HID device has the ids 0000:0000");
    let folder = tempfile::tempdir().unwrap();
    run(&format!("send crankhid --port {}/none", folder.path().display()), "")
        .fails(1, "labwire ports");
    run("sim crankhid", "").fails(2, "send crankhid --sim");
}

#[test]
fn the_demo_uploads_draws_ramps_and_saves() {
    let (shown, decoded, svg) = tool::recorded_demo("crankhid");
    let rows = |label| shown.lines().filter_map(move |line| Some(line.split_once(label)?.1.trim()));
    assert_eq!(rows("0: 60-2").collect::<Vec<_>>(), [&("▌".repeat(58) + "__"); 2]);
    let cam: String = rows("1: cam").collect();
    assert_eq!(cam, "_".repeat(15) + &"█".repeat(60) + &"_".repeat(45));
    assert!(shown.contains("reported speed") && shown.contains("NVRAM is Ready"), "{shown}");
    for kind in
        ["read_channel_packet_ack", "start_gradient", "input_report", "begin_write_nvram_ack"]
    {
        assert!(decoded.iter().any(|line| line["type"] == kind), "{kind}");
    }
    let lines: String = decoded.iter().map(|line| format!("{line}\n")).collect();
    let from_device = decoded.iter().filter(|line| line["from"] == "device").count();
    assert_eq!(run("encode crankhid --from device", lines).ok().lines().count(), from_device);
    let svg = svg.unwrap();
    for label in ["engine speed (rpm)", "6000", "commanded", "reported", "start", "stop"] {
        assert!(svg.contains(label), "{label}");
    }
    assert!(!svg.contains("fault"));
}

#[test]
fn a_refusal_is_plotted_as_a_fault() {
    let folder = tempfile::tempdir().unwrap();
    let [file, svg] = ["a.rec", "a.svg"].map(|name| folder.path().join(name).display().to_string());
    let script = r#"{"type":"set_speed","speed_rpm":900} {"type":"load_nvram"}"#;
    run(&format!("{SEND} --record {file}"), script).fails(1, "NVRAM");
    run(&format!("plot {file} -o {svg}"), "").ok();
    assert!(std::fs::read_to_string(svg).unwrap().contains("fault"));
}

#[test]
fn a_short_line_does_not_swallow_the_report_after_it() {
    let ran = run("decode crankhid --from host", format!("43 20 03\n41{}\n", " 00".repeat(31)));
    let lines = "     0  bad_frame offset=0, error=\"length: the report has 3 bytes, not 32\"\n     3  stop\n";
    assert_eq!((ran.status, &*ran.out), (1, lines));
}

#[test]
fn a_gradient_that_a_load_replaced_is_not_plotted() {
    let folder = tempfile::tempdir().unwrap();
    let plot = |name: &str, between: &str| {
        let path = folder.path().join(name).display().to_string();
        let script = r#"{"type":"set_speed","speed_rpm":900} {"type":"save_nvram"}
            {"type":"write_gradient","steps":[{"period_ms":0,"speed_rpm":30000}]}
            BETWEEN {"type":"start_gradient"} {"type":"stop_gradient"}"#;
        run(&format!("{SEND} --record {path}.rec"), script.replace("BETWEEN", between)).ok();
        run(&format!("plot {path}.rec -o {path}.svg"), "").ok();
        std::fs::read_to_string(path + ".svg").unwrap()
    };
    assert!(plot("kept", "").contains("30000"));
    assert!(!plot("replaced", r#"{"type":"load_nvram"}"#).contains("30000"));
}

#[test]
fn the_check_names_the_assumptions_of_the_manual() {
    let report = tool::check_matches_page("crankhid");
    assert_eq!(report.last().unwrap()["holds"], 6);
}

#[test]
fn the_catalogue_is_listed_and_drawn() {
    let list = run("wheel list", "").ok();
    assert_eq!(list.lines().count(), 97);
    assert!(list.lines().any(|line| line.starts_with("gm-7x ") && line.contains("disputed")));
    let shown = run("wheel show 60-2-half-moon", "").ok();
    let row = |role: &str| -> String {
        shown.lines().filter_map(|it| Some(it.strip_prefix(role)?.trim())).collect()
    };
    assert_eq!(row("crank"), ("█_".repeat(58) + "____").repeat(2));
    assert_eq!(row("cam"), "_".repeat(86) + &"█".repeat(120) + &"_".repeat(34));
    assert!(run("wheel show nissan-360", "").ok().contains("▒▒▒"));
    assert!(run("wheel show gm-7x", "").err.contains("warning: the wheel gm-7x is disputed"));
    run("wheel show 36-2-2-2", "").fails(2, "subaru-36-2-2-2-h6");
    run("wheel show gm-85x", "").fails(2, "no such file, and the catalogue has no wheel");
    run("wheel show gm-58x --signal cab --invert", "").fails(2, "the choices are crank, cam");
}

#[test]
fn a_shaped_wheel_is_exported_and_read_again() {
    let folder = tempfile::tempdir().unwrap();
    let shaped = "wheel show 36-1-cam-tooth --signal cam --tooth-width-deg 10 --extra-tooth-deg 0:5 --mirror --shift-deg -20 --invert";
    let signals = run(&format!("{shaped} --json"), "").json()[0]["signals"].clone();
    assert_eq!(signals[1]["teeth_deg"], json!([[380.0, 695.0], [700.0, 1090.0]]));
    for ending in ["vcd", "CSV", "json"] {
        let file = folder.path().join(format!("a.{ending}")).display().to_string();
        run(&format!("{shaped} --speed-rpm 900 -o {file}"), "").ok();
        assert_eq!(
            run(&format!("wheel show {file} --speed-rpm 900 --json"), "").json()[0]["signals"],
            signals
        );
        run(&format!("wheel show {file} --speed-rpm 900 -o {file}"), "")
            .fails(2, "the file that was read");
    }
    run(&format!("{shaped} -o {}/b.vcd", folder.path().display()), "").fails(2, "--speed-rpm");
    run("wheel show -", "01,30,\n00,60,\n0xff").fails(2, "give --span-deg");
}

#[test]
fn a_files_words_stay_text_in_a_picture() {
    let folder = tempfile::tempdir().unwrap();
    let svg = folder.path().join("a.svg").display().to_string();
    let log = "time,<b>\x1b[2J&\n0,1\n1,0\n2,1\n";
    assert!(!run("wheel show - --cycle-ms 2000", log).ok().contains('\x1b'));
    run(&format!("wheel show - --cycle-ms 2000 -o {svg}"), log).ok();
    assert!(std::fs::read_to_string(svg).unwrap().contains(r"&lt;b&gt;\u{1b}[2J&amp;, 1 tooth"));
}

#[test]
fn one_message_loads_an_engine_and_its_tables_are_plotted() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a").display().to_string();
    let script = r#"{"type":"stop_and_write_engine","engine":"60-2-half-moon","signal":"cam","shift_deg":-78}
        {"type":"read_channel","channel":1}"#;
    let cam = &run(&format!("{SEND} --record {path}.rec"), script).json()[1];
    assert_eq!(
        (&cam["offset_ticks"], &cam["periods_ticks"]),
        (&json!(7680), &json!([15_360, 15_360]))
    );
    run(&format!("plot {path}.rec -o {path}.svg"), "").ok();
    let svg = std::fs::read_to_string(path + ".svg").unwrap();
    assert!(svg.contains("with 232 periods in 30720 ticks") && svg.matches(": table").count() == 2);
    assert!(svg.contains("H285V124H715V158"), "the cam is high from 180° to 540°");
    run(SEND, script.replace("shift_deg", "shift")).fails(1, "\"shift\"");
}
