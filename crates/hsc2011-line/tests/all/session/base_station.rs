//! The session and the attached board.

use std::cell::Cell;
use std::time::Duration;

use hsc2011_line::prelude::*;
use hsc2011_line::sim::{BASE_ADDRESS, Simulator};
use hsc2011_line::*;
use testkit::endpoint::{Action, session_survives};
use transport::Direction::{FromDevice, FromHost};
use transport::Instant;
use transport::sim::Faults;

use crate::rig::*;

const OTHER: Address = Address::new(0x0102_0304_0506_0708);

fn addresses(rig: &mut Bench, request: Request) -> [Address; 4] {
    let Ok(Response::Addresses(listed)) = rig.call(request) else { panic!("no addresses") };
    [listed.own, listed.base, listed.stored_own, listed.stored_base]
}

#[test]
fn opening_makes_a_base_station_and_turns_the_echo_off() {
    let (mut rig, wire) = wired(Config::new(), Simulator::new());
    assert_eq!(rig.call(tone(A, 440)), Err(Invalid::NotConnected.into()));
    let call = rig.submit(Request::Connect).unwrap();
    rig.session.handle_input(Instant::ZERO, b"\0\0\xfe\x80 noise\r\n");
    assert!(matches!(rig.wait(call), Ok(Response::Addresses(_))));
    assert_eq!(wire.text(FromHost), "\nM05\n=lw1\n+\nM00\n=lw11\n");
    assert!(wire.text(FromDevice).contains("* Terminal echo DISABLED."));
    assert_eq!(events(&mut rig), []);
}

#[test]
fn a_board_that_is_logging_in_is_opened_after_two_rounds() {
    let device = Simulator::new().stored_addresses(OTHER, BASE_ADDRESS).buzzers(1);
    let (mut rig, _) = wired(Config::new(), device);
    let listed = addresses(&mut rig, Request::Connect);
    assert_eq!(listed, [BASE_ADDRESS, BASE_ADDRESS, OTHER, BASE_ADDRESS]);
    assert_eq!(rig.now(), Instant::from_millis(4200));
    rig.run_for(ms(1000));
    assert_eq!(events(&mut rig), [Event::LoggedIn { buzzer: A, ibutton: None }, Event::Ready(A)]);
}

#[test]
fn a_board_can_be_given_the_address_that_the_buzzers_call() {
    let erased = Address::new(u64::MAX);
    let device = Simulator::new().stored_addresses(erased, erased).buzzers(1);
    let (mut rig, _) = wired(Config::new().address(BASE_ADDRESS), device);
    assert_eq!(addresses(&mut rig, Request::Connect), [BASE_ADDRESS, BASE_ADDRESS, erased, erased]);
    rig.call(tone(A, 440)).unwrap();
    rig.device.restart_base_station();
    rig.run_for(ms(100));
    rig.call(tone(A, 880)).unwrap();
}

#[test]
fn a_silent_port_is_given_up_after_8_s_and_can_be_tried_again() {
    let (mut rig, _) = wired(Config::new(), Simulator::new());
    rig.device.set_faults(Faults::none().loss(1.0));
    assert_eq!(
        (rig.call(Request::Connect), rig.now()),
        (timeout(true), Instant::from_millis(8000))
    );
    let text = timeout::<()>(true).unwrap_err().to_string();
    assert!(
        text.contains("from the base station") && text.contains("Check that this is"),
        "{text}"
    );
    rig.device.set_faults(Faults::none());
    rig.call(Request::Connect).unwrap();
}

#[test]
fn addresses_are_set_stored_and_confirmed() {
    let (mut rig, _) = ready(0);
    let mut send = |command| addresses(&mut rig, Request::Send(command));
    let (base, other) = (BASE_ADDRESS, OTHER);
    assert_eq!(send(Command::SetOwnAddress { address: other.into() }), [other, base, base, base]);
    assert_eq!(send(Command::StoreOwnAddress), [other, base, other, base]);
    assert_eq!(send(Command::BecomeBaseStation), [base, base, other, base]);
    assert_eq!(send(Command::SetBaseAddress { address: other.into() }), [base, other, other, base]);
    assert_eq!(send(Command::StoreBaseAddress), [base, other, other, other]);
    assert_eq!(send(Command::SetBaseAddress { address: Station::Own }), [base, base, other, other]);
}

#[test]
fn an_address_that_a_damaged_command_has_zeroed_is_put_back() {
    let (mut rig, _) = ready(1);
    rig.device.handle_input(rig.now(), b"M02\n");
    assert_eq!(addresses(&mut rig, Request::Send(Command::ListAddresses)), [BASE_ADDRESS; 4]);
}

