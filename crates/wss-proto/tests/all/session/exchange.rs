//! Connecting, matching replies, and retries.

use wss_proto::prelude::*;
use wss_proto::sim::Simulator;
use wss_proto::transport::Progress;
use wss_proto::*;

use crate::rig::*;

const SETTINGS: Command = Command::ModuleQuery { item: ModuleItem::Settings };
const ANALOG: Command = Command::RequestAnalog { code: 1 };

fn ack(unit: Address, id: u8, data: &[u8]) -> Packet<Reply> {
    Packet::from_unit(unit, Reply::Ack(Ack::new(id, data).unwrap()))
}

/// Whether `reply` ends a call of `command` to `target`, which the simulator never answers.
fn answers(target: Address, command: Command, reply: Packet<Reply>) -> bool {
    let mut bench = connected(config(limits(), 2));
    bench.device.loses_command = Box::new(move |it| it.message == command);
    let call = bench.submit(Request::Send(target, command)).unwrap();
    bench.run_for(ms(10));
    bench.inject(reply);
    let is_answered = bench.outcome(call).is_some();
    assert_eq!(
        bench.take_events(),
        if is_answered { vec![] } else { vec![Event::Unmatched(reply)] }
    );
    is_answered
}

#[test]
fn a_reply_is_matched_by_sender_and_command() {
    let log = Command::BoardGetLog;
    assert!(answers(U1, log, ack(U1, 0x09, &[0xaa; 200])));
    assert!(!answers(U1, log, ack(U2, 0x09, &[])) && !answers(U1, log, ack(U1, 0x40, &[])));
    assert!(answers(ALL, log, ack(U2, 0x09, &[])) && answers(ALL, log, ack(ALL, 0x09, &[])));
    let error = |unit, code, id| Packet::from_unit(unit, Reply::error(code, id));
    assert!(answers(U1, log, error(U1, ErrorCode(0x7f), 0x09)));
    assert!(!answers(U1, log, error(U1, ErrorCode::COMMAND, 0x40)));
    assert!(!answers(U1, log, error(U3, ErrorCode::COMMAND, 0x09)));
    assert!(answers(U1, log, error(U3, ErrorCode::WRONG_RECEIVER, 0x09)));
    assert!(
        answers(U1, ANALOG, ack(U1, 2, &[0; 10])) && !answers(U1, ANALOG, ack(U1, 2, &[0; 11]))
    );
    assert!(
        answers(U1, SETTINGS, ack(U1, 2, &[0; 11])) && !answers(U1, SETTINGS, ack(U1, 2, &[0; 10]))
    );
    assert!(answers(U1, SETTINGS, ack(U1, 1, &[0])));
    let echo = |data| Packet::from_unit(U1, Reply::Echo { data });
    assert!(answers(U1, ECHO, echo([1, 2])) && !answers(U1, ECHO, echo([1, 3])));
    assert!(!answers(U1, ECHO, ack(U1, 7, &[1])));
}

#[test]
fn the_range_is_read_or_stated_and_never_guessed() {
    let connect = |unit: Unit, firmware, range| {
        let sim = Simulator::with_units([(U1, firmware, range)]);
        let mut bench = unconnected(Config::new(limits(), unit), sim);
        bench.call(Request::Connect)?;
        let queries = bench.take_sent().iter().filter(|it| **it == SETTINGS).count();
        Ok((bench.session.calibration(U1).unwrap().range(), queries))
    };
    for range in [Range::Ma10, Range::Ma72] {
        assert_eq!(connect(Unit::j03(U1), Firmware::J03, range), Ok((range, 2)));
        assert_eq!(connect(Unit::h03(U1, range), Firmware::H03, range), Ok((range, 0)));
    }
    assert_eq!(
        connect(Unit::j03(U1).range(Range::Ma10), Firmware::J03, Range::Ma72),
        Err(Error::BadReply(BadReply::OtherRange(U1, Range::Ma72)))
    );
    assert!(matches!(connect(Unit::j03(U1), Firmware::H03, Range::Ma72), Err(Error::Refused(_))));

    let mut bench = unconnected(config(limits(), 1), Simulator::new());
    bench.device.loses_command = Box::new(|it| it.message == SETTINGS);
    let call = bench.submit(Request::Connect).unwrap();
    bench.run_for(ms(100));
    bench.inject(ack(U1, 2, &[0; 15]));
    assert_eq!(bench.wait(call), Err(Error::BadReply(BadReply::NoRange(U1))));
    assert_eq!(bench.send(ECHO), invalid(Invalid::NotConnected));
}

