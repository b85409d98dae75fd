//! The session and the buzzers.

use std::collections::BTreeSet;

use hsc2011_line::prelude::*;
use hsc2011_line::sim::{BASE_ADDRESS, Simulator, buzzer_address};
use hsc2011_line::*;
use transport::Direction::FromDevice;
use transport::sim::{Dice, Rig};

use crate::rig::*;

const LOGIN: Event = Event::LoggedIn { buzzer: A, ibutton: None };

fn press(button: u8) -> Press {
    Press::new(A, button)
}

#[test]
fn every_login_is_answered_and_one_is_reported() {
    let (mut rig, wire) = ready(0);
    rig.device.lose_next_to(A);
    rig.device.switch_on(A);
    rig.run_for(ms(1000));
    let set_up = ["V 01 * A z z y n nn n n n n", "S 02 * A n n nnnn FFFF"];
    assert_eq!(wire.lines(), [["l 01 * A"; 2], set_up].concat());
    assert_eq!(events(&mut rig), [LOGIN, Event::Ready(A)]);
}

#[test]
fn the_light_show_overwrites_the_leds_only_if_it_is_allowed() {
    for light_show in [false, true] {
        let (mut rig, _) = wired(Config::new().light_show(light_show), Simulator::new().buzzers(1));
        rig.call(Request::Connect).unwrap();
        rig.call(set(A, StateChange::new().leds([true; 4]))).unwrap();
        rig.run_for(ms(3000));
        assert_eq!(rig.device.state(A).leds, [!light_show; 4]);
    }
}

#[test]
fn a_repeated_event_is_reported_once_with_the_time_of_its_first_copy() {
    let (mut rig, wire) = ready(1);
    let start = rig.now();
    (0..3).for_each(|_| rig.device.lose_next_to(A));
    rig.device.hold_buttons(A, [true, false, false, false]);
    let first = rig.call(Request::WaitForPress { timeout: ms(1000) });
    let stamped = transport::Stamped { at: start + ms(18), value: press(0) };
    assert_eq!(first, Ok(Response::Press(Some(stamped))));
    assert_eq!(rig.call(Request::WaitForPress { timeout: ms(1000) }), Ok(Response::Press(None)));
    assert_eq!(wire.text(FromDevice).matches("b0001").count(), 4);
    rig.device.hold_buttons(A, [false, true, false, false]);
    rig.run_for(ms(100));
    let expected = [Event::Pressed(press(0)), Event::Pressed(press(1)), Event::Released(press(0))];
    assert_eq!(events(&mut rig), expected);
}

#[test]
fn user_events_gaps_and_damaged_lines_are_reported() {
    let (mut rig, _) = ready(1);
    ["E 02 A u1234", "E 02 A u1234", "?", "E 05 A p7531"]
        .iter()
        .for_each(|line| inject(&mut rig, line));
    let expected = [
        Event::User { buzzer: A, payload: 0x1234 },
        Event::BadFrame(DecodeError::UnknownCommand(b'?')),
        Event::Missed { buzzer: A, count: 2 },
        Event::Ping(A),
    ];
    assert_eq!(events(&mut rig), expected);
}

