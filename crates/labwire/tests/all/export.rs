//! From recordings to tables and figures. The recordings are written by hand, so that each figure
//! can be worked out on paper.

use std::collections::BTreeMap;
use std::fmt::Write;

use tempfile::TempDir;
use transport::{Encode, Hex};

use crate::tool::run;

/// Writes a recording that begins `start_s` seconds after 09:30. A line of `script` is a time and
/// then an entry, in which a message is JSON.
fn record(folder: &TempDir, protocol: &str, start_s: u8, script: &str) -> String {
    let mut text =
        format!("labwire-recording 1\nprotocol {protocol}\nstart 2026-12-21T09:30:{start_s:02}Z\n");
    for line in script.lines().map(str::trim) {
        let Some((head, json)) = line.find(" {").map(|at| line.split_at(at)) else {
            writeln!(text, "{line}").unwrap();
            continue;
        };
        let from = if head.contains('>') { "host" } else { "device" };
        let mut bytes = run(&format!("encode {protocol} --from {from}"), json).ok();
        if protocol == "hsc2011" {
            bytes = Hex(bytes.as_bytes()).to_string();
        }
        writeln!(text, "{head} {}", bytes.trim()).unwrap();
    }
    let path = folder.path().join(format!("{protocol}.rec"));
    std::fs::write(&path, text).unwrap();
    path.display().to_string()
}

/// The filled cells of `columns` in each row, of a table that has no quoted cell before its last.
fn cells(csv: &str, columns: &str) -> Vec<String> {
    let headings: Vec<_> = csv.lines().next().unwrap().split(',').collect();
    let pick = |line: &str| {
        let row: BTreeMap<_, _> = headings.iter().zip(line.splitn(headings.len(), ',')).collect();
        let picked = columns.split(' ').map(|name| row[&name]).filter(|cell| !cell.is_empty());
        picked.collect::<Vec<_>>().join(" ")
    };
    csv.lines().skip(1).map(pick).collect()
}

fn summary(paths: &str) -> Vec<String> {
    let columns = "channel time_on_s pulses highest_current_ma charge_uc stop_confirmed";
    cells(&run(&format!("export --summary {paths}"), "").ok(), columns)
}

/// Doublets of 10 mA and 200 µs at 40 Hz for 2 s, with a refused step to 90 mA.
const TRAIN: &str = r#"0.0 note simulated device
    0.5 > {"number":1,"type":"init_channel_list_mode","channels":[2],"main_interval_ms":25,"inter_pulse_interval_ms":8}
    1.0 > {"number":2,"type":"start_channel_list_mode","pulses":[{"current_ma":10,"pulse_width_us":200,"group":"doublet"}]}
    1.1 < {"number":2,"type":"ack","command":"start_channel_list_mode","result":"ok"}
    1.5 < {"number":9,"type":"actual_values","angle_deg":90,"speed_rpm":-30,"torque_dnm":15}
    2.0 > {"number":3,"type":"start_channel_list_mode","pulses":[{"current_ma":90,"pulse_width_us":200}]}
    2.1 < {"number":3,"type":"ack","command":"start_channel_list_mode","result":"parameter_error"}"#;
const STOP: &str = r#"3.0 > {"number":4,"type":"stop_channel_list_mode"}
    4.0 > {"number":5,"type":"stop_channel_list_mode"}"#;
const STOPPED: &str = r#"7.0 < {"number":5,"type":"ack","command":"stop_channel_list_mode","result":"ok"}
    8.0 end"#;

#[test]
fn what_was_commanded_confirmed_and_refused_is_kept_apart() {
    let folder = tempfile::tempdir().unwrap();
    let path = record(&folder, "sciencemode2", 0, &[TRAIN, STOP, STOPPED].join("\n"));
    let csv = run(&format!("export {path}"), "").ok();
    let columns = "time_s kind basis channel current_ma pulse_width_us rate_hz angle_deg cadence_rpm torque_nm";
    let expected = [
        "0.000000 note recorded",
        "1.000000 start commanded",
        "1.000000 stimulation commanded channel 2 10 200 40",
        "1.100000 start confirmed",
        "1.100000 stimulation confirmed channel 2 10 200 40",
        "1.500000 reading reported motomed 90 -30 1.5",
        "2.000000 stimulation refused channel 2 90 200 40",
        "2.100000 fault reported",
        "3.000000 stimulation commanded channel 2 0 0 0",
        "3.000000 stop commanded",
        "7.000000 stimulation confirmed channel 2 0 0 0",
        "7.000000 stop confirmed",
        "8.000000 end recorded",
    ];
    assert_eq!(cells(&csv, columns), expected);
    assert_eq!(cells(&csv, "unix_time_s simulated")[1], "1797845401.000000 TRUE");
    assert_eq!(summary(&path), ["channel 2 2 160 10 320 TRUE"]);
}