#[test]
fn h03_gets_no_module_query_and_no_led_byte() {
    let sim = Simulator::with_units([(U1, Firmware::H03, Range::Ma10)]);
    let mut bench = unconnected(Config::new(limits(), Unit::h03(U1, Range::Ma10)), sim);
    bench.call(Request::Connect).unwrap();
    bench.call(Request::SetUp(U1, only(channel(1)))).unwrap();
    assert_eq!(bench.send(SETTINGS), invalid(BrokenRule::NeedsJ03));
    assert_eq!(
        bench.call(Request::SetUp(U1, only(channel(1).leds(2)))),
        invalid(BrokenRule::NeedsJ03)
    );
}

#[test]
fn a_bad_configuration_or_a_missing_unit_fails_the_connection() {
    let connect = |config| unconnected(config, Simulator::new()).call(Request::Connect).map(drop);
    let one = || config(limits(), 1);
    assert_eq!(connect(one().unit(Unit::j03(U1))), invalid(BrokenRule::SharedAddress(U1)));
    assert_eq!(connect(one().host_address(ALL)), invalid(BrokenRule::SharedAddress(ALL)));
    assert!(matches!(
        connect(config(limits(), 3).unit(Unit::j03(Address(4)))),
        Err(Error::Invalid(Invalid::OutOfRange(_)))
    ));
    let timeouts = [19, 20, 2000, 2001].map(|it| connect(one().reply_timeout(ms(it))).is_ok());
    let intervals =
        [99, 100, 60_000, 60_001].map(|it| connect(one().check_interval(ms(it))).is_ok());
    let waits = [99, 100, 60_000, 60_001].map(|it| connect(one().connect_timeout(ms(it))).is_ok());
    assert_eq!([timeouts, intervals, waits], [[false, true, true, false]; 3]);
    let moved = one().host_address(Address(5)).broadcast_address(Address(6));
    let mut bench = unconnected(moved, Simulator::new());
    bench.call(Request::Connect).unwrap();
    let (_, zeros) = bench.device.sent[0];
    assert_eq!((zeros.sender, zeros.target), (Address(5), Address(6)));

    assert_eq!(connect(config(limits(), 2)), Err(Error::BadReply(BadReply::Silent(U2))));

    let mut bench = unconnected(config(limits(), 2), Simulator::with_units([]));
    for stop in [Request::Stop, Request::EmergencyStop] {
        assert_eq!(bench.submit(stop), invalid(Invalid::NotConnected));
    }
    assert!(matches!(bench.call(Request::Connect), Err(Error::Timeout { .. })));
    assert!(bench.now().as_secs_f64() == 6.0 && bench.session.ended().is_some());
    assert_eq!(connected(one()).call(Request::Start(U2)), invalid(Invalid::NoSuchUnit(U2)));
}

#[test]
fn retries_are_bounded_and_a_resync_goes_before_each() {
    for (lost, is_ok) in [(5, true), (6, false)] {
        let mut bench = connected(config(limits(), 1));
        bench.device.loses_reply = first(lost, |reply: &Reply| reply.id() == 2);
        assert_eq!(bench.send(ANALOG).is_ok(), is_ok);
        let ids: Vec<_> = bench.take_sent().iter().map(Command::id).collect();
        assert_eq!((ids, bench.session.fault()), (vec![2, 7, 2, 7, 2, 7, 2, 7, 2, 7, 2], None));
    }
}