#[test]
fn thirty_buzzers_on_a_lossy_radio_have_each_press_reported_exactly_once() {
    for seed in 0..5 {
        let (mut rig, wire) =
            wired(Config::new(), Simulator::new().buzzers(30).radio_loss(0.1, seed));
        rig.call(Request::Connect).unwrap();
        rig.call(Request::WaitForBuzzers { count: 30, timeout: ms(60_000) }).unwrap();
        let (mut dice, mut reported) = (Dice::new(seed), Vec::new());
        for _ in 0..1500 {
            rig.device.press(buzzer_address(1 + dice.below(30) as u8), dice.below(4) as u8);
            rig.run_for(ms(dice.below(40) as u64));
            reported.extend(events(&mut rig).into_iter().filter_map(|event| match event {
                Event::Pressed(press) => Some((press.buzzer.to_string(), press.button)),
                _ => None,
            }));
        }
        // No buzzer's counter wraps, so equal lines are repeats.
        let printed = wire.text(FromDevice);
        let copies = printed.lines().filter(|line| line.starts_with('E') && &line[39..40] == "b");
        let distinct: BTreeSet<&str> = copies.clone().collect();
        let mut arrived = Vec::new();
        for line in &distinct {
            let bits = u8::from_str_radix(&line[43..], 16).unwrap();
            arrived.extend((0..4).filter(|n| bits >> n & 1 == 1).map(|n| (line[5..21].into(), n)));
        }
        reported.sort();
        arrived.sort();
        assert_eq!(reported, arrived);
        assert!(arrived.len() > 1300 && copies.count() > distinct.len() + 200);
    }
}

#[test]
fn a_buzzer_gets_its_own_event_mask_back_after_each_kind_of_login() {
    let (mut rig, _) = ready(1);
    let without_button_0 = StateChange { event_mask_mask: 0x11, ..StateChange::new() };
    rig.call(set(A, without_button_0)).unwrap();
    let ibutton = Address::new(0x01A2_B3C4_D500_0077);
    for round in 0..3 {
        match round {
            // Its login has the same number as the last one.
            0 => rig.device.switch_on(A),
            1 => drop(rig.call(reset(A)).unwrap()),
            _ => rig.device.touch(A, ibutton),
        }
        assert_eq!(rig.device.state(A).event_mask, 0);
        rig.run_for(ms(500));
        assert_eq!(rig.device.state(A).event_mask, 0xee);
        let login = Event::LoggedIn { buzzer: A, ibutton: (round == 2).then_some(ibutton) };
        assert_eq!(events(&mut rig), [login, Event::Ready(A)]);
    }
    assert_eq!(rig.session.buzzers().next().unwrap().ibutton, Some(ibutton));
}

#[test]
fn a_buzzer_that_stops_pinging_is_gone() {
    let (mut rig, _) = ready(2);
    rig.device.switch_off(A);
    rig.run_for(ms(70_000));
    assert_eq!(events(&mut rig), [Event::Ping(B), Event::Gone(A), Event::Ping(B)]);
    assert_eq!(rig.session.buzzers().map(|buzzer| buzzer.address).collect::<Vec<_>>(), [B]);
    assert_eq!(rig.call(Request::WaitForBuzzers { count: 2, timeout: ms(10) }), timeout(false));
    rig.device.switch_on(A);
    let both = rig.call(Request::WaitForBuzzers { count: 2, timeout: ms(1000) });
    assert_eq!(both, Ok(Response::Buzzers(vec![A, B])));
}

#[test]
fn a_command_is_never_taken_for_a_repeat() {
    let (mut rig, _) = ready(1);
    let read = Request::Send(Command::Read(Packet::to(A, 0, Span::new(0x10, 1).unwrap())));
    let write =
        |byte| Request::Send(Command::Write(Packet::to(A, 0, Block::new(0x10, &[byte]).unwrap())));
    // Reads move the counter round to the number of the last write, whose answer may be lost.
    for (byte, reads, is_lost) in [(1, 255, false), (3, 254, false), (5, 255, true), (7, 254, true)]
    {
        (0..5).filter(|_| is_lost).for_each(|_| rig.device.lose_next_to(BASE_ADDRESS));
        assert_eq!(rig.call(write(byte)).is_err(), is_lost);
        (0..reads).for_each(|_| drop(rig.call(read.clone()).unwrap()));
        rig.call(write(byte + 1)).unwrap();
        assert_eq!(rig.device.ram(A)[0], byte + 1);
    }
}

