use serde_json::{Value, json};
use transport::record::Recorder;
use transport::sim::Simulation;
use wss_proto::sim::Simulator;
use wss_proto::{
    Address, ChannelSetup, Client, Config, Firmware, Limits, Pulse, Range, Setup, Unit,
};

use crate::tool::{self, run};

const UNIT: Address = Address::WSS1;
const HOST_FRAMES: &str = include_str!("../../../wss-proto/tests/vectors/host.txt");
const DEVICE_FRAMES: &str = include_str!("../../../wss-proto/tests/vectors/device.txt");
const RAMP: &str = r#"{"type":"set_up","channels":{"1":{"outputs":["source","sink","unused","unused"],"period_ms":20},"2":{"outputs":["source","unused","sink","unused"],"period_ms":20},"3":{"outputs":["source","unused","unused","sink"],"period_ms":20}}}
    {"type":"start_stimulation"}
    {"type":"update","channel":1,"current_ma":0.5,"pulse_width_us":200} {"wait_s":0.03}
    {"type":"update","channel":2,"current_ma":1,"pulse_width_us":200} {"wait_s":0.03}
    {"type":"update","channel":3,"current_ma":4,"pulse_width_us":200} {"wait_s":0.03}
    {"type":"echo","data":[18,171]}"#;

/// A client whose unit is running.
fn stimulating(link: impl transport::Link, unit: Unit) -> Client {
    let limits = Limits::new().current_ma(5.0).pulse_width_us(250).charge_nc(1e3).rate_hz(50.0);
    let stim = Client::connect(link, Config::new(limits, unit)).wait().unwrap();
    let setup = Setup::new(&[(1, ChannelSetup::every_ms(20).source(0).sink(1))]).unwrap();
    stim.set_up(UNIT, &setup).wait().unwrap();
    stim.start(UNIT).wait().unwrap();
    stim.update(UNIT, &[(1, Pulse::new(1.0, 200).unwrap())]).wait().unwrap();
    stim
}

/// The last stream frame with current in a recording, and the recording's picture.
fn read_back(file: &str) -> (Value, String) {
    let lines = run(&format!("decode {file} --json"), "").json();
    let frame = lines.into_iter().rfind(|line| line["amplitudes"][0].as_u64() > Some(0));
    run(&format!("plot {file} -o {file}.svg"), "").ok();
    (frame.unwrap(), std::fs::read_to_string(format!("{file}.svg")).unwrap())
}

#[test]
fn every_vector_is_decoded_without_loss_or_refused_for_its_cause() {
    for (options, table) in [
        ("wss --from host", HOST_FRAMES),
        ("wss --from host --range 10", HOST_FRAMES),
        ("wss --from device", DEVICE_FRAMES),
    ] {
        tool::decoding_loses_nothing(options, &tool::exact_frames(table));
        let (frames, causes): (String, Vec<_>) =
            table.lines().filter_map(|line| line.split_once("! ")).unzip();
        let ran = run(&format!("decode {options}"), frames);
        assert_eq!((ran.status, ran.out.lines().count()), (1, causes.len()));
        for (line, cause) in ran.out.lines().zip(causes) {
            assert!(line.contains(&format!("error=\"{cause}")), "{line}");
        }
    }
}

#[test]
fn currents_are_shown_only_when_the_range_is_stated() {
    let frame = "00 81 32 09 07 0e 15 00 00 00 0a 14 1e dc c0";
    let decode =
        |range| run(&format!("decode wss --from host --json {range}"), frame).json().remove(0);
    assert_eq!(decode("")["currents_ma"], Value::Null);
    assert_eq!(decode("--range 10mA")["currents_ma"], json!([0.147, 0.429, 0.754]));
    let mut shown = decode("--range 72");
    assert_eq!(shown["currents_ma"], json!([1.059, 3.092, 5.427]));
    assert_eq!(run("encode wss --from host", shown.to_string()).ok().trim(), frame);
    shown["currents_ma"][2] = 1.into();
    run("encode wss --from host", shown.to_string()).fails(1, "does not match it");
}

