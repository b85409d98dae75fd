//! The eight rules, checked by what the simulator delivers. `limits` has rule 2's boundaries.

use wss_proto::prelude::*;
use wss_proto::sim::Simulator;
use wss_proto::transport::sim::Simulation;
use wss_proto::transport::stimulation::Quantity;
use wss_proto::*;

use crate::rig::*;

const STOP: Command = Command::StopStimulation;

fn is_silent(bench: &mut Bench) -> bool {
    bench.pulses_within(3000).is_empty()
}

#[test]
fn rule_1_nothing_is_clamped() {
    let mut bench = running(config(
        Limits::new().current_ma(1e3).pulse_width_us(9999).charge_nc(1e9).rate_hz(1e9),
        1,
    ));
    assert!(Pulse::new(72.01, 100).is_err() && Pulse::new(-0.01, 100).is_err());
    assert!(Pulse::new(f64::NAN, 100).is_err() && Pulse::new(1.0, 5401).is_err());
    let beyond = BrokenRule::Amplitude { amplitude: 219, max: 218 };
    for command in [
        raw::stream(219, 100),
        raw::amplitudes([0, 0, 0, 219], [0; 4]),
        raw::amplitudes([0; 4], [219, 0, 0, 0]),
        raw::event(9, 0, 219, 100),
    ] {
        assert_eq!(bench.send(command), invalid(beyond));
    }
    assert_eq!(bench.take_sent(), []);
    assert!(bench.pulses_within(100).iter().all(|pulse| pulse.current_ma < 2.2));
    bench.send(raw::stream(218, 255)).unwrap();
    assert_eq!(bench.pulses_within(20)[0].amplitudes.standard[0], 218);
}

#[test]
fn rule_1_the_devices_further_rules_hold_for_raw_commands() {
    let mut bench = connected(config(limits().rate_hz(1000.0), 1));
    for command in raw::one_channel() {
        bench.send(command).unwrap();
    }
    bench.send(raw::event(2, 1, 0, 0)).unwrap();
    let delay = |delay_ms| Command::EditEventDelay { event_id: 2, delay_ms };
    assert_eq!(bench.send(raw::add(2, 1)), invalid(BrokenRule::TooClose(1, 2)));
    bench.send(delay(2)).unwrap();
    bench.send(raw::add(2, 1)).unwrap();
    bench.send(delay(20)).unwrap();
    bench.take_sent();

    let shapes = Shapes { standard: Shape::Sine, recharge: Shape::Unlisted8 };
    let (stim, sources) = (raw::PAIR, [Role::Source; 4]);
    let contact =
        |stim, recharge| Command::CreateContactConfig { contact_id: 2, stim, recharge, leds: None };
    let shaped = Command::CreateEvent {
        event_id: 3,
        delay_ms: 0,
        contact_id: 1,
        pulse: None,
        shapes: Some(shapes),
    };
    for (command, rule) in [
        (delay(21), BrokenRule::BeyondPeriod(2)),
        (
            Command::ChangeScheduleDuration { schedule_id: 1, duration_ms: 19 },
            BrokenRule::BeyondPeriod(2),
        ),
        (
            Command::EditEventShapes { event_id: 1, shapes },
            BrokenRule::UnlistedShape(Shape::Unlisted8),
        ),
        (shaped, BrokenRule::UnlistedShape(Shape::Unlisted8)),
        (contact(sources, stim), BrokenRule::NoCircuit(2)),
        (contact(stim, [Role::Sink; 4]), BrokenRule::NoCircuit(2)),
        (raw::add(1, 1), BrokenRule::Scheduled(1)),
        (raw::schedule(1, 20), BrokenRule::Exists(Item::Schedule(1))),
        (raw::ratio(9, Ratio::One), BrokenRule::Missing(Item::Event(9))),
        (Command::DeleteContactConfig { contact_id: 1 }, BrokenRule::Missing(Item::Contact(1))),
        (Command::Clear { scope: ClearScope::Contacts }, BrokenRule::Missing(Item::Contact(1))),
    ] {
        assert_eq!(bench.send(command), invalid(rule));
    }
    assert_eq!(bench.take_sent(), []);
}

