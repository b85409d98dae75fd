//! Timed runs, checked by what the simulator delivers.

use wss_proto::prelude::*;
use wss_proto::transport::{CallId, Instant, Progress};
use wss_proto::*;

use crate::rig::*;

/// Stopped, with three channels at 50 Hz whose own pulses no pattern may play.
pub(super) fn set_up(config: Config) -> Bench {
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
    let call = play(&mut bench, train(40).off(ms(760)).repeats(2).starting_at(start)).unwrap();
    bench.wait(call).unwrap();
    assert_eq!(
        trains(&mut bench),
        [TrainEvent::Missed(1), TrainEvent::Onset(2), TrainEvent::End(2)]
    );
    assert!(delivered(&bench, start).iter().map(|it| it.0).eq([800, 820]));
}

#[test]
fn rule_9_trains_that_follow_faster_than_an_upload_are_not_all_missed() {
    let mut bench = set_up(config(limits(), 1));
    bench.device.sim = std::mem::take(&mut bench.device.sim).response_time(ms(10));
    let run = train(40).off(ms(60)).repeats(12).starting_at(bench.now());
    let call = play(&mut bench, run).unwrap();
    bench.wait(call).unwrap();
    let trains = trains(&mut bench);
    assert!(
        trains.contains(&TrainEvent::Missed(1)) && trains.contains(&TrainEvent::End(3)),
        "{trains:?}"
    );
}

#[test]
fn rule_9_a_lost_confirmation_of_the_start_does_not_hold_the_first_step() {
    let mut bench = set_up(exact_config(limits()));
    bench.device.loses_reply = first(1, |reply| *reply == Reply::Started);
    let steps = [9.0].into_iter().chain([1.0; 49]).map(|ma| pulses(&[(1, ma, 100)]));
    let call = play(&mut bench, Run::steps(steps, ms(20))).unwrap();
    bench.wait(call).unwrap();
    let all = delivered(&bench, Instant::ZERO);
    assert_eq!((all.iter().filter(|it| it.1 == 18).count(), all.len()), (3, 26));
    assert_eq!(trains(&mut bench), [TrainEvent::Unconfirmed(1)]);
}

#[test]
fn a_repeated_start_is_reported_and_no_pulse_comes_before_the_onset() {
    let mut bench = set_up(config(limits(), 1));
    bench.device.loses_reply = first(1, |reply| *reply == Reply::Started);
    let call = play(&mut bench, train(1000)).unwrap();
    bench.wait(call).unwrap();
    let [repeat, onset] = [(); 2].map(|()| bench.session.poll_event().unwrap());
    assert_eq!(
        (repeat.value, onset.value),
        (Event::StartRepeated(U1), TrainEvent::Onset(1).into())
    );
    assert_eq!(bench.device.sim.pulses().iter().next().unwrap().at, onset.at);
}

#[test]
fn rule_9_a_late_start_never_plays_a_step_that_is_past_and_stronger() {
    type Loss = fn(&mut Bench);
    let losses: [Loss; 3] = [
        |bench| bench.device.loses_reply = first(1, |reply: &Reply| reply.id() == 0x49),
        |bench| bench.device.loses_reply = first(1, |reply| *reply == Reply::Started),
        |bench| bench.device.loses_command = first(1, |it| *it == Command::StartStimulation),
    ];
    for loss in losses {
        let mut bench = set_up(config(limits(), 2));
        loss(&mut bench);
        let steps =
            [15.0].into_iter().chain([0.0; 9]).map(|ma| pulses(&[(1, ma, 100), (4, ma, 100)]));
        let start = bench.now() + ms(150);
        let call = play(&mut bench, Run::steps(steps, ms(100)).starting_at(start)).unwrap();
        bench.wait(call).unwrap();
        assert!(delivered(&bench, start).iter().all(|it| it.0 < 100));
        assert!(matches!(
            trains(&mut bench)[..],
            [TrainEvent::Missed(1) | TrainEvent::Unconfirmed(1)]
        ));
    }
}

#[test]
fn rule_9_a_ramp_does_not_hold_up_the_start_of_later_units() {
    let mut bench = connected(config(limits(), 3));
    bench.device.sim = std::mem::take(&mut bench.device.sim).response_time(ms(4));
    bench.call(Request::SetUp(ALL, Setup::standard())).unwrap();
    let all = pulses(&[1, 4, 7].map(|channel| (channel, 1.0, 200)));
    let call = play(&mut bench, Run::train(all, ms(1000)).rise(ms(800)).vary(Vary::Width)).unwrap();
    bench.wait(call).unwrap();
    let log = bench.device.sim.pulses();
    for unit in [U2, U3] {
        let own: Vec<_> = log.iter().filter(|it| it.value.unit == unit).collect();
        assert!(own[0].at - log.iter().next().unwrap().at < ms(50));
        assert!(
            own.windows(2).all(|it| it[1].value.pulse_width_us <= it[0].value.pulse_width_us + 20)
        );
    }
}

#[test]
fn rule_8_a_fault_in_a_short_train_fails_the_run_even_if_its_packet_is_lost() {
    let mut bench = set_up(config(limits(), 1));
    bench.run_for(ms(1000));
    let call = play(&mut bench, train(200)).unwrap();
    bench.run_for(ms(100));
    bench.device.loses_reply = first(1, |_| true);
    bench.device.sim.set_failed(U1, true);
    assert!(bench.wait(call).is_err() && matches!(bench.session.fault(), Some(Fault::Device(_))));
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
fn rule_9_a_run_cannot_overtake_a_start_or_a_resume_that_is_not_sent_yet() {
    for (halt, restart) in [(Request::Stop, Request::Start(U1)), (Request::Pause, Request::Resume)]
    {
        let mut bench = running(config(limits(), 1));
        bench.call(halt).unwrap();
        bench.submit(restart).unwrap();
        assert_eq!(play(&mut bench, train(100)), invalid(BadPattern::Busy));
    }
}