#[test]
fn a_damaged_command_is_sent_again_at_once() {
    let mut bench = connected(config(limits(), 1));
    bench.device.loses_command = first(1, |_| true);
    let (call, began) = (bench.submit(Request::Send(U1, ANALOG)).unwrap(), bench.now());
    bench.run_for(ms(1));
    bench.inject(Packet::from_unit(U1, Reply::error(ErrorCode::CHECKSUM, 2)));
    assert!(bench.wait(call).is_ok() && bench.now() - began == ms(3));
}

#[test]
fn a_late_or_repeated_reply_is_not_taken_for_the_next() {
    for first_is_lost in [false, true] {
        let mut bench = connected(config(limits(), 1));
        bench.device.loses_reply = first(first_is_lost.into(), |_| true);
        assert_eq!(bench.send(raw::schedule(1, 20)).is_err(), first_is_lost);
        let next = if first_is_lost {
            Command::Clear { scope: ClearScope::All }
        } else {
            raw::schedule(2, 20)
        };
        bench.device.loses_command = Box::new(|_| true);
        let call = bench.submit(Request::Send(U1, next)).unwrap();
        bench.run_for(ms(1));
        bench.inject(ack(U1, next.id(), &[1]));
        assert_eq!(bench.wait(call), Err(Error::Timeout { may_have_taken_effect: false }));
    }
}

#[test]
fn a_late_answer_to_one_resync_does_not_lift_the_next() {
    let mut bench = connected(config(limits(), 1).reply_timeout(ms(100)));
    bench.device.loses_reply = Box::new(|_| true);
    bench.submit(Request::Send(U1, ANALOG)).unwrap();
    bench.run_for(ms(250));
    let [ANALOG, Command::Echo { data: old }, Command::Echo { data: new }] = bench.take_sent()[..]
    else {
        panic!("two resyncs should follow the command")
    };
    for (data, sent) in [(old, vec![]), (new, vec![ANALOG])] {
        bench.inject(Packet::from_unit(U1, Reply::Echo { data }));
        bench.run_for(ms(1));
        assert_eq!(bench.take_sent(), sent);
    }
}

#[test]
fn after_a_lost_create_only_clearing_helps() {
    let mut bench = connected(config(limits(), 1));
    bench.device.loses_reply = first(1, |_| true);
    assert_eq!(
        bench.send(raw::schedule(1, 20)),
        Err(Error::Timeout { may_have_taken_effect: true })
    );
    assert_eq!((bench.take_sent().len(), bench.session.fault()), (1, None));
    assert_eq!(bench.send(raw::schedule(2, 20)), invalid(Invalid::InDoubt(U1)));
    bench.send(Command::Clear { scope: ClearScope::All }).unwrap();
    bench.send(raw::schedule(1, 20)).unwrap();
}

#[test]
fn no_create_delete_or_unknown_command_is_sent_twice() {
    for command in [
        Command::Reset,
        Command::Unknown(UnknownCommand::new(0x60, &[]).unwrap()),
        raw::contact(4, raw::PAIR),
        raw::event(4, 0, 1, 1),
        Command::DeleteEvent { event_id: 1 },
        Command::DeleteSchedule { schedule_id: 1 },
        Command::RemoveEventFromSchedule { event_id: 1 },
        Command::MoveEventToSchedule { event_id: 1, schedule_id: 2, delay_ms: 9 },
    ] {
        let mut bench = connected(config(limits(), 1).allow_unchecked(true));
        bench.call(Request::SetUp(U1, three_channels(Pulse::OFF))).unwrap();
        bench.take_sent();
        bench.device.loses_reply = first(1, |_| true);
        assert_eq!(bench.send(command), Err(Error::Timeout { may_have_taken_effect: true }));
        assert_eq!(bench.take_sent(), [command]);
        // The unit may no longer hold the set-up, so a start must not rely on it.
        let expected = if command.id() == 0x60 { Ok(()) } else { invalid(Invalid::InDoubt(U1)) };
        assert_eq!(bench.call(Request::Start(U1)).map(drop), expected);
    }
}

