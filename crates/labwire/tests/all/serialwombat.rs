use serde_json::json;

use crate::tool::{self, run};

#[test]
fn replies_are_shown_with_units_and_errors_with_their_names() {
    let hex = "56 53 31 38 41 32 32 33  c9 0b 03 e2 03 08 05 55  45 30 30 30 32 32 55 55  81 4b";
    let ran = run("decode serialwombat --from device", hex);
    let expected = r#"     0  version text=S18A223
     8  echoed command=(servo_range pin=11, min=994 µs, span=1288 µs)
    16  error code=22, meaning="pin number too high"
    24  bad_frame offset=24, error="cut off: the packet has only 2 of its 8 bytes"
"#;
    assert_eq!((ran.status, &*ran.out), (1, expected));
}

#[test]
fn decoding_loses_nothing() {
    let host = tool::exact_frames(include_str!("../../../serialwombat/tests/vectors/host.txt"));
    tool::decoding_loses_nothing("serialwombat --from host", &host);
    let device = tool::exact_frames(include_str!("../../../serialwombat/tests/vectors/device.txt"));
    tool::decoding_loses_nothing("serialwombat --from device", &device);
}

#[test]
fn help_examples_work() {
    tool::help_examples_work("serialwombat");
}

#[test]
fn send_prints_replies_and_fails_on_a_refusal() {
    let send = |messages| run("send serialwombat --sim --reply-timeout-ms 60000 --json", messages);
    let replies = send(r#"{"type":"read_public_data","id":75}"#).json();
    assert_eq!((&replies[0]["value"], replies.len()), (&json!(3300), 1));
    send(r#"{"type":"pwm_period","pin":5,"period_us":100}"#).fails(1, "error 13 (pin commands");
    send(r#"{"type":"write_ram","address":0,"value":0}"#).fails(1, "can corrupt the chip");
    send(r#"{"type":"raw","bytes":[164,0,0,0,0,0,0,0]}"#).fails(1, "can corrupt the chip");
    send(r#"{"type":"write_public_data","pin":5,"value":1,"pin2":6}"#).fails(1, "no field");
}

#[test]
fn the_demo_drives_a_servo_from_a_knob_and_passes_text_through_a_queue() {
    let (shown, decoded, _) = tool::recorded_demo("serialwombat");
    for words in [
        "read 0 to 3000 mV, and the simulator gave pulses of 1000 to 1909 µs",
        "in 6 packets, and came back as \"Wombats leave cube-shaped droppings.\"",
    ] {
        assert!(shown.contains(words), "{shown}");
    }
    assert!(decoded.iter().any(|line| line["type"] == "public_data" && line["value"] == 3000));
    assert!(decoded.iter().any(|line| line["type"] == "queue_data"));
}

#[test]
fn the_check_names_the_pages_assumptions_and_drives_pins_only_if_they_are_wired() {
    let count = |report: &[serde_json::Value], verdict: &str| {
        report.iter().filter(|line| line["verdict"] == verdict).count()
    };
    assert_eq!(count(&tool::check_matches_page("serialwombat"), "not_tested"), 6);
    for pins in ["10,11", "5,0"] {
        let report = run(&format!("check serialwombat --sim --json --loopback {pins}"), "").json();
        assert_eq!(count(&report, "holds"), 11);
    }
    for pins in ["10,10", "7,8", "10", "19,20"] {
        run(&format!("check serialwombat --sim --loopback {pins}"), "")
            .fails(2, "two different pins");
    }
}

#[test]
fn a_log_needs_pins_and_a_rate_that_the_link_can_drain() {
    let log = |options: &str| run(&format!("log serialwombat --sim {options}"), "");
    assert_eq!(
        log("--word 20 --period-ms 4 --samples 2").ok(),
        "time_s,missed,pin20_word\n0.000,0,0\n0.004,0,0\n"
    );
    log("--analog 0,1 --period-ms 1").fails(2, "is 1, outside the range 2 to");
    log("--analog 5 --period-ms 8").fails(2, "pin 5 has no analog input");
    log("--period-ms 8").fails(2, "--analog");
}

#[test]
fn a_lost_byte_does_not_shift_the_rest_of_a_recording() {
    let recording = "labwire-recording 1\nprotocol serialwombat\nstart 2026-01-01T00:00:00Z
0.1 > 81 4b 55 55 55 55 55 55
0.2 < 81 4b 0c 55 55 55 55
0.3 > 55 55 55 55 55 55 55 55 21 30 30 30 30 30 30 32
0.4 < 21 30 30 30 30 30 30 32
0.5 end\n";
    let ran = run("decode serialwombat --from device", recording);
    let lines: Vec<_> = ran.out.lines().skip(1).collect();
    assert!(
        matches!(lines[..], [cut, echo] if cut.contains("only 7") && echo.contains("echoed")),
        "{ran:#?}"
    );
}

#[cfg(unix)]
mod on_a_terminal {
    use std::time::Duration;

    use rustix::process::Signal;
    use serialwombat::sim::Simulator;
    use serialwombat::{Client, Config};
    use transport::sim::{BadCable, Faults, Simulation};
    use transport::{Direction, Hex, Instant, Link};

    use crate::tool::{Running, run};

    const TIMEOUT: Duration = Duration::from_secs(60);

    #[test]
    fn the_simulator_answers_byte_for_byte_as_the_firmware_did() {
        let mut sim = Running::start("sim serialwombat");
        let mut port = serialwombat::open_serial(sim.line()).unwrap();
        let table = include_str!("../../../serialwombat/tests/vectors/conversation.txt");
        let exchanges: Vec<_> = table.lines().filter_map(|line| line.split_once(" -> ")).collect();
        assert_eq!(exchanges.len(), 102);
        for (request, expected) in exchanges {
            let bytes = testkit::hex(request);
            assert_eq!(port.send(&bytes, TIMEOUT), Ok(bytes.len()));
            let (mut reply, mut len, deadline) = ([0; 64], 0, Instant::now() + TIMEOUT);
            while len < 8 && Instant::now() < deadline {
                len += port.receive(&mut reply[len..], TIMEOUT).unwrap();
            }
            assert_eq!(Hex(&reply[..len]).to_string(), expected, "to {request}");
        }
        assert_eq!(sim.end_with(Signal::INT), Some(0));
    }

    #[test]
    fn a_client_finds_the_step_after_a_cut_off_packet_and_reads_an_input() {
        let mut sim = Running::start("sim serialwombat --input 17=1234");
        let path = sim.line();
        serialwombat::open_serial(&path).unwrap().send(&[0x81, 0x11], TIMEOUT).unwrap();
        let config = Config::new().reply_timeout(TIMEOUT);
        let chip =
            Client::connect(serialwombat::open_serial(&path).unwrap(), config).wait().unwrap();
        assert_eq!(chip.analog_input(17).wait().unwrap().read_mv().wait(), Ok(1234));
        sim.line_with("public_data id=117, value=1234");
        run("sim serialwombat --input 20=0", "").fails(2, "a pin from 0 to 19");
    }

    #[test]
    fn a_log_gives_millivolts_and_levels_until_it_is_interrupted() {
        let mut sim = Running::start("sim serialwombat --input 0=1234 --input 10=3300");
        let options = format!("--port {} --analog 0 --digital 10,11 --period-ms 16", sim.line());
        let mut log = Running::start(&format!("log serialwombat {options}"));
        assert_eq!(log.line(), "time_s,missed,pin0_mv,pin10_level,pin11_level");
        assert_eq!(log.line(), "0.000,0,1234,1,0");
        assert_eq!(log.end_with(Signal::INT), Some(0));
    }

    #[test]
    fn a_silent_chip_is_a_failure() {
        let faults = Faults::none().loss(1.0).only(Direction::FromDevice);
        let device = Simulation::new(BadCable::new(Simulator::new(), 0, faults));
        let terminal = device.serve_pty().unwrap();
        let send = format!("send serialwombat --port {} --reply-timeout-ms 20", terminal.path());
        run(&send, r#"{"type":"version"}"#).fails(1, "no reply");
    }
}