#[test]
fn rule_2_no_byte_leaves_for_a_call_over_the_limits() {
    let mut bench = running(config(limits(), 1));
    assert_eq!(over_limit(bench.call(update(U1, 1, 21.0, 100))), Some(Quantity::Current));
    assert_eq!(over_limit(bench.call(update(U1, 1, 19.0, 250))), Some(Quantity::Charge));
    let edit = |edit| Request::Edit(U1, 2, edit);
    assert_eq!(over_limit(bench.call(edit(Edit::PeriodMs(9)))), Some(Quantity::Rate));
    // Its first command alone would be within the limits.
    assert_eq!(over_limit(bench.call(edit(Edit::Pulse(pulse(19.0, 300))))), Some(Quantity::Charge));
    assert_eq!(bench.take_sent(), []);
    let pulses = bench.pulses_within(100);
    assert!(
        pulses.len() == 15
            && pulses.iter().all(|it| it.current_ma < 2.2 && it.pulse_width_us == 100)
    );

    bench.call(Request::Stop).unwrap();
    bench.take_sent();
    let last_too_wide = Setup::new(&[(1, channel(1)), (3, channel(3).pulse(pulse(1.0, 401)))]);
    let outcome = bench.call(Request::SetUp(U1, last_too_wide.unwrap()));
    assert_eq!((over_limit(outcome), bench.take_sent()), (Some(Quantity::PulseWidth), vec![]));
}

#[test]
fn rule_2_what_cannot_be_checked_needs_an_opt_in() {
    let waveform = |slot| Command::CustomWaveform {
        slot,
        chunk: WaveformChunk::MIN,
        samples: [Sample::MIN; 8],
    };
    for command in [
        Command::Unknown(UnknownCommand::new(0x49, &[1, 3, 9]).unwrap()),
        Command::BoardWriteSetting { address: 10, value: 2 },
        Command::BoardLoadSettings,
        Command::BoardSaveSettings,
        waveform(3),
    ] {
        let mut bench = connected(config(limits(), 1));
        assert_eq!((bench.send(command), bench.take_sent()), (invalid(Invalid::Unchecked), vec![]));
        let mut bench = connected(config(limits(), 1).allow_unchecked(true));
        assert!(matches!(bench.send(command), Ok(_) | Err(Error::Refused(_))));
        assert_eq!(bench.take_sent(), [command]);
    }
    connected(config(limits(), 1)).send(waveform(2)).unwrap();
}

#[test]
fn rule_3_a_stop_overtakes_and_cancels_everything() {
    let mut bench = running(config(limits(), 3));
    bench.call(update(U1, 1, 5.0, 100)).unwrap();
    bench.device.loses_reply = first(1, |_| true);
    let in_flight = bench.submit(Request::Edit(U1, 1, Edit::PeriodMs(30))).unwrap();
    bench.run_for(ms(11));
    let queued = bench.submit(Request::Edit(U2, 1, Edit::PeriodMs(30))).unwrap();
    let unsent = bench.submit(update(U1, 1, 9.0, 100)).unwrap();
    bench.take_sent();

    let stop = bench.submit(Request::Stop).unwrap();
    assert_eq!(bench.submit(Request::Send(U2, STOP)), Ok(stop));
    assert_eq!(bench.submit(update(U1, 1, 9.0, 100)), invalid(Invalid::NotRunning(U1)));
    let asked_at = bench.now();
    assert_eq!(bench.wait(stop), Ok(Response::Stopped(None)));
    assert!(is_silent(&mut bench));
    let sent = bench.device.sent.iter().map(|(at, it)| (*at - asked_at, it.target, it.message));
    let expected = [(ms(0), ALL, ZEROS), (ms(0), U1, STOP), (ms(1), U2, STOP), (ms(2), U3, STOP)];
    assert_eq!(sent.collect::<Vec<_>>(), expected);
    for (call, may_have_taken_effect) in [(in_flight, true), (queued, false), (unsent, false)] {
        assert_eq!(bench.wait(call), Err(Error::Cancelled { may_have_taken_effect }));
    }
    assert_eq!(bench.send(raw::stream(5, 100)), invalid(Invalid::NotRunning(U1)));
}

