//! The `labwire` tool over Bluetooth. `.ci/run ble` builds it with the feature `ble`, and gives its
//! path in `LABWIRE`. These tests are here because the mock is.

use std::io::Write;
use std::process::{Child, Command, Stdio};

use crate::bluez::{Bluez, Gadget};
use crate::{GADGETS, MS, gadget, is_started, until};

const SEND: &str = "send wss --ble C0:00:00:00:00:01 --firmware j03 --reply-timeout 2 \
    --max-current-ma 3 --max-pulse-width-us 250 --max-charge-nc 600 --max-rate-hz 100";
const STIMULATE: &str = r#"{"type":"standard_set_up"} {"type":"start_stimulation"}
    {"type":"update","channel":1,"current_ma":2,"pulse_width_us":150}"#;

fn start(arguments: &str) -> Child {
    let mut tool = Command::new(std::env::var_os("LABWIRE").expect("use `.ci/run ble`"));
    tool.args(arguments.split_whitespace());
    tool.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

/// Closes the tool's input, and gives all that it printed. It must end with `status`.
#[track_caller]
fn finish(tool: Child, status: i32) -> String {
    let output = tool.wait_with_output().unwrap();
    let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(status), "{printed}");
    printed
}

/// Does what Ctrl-C does.
fn interrupt(tool: &Child) {
    let kill = format!("kill -INT {}", tool.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

/// A `send` whose unit gives pulses, and which waits for more input.
fn stimulate(bluez: &Bluez) -> Child {
    let mut tool = start(SEND);
    tool.stdin.as_mut().unwrap().write_all(STIMULATE.as_bytes()).unwrap();
    let width_us = || bluez.unit.with(|unit| Some(unit.pulses().last()?.value.pulse_width_us));
    until(|| width_us() == Some(150));
    tool
}

#[test]
#[ignore = "needs a private bus"]
fn scan_lists_the_units_and_a_name_cannot_steer_the_terminal() {
    const HEARD: &[Gadget] =
        &[GADGETS[0], gadget("C0:00:00:00:00:02", "a\x1b[2J\nb", Some(-100)), GADGETS[4]];
    let bluez = Bluez::start(HEARD);
    let listed = finish(start("scan wss"), 0);
    let expected =
        ["C0:00:00:00:00:01   -70 dBm  Left arm", r"C0:00:00:00:00:02  -100 dBm  a\u{1b}[2J\nb"];
    assert_eq!(listed.lines().collect::<Vec<_>>(), expected);
    assert_eq!(bluez.radio().connections, 0);
}

#[test]
#[ignore = "needs a private bus"]
fn check_passes_however_slow_writes_are_and_its_advice_suits_bluetooth() {
    for write_ms in [0, 100] {
        let bluez = Bluez::start(GADGETS);
        bluez.radio().write_time = write_ms * MS;
        let report = finish(start("check wss --ble C0:00:00:00:00:01"), 0);
        assert!(report.contains("8 hold, 0 differ") && !report.contains("FTDI"), "{report}");
        assert!(write_ms == 0 || report.contains("connection interval"), "{report}");
        assert!(bluez.unit.with(|unit| unit.pulses().last().is_none()));
        assert!(bluez.radio().connected.is_none());
    }
}

#[test]
#[ignore = "needs a private bus"]
fn an_interrupted_check_leaves_the_unit_free_for_the_next_program() {
    let bluez = Bluez::start(GADGETS);
    bluez.radio().write_time = 100 * MS;
    let tool = start("check wss --ble C0:00:00:00:00:01");
    until(|| !bluez.radio().writes.is_empty());
    interrupt(&tool);
    let report = finish(tool, 130);
    assert!(report.contains("ended early") && bluez.radio().connected.is_none(), "{report}");
}

#[test]
#[ignore = "needs a private bus"]
fn send_warns_that_no_guardian_covers_it_and_stops_when_it_ends_or_is_interrupted() {
    for is_interrupted in [false, true] {
        let bluez = Bluez::start(GADGETS);
        bluez.radio().write_time = 30 * MS;
        let mut tool = stimulate(&bluez);
        let _input = is_interrupted.then(|| {
            interrupt(&tool);
            tool.stdin.take()
        });
        let printed = finish(tool, if is_interrupted { 130 } else { 0 });
        assert!(printed.contains("runs on if this program is killed"), "{printed}");
        assert!(!is_started(&bluez) && bluez.radio().connected.is_none());
    }
}

#[test]
#[ignore = "needs a private bus"]
fn send_says_that_a_unit_which_goes_out_of_range_runs_on() {
    let bluez = Bluez::start(GADGETS);
    let mut tool = stimulate(&bluez);
    let _input = tool.stdin.take();
    bluez.radio().is_out_of_range = true;
    let printed = finish(tool, 1);
    assert!(printed.contains("A UNIT MAY STILL BE STIMULATING"), "{printed}");
}