#[test]
fn a_frame_of_the_other_direction_gets_one_warning() {
    let (stop, stopped) = ("00 81 0b 01 04 6e c0\n", "81 00 0b 01 00 72 c0\n");
    for (from, own, others, advice) in
        [("device", stopped, stop, "--from host"), ("host", stop, stopped, "--from device")]
    {
        let decode = |frame: &str| run(&format!("decode wss --from {from}"), frame.repeat(2)).err;
        assert_eq!((decode(own).as_str(), decode(others).matches(advice).count()), ("", 1));
    }
}

#[test]
fn a_timed_run_is_one_message_and_is_checked_against_the_limits() {
    let messages = r#"{"type":"standard_set_up"}
        {"type":"run","on_s":0.5,"steps":[[[2,{"current_ma":2,"pulse_width_us":100}]]]}"#;
    let lines = run("send wss --sim --json", messages).json();
    let trains: Vec<_> =
        lines.iter().filter(|line| line["type"] == "train").map(|line| &line["event"]).collect();
    assert_eq!(trains, [&json!({"onset": 1}), &json!({"end": 1})]);
    run("send wss --sim --max-current-ma 1", messages).fails(1, "over the participant's limit");
    run("send wss --sim", messages.replace("on_s", "on_ms")).fails(1, "on_ms");
}

#[test]
fn the_check_passes_on_the_simulator_and_has_the_pages_names() {
    let report = tool::check_matches_page("wss");
    assert!(report.iter().any(|line| line["version"] == "J03, built for 72 mA, at address 0x81"));
}

