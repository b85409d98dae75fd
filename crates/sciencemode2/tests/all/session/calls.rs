//! Handshake, keep-alive, matching, and recovery from lost packets.

use sciencemode2::sim::Simulator;
use sciencemode2::*;
use transport::sim::{BadCable, Faults, Rig};
use transport::{HostSession, Instant, LinkErrorKind};

use crate::rig::*;

fn unconnected() -> Lab {
    Rig::new(Session::new(config()), Spy::new(Simulator::new()))
}

fn start_ack(result: Result<(), ErrorCode>) -> Reply {
    Reply::Ack { command: Acknowledged::StartChannelListMode, result }
}

#[test]
fn init_is_answered_under_its_own_number_again_and_again() {
    let mut lab = unconnected();
    lab.run_for(ms(1100));
    assert_eq!(
        (lab.submit(start(10)), lab.device.commands.len()),
        (Err(Invalid::NotConnected.into()), 0)
    );
    let is_greeting = |command: &Command| matches!(command, Command::InitAck { result: Ok(()) });
    lab.device.lose_commands(1, is_greeting);
    lab.device.say_bytes(&[0x01, 0x0f]);
    let connect = lab.submit(Request::Connect).unwrap();
    assert_eq!(lab.submit(start(10)), Err(Invalid::NotConnected.into()));
    assert_eq!((lab.wait(connect), lab.now()), (Ok(Response::Done), Instant::from_millis(2002)));
    let greetings = lab
        .device
        .commands
        .iter()
        .map(|sent| sent.value)
        .filter(|packet| is_greeting(&packet.message));
    assert!(greetings.map(|packet| packet.number).eq([3, 4]));
    assert_eq!(events(&mut lab), []);
    assert_eq!(
        lab.call(Request::Send(Command::InitAck { result: Ok(()) })),
        invalid(Invalid::Handshake)
    );
}

#[test]
fn a_silent_device_fails_the_connection_after_three_seconds() {
    let mut lab = unconnected();
    lab.device.lose_replies(ALL, |_| true);
    assert_eq!(
        (lab.call(Request::Connect), lab.now()),
        (timeout(false), Instant::from_millis(3000))
    );
    assert!(lab.session.ended().is_some() && events(&mut lab).is_empty());
}

#[test]
fn another_protocol_version_is_refused() {
    let mut lab = unconnected();
    lab.device.lose_replies(ALL, |_| true);
    lab.device.say(9, Reply::Init { version: 2 });
    assert_eq!(lab.call(Request::Connect), Err(Error::BadReply(BadReply::Version(2))));
    assert_eq!(
        lab.device.take_commands(),
        [Command::InitAck { result: Err(ErrorCode::IncompatibleVersion) }]
    );
}

#[test]
fn a_false_init_does_not_end_the_session_without_a_stop() {
    for running in [start(10), phase(10)] {
        let mut lab = lab();
        lab.call(running).unwrap();
        lab.device.say(9, Reply::Init { version: 2 });
        lab.run_for(ms(10));
        assert_eq!((lab.session.fault(), modes(&lab.device)), (Some(Fault::DeviceReset), IDLE));
    }
}

#[test]
fn a_reply_timeout_out_of_range_is_refused() {
    for (timeout_ms, is_allowed) in [(99, false), (100, true), (400, true), (401, false)] {
        let mut session = Session::new(config().reply_timeout(ms(timeout_ms)));
        assert_eq!(session.submit(Instant::ZERO, Request::Connect).is_ok(), is_allowed);
    }
}

#[test]
fn closing_before_connecting_sends_nothing() {
    let mut lab = unconnected();
    assert_eq!((lab.close(), lab.device.commands.len()), (Ok(Response::Done), 0));
    assert_eq!(lab.session.ended(), Some(&Error::Closed));
}

