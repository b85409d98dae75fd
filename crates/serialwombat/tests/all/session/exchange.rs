//! The session against replies written out by hand, on a virtual clock.

use serialwombat::prelude::*;
use serialwombat::sim::Simulator;
use serialwombat::*;
use testkit::codec::{Piece, stream};
use testkit::endpoint::{Action, session_survives};
use testkit::for_all;
use transport::sim::{BadCable, Faults, Rig};
use transport::{Hex, Instant};

use super::played::Played;
use crate::rig::*;

const READ: &str = "81 05 55 55 55 55 55 55";
const TAKE: &str = "93 10 00 06 55 55 55 55";

fn word(value: u16) -> Option<Result<Response, Error>> {
    Some(Ok(Response::Reply(Reply::PublicData { id: 5, value, following: [0x5555; 2] })))
}

#[test]
fn a_good_link_has_one_packet_a_call_and_no_wait() {
    let mut rig = connected(Simulator::new());
    let before = rig.device.packets().total();
    (0..100).for_each(|_| drop(rig.call(send(READ)).unwrap()));
    assert_eq!((rig.device.packets().total() - before, rig.now()), (100, Instant::ZERO));
    assert_eq!(rig.session.poll_timeout(), None);
}

#[test]
fn a_reply_may_come_byte_by_byte() {
    let mut played = Played::asking(send(READ));
    assert_eq!(played.hear(), READ);
    "81 05 34 12 55 55 55 55".split(' ').for_each(|byte| played.say(byte));
    assert_eq!(played.outcome(), word(0x1234));
}

#[test]
fn a_late_reply_is_discarded_behind_a_resync() {
    let mut played = Played::asking(send(READ));
    played.answer(READ, "");
    played.time_out();
    played.resync("81 05 01 00 55 55 55 55");
    played.answer(READ, "81 05 02 00 55 55 55 55");
    assert_eq!(played.outcome(), word(2));
    let event = played.session.poll_event().unwrap().value;
    assert_eq!(event, Event::NoReply(Command::ReadPublicData { id: 5 }));
}

#[test]
fn a_late_echo_of_an_earlier_resync_does_not_count() {
    let mut played = Played::asking(send(READ));
    played.answer(READ, "81");
    played.time_out();
    let first = played.hear();
    played.time_out();
    assert_ne!(played.hear(), first);
    played.say(&first[24..]);
    assert_eq!(played.hear(), "");
}

#[test]
fn every_echoed_byte_is_checked() {
    for (request, reply, echoed) in [
        (READ, "81 05 34 12 55 55 55 55", &[0, 1, 4, 5, 6, 7][..]),
        ("82 05 01 00 ff 55 55 55", "82 05 34 12 ff 00 00 55", &[0, 1, 4, 7]),
        ("84 10 00 02 61 62 55 55", "84 10 00 02 61 62 55 55", &[0, 1, 2, 3, 4, 5, 6, 7]),
        ("90 10 00 08 00 00 55 55", "90 10 00 10 00 00 55 55", &[0, 1, 2, 3, 4, 5, 6, 7]),
        ("91 10 00 02 61 62 55 55", "91 10 00 02 00 06 00 55", &[0, 1, 2, 3, 4, 7]),
        ("92 01 02 03 04 05 06 07", "92 01 02 07 00 06 00 07", &[0, 1, 2, 3, 4, 7]),
        (TAKE, "93 01 61 00 55 55 55 05", &[0, 1, 4, 5, 6, 7]),
        ("a1 02 a0 02 00 55 55 55", "a1 02 a0 02 9b fc de 00", &[0, 1, 2, 3, 7]),
        ("cc 11 02 55 55 55 55 55", "cc 11 02 f0 d3 55 c3 55", &[0, 1, 2, 7]),
        ("ca 12 12 55 55 55 55 55", "ca 12 12 1c 02 04 00 00", &[0, 1, 2]),
        ("83 37 19 55 55 55 55 55", "83 60 5f 10 85 f3 23 2d", &[0]),
    ] {
        for at in 0..8 {
            let (mut played, mut damaged) = (Played::asking(send(request)), packet(reply));
            damaged[at] ^= 0x08;
            played.answer(request, &Hex(&damaged).to_string());
            let is_taken = matches!(played.outcome(), Some(Ok(_)));
            assert_eq!(is_taken, !echoed.contains(&at), "byte {at} of {reply}");
        }
    }
}