#[test]
fn only_a_query_is_really_broadcast() {
    let mut bench = connected(config(limits(), 2));
    bench.call(Request::Send(ALL, raw::schedule(1, 20))).unwrap();
    bench.call(Request::Send(ALL, ANALOG)).unwrap();
    let targets: Vec<_> = bench.device.sent.iter().map(|(_, it)| it.target).collect();
    assert!(targets == [U1, U2, ALL] && !bench.device.sim.is_set_up(U3));
}

#[test]
fn a_start_answered_stopped_is_a_bad_reply() {
    let mut bench = connected(config(limits(), 1));
    bench.call(Request::SetUp(U1, only(channel(1)))).unwrap();
    bench.device.loses_reply = first(1, |reply| *reply == Reply::Started);
    let call = bench.submit(Request::Start(U1)).unwrap();
    bench.run_for(ms(100));
    bench.inject(Packet::from_unit(U1, Reply::Stopped));
    assert_eq!(bench.wait(call), Err(Error::BadReply(BadReply::Mismatch)));
    assert!(!bench.device.sim.is_started(U1));
}

#[test]
fn a_call_waits_five_seconds_for_its_turn_and_an_upload_shows_progress() {
    let mut bench = connected(config(limits(), 1).reply_timeout(ms(2000)));
    bench.device.loses_command = Box::new(|it| it.message.id() == 0x44);
    let upload = bench.submit(Request::SetUp(U1, only(channel(1)))).unwrap();
    let (queued, began) = (bench.submit(Request::Send(U1, ECHO)).unwrap(), bench.now());
    assert_eq!(bench.wait(queued), Err(Error::Timeout { may_have_taken_effect: false }));
    assert_eq!(bench.now() - began, ms(5000));
    assert_eq!(bench.session.progress(upload), Some(Progress::new(4, 7)));
    assert_eq!(bench.session.progress(queued), None);
}

#[test]
fn damaged_frames_are_reported_once_connected() {
    let mut bench = unconnected(config(limits(), 1), Simulator::new());
    let (call, now) = (bench.submit(Request::Connect).unwrap(), bench.now());
    bench.session.handle_input(now, &[1, 0xc0]);
    bench.wait(call).unwrap();
    let now = bench.now();
    bench.session.handle_input(now, &[1, 2, 0xc0]);
    assert_eq!(bench.take_events(), [Event::BadFrame(DecodeError::TooShort(2))]);
}

#[test]
fn a_session_that_is_not_live_reports_nothing() {
    let (new, mut closed) =
        (unconnected(config(limits(), 1), three_units()), running(config(limits(), 1)));
    closed.close().unwrap();
    for mut bench in [new, closed] {
        bench.inject(Packet::from_unit(U1, Reply::Started));
        assert_eq!((bench.take_events(), bench.session.fault()), (vec![], None));
    }
}

#[test]
fn a_raw_start_does_all_that_a_start_does() {
    let [typed, raw] =
        [Request::Start(U1), Request::Send(U1, Command::StartStimulation)].map(|start| {
            let mut bench = running(config(limits(), 1));
            bench.call(Request::Stop).unwrap();
            bench.call(start).unwrap();
            (bench.take_sent(), bench.pulses_within(50))
        });
    assert!(typed == raw && !raw.1.is_empty(), "{typed:?} {raw:?}");
}

#[test]
fn rearming_without_a_fault_stops_nothing() {
    let mut bench = running(config(limits(), 1));
    assert_eq!((bench.call(Request::Rearm), bench.take_sent()), (Ok(Response::Done), vec![]));
}
