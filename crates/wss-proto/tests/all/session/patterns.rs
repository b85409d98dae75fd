//! Timed runs, angle windows and pauses, checked by what the simulator delivers.

use wss_proto::prelude::*;
use wss_proto::transport::{CallId, Instant, Progress};
use wss_proto::*;

use crate::rig::*;

/// Stopped, with three channels at 50 Hz whose own pulses no pattern may play.
fn set_up(config: Config) -> Bench {
    let mut bench = connected(config);
    bench.call(Request::SetUp(ALL, three_channels(pulse(9.0, 99)))).unwrap();
    bench.take_sent();
    bench
}

fn play(bench: &mut Bench, run: Run<Pulses>) -> Result<CallId, Error> {
    bench.session.play(bench.now(), run)
}

fn train(on_ms: u64) -> Run<Pulses> {
    Run::train(pulses(&[(1, 2.0, 100)]), ms(on_ms))
}

/// Each pulse's time in ms after `origin`, its raw amplitude and its width.
fn delivered(bench: &Bench, origin: Instant) -> Vec<(u128, u8, u16)> {
    let all = bench.device.sim.pulses().iter();
    all.map(|it| {
        ((it.at - origin).as_millis(), it.value.amplitudes.standard[0], it.value.pulse_width_us)
    })
    .collect()
}

fn trains(bench: &mut Bench) -> Vec<TrainEvent> {
    let events = bench.take_events().into_iter();
    events
        .filter_map(|event| if let Event::Train(train) = event { Some(train) } else { None })
        .collect()
}

#[test]
fn rule_9_trains_begin_on_time_without_drift_and_end_with_a_confirmed_stop() {
    let mut bench = set_up(exact_config(limits()));
    let start = bench.now() + ms(500);
    let call = play(&mut bench, train(100).off(ms(150)).repeats(200).starting_at(start)).unwrap();
    bench.run_for(ms(1200));
    assert_eq!(bench.session.progress(call), Some(Progress::new(3, 200)));
    assert_eq!(bench.wait(call), Ok(Response::Done));
    assert!(!bench.session.may_be_running() && bench.pulses_within(1000).is_empty());
    let expected = (0..200).flat_map(|train| (0..5).map(move |at| (250 * train + 20 * at, 4, 100)));
    assert_eq!(delivered(&bench, start), expected.collect::<Vec<_>>());
    for number in 1..=200 {
        let [onset, end] = [(); 2].map(|()| bench.session.poll_event().unwrap());
        assert_eq!(
            (onset.value, onset.at),
            (TrainEvent::Onset(number).into(), start + ms(250) * (number - 1))
        );
        assert_eq!((end.value, end.at - onset.at), (TrainEvent::End(number).into(), ms(91)));
    }
    let sync =
        bench.device.sent.iter().find(|(_, it)| matches!(it.message, Command::SyncGroup { .. }));
    assert_eq!(start - sync.unwrap().0, ms(50));
}

#[test]
fn each_pulse_can_have_its_own_values_although_the_unit_is_checked_meanwhile() {
    for period_ms in [20, 25, 50] {
        let mut bench = connected(exact_config(limits()));
        bench
            .call(Request::SetUp(U1, only(ChannelSetup::every_ms(period_ms).source(0).sink(1))))
            .unwrap();
        let run = Run::steps((1..=200).map(|us| pulses(&[(1, 1.0, us)])), ms(period_ms.into()));
        let call = play(&mut bench, run).unwrap();
        bench.wait(call).unwrap();
        let widths: Vec<_> = delivered(&bench, Instant::ZERO).iter().map(|it| it.2).collect();
        assert_eq!(widths, (1..=200).collect::<Vec<_>>(), "{period_ms} ms");
    }
}