#[test]
fn what_is_unsafe_to_repeat_is_sent_once_and_the_link_resyncs_at_once() {
    for request in [
        TAKE,
        "81 41 55 55 55 55 55 55",
        "81 4d 55 55 55 55 55 55",
        "81 4e 55 55 55 55 55 55",
        "82 05 01 00 ff 55 55 55",
        "85 01 02 03 04 05 06 07",
        "90 10 00 08 00 00 55 55",
        "91 10 00 02 61 62 55 55",
        "92 01 02 03 04 05 06 07",
        "b2 01 02 03 04 05 06 07",
        "b3 55 55 55 55 55 55 55",
        "c8 05 10 55 00 00 00 55",
        "c9 02 0a 01 55 55 55 55",
        "ca 0a 17 03 55 55 55 55",
        "cb 11 02 01 55 55 55 55",
        "8e 00 55 55 55 55 55 55",
        "96 01 01 55 55 55 55 55",
        "c9 0a 08 02 01 55 55 55",
        "c9 0a 0d 01 61 55 55 55",
        "ca 0a 0d 04 55 55 55 55",
        "c9 0a 1b 01 55 55 55 55",
        "c9 0a 22 10 80 00 00 00",
        "c9 0a 29 08 9f 00 00 00",
    ] {
        let mut played = Played::asking(send(request));
        played.answer(request, "");
        played.time_out();
        assert_eq!(played.outcome(), Some(Err(Error::Timeout { may_have_taken_effect: true })));
        played.resync("");
        assert_eq!(played.hear(), "", "{request}");
    }
}

#[test]
fn a_leftover_byte_fails_the_reply_or_else_shows_as_an_event() {
    let mut played = Played::asking(send(TAKE));
    played.answer(TAKE, "93 06 00 61 62 63 64 65 66");
    assert_eq!(played.outcome(), Some(Err(Error::BadReply(BadReply::Leftover))));

    let mut played = Played::asking(send(READ));
    played.answer(READ, "81 05 01 00 55 55 55 55");
    played.say("55");
    assert_eq!(played.session.poll_event().unwrap().value, Event::BadFrame(BadReply::Leftover));
    played.session.submit(played.now, send(TAKE)).unwrap();
    played.resync("");
    assert_eq!(played.hear(), TAKE);
}

#[test]
fn an_error_packet_is_never_data() {
    for request in [send(TAKE), Request::Read(Stream::UserBuffer(0), 7), send(READ)] {
        let mut played = Played::asking(request);
        played.hear();
        played.say("45 30 30 30 34 33 55 55");
        assert_eq!(played.outcome(), Some(Err(Error::Refused(Refusal::Code(ErrorCode::new(43))))));
        played.resync("");
    }
}

#[test]
fn a_buffer_read_goes_back_over_a_reply_that_had_an_extra_byte() {
    let mut played = Played::asking(Request::Read(Stream::UserBuffer(0), 9));
    played.answer("83 00 00 55 55 55 55 55", "83 ee 01 02 03 04 05 06");
    played.answer("83 07 00 55 55 55 55 55", "07 83 08 09 00 00 00 00");
    played.resync("00");
    played.answer("83 00 00 55 55 55 55 55", "83 01 02 03 04 05 06 07");
    played.answer("83 07 00 55 55 55 55 55", "83 08 09 00 00 00 00 00");
    assert_eq!(played.outcome(), Some(Ok(Response::Data((1..=9).collect()))));
}

#[test]
fn a_lost_continued_write_is_redone_from_a_fresh_address() {
    let mut played = Played::asking(Request::Write(Stream::UserBuffer(0), (1..=8).collect()));
    let echo = |played: &mut Played, packet| played.answer(packet, packet);
    echo(&mut played, "84 00 00 01 01 55 55 55");
    played.answer("85 02 03 04 05 06 07 08", "");
    played.time_out();
    played.resync("");
    echo(&mut played, "84 01 00 00 55 55 55 55");
    echo(&mut played, "85 02 03 04 05 06 07 08");
    assert_eq!(played.outcome(), Some(Ok(Response::Moved(8))));
}