#[test]
fn a_buzzer_from_before_the_session_is_adopted_and_its_program_left_running() {
    let (mut rig, wire) = ready(2);
    // Opcode 8F keeps the VM where it is.
    rig.call(Request::WriteMemory { buzzer: A, addr: 0x20, data: vec![0x8f] }).unwrap();
    rig.call(vm(A, VmControl::new().running(true).ip(0x20))).unwrap();
    // It now remembers number 1, with which the next session begins.
    rig.device.handle_input(rig.now(), format!("S 01 * {A} n n zzzz FF00\n").as_bytes());
    rig.run_for(ms(100));
    rig.replace_session(Session::new(Config::new().event_mask(0x0f)));
    rig.call(Request::Connect).unwrap();
    wire.clear();
    rig.call(tone(A, 440)).unwrap();
    let lines = ["S 01 * A n n zzzz 0000", "S 02 * A n n zzzz FF0F", "S 03 * A n y01B8 zzzz 0000"];
    assert_eq!(wire.lines(), lines);
    assert_eq!((rig.device.state(A).event_mask, rig.device.vm_status(A).ip), (0x0f, 0x20));
    rig.run_for(ms(31_000));
    assert!(events(&mut rig).contains(&Event::Ready(B)), "a ping finds the other");
}

#[test]
fn repeats_keep_their_number_and_follow_the_schedule() {
    let default = Config::new();
    for (config, times, end) in [
        (default, &[0, 500, 2500, 4500, 6000][..], 10_000),
        (default.attempts(2), &[0, 500], 2500),
        (default.attempts(7), &[0, 500, 2500, 4500, 6000, 10_000, 14_000], 18_000),
        (default.reply_timeout(ms(200)), &[0, 200, 400, 600, 800], 1000),
        (default.attempts(3).reply_timeout(ms(200)), &[0, 200, 400], 600),
    ] {
        let (mut rig, wire) = wired(config, Simulator::new().buzzers(1));
        rig.call(Request::Connect).unwrap();
        rig.run_for(ms(1000));
        rig.device.switch_off(A);
        wire.clear();
        let start = rig.now();
        let calls = [tone(A, 1), tone(A, 2)].map(|request| rig.submit(request).unwrap());
        assert_eq!(calls.map(|call| rig.wait(call)), [timeout(true), timeout(false)]);
        let sent = wire.packets();
        assert_eq!(
            sent,
            Vec::from_iter(times.iter().map(|at| (start + ms(*at), sent[0].1.clone())))
        );
        assert_eq!(rig.now() - start, ms(end));
    }
}

#[test]
fn a_dead_buzzer_does_not_starve_the_others() {
    let (mut rig, _) = ready(2);
    rig.device.switch_off(A);
    let refusal = (0..).find_map(|_| rig.submit(tone(A, 1)).err());
    assert_eq!(refusal, Some(Invalid::Backlog(A).into()));
    for tone_hz in 0..200 {
        let start = rig.now();
        rig.call(tone(B, tone_hz)).unwrap();
        assert!(rig.now() - start <= ms(150 + 36));
    }
}

#[test]
fn one_command_is_on_the_air_at_a_time_and_each_buzzer_keeps_its_order() {
    let (mut rig, _) = ready(20);
    let requests = (1..=5).flat_map(|hz| (1..=20).map(move |n| tone(buzzer_address(n), hz)));
    let calls: Vec<_> = requests.map(|request| rig.submit(request).unwrap()).collect();
    let start = rig.now();
    calls.into_iter().for_each(|call| drop(rig.wait(call).unwrap()));
    assert_eq!((rig.device.collisions(), rig.now() - start), (0, ms(100 * 36)));
    assert!((1..=20).all(|n| rig.device.state(buzzer_address(n)).tone_hz == 5));
}

