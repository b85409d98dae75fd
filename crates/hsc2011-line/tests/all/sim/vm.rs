//! Byte code, run through a session.

use hsc2011_line::prelude::*;
use hsc2011_line::sim::Simulator;
use hsc2011_line::*;
use testkit::hex;

use crate::rig::*;

fn number(digits: &str) -> u16 {
    u16::from_str_radix(digits, 16).unwrap()
}

/// Sends `control`, and lets the program run until it has an error or is idle.
fn run(rig: &mut Bench, control: VmControl) {
    rig.call(vm(A, control)).unwrap();
    for _ in 0..500 {
        rig.run_for(ms(20));
        let status = rig.device.vm_status(A);
        if status.error().is_some() || status.ip == VmStatus::IDLE_IP {
            return;
        }
    }
    panic!("the program does not end");
}

/// Runs a row of the table, and gives the right side that it should have.
fn outcome_of(left: &str, right: &str) -> String {
    let words: Vec<&str> = left.split(' ').collect();
    let option = |key: &str| words.iter().find_map(|word| word.strip_prefix(key)).map(number);
    let (addr, ip) = (option("load=").unwrap_or(0x10), option("ip=").unwrap_or(0x10));
    let (mut rig, _) = ready(1);
    rig.call(vm(A, VmControl::new().reset().stacksize(option("stacksize=").unwrap_or(256))))
        .unwrap();
    rig.call(Request::WriteMemory { buzzer: A, addr, data: hex(words[1]) }).unwrap();

    let (began, go) =
        (rig.now(), VmControl::new().running(true).singlestep(words.contains(&"singlestep")));
    run(&mut rig, if words.contains(&"no-frame") { go.ip(ip) } else { go.interrupt(ip) });
    for handler in words.iter().filter_map(|word| word.strip_prefix("resume")) {
        let jump = handler.strip_prefix('=').map(|addr| Jump::Interrupt(number(addr)));
        run(&mut rig, VmControl { jump, ..VmControl::new().clear_error() });
    }
    assert!(rig.now() - began >= ms(option("min-ms=").unwrap_or(0).into()));

    let mut ask = |request| match rig.call(request) {
        Ok(Response::Reply(reply)) => reply,
        other => panic!("{other:?}"),
    };
    let Reply::SetVmAck(Packet { message: status, .. }) = ask(vm(A, VmControl::new())) else {
        panic!()
    };
    let VmStatus { error_code, ip, sp, sfp, .. } = status;
    let mut found = format!("{error_code} {ip:04x} {sp:04x} {sfp:04x}");
    let digits = |bytes: &[u8]| String::from_iter(bytes.iter().map(|byte| format!("{byte:02x}")));
    for (addr, data) in right.split(' ').filter_map(|word| word.split_once(':')) {
        found += &format!(" {addr}:");
        // One byte may lie below the stack, where only a word can reach it.
        ask(vm(A, VmControl::new().stacksize(status.stacksize + 1)));
        for (part, addr) in hex(data).chunks(31).zip((number(addr)..).step_by(31)) {
            let read = Command::Read(Packet::to(A, 0, Span::new(addr, part.len() as u8).unwrap()));
            let Reply::ReadAck(packet) = ask(Request::Send(read)) else { panic!() };
            found += &digits(&packet.message.data);
        }
    }
    let Reply::SetStateAck { packet, .. } = ask(set(A, StateChange::new())) else { panic!() };
    let State { leds, rgb, tone_hz, .. } = packet.message;
    for (is_on, text) in [
        (
            leds != [false; 4],
            format!(" leds={}", String::from_iter(leds.map(|on| if on { 'y' } else { 'n' }))),
        ),
        (rgb != [0; 3], format!(" rgb={}", digits(&rgb))),
        (tone_hz != 0, format!(" tone={tone_hz:04x}")),
    ] {
        found.extend(is_on.then_some(text));
    }
    found.extend(user_events(&mut rig).iter().map(|payload| format!(" event={payload:04x}")));
    found
}

#[test]
fn all_88_programs_end_as_on_the_firmware() {
    let rows =
        include_str!("../../vectors/programs.txt").lines().filter(|row| !row.starts_with('#'));
    let rows: Vec<_> = rows.map(|row| row.split_once(" => ").unwrap()).collect();
    assert_eq!(rows.len(), 88);
    for (left, right) in rows {
        assert_eq!(outcome_of(left, right), right, "{left}");
    }
}