#[test]
fn a_late_listing_does_not_vouch_for_the_repeat_behind_it() {
    // The first attempt arrives late, with or without its token, and then a damaged repeat.
    for arrives in ["M00\n=lw21\nM02 C01D\n", "M00\nM02 C01D\n=lw22\n"] {
        let (mut rig, _) = ready(0);
        rig.device.set_faults(Faults::none().loss(1.0));
        let call = rig.submit(Request::Send(Command::ListAddresses)).unwrap();
        rig.run_for(ms(600));
        rig.device.set_faults(Faults::none());
        rig.device.handle_input(rig.now(), arrives.as_bytes());
        rig.wait(call).unwrap();
        rig.replace_session(Session::new(Config::new()));
        assert_eq!(addresses(&mut rig, Request::Connect), [BASE_ADDRESS; 4]);
    }
}

#[test]
fn a_sync_comes_back_even_if_it_looks_like_the_banner_or_a_token() {
    let (mut rig, _) = ready(0);
    for text in ["lw21", "3.14159265358979323846264338327950288419716939937510", "", "+ M03"] {
        let text = Text::new(text).unwrap();
        let answer = rig.call(Request::Send(Command::Sync { text }));
        assert_eq!(answer, Ok(Response::Reply(Reply::Sync { text })));
    }
    for command in [Command::EchoOn, Command::Empty, Command::Comment { text: Text::default() }] {
        assert_eq!(rig.call(Request::Send(command)), Ok(Response::Done));
    }
    assert_eq!(addresses(&mut rig, Request::Send(Command::ListAddresses)), [BASE_ADDRESS; 4]);
    assert_eq!(events(&mut rig), []);
}

#[test]
fn what_cannot_work_is_refused_before_anything_is_sent() {
    let (mut rig, wire) = ready(1);
    let to = |dst: Station| Request::Send(Command::Reset(Packet::to(dst, 0, ())));
    let forged = Packet { src: B.into(), ..Packet::to(A, 0, ()) };
    for (request, refusal) in [
        (to(Station::Own), Invalid::ToBaseStation),
        (to(Station::Base), Invalid::ToBaseStation),
        (to(BASE_ADDRESS.into()), Invalid::ToBaseStation),
        (Request::Send(Command::Reset(forged)), Invalid::OtherSender),
        (Request::Send(Command::LoginAck(Packet::to(A, 0, ()))), Invalid::NotACommand),
    ] {
        assert_eq!(rig.call(request), Err(refusal.into()));
    }
    for request in [
        Request::Send(Command::Comment { text: Text::new([b'a'; 101]).unwrap() }),
        Request::ReadMemory { buzzer: A, addr: 0xffff, length: 2 },
        Request::WriteMemory { buzzer: A, addr: 0, data: vec![0; 0x10001] },
        Request::WaitForBuzzers { count: 1025, timeout: ms(1) },
    ] {
        assert!(matches!(rig.call(request), Err(Error::Invalid(Invalid::OutOfRange(_)))));
    }
    assert_eq!(wire.text(FromHost), "");
    let counts = [0, 101].map(|attempts| Config::new().attempts(attempts));
    let waits = [ms(149), ms(10_001), Duration::MAX].map(|wait| Config::new().reply_timeout(wait));
    for config in counts.into_iter().chain(waits) {
        let refused = Session::new(config).submit(Instant::ZERO, Request::Connect);
        assert!(matches!(refused, Err(Error::Invalid(Invalid::OutOfRange(_)))));
    }
}

#[test]
fn a_silent_base_station_fails_a_wait_for_a_press_and_is_opened_again() {
    let (mut rig, _) = ready(1);
    let start = rig.now();
    rig.device.set_faults(Faults::none().loss(1.0));
    assert_eq!(rig.call(Request::WaitForPress { timeout: ms(60_000) }), cancelled(false));
    assert_eq!(rig.now() - start, ms(4000));
    assert_eq!(rig.call(tone(A, 440)), Err(Invalid::BaseStationLost.into()));
    rig.run_for(ms(20_000));
    rig.device.set_faults(Faults::none());
    rig.run_for(ms(1000));
    assert_eq!(events(&mut rig), [Event::BaseStationLost, Event::BaseStationBack]);
    rig.call(tone(A, 440)).unwrap();
}

#[test]
fn a_restart_cancels_the_calls() {
    let (mut rig, _) = ready(1);
    let calls = [tone(A, 1), tone(A, 2)].map(|request| rig.submit(request).unwrap());
    rig.run_for(ms(1));
    rig.device.restart_base_station();
    assert_eq!(calls.map(|call| rig.wait(call)), [cancelled(true), cancelled(false)]);
    assert_eq!(events(&mut rig), [Event::BaseStationLost, Event::BaseStationBack]);
}