#[test]
fn rule_3_a_stop_repeats_until_each_unit_confirms() {
    let mut bench = running(config(limits(), 3));
    let mut losses = 0..3;
    bench.device.loses_command =
        Box::new(move |it| it.target == ALL || it.target == U2 && losses.next().is_some());
    let asked_at = bench.now();
    assert_eq!(bench.call(Request::Stop), Ok(Response::Stopped(None)));
    let sent = bench.device.sent.iter().map(|(at, it)| ((*at - asked_at).as_millis(), it.target));
    let rounds = [(0, ALL), (0, U1), (1, U2), (11, U3), (61, ALL), (71, U2), (121, ALL), (131, U2)];
    assert_eq!(sent.collect::<Vec<_>>(), [&rounds[..], &[(181, ALL), (191, U2)]].concat());
    assert!(is_silent(&mut bench));
}

#[test]
fn rule_3_an_unconfirmed_stop_is_reported_and_still_repeated() {
    let mut bench = running(config(limits(), 1));
    bench.device.loses_command = Box::new(|_| true);
    let asked_at = bench.now();
    assert_eq!(bench.call(Request::Stop), Err(Error::StopUnconfirmed));
    assert_eq!(
        (bench.now() - asked_at, bench.session.fault()),
        (ms(2000), Some(Fault::StopUnconfirmed))
    );
    assert_eq!(bench.send(ECHO), invalid(Invalid::Disarmed(Fault::StopUnconfirmed)));
    assert_eq!(bench.call(Request::Rearm), Err(Error::StopUnconfirmed));
    bench.run_for(ms(1000));
    bench.take_sent();
    assert!(!bench.pulses_within(2600).is_empty());
    assert_eq!(bench.take_sent().len(), 20);

    bench.device.loses_command = Box::new(|_| false);
    bench.run_for(ms(270));
    assert!(is_silent(&mut bench) && !bench.device.sim.is_started(U1));
    bench.send(ECHO).unwrap();
    assert_eq!(bench.call(Request::Stop), Ok(Response::Stopped(Some(Fault::StopUnconfirmed))));
}

#[test]
fn rule_3_only_this_units_answer_to_this_stop_confirms_it() {
    let mut bench = running(config(limits(), 2));
    bench.device.loses_command = Box::new(|_| true);
    let stop = bench.submit(Request::Stop).unwrap();
    let stopped = |unit| Packet::from_unit(unit, Reply::Stopped);
    [U1, U2].into_iter().for_each(|unit| bench.inject(stopped(unit)));
    bench.run_for(ms(20));
    assert_eq!(bench.outcome(stop), None);
    bench.inject(stopped(U1));
    [ALL, U3].into_iter().for_each(|unit| bench.inject(stopped(unit)));
    bench.inject(Packet { target: Address(9), ..stopped(U2) });
    bench.inject(Packet::from_unit(U2, Reply::error(ErrorCode::NO_ERROR, 0x0b)));
    bench.inject(Packet::from_unit(U1, Reply::Started));
    bench.inject(stopped(U2));
    assert_eq!(bench.wait(stop), Err(Error::StopUnconfirmed));
}

#[test]
fn rule_4_dropping_the_client_stops_in_a_panic_too() {
    for panics in [false, true] {
        let device = Simulation::new(Simulator::new());
        let link = device.link();
        let experiment = std::thread::spawn(move || {
            let stim = Client::connect(link, config(limits(), 1)).wait().unwrap();
            stim.set_up(U1, &three_channels(pulse(2.0, 100))).wait().unwrap();
            stim.start(U1).wait().unwrap();
            assert!(!panics, "the experiment fails on purpose");
        });
        assert_eq!(experiment.join().is_err(), panics);
        let delivered = device.with(|device| device.pulses().total());
        std::thread::sleep(ms(50));
        assert!(delivered > 0);
        assert_eq!(device.with(|it| (it.is_started(U1), it.pulses().total())), (false, delivered));
    }
}

#[test]
fn rule_4_closing_takes_no_new_call_and_ends_in_time() {
    let mut bench = running(config(limits(), 1));
    bench.device.loses_reply = Box::new(|_| true);
    let began = bench.now();
    let close = bench.session.close(began).unwrap();
    assert_eq!(bench.submit(Request::Start(U1)), Err(Error::Closed));
    assert_eq!((bench.wait(close), bench.now() - began), (Err(Error::StopUnconfirmed), ms(2000)));
    assert_eq!((bench.session.ended(), bench.session.poll_timeout()), (Some(&Error::Closed), None));
    assert!(is_silent(&mut bench));
}