#[test]
fn rule_8_a_ramp_that_needs_every_slot_still_lets_the_unit_be_checked() {
    let mut bench = connected(config(limits(), 1));
    bench.call(Request::SetUp(U1, Setup::standard())).unwrap();
    let steps = (0..2000).map(|step| pulses(&[(1, 1.0, 50 + step % 2)]));
    let call = play(&mut bench, Run::steps(steps, ms(10))).unwrap();
    bench.run_for(ms(100));
    bench.device.loses_reply = first(1, |_| true);
    bench.device.sim.set_failed(U1, true);
    bench.run_for(ms(2000));
    assert!(matches!(
        bench.outcome(call),
        Some(Err(Error::Invalid(Invalid::Disarmed(Fault::Device(_)))))
    ));
}

#[test]
fn a_ramp_changes_the_current_or_the_width() {
    for (vary, expected) in [
        (Vary::Current, [(2, 120), (4, 120), (6, 120), (6, 120), (3, 120)]),
        (Vary::Width, [(6, 40), (6, 80), (6, 120), (6, 120), (6, 60)]),
    ] {
        let mut bench = set_up(exact_config(limits()));
        let run =
            Run::train(pulses(&[(2, 3.0, 120)]), ms(100)).rise(ms(40)).fall(ms(20)).vary(vary);
        let call = play(&mut bench, run).unwrap();
        bench.wait(call).unwrap();
        assert_eq!(
            delivered(&bench, Instant::ZERO).iter().map(|it| (it.1, it.2)).collect::<Vec<_>>(),
            expected
        );
    }
}

#[test]
fn a_run_reaches_the_units_of_its_channels_and_leaves_their_set_ups_as_they_were() {
    let mut bench = set_up(config(limits(), 3));
    let call =
        play(&mut bench, Run::train(pulses(&[(2, 1.0, 50), (9, 1.0, 60)]), ms(100))).unwrap();
    let mut seen: Vec<_> = bench
        .pulses_within(500)
        .iter()
        .map(|it| (it.unit, it.channel, it.pulse_width_us))
        .collect();
    seen.sort();
    assert_eq!(
        (bench.outcome(call), seen),
        (Some(Ok(Response::Done)), [[(U1, 2, 50); 5], [(U3, 3, 60); 5]].concat())
    );
    bench.call(Request::Start(ALL)).unwrap();
    assert!(bench.pulses_within(20).iter().map(|it| it.pulse_width_us).eq([99; 9]));
}

#[test]
fn rule_9_a_run_is_checked_whole_before_a_byte_leaves() {
    let mut bench = set_up(config(limits(), 1));
    let mut refusal = |run| play(&mut bench, run).unwrap_err();
    let ending_in = |last| Run::steps([pulses(&[(1, 1.0, 100)]), pulses(&[last])], ms(20));
    assert_eq!(over_limit::<()>(Err(refusal(ending_in((1, 21.0, 10))))), Some(Quantity::Current));
    assert_eq!(over_limit::<()>(Err(refusal(ending_in((1, 19.0, 250))))), Some(Quantity::Charge));
    for (run, cause) in [
        (ending_in((2, 1.0, 100)), BadPattern::UnlikeSteps.into()),
        (Run::train(pulses(&[(4, 1.0, 1)]), ms(20)), Invalid::NoSuchChannel(4)),
        (Run::steps([pulses(&[(1, 1.0, 1)]); 2], ms(19)), BadPattern::StepTooShort(ms(20)).into()),
        (train(20).off(ms(9)).repeats(2), BadPattern::OffTooShort(ms(10)).into()),
    ] {
        assert_eq!(refusal(run), Error::Invalid(cause));
    }
    assert_eq!((bench.pulses_within(100), bench.take_sent()), (vec![], vec![]));
    assert_eq!(play(&mut connected(config(limits(), 1)), train(20)), invalid(Invalid::NoSetup(U1)));
    assert_eq!(play(&mut running(config(limits(), 1)), train(20)), invalid(BadPattern::Busy));
}