/// Turns green on, counts rounds until a button is held, and sends the count.
const COUNTER: &str = "98FF C806 90  91 80 C00C A6FC  90 C806 91 B5 9D 9C";

#[test]
fn a_round_takes_4_45_ms_and_a_command_stops_the_count_for_23_ms() {
    for (commands, lost_ms) in [(0, 0.0), (9, 205.0)] {
        let (mut rig, _) = ready(1);
        rig.call(set(A, StateChange::new().event_mask(0))).unwrap();
        rig.device.respond(A, 0, ms(3000));
        start(&mut rig, COUNTER);
        for _ in 0..commands {
            rig.run_for(ms(75));
            rig.call(set(A, StateChange::new())).unwrap();
        }
        rig.run_for(ms(3200));
        let counted_ms = 4.45 * f64::from(user_events(&mut rig)[0]) - 2.5;
        assert!((3000.0 - lost_ms - counted_ms).abs() < 4.45, "{counted_ms}");
    }
}

#[test]
fn a_handler_waits_for_a_sleep_to_end_unless_that_is_cleared() {
    for clear_suspend in [false, true] {
        let (mut rig, _) = ready(1);
        // Sleeps for 1 s and sends 1. The handler at 001B sends 2.
        start(&mut rig, "9A03E8 91 B1 9D 91 91 B5 9D 9C  92 91 B5 9D 9C");
        rig.run_for(ms(100));
        rig.call(vm(A, VmControl { clear_suspend, ..VmControl::new().interrupt(0x1b) })).unwrap();
        rig.run_for(ms(800));
        let early = user_events(&mut rig);
        rig.run_for(ms(500));
        let expected: [&[u16]; 2] = if clear_suspend { [&[2, 1], &[]] } else { [&[], &[2, 1]] };
        assert_eq!([early, user_events(&mut rig)], expected);
    }
}

#[test]
fn a_program_runs_on_during_a_button_event_up_to_its_next_user_event() {
    let (mut rig, _) = ready(1);
    // Waits for a button, lights LED 0, and sends 3.
    start(&mut rig, "C00C A6FE  91 C800  93 91 B5 9D 9C");
    (0..4).for_each(|_| rig.device.lose_next_to(A));
    rig.device.hold_buttons(A, [true, false, false, false]);
    rig.run_for(ms(500));
    assert_eq!((rig.device.state(A).leds[0], rig.device.vm_status(A).ip), (true, 0x19));
    rig.run_for(ms(500));
    assert_eq!(
        events(&mut rig),
        [Event::Pressed(Press::new(A, 0)), Event::User { buzzer: A, payload: 3 }]
    );
}

#[test]
fn only_a_program_that_pauses_between_events_can_be_reached() {
    for (code, is_reached) in [("90 B5 9D A0FD", false), ("90 B5 9D 9814 91 B1 9D A0F8", true)] {
        let (mut rig, _) = ready(1);
        start(&mut rig, code);
        let reached = (0..8).filter(|_| {
            rig.run_for(ms(13));
            rig.call(tone(A, 440)).is_ok()
        });
        assert_eq!(reached.count() > 0, is_reached, "{code}");
    }
}

#[test]
fn a_jump_in_time_costs_a_spinning_program_at_most_10_s_of_work() {
    let (mut rig, _) = ready(1);
    // Counts in the word at 0020, with five instructions a pass.
    start(&mut rig, "E020 91 80 E820 A0FA");
    let device: &mut Simulator = &mut rig.device;
    device.handle_timeout(transport::Instant::from_millis(25_000));
    let passes = u16::from_be_bytes([device.ram(A)[0x10], device.ram(A)[0x11]]);
    assert_eq!(passes, (10_000.0 / (5.0 * 1.1125_f64)).round() as u16);
}

#[test]
fn any_code_runs_without_a_panic_and_can_be_ended() {
    testkit::for_all(60, |program: Program| {
        let (mut rig, _) = ready(1);
        rig.call(Request::Upload { buzzer: A, program }).unwrap();
        for _ in 0..4 {
            rig.run_for(ms(20));
            let resume =
                format!("V {:02X} * {A} z z n n nn n n y y\n", rig.now().as_micros() as u8);
            rig.device.handle_input(rig.now(), resume.as_bytes());
        }
        rig.call(Request::Recover { buzzer: A }).unwrap();
        assert_eq!(rig.device.vm_status(A).ip, VmStatus::IDLE_IP);
    });
}