#[test]
fn rule_5_connecting_stops_and_clears_what_a_killed_program_left() {
    let mut bench = running(config(limits(), 3));
    bench.replace_session(Session::new(config(limits(), 3)));
    assert_eq!(bench.submit(Request::Start(U1)), invalid(Invalid::NotConnected));
    assert!(!is_silent(&mut bench));
    bench.call(Request::Connect).unwrap();
    assert_eq!(bench.take_sent()[..4], [ZEROS, STOP, STOP, STOP]);
    for unit in [U1, U2, U3] {
        assert!(!bench.device.sim.is_started(unit) && !bench.device.sim.is_set_up(unit));
    }
    assert_eq!(bench.call(Request::Start(ALL)), invalid(Invalid::NoSetup(ALL)));
}

#[test]
fn rule_5_only_a_start_starts() {
    let mut bench = connected(config(limits(), 2));
    bench.call(Request::SetUp(ALL, three_channels(pulse(2.0, 100)))).unwrap();
    bench.call(Request::Edit(U1, 1, Edit::Pulse(pulse(3.0, 100)))).unwrap();
    assert_eq!(bench.call(update(U1, 1, 2.0, 100)), invalid(Invalid::NotRunning(U1)));
    bench.call(Request::Rearm).unwrap();
    bench.call(Request::Connect).unwrap();
    assert!(is_silent(&mut bench));
    bench.call(Request::Start(U2)).unwrap();
    bench.call(update(ALL, 1, 3.0, 100)).unwrap();
    let pulses = bench.pulses_within(100);
    assert!(pulses.len() == 15 && pulses.iter().all(|pulse| pulse.unit == U2));
}

#[test]
fn rule_5_after_an_emergency_stop_nothing_starts_until_rearming() {
    let mut bench = running(config(limits(), 1));
    bench.submit(Request::EmergencyStop).unwrap();
    for request in [
        Request::Start(U1),
        Request::Send(U1, Command::StartStimulation),
        Request::Send(U1, raw::SYNC),
        Request::SetUp(U1, only(channel(1))),
        update(U1, 1, 1.0, 100),
        Request::Heartbeat,
    ] {
        assert_eq!(bench.submit(request), invalid(Invalid::Disarmed(Fault::EmergencyStop)));
    }
    bench.send(ECHO).unwrap();
    let overtaken = bench.submit(Request::Rearm).unwrap();
    bench.call(Request::EmergencyStop).unwrap();
    assert_eq!(bench.wait(overtaken), Err(Error::Cancelled { may_have_taken_effect: false }));
    assert_eq!(bench.session.fault(), Some(Fault::EmergencyStop));

    let rearm = bench.submit(Request::Rearm).unwrap();
    assert_eq!(bench.submit(Request::Rearm), Ok(rearm));
    bench.wait(rearm).unwrap();
    assert!(is_silent(&mut bench));
    bench.call(Request::Start(U1)).unwrap();
    assert!(!is_silent(&mut bench));
}

#[test]
fn rule_5_a_failed_set_up_cannot_be_started() {
    for lost_id in [0x07, 0x46] {
        let mut bench = running(config(limits(), 1));
        bench.call(Request::Stop).unwrap();
        bench.device.loses_command = Box::new(move |it| it.message.id() == lost_id);
        assert!(bench.call(Request::SetUp(U1, only(channel(1)))).is_err());
        bench.device.loses_command = Box::new(|_| false);
        assert_eq!(bench.call(Request::Start(U1)), invalid(Invalid::InDoubt(U1)));
    }
}