#[test]
fn rule_9_a_stop_a_pause_and_the_dead_man_end_a_run_at_any_moment() {
    for after_ms in (0..260).step_by(3) {
        for ending in [Some(Request::Stop), Some(Request::Pause), None] {
            let dead_man = ms(if ending.is_some() { 9999 } else { after_ms + 1 });
            let mut bench = set_up(config(limits(), 1).dead_man(dead_man));
            let call = play(&mut bench, train(100).off(ms(100)).repeats(9)).unwrap();
            bench.run_for(ms(after_ms));
            match ending {
                Some(request) => assert_eq!(bench.call(request), Ok(Response::Stopped(None))),
                None => bench.run_for(ms(1)),
            }
            assert_eq!(bench.pulses_within(1000), []);
            assert!(bench.outcome(call).unwrap().is_err() && bench.call(Request::Resume).is_err());
            assert_eq!(bench.session.fault(), ending.is_none().then_some(Fault::DeadMan));
        }
    }
}

#[test]
fn rule_9_other_calls_cannot_change_a_run() {
    let mut bench = set_up(config(limits(), 1));
    play(&mut bench, train(500)).unwrap();
    bench.run_for(ms(100));
    let channels = Request::UpdateChannels(pulses(&[(1, 5.0, 100)]));
    for request in
        [update(U1, 1, 5.0, 100), channels, Request::Start(U1), Request::Send(U1, raw::SYNC)]
    {
        assert_eq!(bench.call(request), invalid(BadPattern::Busy));
    }
    assert_eq!(bench.call(Request::Heartbeat), Ok(Response::Done));
}

#[test]
fn rule_9_a_train_that_cannot_be_uploaded_in_time_is_missed_and_not_made_up_for() {
    let mut bench = set_up(config(limits(), 1));
    bench.device.loses_reply = first(1, |_| true);
    let start = bench.now() + ms(100);
    let call = play(&mut bench, train(40).off(ms(160)).repeats(2).starting_at(start)).unwrap();
    bench.wait(call).unwrap();
    assert_eq!(
        trains(&mut bench),
        [TrainEvent::Missed(1), TrainEvent::Onset(2), TrainEvent::End(2)]
    );
    assert!(delivered(&bench, start).iter().map(|it| it.0).eq([200, 220]));
}

#[test]
fn rule_9_an_unconfirmed_end_or_a_refused_start_fails_the_run() {
    let mut bench = set_up(config(limits(), 1));
    bench.device.loses_reply = Box::new(|it| it.message == Reply::Stopped);
    let call = play(&mut bench, train(40).off(ms(100)).repeats(2)).unwrap();
    assert_eq!(
        (bench.wait(call), bench.session.fault()),
        (Err(Error::StopUnconfirmed), Some(Fault::StopUnconfirmed))
    );
    assert_eq!(trains(&mut bench), [TrainEvent::Onset(1)]);

    let mut bench = set_up(config(limits(), 2));
    let run = Run::train(pulses(&[(1, 1.0, 50), (4, 1.0, 50)]), ms(500))
        .starting_at(bench.now() + ms(300));
    let call = play(&mut bench, run).unwrap();
    bench.run_for(ms(299));
    bench.device.sim.restart(U2);
    assert!(matches!(bench.wait(call), Err(Error::Refused(_))));
    assert_eq!(
        (bench.session.fault(), bench.pulses_within(500)),
        (Some(Fault::PatternFailed), vec![])
    );
}

#[test]
fn a_resume_brings_back_what_was_last_sent_from_its_first_pulse() {
    let mut bench = running(config(limits(), 2));
    bench.call(Request::UpdateChannels(pulses(&[(1, 0.0, 0), (2, 5.0, 200)]))).unwrap();
    let before = bench.pulses_within(20);
    bench.submit(update(U1, 3, 9.0, 250)).unwrap();
    for _ in 0..2 {
        assert_eq!(bench.call(Request::Pause), Ok(Response::Stopped(None)));
    }
    assert!(bench.pulses_within(1000).is_empty() && !bench.session.may_be_running());
    assert_eq!(bench.call(update(U1, 1, 1.0, 1)), invalid(Invalid::NotRunning(U1)));

    bench.submit(Request::Resume).unwrap();
    bench.run_for(ms(10));
    bench.call(Request::Pause).unwrap();
    bench.submit(Request::Resume).unwrap();
    let values = |it: &sim::DeliveredPulse| {
        (it.unit, it.channel, it.current_ma.to_bits(), it.pulse_width_us)
    };
    let set = |all: &[_]| all.iter().map(values).collect::<std::collections::BTreeSet<_>>();
    assert_eq!((set(&bench.pulses_within(200)), before.len()), (set(&before), 5));
    bench.call(update(U1, 3, 1.0, 10)).unwrap();
    assert!(bench.pulses_within(20).iter().all(|it| (it.unit, it.channel) != (U1, 1)));
}