#[test]
fn an_idle_session_sends_only_a_watchdog_every_400_ms() {
    let mut lab = lab();
    assert_eq!(lab.call(Request::Send(Command::Watchdog)), Ok(Response::Done));
    lab.run_for(ms(400 * 299));
    let numbers: Vec<_> = lab.device.commands.iter().map(|sent| sent.value.number).collect();
    assert!(numbers.windows(2).all(|pair| pair[1] == pair[0].wrapping_add(1)));
    assert_eq!(lab.device.take_commands(), [Command::Watchdog; 300]);
    assert!(lab.device.is_connected());
}

#[test]
fn starting_sends_only_the_steps_that_are_needed() {
    let mut lab = lab();
    let ids = |lab: &mut Lab, request| {
        assert_eq!(lab.call(request), Ok(Response::Reply(start_ack(Ok(())))));
        lab.device.take_commands().iter().map(Command::id).collect::<Vec<_>>()
    };
    assert_eq!(ids(&mut lab, start(10)), [30, 32]);
    assert_eq!(ids(&mut lab, start(12)), [32]);
    assert_eq!(ids(&mut lab, one_shot(pulse(14))), [10, 34, 30, 32]);
}

#[test]
fn an_update_keeps_the_other_channels() {
    let mut lab = lab();
    let list =
        ChannelList::at_hz(20.0).channel(2, pulse(10)).channel(7, pulse(12)).build().unwrap();
    lab.call(Request::Start(list)).unwrap();
    lab.call(Request::Update(Update::new(&[(7, pulse(30))]).unwrap())).unwrap();
    assert_eq!(lab.call(update(10)), invalid(BrokenRule::InactiveChannel(Channel::MIN)));
    lab.run_for(ms(60));
    assert_eq!(currents(&lab.device), [10, 12, 10, 30]);
}

#[test]
fn a_stream_of_updates_needs_no_mode_checks_and_starves_no_motomed_call() {
    let mut lab = lab();
    lab.call(start(10)).unwrap();
    for _ in 0..50 {
        lab.call(update(10)).unwrap();
        lab.run_for(ms(20));
    }
    assert_eq!(lab.device.times_of(|command| !is_start(command)).len(), 1);
    let (asked, updates) = (lab.now(), [(); 50].map(|()| lab.submit(update(10)).unwrap()));
    lab.call(ASK_MOTOMED).unwrap();
    assert!(lab.now() - asked <= ms(2) && lab.wait(updates[49]).is_ok());
}

#[test]
fn only_the_right_number_and_command_answer_a_call() {
    let mut lab = riding(lab());
    lab.device.lose_commands(1, is_start);
    let call = lab.submit(update(10)).unwrap();
    lab.run_for(ms(1));
    let number = lab.device.commands[0].value.number;
    lab.device.say(number.wrapping_sub(1), start_ack(Ok(())));
    lab.device.say(number, Reply::Ack { command: Acknowledged::SinglePulse, result: Ok(()) });
    lab.device.say(number, Reply::UnknownCommand { command: 36 });
    lab.run_for(ms(10));
    assert_eq!(lab.outcome(call), None);
    lab.device.say(number, Reply::UnknownCommand { command: 32 });
    assert_eq!(lab.wait(call), Err(Error::Refused(Refusal::UnknownCommand(32))));
}

#[test]
fn after_a_lost_packet_the_mode_is_asked_for_before_anything_is_sent_again() {
    let steps = |lose: fn(&mut Spy<Simulator>)| {
        let mut lab = lab();
        lose(&mut lab.device);
        let asked = lab.now();
        lab.call(start(10)).unwrap();
        assert!((ms(150)..ms(155)).contains(&(lab.now() - asked)));
        assert_eq!(lab.device.stimulation_mode(), StimulationMode::Started);
        lab.device.take_commands().iter().map(Command::id).collect::<Vec<_>>()
    };
    assert_eq!(steps(|spy| spy.lose_commands(1, |command| command.id() == 30)), [30, 10, 30, 32]);
    assert_eq!(steps(|spy| spy.lose_replies(1, |reply| reply.id() == 31)), [30, 10, 32]);
    assert_eq!(steps(|spy| spy.lose_commands(1, is_start)), [30, 32, 10, 32]);
    assert_eq!(steps(|spy| spy.lose_replies(1, |reply| reply.id() == 33)), [30, 32, 10]);
}