#[test]
fn an_interrupted_read_hands_over_what_it_took() {
    type Ending = fn(&mut Played);
    let close: Ending = |played| drop(played.session.close(played.now));
    let leftover: Ending = |played| played.say("67");
    let silence: Ending = |played| {
        played.answer(TAKE, "");
        played.time_out();
    };
    for (end, cause) in [
        (close, Interruption::Link),
        (leftover, Interruption::BadReply),
        (silence, Interruption::NoReply),
    ] {
        let mut played = Played::asking(Request::Read(Stream::Queue(0x10), 20));
        played.answer(TAKE, "93 06 61 62 63 64 65 66");
        end(&mut played);
        let error = std::iter::from_fn(|| played.outcome()).find_map(Result::err);
        let Some(Error::BadReply(BadReply::Interrupted(stop))) = error else { panic!("{error:?}") };
        assert_eq!((stop.moved(), stop.received(), stop.cause()), (6, &b"abcdef"[..], cause));
    }
}

#[test]
fn a_version_with_a_flipped_bit_is_read_again() {
    let mut played = Played::asking(Request::Connect);
    played.resync("");
    let ask = "56 55 55 55 55 55 55 55";
    played.answer(ask, "56 53 31 38 41 32 30 33");
    played.answer(ask, "56 53 31 38 41 32 32 33");
    played.resync("");
    (0..2).for_each(|_| played.answer(ask, "56 53 31 38 41 32 32 33"));
    assert!(matches!(played.outcome(), Some(Ok(_))));
    assert_eq!(played.session.version().unwrap().firmware(), (2, 2, 3));
}

#[test]
fn a_silent_chip_fails_the_connection_after_a_second() {
    let cable = BadCable::new(Simulator::new(), 0, Faults::none().loss(1.0));
    let mut rig = Rig::new(Session::new(Config::new()), cable);
    assert_eq!(rig.call(Request::Connect), Err(Error::Timeout { may_have_taken_effect: false }));
    assert_eq!(rig.now(), Instant::from_millis(1000));
    assert_eq!(rig.call(send(READ)), Err(Error::Invalid(Invalid::NotConnected)));
}

#[test]
fn a_reset_is_confirmed_and_a_lost_one_is_an_error() {
    let mut rig = connected(Simulator::new());
    rig.call(send("c8 06 00 01 00 00 00 55")).unwrap();
    assert!(matches!(
        rig.call(Request::Send(Command::Reset)),
        Ok(Response::Reply(Reply::Version { .. }))
    ));
    assert_eq!(rig.device.driven_level(6), None);

    let mut played = Played::asking(Request::Send(Command::Reset));
    played.answer("81 41 55 55 55 55 55 55", "81 41 00 00 55 55 55 55");
    played.answer("52 65 53 65 54 21 23 2a", "");
    played.time_out();
    played.resync("");
    (0..2).for_each(|_| played.answer("56 55 55 55 55 55 55 55", "56 53 31 38 41 32 32 33"));
    played.answer("81 41 55 55 55 55 55 55", "81 41 01 00 55 55 55 55");
    assert_eq!(played.outcome(), Some(Err(Error::BadReply(BadReply::NotRestarted))));
}

#[test]
fn any_garbage_either_way_costs_at_most_one_call() {
    for_all(500, |(to_chip, to_host): ([Piece<Command>; 2], [Piece<Reply>; 2])| {
        let mut rig = connected(Simulator::new());
        rig.device.handle_input(Instant::ZERO, &stream(&to_chip));
        rig.session.handle_input(Instant::ZERO, &stream(&to_host));
        let supply = Reply::PublicData { id: 75, value: 3300, following: [0x5555; 2] };
        let mut read = || rig.call(Request::Send(DataSource::SupplyMv.into()));
        assert_eq!(read().or_else(|_| read()), Ok(Response::Reply(supply)));
    });
}

#[test]
fn it_survives_hostile_bytes_and_times() {
    for_all(300, |actions: [Action<Reply, Request>; 24]| {
        let mut session = connected(Simulator::new()).session;
        session_survives(&mut session, Instant::ZERO, actions.into(), |_, _| {});
    });
}

#[test]
fn a_running_session_allocates_nothing() {
    let mut played = Played::asking(Request::Read(Stream::UserBuffer(0), 7000));
    let (read, now) = (send(READ), Instant::ZERO);
    played.answer("83 00 00 55 55 55 55 55", "83 00 00 00 00 00 00 00");
    let session = &mut played.session;
    let counted = testkit::measure_allocations(|| {
        for round in 1..2000 {
            if round >= 1000 {
                session.submit(now, read.clone()).unwrap();
            }
            let echo: [u8; 8] = session.poll_transmit(now).unwrap().try_into().unwrap();
            session.handle_input(now, &echo);
            assert_eq!(
                session.poll_outcome().is_some_and(|(_, ended)| ended.is_ok()),
                round >= 999
            );
        }
    });
    assert_eq!(counted.count_total, 0);
}