#[test]
fn a_call_after_a_restart_does_not_sit_out_the_wait_of_a_cancelled_one() {
    let (mut rig, _) = ready(1);
    (0..5).for_each(|_| rig.device.lose_next_to(A));
    let call = rig.submit(tone(A, 1)).unwrap();
    rig.run_for(ms(6100));
    rig.device.restart_base_station();
    assert_eq!(rig.wait(call), cancelled(true));
    rig.run_for(ms(1));
    let start = rig.now();
    rig.call(tone(A, 2)).unwrap();
    assert!(rig.now() - start < ms(200), "{:?}", rig.now() - start);
}

#[test]
fn a_restart_whose_banner_is_lost_does_not_cost_the_board_its_address() {
    let erased = Address::new(u64::MAX);
    for had_echo in [false, true] {
        let device = Simulator::new().stored_addresses(erased, erased).buzzers(1);
        let (mut rig, _) = wired(Config::new().address(BASE_ADDRESS), device);
        rig.call(Request::Connect).unwrap();
        for command in [Command::EchoOn, Command::EchoOff].into_iter().filter(|_| had_echo) {
            rig.call(Request::Send(command)).unwrap();
        }
        rig.run_for(ms(1000));
        events(&mut rig);
        rig.device.set_faults(Faults::none().loss(1.0));
        rig.device.restart_base_station();
        rig.run_for(ms(1));
        rig.device.set_faults(Faults::none());
        rig.device.press(A, 0);
        rig.run_for(ms(5000));
        let press = Press::new(A, 0);
        assert_eq!(events(&mut rig), [Event::Pressed(press), Event::Released(press)]);
    }
}

#[test]
fn an_echo_that_the_program_asked_for_stays_on() {
    let (mut rig, wire) = ready(1);
    rig.call(Request::Send(Command::EchoOn)).unwrap();
    rig.run_for(ms(5000));
    rig.call(Request::Send(Command::ListAddresses)).unwrap();
    rig.run_for(ms(5000));
    rig.call(tone(A, 440)).unwrap();
    assert!(wire.text(FromDevice).contains("\n-S 03"));
}

#[test]
fn no_buzzer_is_listed_once_the_session_has_ended() {
    let (mut closed, _) = ready(1);
    closed.close().unwrap();
    let (mut unplugged, _) = ready(1);
    unplugged.device.unplug();
    for rig in [&mut closed, &mut unplugged] {
        rig.run_for(ms(60_000));
        assert_eq!(rig.session.buzzers().count(), 0);
    }
}

#[test]
fn arbitrary_requests_end_and_reach_the_simulated_buzzers() {
    let served = Cell::new(0);
    testkit::for_all(300, |request: Request| {
        let (mut rig, _) = ready(1);
        let is_transfer = matches!(request, Request::Upload { .. } | Request::ReadMemory { .. });
        let start = rig.now();
        let outcome = rig.call(request);
        assert!(rig.now() - start <= ms(120_000));
        served.set(served.get() + usize::from(is_transfer && outcome.is_ok()));
    });
    assert!(served.get() > 0);
}

#[test]
fn a_lost_line_end_does_not_cost_a_press() {
    let (mut rig, _) = ready(1);
    rig.device.handle_input(rig.now(), b"l 01 * C01D");
    rig.device.press(A, 3);
    rig.run_for(ms(3000));
    let press = Press::new(A, 3);
    assert_eq!(events(&mut rig), [Event::Pressed(press), Event::Released(press)]);
}

#[test]
fn closing_says_which_calls_may_have_taken_effect() {
    let (mut rig, _) = ready(1);
    let requests = [tone(A, 1), tone(A, 2), Request::WaitForPress { timeout: ms(9000) }];
    let calls = requests.map(|request| rig.submit(request).unwrap());
    rig.run_for(ms(1));
    rig.close().unwrap();
    assert_eq!(calls.map(|call| rig.wait(call)), [true, false, false].map(cancelled));
    assert_eq!(rig.call(tone(A, 3)), Err(Error::Closed));
}

#[test]
fn hostile_bytes_calls_and_times_end_every_call_once() {
    testkit::for_all(500, |actions: [Action<Reply, Request>; 24]| {
        let (mut rig, _) = ready(1);
        let now = rig.now();
        session_survives(&mut rig.session, now, actions.into(), |_, bytes| {
            assert!(bytes.ends_with(b"\n") && bytes.len() <= 128);
            assert!(CommandDecoder::default().feed(bytes).all(|command| command.is_ok()));
        });
    });
}