#[test]
fn busy_and_transfer_errors_are_retried_after_a_pause() {
    for code in [ErrorCode::BusyError, ErrorCode::TransferError] {
        let mut lab = riding(lab());
        lab.device.lose_commands(1, is_start);
        let call = lab.submit(update(10)).unwrap();
        lab.run_for(ms(0));
        lab.device.answer(start_ack(Err(code)));
        lab.wait(call).unwrap();
        let times = lab.device.times_of(is_start);
        assert_eq!(times[1] - times[0], ms(20));
    }
}

#[test]
fn a_question_is_asked_again_unless_it_is_refused_for_good() {
    for (code, is_final) in [
        (ErrorCode::BusyError, false),
        (ErrorCode::MotomedBusyError, false),
        (ErrorCode::ParameterError, true),
    ] {
        let mut lab = lab();
        lab.device.lose_commands(1, |_| true);
        let call = lab.submit(ASK_MODE).unwrap();
        lab.run_for(ms(0));
        lab.device.answer(Reply::GetStimulationModeAck { result: Err(code) });
        assert_eq!(lab.wait(call) == refused(code), is_final);
        lab.run_for(ms(3000));
        assert_eq!(lab.session.fault(), None);
    }
}

#[test]
fn an_update_that_timed_out_is_not_undone_by_the_next() {
    let mut lab = lab();
    let list =
        ChannelList::at_hz(20.0).channel(1, pulse(30)).channel(2, pulse(12)).build().unwrap();
    lab.call(Request::Start(list)).unwrap();
    lab.device.lose_replies(ALL, ack_of(Acknowledged::StartChannelListMode));
    let (asked, calls) =
        (lab.now(), [update(0), update(2)].map(|request| lab.submit(request).unwrap()));
    assert_eq!(
        (calls.map(|call| lab.wait(call)), lab.now() - asked),
        ([timeout(true), timeout(false)], ms(1000))
    );
    lab.device.lose_replies(0, |_| true);
    lab.call(Request::Update(Update::new(&[(2, pulse(14))]).unwrap())).unwrap();
    lab.run_for(ms(200));
    assert_eq!(currents(&lab.device).iter().filter(|current| **current == 30).count(), 1);
}

#[test]
fn a_call_under_way_learns_of_the_fault_that_ended_it() {
    let mut lab = lab();
    lab.device.set_detached_electrodes(ChannelSet::from_bits(1));
    let fault = Fault::Stimulation(StimulationError::Electrode);
    assert_eq!(lab.call(single(1, 10, 200)), Err(Error::Refused(Refusal::Faulted(fault))));

    let mut lab = riding(crate::rig::lab());
    let call = lab.submit(update(10)).unwrap();
    lab.run_for(ms(0));
    lab.device.restart();
    assert_eq!(lab.wait(call), cancelled(true));
}

#[test]
fn each_restart_is_reported_once() {
    let mut lab = lab();
    lab.device.lose_commands(2, |command| matches!(command, Command::InitAck { .. }));
    for _ in 0..2 {
        lab.device.restart();
        lab.run_for(ms(1500));
        assert_eq!(faults(&mut lab), [Fault::DeviceReset]);
    }
}

#[test]
fn a_repeated_fault_does_not_repeat_the_stop() {
    let mut lab = riding(lab());
    for _ in 0..3 {
        lab.device.set_emergency_switch(true);
        lab.run_for(ms(100));
    }
    assert_eq!((faults(&mut lab).len(), lab.device.times_of(is_stop).len()), (3, 1));
}