#[test]
fn rule_6_what_may_add_a_pulse_is_sent_once_and_a_start_may_repeat() {
    let generous = || config(limits().rate_hz(1000.0), 1);
    let mut bench = running(generous());
    bench.device.loses_reply = first(1, |_| true);
    let timeout = Err(Error::Timeout { may_have_taken_effect: true });
    assert_eq!(bench.send(Command::ResetSchedules), timeout);
    assert_eq!(bench.session.fault(), Some(Fault::HalfDone(U1)));
    assert!(is_silent(&mut bench));
    assert_eq!(bench.take_sent(), [Command::ResetSchedules, ZEROS, STOP]);

    let mut bench = running(generous());
    let (amplitudes, pw_us) = ([9; 3], [100; 3]);
    let all = Command::StreamChangeAll { amplitudes, pw_us, ipi_ms: [25; 3] };
    bench.send(all).unwrap();
    bench.run_for(ms(20));
    let repeat = Command::StreamChangeNoIpi { amplitudes, pw_us };
    assert_eq!(bench.take_sent(), [all, repeat, repeat]);

    let mut bench = connected(generous());
    bench.call(Request::SetUp(U1, only(channel(1).pulse(pulse(2.0, 100))))).unwrap();
    bench.device.loses_reply = first(2, |reply: &Reply| matches!(reply.id(), 0x4c | 0x0b));
    bench.call(Request::Start(U1)).unwrap();
    bench.call(Request::Stop).unwrap();
    bench.device.loses_reply = first(2, |reply| *reply == Reply::Started);
    bench.take_sent();
    bench.call(Request::Start(U1)).unwrap();
    assert_eq!(bench.take_sent().iter().filter(|it| **it == Command::StartStimulation).count(), 3);
    assert_eq!((bench.call(Request::Start(U1)), bench.take_sent()), (Ok(Response::Done), vec![]));
    assert_eq!(bench.pulses_within(100).len(), 5);
}

#[test]
fn rule_6_a_start_that_fails_halfway_leaves_nothing_running() {
    let set_up = || {
        let mut bench = connected(config(limits(), 2));
        bench.call(Request::SetUp(ALL, three_channels(pulse(2.0, 100)))).unwrap();
        bench
    };
    let mut bench = set_up();
    bench.device.loses_reply = Box::new(|it| it.message == Reply::Started);
    assert_eq!(bench.call(Request::Start(U1)), Err(Error::Timeout { may_have_taken_effect: true }));
    assert!(bench.session.fault() == Some(Fault::HalfDone(U1)) && is_silent(&mut bench));

    for (target, fault) in [(ALL, Some(Fault::HalfDone(U2))), (U2, None)] {
        let mut bench = set_up();
        bench.device.sim.restart(U2);
        assert!(matches!(bench.call(Request::Start(target)), Err(Error::Refused(_))));
        assert!(bench.session.fault() == fault && is_silent(&mut bench));
    }
}

#[test]
fn rule_7_the_dead_man_stops_a_quiet_program() {
    let config = || config(limits(), 1).dead_man(ms(300));
    let mut idle = connected(config());
    idle.run_for(ms(5000));
    assert_eq!(idle.session.fault(), None);

    let mut bench = running(config());
    bench.call(update(U1, 1, 3.0, 100)).unwrap();
    for _ in 0..10 {
        bench.run_for(ms(299));
        bench.call(Request::Heartbeat).unwrap();
    }
    bench.run_for(ms(300));
    assert_eq!(bench.take_events(), [Event::Fault(Fault::DeadMan)]);
    assert!(is_silent(&mut bench));
    assert_eq!(bench.call(Request::Start(U1)), invalid(Invalid::Disarmed(Fault::DeadMan)));
}

#[test]
fn rule_8_a_fault_stops_all_units_even_if_its_packet_is_lost() {
    for (lost, within_ms) in [(0, 0), (1, 1000), (3, 2000)] {
        let mut bench = running(config(limits(), 2));
        bench.device.loses_reply = first(lost, |reply| matches!(reply, Reply::Error { .. }));
        bench.device.sim.set_failed(U2, true);
        bench.run_for(ms(within_ms));
        let outcome = bench.call(Request::Heartbeat);
        let Err(Error::Invalid(Invalid::Disarmed(Fault::Device(refusal)))) = outcome else {
            panic!("{outcome:?}")
        };
        assert!(matches!(refusal, Refusal::Code { unit: U2, code: ErrorCode::FAULT, .. }));
        assert!(is_silent(&mut bench));
        let faults = bench.take_events().into_iter().filter(|it| matches!(it, Event::Fault(_)));
        assert_eq!(faults.count(), 1);
    }
}