#[test]
fn a_stop_that_is_lost_missing_or_overtaken_is_not_confirmed() {
    let folder = tempfile::tempdir().unwrap();
    let pulse = r#"9.0 > {"number":6,"type":"single_pulse","channel":2,"current_ma":20,"pulse_width_us":100}"#;
    let fault = r#"2.5 < {"number":7,"type":"stimulation_error","error":"electrode"}"#;
    for (rest, expected) in [
        (vec![STOP], "channel 2 2 160 10 320 FALSE"),
        (vec!["6.0 note crash", "6.1 > f0 8"], "channel 2 5 400 10 800 FALSE"),
        (vec![STOP, STOPPED, pulse], "channel 2 2 161 20 322 FALSE"),
        (vec![fault, "9.0 end"], "channel 2 1.5 120 10 240 FALSE"),
    ] {
        let path = record(&folder, "sciencemode2", 0, &format!("{TRAIN}\n{}", rest.join("\n")));
        // A crash leaves the last line without its end.
        let text = std::fs::read_to_string(&path).unwrap();
        std::fs::write(&path, text.replace("f0 8\n", "f0 8")).unwrap();
        assert_eq!(summary(&path), [expected]);
    }
}

#[test]
fn a_wss_channel_has_its_rate_and_is_in_ma_only_if_the_range_is_known() {
    let folder = tempfile::tempdir().unwrap();
    let script = r#"0.1 > {"type":"create_schedule","schedule_id":1,"duration_ms":20,"sync_signal":170}
        0.2 > {"type":"create_event","event_id":1,"delay_ms":0,"contact_id":1}
        0.3 > {"type":"add_event_to_schedule","event_id":1,"schedule_id":1}
        0.4 > {"type":"sync_group","sync_signal":170}
        0.5 > {"type":"start_stimulation"}
        1.0 > {"type":"stream_change_no_ipi","amplitudes":[50,0,0],"pw_us":[200,0,0]}
        2.0 > {"type":"stream_change_no_pw","amplitudes":[50,0,0],"ipi_ms":[10,10,10]}
        3.0 > {"type":"stop_stimulation"}
        3.1 < {"sender":129,"target":0,"type":"stopped"}
        3.2 end"#;
    assert_eq!(summary(&record(&folder, "wss", 0, script)), ["0x81 channel 1 2 150 TRUE"]);

    let path =
        record(&folder, "wss", 0, &format!("0.0 note unit 0x81 is built for 10 mA\n{script}"));
    let ma = wss_proto::Calibration::nominal(wss_proto::Range::Ma10).current_ma(50);
    let figures: Vec<f64> = summary(&path)[0].split(' ').filter_map(|it| it.parse().ok()).collect();
    assert!(
        (figures[3] - ma).abs() < 1e-3 && (figures[4] - 150.0 * ma * 0.2).abs() < 1e-3,
        "{figures:?}"
    );
}

fn three_devices(folder: &TempDir) -> String {
    let press = |seq, payload| {
        let envelope = r#""type":"event","src":"C01DC0FFEBEEF001","dst":"C01DC0FFEBEEF000""#;
        format!(r#"{{{envelope},"seq":{seq},"event_type":"button","payload":{payload}}}"#)
    };
    let presses = format!("0.2 < {0}\n0.3 < {0}\n0.4 < {1}\n0.5 end", press(7, 4), press(9, 64));
    let knob = r#"0.25 < {"type":"public_data","id":103,"value":1650}
        0.3 note =1+1
        0.4 escaped-note <b>, "c"\n\u{1b}[2J
        0.5 end"#;
    let stimulator = [TRAIN, STOP, STOPPED].join("\n");
    let all =
        [("sciencemode2", 0, &*stimulator), ("hsc2011", 1, &presses), ("serialwombat", 1, knob)];
    all.map(|(protocol, start_s, script)| record(folder, protocol, start_s, script)).join(" ")
}

#[test]
fn several_devices_share_one_time_axis_and_text_stays_text() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("all.csv").display().to_string();
    let paths = three_devices(&folder);
    assert_eq!(run(&format!("export {paths} -o {file}"), "").ok(), "");
    let rows = cells(
        &std::fs::read_to_string(file).unwrap(),
        "time_s simulated kind channel voltage_mv button text",
    );
    let expected = [
        "1.200000 FALSE press C01DC0FFEBEEF001 2",
        "1.250000 FALSE reading pin 3 1650",
        "1.300000 FALSE note '=1+1",
        "1.400000 FALSE fault C01DC0FFEBEEF001 up to 1 events were lost",
        "1.400000 FALSE release C01DC0FFEBEEF001 2",
        r#"1.400000 FALSE note "<b>, ""c""\n\u{1b}[2J""#,
        "1.500000 TRUE reading motomed",
    ];
    assert_eq!(rows[5..12], expected);
    let recording = paths.split(' ').next().unwrap();
    run(&format!("export {recording} -o {recording}"), "").fails(2, "does not end in .csv");
}

#[test]
fn a_figure_has_each_device_its_notes_and_the_time_range() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("all.svg").display().to_string();
    let plot = format!("plot {} -o {file}", three_devices(&folder));
    let drawn = |range: &str| {
        run(&format!("{plot} {range}"), "").ok();
        std::fs::read_to_string(&file).unwrap()
    };
    let svg = drawn("");
    for words in ["rate (Hz)", "button pressed", "voltage (mV)", "=1+1", "&lt;b&gt;", "was refused"]
    {
        assert!(svg.contains(words), "{words}");
    }
    assert_eq!(svg.matches("simulated device").count(), 1);
    let part = drawn("--start 1.35 --end 2");
    assert!(part.contains("current (mA)") && part.contains("&lt;b&gt;") && !part.contains("=1+1"));
    run(&format!("{plot} --start 9"), "").fails(2, "past the end");
    run(&format!("{plot} --start 2 --end 1"), "").fails(2, "later than");
}