#[test]
fn noise_is_reported_and_an_echoed_measurement_is_not() {
    let mut lab = lab();
    let values = ActualValues { angle_deg: 300, speed_rpm: -5, torque_dnm: 7 };
    for number in [1, 1, 2] {
        lab.device.say(number, Reply::ActualValues(values));
    }
    lab.device.say_bytes(&[1, 2, 3]);
    lab.run_for(ms(0));
    let expected = [
        Event::ActualValues(values),
        Event::ActualValues(values),
        Event::BadFrame(DecodeError::Stray(1)),
    ];
    assert_eq!(events(&mut lab), expected);
}

#[test]
fn an_unplugged_link_fails_every_call() {
    let mut rig =
        Rig::new(Session::new(config()), BadCable::new(Simulator::new(), 0, Faults::none()));
    rig.call(Request::Connect).unwrap();
    let call = rig.submit(start(10)).unwrap();
    rig.device.unplug();
    for outcome in [rig.wait(call), rig.call(Request::Stop)] {
        assert!(
            matches!(outcome, Err(Error::Link(error)) if error.kind() == LinkErrorKind::Disconnected)
        );
    }
}

#[test]
fn hostile_bytes_calls_and_times_break_nothing() {
    use testkit::endpoint::{Action, session_survives};
    testkit::for_all(300, |actions: [Action<Packet<Reply>, Request>; 32]| {
        let mut lab = riding(lab());
        let now = lab.now();
        session_survives(&mut lab.session, now, actions.into(), |_, bytes| {
            assert!(matches!(testkit::codec::decode_all::<CommandDecoder>(bytes)[..], [Ok(_)]));
        });
    });
}

#[test]
fn an_inter_pulse_interval_of_2_ms_serves_single_pulses_and_no_doublet() {
    let mut lab = lab();
    let all = (1..=8).fold(ChannelList::every_ms(50.0), |list, n| list.channel(n, pulse(10)));
    let list = all.inter_pulse_interval_ms(2.0).build().unwrap();
    lab.call(Request::Send(Command::InitChannelListMode(list.layout()))).unwrap();
    lab.call(raw_start(&list.pulses())).unwrap();
    lab.run_for(ms(90));
    assert_eq!(currents(&lab.device), [10; 16]);
    let doublet = Request::Update(Update::new(&[(1, pulse(10).doublet())]).unwrap());
    let too_short = BrokenRule::InterPulseTooShort { ms: 2.0, needed_ms: 16.0 };
    assert_eq!(lab.call(doublet), invalid(too_short));
}

#[test]
fn a_one_shot_with_a_short_inter_pulse_interval_is_not_overwritten() {
    let mut lab = lab();
    let list = |last| {
        let list = (1..8).fold(ChannelList::one_shot(), |list, n| list.channel(n, Pulse::OFF));
        Request::Start(list.channel(8, last).inter_pulse_interval_ms(2.0).build().unwrap())
    };
    lab.call(list(pulse(10))).unwrap();
    lab.call(list(Pulse::OFF)).unwrap();
    assert_eq!(currents(&lab.device), [10]);
}

#[test]
fn requests_events_and_configurations_are_stored_and_read_back() {
    use testkit::codec::round_trips_as_json;
    testkit::for_all(300, |request: Request| round_trips_as_json(&request));
    let cause = Pulse::new(131, 0).unwrap_err();
    round_trips_as_json(&vec![
        Event::Train(TrainEvent::Onset(1)),
        Event::ActualValues(ActualValues::default()),
        Event::BadFrame(DecodeError::Framing("the header lacks an escape byte (81)")),
        Event::Fault(Fault::Unreadable(DecodeError::Range { command: 38, cause })),
    ]);
    round_trips_as_json(&config().dead_man(ms(700)).reply_timeout(ms(123)));
    let read = serde_json::from_str::<Config>;
    let stored = r#"{"limits": {"rate_hz": 5}, "dead_man_s": 0.5}"#;
    assert_eq!(read(stored).unwrap(), Config::new(Limits::new().rate_hz(5.0)).dead_man(ms(500)));
    assert!(read(r#"{"dead_man": 0.5}"#).unwrap_err().to_string().contains("unknown field"));
}