#[test]
fn rule_8_silence_a_refused_stream_and_a_switch_of_its_own_are_faults() {
    let fault_after = |cause: &dyn Fn(&mut Bench), millis| {
        let mut bench = running(config(limits(), 1));
        bench.call(update(U1, 1, 3.0, 100)).unwrap();
        cause(&mut bench);
        bench.run_for(ms(millis));
        assert_eq!(bench.session.fault().is_some(), bench.pulses_within(20).is_empty());
        bench.session.fault()
    };
    let mute = |bench: &mut Bench| bench.device.loses_reply = Box::new(|_| true);
    assert_eq!(
        (fault_after(&mute, 3800), fault_after(&mute, 4000)),
        (None, Some(Fault::Unresponsive(U1)))
    );
    let says = |reply| move |bench: &mut Bench| bench.inject(Packet::from_unit(U1, reply));
    assert_eq!(fault_after(&says(Reply::Stopped), 0), Some(Fault::Switched(U1)));
    for harmless in [
        Reply::Started,
        Reply::error(ErrorCode::CHECKSUM, 0x31),
        Reply::error(ErrorCode::NO_EVENT, 0x49),
    ] {
        assert_eq!(fault_after(&says(harmless), 100), None);
    }
    let restarted = fault_after(&|bench| bench.device.sim.restart(U1), 20);
    assert!(
        matches!(restarted, Some(Fault::Device(Refusal::Code { command: 0x31, .. }))),
        "{restarted:?}"
    );
    let refuses_echo = |bench: &mut Bench| {
        mute(bench);
        bench.run_for(ms(1000));
        says(Reply::error(ErrorCode::BAD_STATE, 0x07))(bench);
    };
    assert!(matches!(
        fault_after(&refuses_echo, 0),
        Some(Fault::Device(Refusal::Code { command: 0x07, .. }))
    ));

    let mut bench = connected(config(limits(), 1));
    bench.call(Request::EmergencyStop).unwrap();
    bench.take_sent();
    bench.inject(Packet::from_unit(U1, Reply::Started));
    bench.run_for(ms(10));
    bench.inject(Packet::from_unit(U1, Reply::error(ErrorCode::FAULT, 0)));
    bench.run_for(ms(10));
    assert_eq!(bench.take_sent(), [ZEROS, STOP]);
    assert!(bench.take_events().contains(&Event::Fault(Fault::Switched(U1))));
}

#[test]
fn rule_8_a_lost_link_says_whether_a_unit_may_still_be_stimulating() {
    for is_stopped in [false, true] {
        let mut bench = running(config(limits(), 2));
        if is_stopped {
            bench.call(Request::Stop).unwrap();
        }
        let cause = transport::LinkError::new(transport::LinkErrorKind::Disconnected, "unplugged");
        bench.session.handle_link_lost(cause);
        let told = bench.call(Request::Stop).unwrap_err().to_string();
        assert!(
            told.ends_with("unplugged") && told.contains("switch it off") != is_stopped,
            "{told}"
        );
        assert_eq!(bench.session.may_be_running(), !is_stopped);
        assert_eq!(bench.session.fault(), Some(Fault::LinkLost));
    }
}

#[test]
fn rule_10_the_guardians_frames_stop_every_unit_even_after_half_a_frame() {
    let Bench { session, device, .. } = &mut running(config(limits(), 3));
    let now = transport::Instant::from_millis(1000);
    device.sim.handle_input(now, &[0x00, 0x81, 0x31]);
    session.stop_frames().iter().for_each(|frame| device.sim.handle_input(now, frame));
    assert_eq!([U1, U2, U3].map(|unit| device.sim.is_started(unit)), [false; 3]);
}

#[test]
fn rule_10_an_interruption_stops_and_disarms() {
    let mut bench = running(config(limits(), 2));
    let (now, cause) = (bench.now(), transport::session::Interruption::Suspended);
    bench.session.handle_interruption(now, cause);
    assert!(is_silent(&mut bench));
    assert_eq!(
        bench.call(Request::Start(U1)),
        invalid(Invalid::Disarmed(Fault::Interrupted(cause)))
    );
}