#[test]
fn a_lost_answer_repeats_neither_an_interrupt_nor_a_reset() {
    let (mut rig, wire) = ready(1);
    rig.device.lose_next_to(BASE_ADDRESS);
    rig.call(vm(A, VmControl::new().interrupt(0x10))).unwrap();
    assert_eq!((wire.lines().len(), rig.device.vm_status(A).sp), (2, 0x11fc));
    rig.device.lose_next_to(BASE_ADDRESS);
    let calls = [reset(A), tone(A, 440)].map(|request| rig.submit(request).unwrap());
    assert_eq!(rig.wait(calls[0]), Ok(Response::Done));
    rig.wait(calls[1]).unwrap();
    rig.run_for(ms(11_000));
    assert_eq!(
        (events(&mut rig), rig.device.state(A).tone_hz),
        (vec![LOGIN, Event::Ready(A)], 440)
    );
}

#[test]
fn a_login_cancels_the_call_that_it_has_undone() {
    let (mut rig, _) = ready(1);
    rig.device.lose_next_to(BASE_ADDRESS);
    let call = rig.submit(vm(A, VmControl::new().interrupt(0x10))).unwrap();
    rig.run_for(ms(100));
    rig.device.switch_on(A);
    assert_eq!(rig.wait(call), cancelled(true));
}

#[test]
fn a_call_ends_although_its_buzzer_keeps_logging_in() {
    let (mut rig, _) = ready(0);
    (0..1000).for_each(|_| rig.device.lose_next_to(A));
    rig.device.switch_on(A);
    assert_eq!((rig.call(tone(A, 440)), rig.now().as_secs_f64()), (timeout(false), 30.0));
}

#[test]
fn a_state_without_the_change_is_set_again_and_at_last_an_error() {
    let (mut rig, wire) = ready(1);
    let call = rig.submit(tone(A, 440)).unwrap();
    rig.run_for(ms(1));
    inject(&mut rig, "s 03 A nnnn nnnn 01B9 000000 00FF");
    rig.wait(call).unwrap();
    assert_eq!(wire.lines().last().unwrap(), "S 04 * A n y01B8 zzzz 0000");

    rig.device.switch_off(A);
    let call = rig.submit(tone(A, 440)).unwrap();
    for seq in 5..8 {
        rig.run_for(ms(1));
        inject(&mut rig, &format!("s 0{seq} A nnnn nnnn 0000 000000 00FF"));
    }
    assert!(matches!(rig.wait(call), Err(Error::BadReply(BadReply::State(_)))));
}

#[test]
fn a_flood_of_addresses_is_bounded_and_passes() {
    let (mut rig, _) = ready(0);
    (0..1025).for_each(|n| inject(&mut rig, &format!("E 01 {n:016X} {BASE_ADDRESS} p7531")));
    assert_eq!(rig.session.buzzers().count(), 1024);
    assert_eq!(events(&mut rig).last(), Some(&Event::Ignored(Address::new(1024))));
    assert_eq!(rig.call(tone(A, 1)), Err(Invalid::TooManyBuzzers.into()));
    rig.run_for(ms(35_000));
    rig.device.switch_on(A);
    rig.call(tone(A, 1)).unwrap();
}

#[test]
fn a_running_session_allocates_nothing_and_every_counter_wraps() {
    let mut rig = Rig::new(Session::new(Config::new()), Simulator::new().buzzers(2));
    rig.call(Request::Connect).unwrap();
    let mut presses = 0;
    let mut round = |n| {
        rig.call(tone(B, n)).unwrap();
        rig.call(Request::Send(Command::ListAddresses)).unwrap();
        rig.device.press(A, 0);
        rig.run_for(ms(if n % 100 == 0 { 40_000 } else { 200 }));
        while let Some(event) = rig.session.poll_event() {
            assert!(!matches!(event.value, Event::Missed { .. } | Event::Gone(_)));
            presses += u32::from(event.value == Event::Pressed(press(0)));
        }
    };
    (0..10).for_each(&mut round);
    assert_eq!(testkit::measure_allocations(|| (10..600).for_each(&mut round)).count_total, 0);
    assert_eq!(presses, 600);
}