#[test]
fn an_hour_is_drawn_in_little_space_and_keeps_its_one_peak() {
    use sciencemode2::{ActualValues, Command, Packet, Pulse, Pulses, Reply};
    let layout = r#"0.0 > {"number":1,"type":"init_channel_list_mode","channels":[1,2,3,4,5,6,7,8],"main_interval_ms":25,"inter_pulse_interval_ms":8}"#;
    let mut script = format!("{layout}\n");
    for step in 1..7200u16 {
        let current_ma = if step == 5001 { 130 } else { (step % 7) as u8 };
        let pulses =
            Pulses::new(&[Pulse::new(current_ma, 20 + step % 13 * 5).unwrap(); 8]).unwrap();
        let update = Packet { number: 0, message: Command::StartChannelListMode { pulses } };
        let values =
            ActualValues { angle_deg: step % 353, speed_rpm: 40, torque_dnm: (step % 47) as i16 };
        let report = Packet { number: 0, message: Reply::ActualValues(values) };
        let at = f64::from(step) / 2.0;
        writeln!(script, "{at} > {}\n{at} < {}", Hex(&update.encode()), Hex(&report.encode()))
            .unwrap();
        writeln!(script, "{at} note trial {step}").unwrap();
    }
    let folder = tempfile::tempdir().unwrap();
    let path = record(&folder, "sciencemode2", 0, &script);
    run(&format!("plot {path} -o {path}.svg"), "").ok();
    let svg = std::fs::read_to_string(path + ".svg").unwrap();
    assert!(svg.len() < 1_000_000 && svg.contains("of 7199 labelled"), "{}", svg.len());
    // Only the peak reaches the top tenth of the first panel.
    let lines = svg.lines().filter(|line| line.contains("opacity=\"0.8\""));
    let points = lines.take(1).flat_map(|line| line.rsplit('"').nth(1).unwrap().split_whitespace());
    let mut heights: Vec<i32> =
        points.map(|it| it.split_once(',').unwrap().1.parse().unwrap()).collect();
    heights.sort_unstable();
    assert!(
        heights[heights.len() - 1] - heights[0] > 100 && heights[4] - heights[0] > 90,
        "{heights:?}"
    );
}

#[test]
fn a_serial_wombats_logged_samples_are_rows_until_a_read_goes_unanswered() {
    let folder = tempfile::tempdir().unwrap();
    let read = "> 93 00 0a 06 55 55 55 55";
    let script = format!(
        "0.1 > 96 00 00 0a 02 01 00 55
        0.2 > 96 02 02 01 01 55 55 55
        0.3 {read}
        0.4 < 93 06 04 00 01 02 08 00
        0.5 {read}
        0.6 < 93 02 03 04 55 55 55 00
        0.7 {read}
        0.8 {read}
        0.9 < 93 06 10 00 05 06 14 00
        1.0 end"
    );
    let path = record(&folder, "serialwombat", 0, &script);
    let rows = cells(&run(&format!("export {path}"), "").ok(), "channel value_raw text");
    let logged: Vec<_> = rows.iter().filter(|row| row.contains("logged")).collect();
    assert_eq!(logged, ["pin 2 513 logged at 4 ms", "pin 2 1027 logged at 8 ms"]);
}