#[test]
fn rule_5_what_a_stop_a_fault_or_a_change_has_ended_is_not_resumed() {
    let change = Request::Edit(U1, 1, Edit::PeriodMs(30));
    for requests in [
        &[Request::Stop, Request::Pause][..],
        &[Request::Pause, Request::Stop],
        &[Request::Pause, Request::EmergencyStop, Request::Rearm],
        &[Request::Pause, change],
        &[Request::Send(U1, raw::ratio(1, Ratio::One)), Request::Pause],
    ] {
        let mut bench = running(config(limits(), 1));
        requests.iter().for_each(|request| _ = bench.call(*request).unwrap());
        assert_eq!(bench.call(Request::Resume), invalid(BadPattern::NotPaused), "{requests:?}");
    }
}

fn follow(bench: &mut Bench, windows: &Windows) -> Result<Response, Error> {
    let call =
        bench.session.follow(bench.now(), &pulses(&[(1, 2.0, 100), (4, 2.0, 100)]), windows)?;
    bench.wait(call)
}

/// The units and widths of one period's pulses, once the stream has brought `angle_deg`.
fn at_angle(bench: &mut Bench, angle_deg: f64) -> Vec<(Address, u16)> {
    bench.session.set_angle(bench.now(), angle_deg, 50.0).unwrap();
    bench.run_for(ms(40));
    bench.pulses_within(20).iter().map(|it| (it.unit, it.pulse_width_us)).collect()
}

#[test]
fn channels_follow_their_windows_and_can_be_changed_meanwhile() {
    let mut bench = set_up(config(limits(), 2));
    let windows = Windows::new(Angles::Supplied).channel(1, 220.0, 10.0).mirror(1, 4);
    assert!(
        follow(&mut bench, &Windows::new(Angles::FromDevice).channel(1, 0.0, 9.0).mirror(1, 4))
            .is_err()
    );
    follow(&mut bench, &windows).unwrap();
    assert_eq!(bench.pulses_within(1000), []);
    assert_eq!(
        [5.0, 20.0, 100.0].map(|deg| at_angle(&mut bench, deg)),
        [vec![(U1, 100)], vec![], vec![(U2, 100)]]
    );

    follow(&mut bench, &windows.edges_deg(10.0).vary(Vary::Width)).unwrap();
    bench.call(Request::UpdateChannels(pulses(&[(1, 2.0, 200)]))).unwrap();
    assert_eq!(at_angle(&mut bench, 5.0), [(U1, 100)]);
    let mut change = |to| bench.call(Request::UpdateChannels(pulses(&[to])));
    assert_eq!(over_limit(change((4, 21.0, 10))), Some(Quantity::Current));
    assert_eq!(change((2, 1.0, 10)), invalid(BadPattern::Channel(2)));
    assert_eq!(at_angle(&mut bench, 300.0), [(U1, 200)]);
}

#[test]
fn if_angles_cease_the_units_are_stopped_until_a_resume_and_a_new_angle() {
    let mut bench = set_up(config(limits(), 2));
    follow(&mut bench, &Windows::new(Angles::Supplied).channel(1, 0.0, 90.0).mirror(1, 4)).unwrap();
    assert_eq!(at_angle(&mut bench, 45.0).len(), 1);
    bench.run_for(ms(140));
    assert_eq!(bench.take_events(), [Event::AnglesCeased]);
    assert!(at_angle(&mut bench, 45.0).is_empty() && !bench.session.may_be_running());
    bench.call(Request::Resume).unwrap();
    assert_eq!(bench.pulses_within(500), []);
    assert_eq!(at_angle(&mut bench, 45.0), [(U1, 100)]);
}