#[test]
fn the_vendors_files_give_units_set_ups_thresholds_and_shapes_but_no_limits() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    let params = r#"{"stim":{"ch":{"4":{"minPW":100,"maxPW":200,"defaultPA":1,"IPI":20}}}}"#;
    write("stimConfig.json", r#"{"maxWSS":2,"wssTargets":["0x80","0x84"]}"#);
    write("stimParams.json", params);
    write("modelConfig.json", r#"{"constants":{"PModeProportional":0.5}}"#);
    write("flatWF.json", &json!({"catShape": vec![900; 32], "anShape": vec![900; 32]}).to_string());
    let messages = r#"{"type":"waveform","name":"flat"} {"type":"start_stimulation","target":143}
        {"type":"intensity","channel":4,"intensity":0.5} {"type":"magnitude","channel":4,"magnitude":0.5}"#;
    let path = folder.path().display();
    let send = |options: &str| run(&format!("send wss --vendor-files {path} {options}"), messages);
    send(&format!("--sim --record {path}/run.rec")).ok();
    let mut lines = run(&format!("decode {path}/run.rec --json"), "").json();
    lines.retain(|line| line["target"] == 0x84);
    assert_eq!(lines.iter().filter(|line| line["type"] == "custom_waveform").count(), 8);
    assert!(lines.iter().any(|line| line["shapes"]["recharge"] == "user2"));
    for width_us in [150, 125] {
        assert!(
            lines
                .iter()
                .any(|it| it["amplitudes"] == json!([7, 0, 0]) && it["pw_us"][0] == width_us)
        );
    }

    send("--sim --max-pulse-width-us 149").fails(1, "over the participant's limit");
    send("--port /nonexistent").fails(2, "--max-current-ma");
    let limits = "--max-current-ma 2 --max-pulse-width-us 200 --max-charge-nc 400 --max-rate-hz 50";
    send(&format!("--port /nonexistent {limits}")).fails(2, "with --range");
    send("--sim --unit 0x81").fails(2, "--unit");
    run("send wss --sim", messages).fails(1, "needs --vendor-files");
    write("stimParams.json", &params.replace("200", "300"));
    send("--sim").fails(2, "stimParams.json\": stim.ch.4.maxPW");
}

#[test]
fn help_examples_work() {
    tool::help_examples_work("wss");
}

#[test]
fn firmware_range_and_limits_are_never_guessed() {
    run("send wss --port /nonexistent", "").fails(2, "--firmware");
    run("send wss --port /nonexistent --firmware j03", "").fails(2, "--max-current-ma");
    run("send wss --sim --firmware H03", "").fails(2, "give --range");
    run("send wss --sim --unit 2", "").fails(2, "such as 0x81");
    run("send wss --sim --max-current-ma 3", RAMP)
        .fails(1, "line 5: a current of 4.069 mA is over");
    let write = r#"{"type":"board_write_setting","address":12,"value":60}"#;
    run("send wss --sim", write).fails(1, "unchecked commands are not allowed");
    assert!(run("send wss --sim --allow-unchecked", write).ok().contains("data=[3 12 60]"));
}

#[test]
fn the_demo_ramps_three_channels_and_can_be_plotted() {
    let (shown, decoded, svg) = tool::recorded_demo("wss");
    for (finger, peak) in [("thumb", '▇'), ("index", '▅'), ("middle", '▄')] {
        let is_its_ramp =
            |line: &str| line.contains(finger) && line.chars().any(|c| (peak..='█').contains(&c));
        assert!(shown.lines().any(is_its_ramp), "{shown}");
    }
    assert!(shown.contains("pulses, and stimulation is off"), "{shown}");
    assert!(decoded.iter().any(|line| line["currents_ma"][0].as_f64() > Some(4.0)));
    let svg = svg.unwrap();
    for label in ["current (mA)", "pulse width (µs)", "0x81 channel 3", "start", "stop"] {
        assert!(svg.contains(label), "{label}");
    }
}

#[test]
fn a_recording_shows_currents_where_it_tells_the_range_and_else_raw_amplitudes() {
    let folder = tempfile::tempdir().unwrap();
    let file = |name| folder.path().join(name).display().to_string();
    let noted = file("noted");
    run(&format!("send wss --sim --firmware h03 --range 10 --record {noted}"), RAMP).ok();
    let (frame, svg) = read_back(&noted);
    assert!(frame["currents_ma"][0] == 0.528 && svg.contains("current (mA)"), "{frame}");

    for (name, firmware, unit, current_ma, label) in [
        ("j03", Firmware::J03, Unit::j03(UNIT), json!(1.037), "current (mA)"),
        ("h03", Firmware::H03, Unit::h03(UNIT, Range::Ma10), Value::Null, "amplitude (raw)"),
    ] {
        let device = Simulation::new(Simulator::with_units([(UNIT, firmware, Range::Ma10)]));
        let recorder = Recorder::create(file(name), "wss").unwrap();
        drop(stimulating(recorder.tap(device.link()), unit));
        recorder.finish().unwrap();
        let (frame, svg) = read_back(&file(name));
        assert_eq!((&frame["amplitudes"][0], &frame["currents_ma"][0]), (&json!(27), &current_ma));
        assert!(svg.contains(label) && svg.contains("mA") != current_ma.is_null(), "{name}");
    }
}

#[cfg(unix)]
mod on_a_terminal {
    use std::process::{Command, Stdio};
    use std::time::Duration;

    use rustix::process::Signal;
    use wss_proto::ErrorCode;
    use wss_proto::sim::Quirk;

    use super::*;
    use crate::tool::Running;

    const OPTIONS: &str = "--firmware j03 --max-current-ma 5 --max-pulse-width-us 250 \
        --max-charge-nc 1000 --max-rate-hz 50";

    #[track_caller]
    fn has_stopped(device: &Simulation<Simulator>) {
        let delivered = device.with(|device| device.pulses().total());
        std::thread::sleep(Duration::from_millis(50));
        assert!(delivered > 0);
        assert_eq!(
            device.with(|it| (it.is_started(UNIT), it.pulses().total())),
            (false, delivered)
        );
    }

    #[test]
    fn a_ramp_runs_through_the_serial_backend_against_the_tool() {
        let mut sim = Running::start("sim wss");
        let path = sim.line();
        let shown = run(&format!("send wss --port {path} {OPTIONS}"), RAMP).ok();
        assert!(shown.contains("started") && shown.contains("data=[18 171]"), "{shown}");
        for amplitudes in ["[5 0 0]", "[5 7 0]", "[5 7 17]", "[0 0 0]"] {
            sim.line_with(&format!("amplitudes={amplitudes}"));
        }
        sim.line_with("device  stopped");
        assert_eq!(sim.end_with(Signal::INT), Some(0));
    }

    #[test]
    fn the_simulator_can_answer_a_broadcast_as_the_vendors_client_needs() {
        let mut sim = Running::start("sim wss --answer-as-broadcast");
        let send = format!("send wss --port {} {OPTIONS}", sim.line());
        let shown = run(&send, r#"{"type":"echo","data":[1,2],"target":143}"#).ok();
        assert!(shown.contains("sender=143"), "{shown}");
    }

    #[test]
    fn a_refused_stop_is_named_and_the_first_can_be_accepted() {
        let send = |quirk, options| {
            let device = Simulation::new(Simulator::new().quirk(quirk));
            let terminal = device.serve_pty().unwrap();
            run(&format!("send wss --port {} {OPTIONS} {options}", terminal.path()), RAMP)
        };
        let idle = Quirk::RefusesIdleStop(ErrorCode::NO_SETUP);
        send(idle, "--connect-timeout 1").fails(1, "--accept-stop-error 0x06");
        send(idle, "--accept-stop-error 0x06 --reply-timeout 2").ok();
        send(idle, "--accept-stop-error 6").fails(2, "such as 0x06");
        send(idle, "--reply-timeout 3").fails(1, "reply timeout");
        send(Quirk::RefusesRunningStop(ErrorCode::BAD_STATE), "")
            .fails(1, "0x19 (bad_state) for command 0x0b: THE DEVICE DID NOT CONFIRM");
    }

    #[test]
    fn ctrl_c_sigterm_and_sigkill_stop() {
        for signal in [Signal::INT, Signal::TERM, Signal::KILL] {
            let device = Simulation::new(Simulator::new());
            let terminal = device.serve_pty().unwrap();
            let send = format!("send wss --port {} {OPTIONS}", terminal.path());
            let mut running = Running::start(&format!("{send} --wait 60 {RAMP}"));
            running.line_with("data=[18 171]");
            assert!(device.with(|device| device.is_started(UNIT)));
            assert_eq!(running.end_with(signal), (signal != Signal::KILL).then_some(130));
            // After a kill it is the guardian that stops, a moment later.
            for _ in (0..2000)
                .take_while(|_| signal == Signal::KILL && device.with(|it| it.is_started(UNIT)))
            {
                std::thread::sleep(Duration::from_millis(5));
            }
            has_stopped(&device);
        }
    }

    #[test]
    fn a_lost_link_says_that_the_unit_may_still_be_stimulating() {
        let device = Simulation::new(Simulator::new());
        let terminal = device.serve_pty().unwrap();
        let send = format!("send wss --port {} {OPTIONS} --wait 60 {RAMP}", terminal.path());
        let ran = std::thread::spawn(move || run(&send, ""));
        while device.with(|device| device.pulses().total() == 0) && !ran.is_finished() {
            std::thread::sleep(Duration::from_millis(5));
        }
        drop(terminal);
        ran.join().unwrap().fails(1, "switch it off by hand");
    }

    /// It runs itself again as the experiment, in a process of its own.
    #[test]
    fn a_panic_and_a_dropped_client_stop() {
        if let (Ok(port), Ok(ending)) = (std::env::var("WSS_PORT"), std::env::var("WSS_ENDING")) {
            let _stim = stimulating(wss_proto::open_serial(&port).unwrap(), Unit::j03(UNIT));
            std::thread::sleep(Duration::from_millis(100));
            return assert_eq!(ending, "drop");
        }
        for (ending, status) in [("drop", 0), ("panic", 101)] {
            let device = Simulation::new(Simulator::new());
            let terminal = device.serve_pty().unwrap();
            let mut experiment = Command::new(std::env::current_exe().unwrap());
            experiment.args(["--exact", "wss::on_a_terminal::a_panic_and_a_dropped_client_stop"]);
            experiment.env("WSS_PORT", terminal.path()).env("WSS_ENDING", ending);
            assert_eq!(experiment.stdout(Stdio::null()).status().unwrap().code(), Some(status));
            has_stopped(&device);
        }
    }
}

#[test]
fn bluetooth_is_one_of_three_targets_and_needs_its_feature() {
    run("check wss", "").fails(2, "--ble <UNIT>");
    if cfg!(feature = "ble") {
        run("check wss --ble unit --sim", "").fails(2, "cannot be used with");
    } else {
        run("check wss --ble unit", "").fails(2, "--features ble");
        run("scan wss", "").fails(2, "--features ble");
    }
}