#[test]
fn a_chip_that_is_turned_away_later_gets_no_more_commands() {
    for version in [b"B18A200", b"S19A203"] {
        let mut rig = connected(Simulator::new());
        rig.device = saying(version);
        assert!(matches!(rig.call(Request::Send(Command::Resync)), Err(Error::BadReply(_))));
        assert_eq!(rig.call(send(READ)), Err(Invalid::NotConnected.into()));
    }
}

#[test]
fn a_watchdog_that_runs_out_before_its_hold_time_is_set_is_an_error() {
    let set_up = |timeout_ms| {
        let (pin, normal_state, timeout_state) = (pin(6), PinState::High, PinState::Low);
        let reset_chip = false;
        let mut played = Played::asking(Request::SendBoth(
            Command::WatchdogConfig { pin, normal_state, timeout_state, timeout_ms, reset_chip },
            Command::WatchdogHold { pin, hold_ms: u16::MAX },
        ));
        let (mut chip, mut is_first) = (Simulator::new(), true);
        let lose_hold = |packet: &[u8]| packet[0] == 0xc9 && std::mem::take(&mut is_first);
        let outcome = played.relay(&mut chip, lose_hold, |_| {});
        chip.handle_timeout(played.now + ms(60_000));
        (outcome.map(drop).map_err(|error| error.to_string()), chip.driven_level(6))
    };
    assert_eq!(set_up(1000), (Ok(()), Some(false)));
    let (outcome, level) = set_up(100);
    assert_eq!(level, Some(true), "nothing guards the line");
    assert!(outcome.unwrap_err().contains("ran out"));
}

#[test]
fn a_servo_gives_no_other_pulse_while_it_is_set_up() {
    for (position, pulse_us) in [(0, 1000), (0x4000, 1250), (0xffff, 1999)] {
        let mut played = Played::asking(Request::SendBoth(
            Command::ServoConfig { pin: pin(5), position, reverse: false },
            Command::ServoRange { pin: pin(5), min_us: 1000, span_us: 1000 },
        ));
        let mut chip = Simulator::new();
        let watch = |chip: &Simulator| assert_eq!(chip.servo_pulse_us(5), Some(pulse_us));
        played.relay(&mut chip, |_| false, watch).unwrap();
        assert_eq!(chip.public_data(5), position);
    }
}

#[test]
fn a_uart_count_beyond_its_buffer_is_rejected() {
    let status = "cb 0a 17 55 55 55 55 55";
    for (counts, is_taken) in [("40 80", true), ("41 80", false), ("40 81", false)] {
        let mut played = Played::asking(send(status));
        played.answer(status, &format!("cb 0a 17 {counts} 00 55 55"));
        assert_eq!(played.outcome().is_some(), is_taken, "{counts}");
    }
}

#[test]
fn a_failed_resync_shows_as_an_event() {
    let mut played = Played::asking(Request::Connect);
    let echo = Command::decode(packet(&played.hear()[24..])).unwrap();
    played.time_out();
    assert_eq!(played.session.poll_event().map(|event| event.value), Some(Event::NoReply(echo)));
    for _ in 0..3 {
        let heard = played.hear();
        played.say(&format!("{} 0d 0a", &heard[24..]));
        assert_eq!(played.session.poll_event().unwrap().value, Event::BadFrame(BadReply::Leftover));
    }
    assert_eq!(played.outcome(), Some(Err(Error::BadReply(BadReply::Leftover))));
}

#[test]
fn a_packet_has_as_many_attempts_as_the_config_says() {
    for attempts in [1, 2, 4, 255] {
        let mut rig = Rig::new(Session::new(Config::new().attempts(attempts)), Simulator::new());
        rig.call(Request::Connect).unwrap();
        let (mut played, mut tries) = (Played { session: rig.session, now: Instant::ZERO }, 0);
        played.session.submit(played.now, send(READ)).unwrap();
        let lose_reads = |sent: &[u8]| {
            tries += u8::from(sent[0] == 0x81);
            sent[0] == 0x81
        };
        let outcome = played.relay(&mut rig.device, lose_reads, |_| {});
        let timeout = Error::Timeout { may_have_taken_effect: true };
        assert_eq!((outcome, tries), (Err(timeout), attempts));
    }
}
