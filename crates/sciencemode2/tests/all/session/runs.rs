//! Timed runs (rule 9), checked by what the simulator delivers.

use sciencemode2::sim::Simulator;
use sciencemode2::*;
use transport::{CallId, Endpoint, HostSession, Instant, Progress};

use crate::rig::*;

fn play(lab: &mut Lab, run: Run<ChannelList>) -> Result<CallId, Error> {
    lab.session.play(lab.now(), run)
}

fn played(lab: &mut Lab, run: Run<ChannelList>) -> Result<Response, Error> {
    let call = play(lab, run)?;
    lab.wait(call)
}

/// Trains of four pulses, every 300 ms.
fn trains(repeats: u32) -> Run<ChannelList> {
    Run::train(list(20), ms(100)).off(ms(200)).repeats(repeats)
}

fn pulse_ms(lab: &Lab, since: Instant) -> Vec<u128> {
    lab.device.pulses().iter().map(|pulse| (pulse.at - since).as_millis()).collect()
}

fn train_events(lab: &mut Lab, since: Instant) -> Vec<(u128, TrainEvent)> {
    let events = std::iter::from_fn(|| lab.session.poll_event());
    events
        .filter_map(|event| match event.value {
            Event::Train(train) => Some(((event.at - since).as_millis(), train)),
            _ => None,
        })
        .collect()
}

#[test]
fn rule_9_trains_begin_on_time_and_each_end_is_confirmed() {
    let mut lab = lab();
    let start = lab.now() + ms(500);
    assert_eq!(played(&mut lab, trains(2).starting_at(start)), Ok(Response::Done));
    assert_eq!(modes(&lab.device), IDLE);
    assert_eq!(pulse_ms(&lab, start), [0, 25, 50, 75, 300, 325, 350, 375]);
    // The stop leaves in the middle of the last gap, and is confirmed 1 ms later.
    use TrainEvent::{End, Onset};
    let expected = [(0, Onset(1)), (89, End(1)), (300, Onset(2)), (389, End(2))];
    assert_eq!(train_events(&mut lab, start), expected);
}

#[test]
fn rule_9_a_thousand_onsets_do_not_drift_beside_a_turning_motor_on_a_slow_device() {
    let mut lab = lab_with(config(), Simulator::new().response_time(ms(20)));
    lab.call(phase(30)).unwrap();
    played(&mut lab, Run::train(list(20), ms(25)).off(ms(312)).repeats(1000)).unwrap();
    let first = lab.device.pulses().iter().next().unwrap().at;
    assert_eq!(pulse_ms(&lab, first), (0..1000).map(|train| train * 337).collect::<Vec<_>>());
    // Each train is over before its start is acknowledged, and is reported all the same.
    let events = train_events(&mut lab, first);
    assert_eq!(events[events.len() - 2], (999 * 337, TrainEvent::Onset(1000)));
}

#[test]
fn rule_9_ramps_change_the_current_or_the_width_from_pulse_to_pulse() {
    let ramped = Run::train(list(40), ms(250)).rise(ms(100)).fall(ms(75));
    let mut lab = lab();
    played(&mut lab, ramped.clone()).unwrap();
    assert_eq!(currents(&lab.device), [8, 16, 24, 32, 40, 40, 40, 30, 20, 10]);

    let mut lab = self::lab();
    played(&mut lab, ramped.vary(Vary::Width)).unwrap();
    let widths: Vec<_> = lab.device.pulses().iter().map(|it| it.value.pulse_width_us).collect();
    assert_eq!(widths, [40, 80, 120, 160, 200, 200, 200, 150, 100, 50]);
    assert_eq!(currents(&lab.device), [40; 10]);
}

#[test]
fn rule_9_a_width_that_the_device_would_raise_gives_no_pulse() {
    let mut lab = lab();
    played(&mut lab, Run::train(list(10), ms(1000)).rise(ms(975)).vary(Vary::Width)).unwrap();
    let widths: Vec<_> = lab.device.pulses().iter().map(|it| it.value.pulse_width_us).collect();
    assert_eq!(widths, (20..=200).step_by(5).collect::<Vec<_>>());
}

#[test]
fn rule_9_each_step_of_one_period_gives_one_pulse() {
    let mut lab = lab();
    played(&mut lab, Run::steps([4, 30, 6, 6, 18].map(list), ms(25)).off(ms(50)).repeats(2))
        .unwrap();
    assert_eq!(currents(&lab.device), [4, 30, 6, 6, 18, 4, 30, 6, 6, 18]);
}

#[test]
fn rule_9_a_run_is_checked_whole_before_any_byte() {
    let mut lab = lab();
    let over = play(&mut lab, Run::steps([10, 20, 42].map(list), ms(100)));
    assert!(matches!(over, Err(Error::Invalid(Invalid::OverLimit(_)))));
    let slower = ChannelList::at_hz(20.0).channel(1, pulse(1)).build().unwrap();
    let once = ChannelList::one_shot().channel(1, pulse(1)).build().unwrap();
    let refusals = [
        (Run::steps([], ms(1)), BadPattern::Empty),
        (trains(0), BadPattern::Empty),
        (Run::train(list(1), ms(0)), BadPattern::Empty),
        (Run::steps(std::iter::repeat(list(1)), ms(25)), BadPattern::TooLong),
        (trains(2).off(std::time::Duration::MAX), BadPattern::TooLong),
        (trains(1).starting_at(lab.now() + ms(86_400_000)), BadPattern::TooLong),
        (trains(1).rise(ms(60)).fall(ms(41)), BadPattern::RampsTooLong),
        (Run::steps([1, 2].map(list), ms(24)), BadPattern::StepTooShort(ms(25))),
        (trains(2).off(ms(19)), BadPattern::OffTooShort(ms(20))),
        (
            trains(1).starting_at(Instant::ZERO),
            BadPattern::StartHasPassed(lab.now() - Instant::ZERO),
        ),
        (Run::steps([list(1), slower], ms(100)), BadPattern::UnlikeSteps),
        (Run::train(once, ms(100)), BadPattern::OneShot),
    ];
    for (run, cause) in refusals {
        assert_eq!(played(&mut lab, run), invalid(cause));
    }
    assert_eq!(lab.device.take_commands(), []);
}

#[test]
fn rule_9_a_run_may_have_exactly_100_000_steps() {
    assert!(play(&mut lab(), Run::steps(vec![list(0); 100_000], ms(25))).is_ok());
}

#[test]
fn rule_9_a_train_without_a_fall_ends_at_full_strength_within_a_period() {
    let mut lab = lab();
    played(&mut lab, Run::train(list(20), ms(110))).unwrap();
    assert_eq!(currents(&lab.device), [20; 5]);
}

#[test]
fn a_refusal_gives_its_time_in_ms() {
    for (cause, ending) in [
        (BadPattern::StepTooShort(ms(67) / 2), "which is 33.5 ms"),
        (BadPattern::OffTooShort(ms(10)), "at least 10 ms"),
        (BadPattern::StartHasPassed(ms(1200)), "started 1200 ms ago"),
    ] {
        assert!(cause.to_string().ends_with(ending), "{cause}");
    }
}

#[test]
fn rule_9_a_run_has_the_pulses_to_itself() {
    let mut lab = lab();
    lab.call(start(10)).unwrap();
    assert_eq!(played(&mut lab, trains(1)), invalid(BadPattern::Busy));
    lab.submit(Request::Stop).unwrap();
    let run = play(&mut lab, trains(3)).unwrap();
    lab.run_for(ms(450));
    for request in [start(10), update(10), single(2, 10, 200), raw_start(&[pulse(10)])] {
        assert_eq!(lab.call(request), invalid(BadPattern::Busy));
    }
    assert_eq!(played(&mut lab, trains(1)), invalid(BadPattern::Busy));
    assert_eq!(lab.session.progress(run), Some(Progress::new(2, 3)));
    for request in [ASK_MODE, phase(30), Request::StopTraining] {
        lab.call(request).unwrap();
    }
    lab.wait(run).unwrap();
    assert_eq!(currents(&lab.device)[1..], [20; 12]);
}

#[test]
fn rule_9_a_stop_a_pause_or_a_fault_cancels_the_rest() {
    for request in [Request::Stop, Request::Pause, Request::EmergencyStop] {
        for (after_ms, pulses) in [(30, 2), (150, 4)] {
            let mut lab = lab();
            let run = play(&mut lab, trains(5)).unwrap();
            lab.run_for(ms(after_ms));
            lab.call(request).unwrap();
            assert_eq!(lab.wait(run), cancelled(true));
            assert!(lab.call(Request::Resume).is_err());
            lab.run_for(ms(2000));
            assert_eq!(lab.device.pulses().total(), pulses);
            assert_eq!(train_events(&mut lab, Instant::ZERO)[1].1, TrainEvent::End(1));
        }
    }
    let mut lab = lab();
    let run = play(&mut lab, trains(5)).unwrap();
    lab.run_for(ms(150));
    lab.device.set_emergency_switch(true);
    lab.device.set_emergency_switch(false);
    let fault = Fault::Stimulation(StimulationError::EmergencySwitch);
    assert_eq!(lab.wait(run), Err(Error::Refused(Refusal::Faulted(fault))));
    assert_eq!(played(&mut lab, trains(1)), invalid(Invalid::Disarmed(fault)));
    lab.run_for(ms(2000));
    assert_eq!(lab.device.pulses().total(), 4);
}

#[test]
fn rule_9_the_dead_man_timeout_runs_between_trains_too() {
    let mut lab = lab_with(config().dead_man(ms(200)), Simulator::new());
    assert_eq!(played(&mut lab, trains(5)), cancelled(true));
    assert_eq!((lab.session.fault(), lab.device.pulses().total()), (Some(Fault::DeadMan), 4));
}

#[test]
fn rule_9_the_end_is_repeated_and_reported_like_a_stop() {
    let mut lab = lab();
    lab.device.lose_commands(1, is_stop);
    played(&mut lab, trains(1)).unwrap();
    assert_eq!((lab.device.times_of(is_stop).len(), modes(&lab.device)), (2, IDLE));

    lab.device.lose_replies(ALL, ack_of(Acknowledged::StopChannelListMode));
    assert_eq!(played(&mut lab, trains(3)), Err(Error::StopUnconfirmed));
    assert_eq!(lab.session.fault(), Some(Fault::StopUnconfirmed));
}

#[test]
fn rule_9_a_train_whose_start_is_not_acknowledged_is_not_claimed() {
    let mut lab = lab();
    lab.device.lose_commands(1, is_start);
    played(&mut lab, trains(2)).unwrap();
    let events: Vec<_> = train_events(&mut lab, Instant::ZERO).iter().map(|it| it.1).collect();
    assert_eq!(events, [TrainEvent::Unconfirmed(1), TrainEvent::Onset(2), TrainEvent::End(2)]);
    assert_eq!(lab.device.pulses().total(), 4);
}

#[test]
fn rule_9_lost_time_is_left_out_and_never_made_up() {
    let mut lab = lab();
    let start = lab.now() + ms(100);
    let steps = Run::steps([2, 4, 6, 8].map(list), ms(25)).off(ms(200));
    let run = play(&mut lab, steps.repeats(3).starting_at(start)).unwrap();
    lab.run_for(ms(50));
    // The computer is away until the middle of the second train.
    let (mut session, mut device, mut now) = (lab.session, lab.device, start + ms(350));
    while session.progress(run).is_some() {
        device.handle_timeout(now);
        while let Some(bytes) = device.poll_transmit(now) {
            session.handle_input(now, bytes);
        }
        session.handle_timeout(now);
        session.poll_transmit(now).into_iter().for_each(|bytes| device.handle_input(now, bytes));
        now += ms(1);
    }
    assert_eq!(currents(&device), [6, 8, 2, 4, 6, 8]);
    assert_eq!(session.poll_event().unwrap().value, Event::Train(TrainEvent::Missed(1)));
}

#[test]
fn rule_9_a_refused_step_ends_the_run_and_disarms() {
    let mut lab = lab();
    let run = play(&mut lab, Run::steps([10, 20].map(list), ms(100))).unwrap();
    lab.run_for(ms(50));
    lab.device.lose_commands(1, is_start);
    lab.run_for(ms(50));
    let result = Err(ErrorCode::ParameterError);
    lab.device.answer(Reply::Ack { command: Acknowledged::StartChannelListMode, result });
    assert_eq!(lab.wait(run), refused(ErrorCode::ParameterError));
    lab.run_for(ms(5));
    assert_eq!((lab.session.fault(), modes(&lab.device)), (Some(Fault::PatternFailed), IDLE));
}

#[test]
fn rule_8_the_end_of_a_train_does_not_hide_an_error_whose_packet_was_lost() {
    let mut lab = lab();
    let run = play(&mut lab, trains(5)).unwrap();
    lab.run_for(ms(55));
    lab.device.lose_replies(1, |reply| matches!(reply, Reply::StimulationError { .. }));
    lab.device.set_emergency_switch(true);
    lab.device.set_emergency_switch(false);
    assert!(matches!(lab.wait(run), Err(Error::Refused(Refusal::Faulted(_)))));
    assert_eq!(lab.device.pulses().total(), 3);
}

#[test]
fn rule_3_short_trains_on_a_slow_device_leave_the_motor_its_turn() {
    for (response_ms, on_ms, off_ms) in [(48, 25, 20), (30, 10, 20), (16, 25, 75), (48, 100, 50)] {
        for request in [Request::StopTraining, Request::PauseTraining] {
            let mut lab = lab_with(config(), Simulator::new().response_time(ms(response_ms)));
            lab.call(phase(30)).unwrap();
            play(&mut lab, Run::train(list(20), ms(on_ms)).off(ms(off_ms)).repeats(999)).unwrap();
            lab.run_for(ms(1000));
            let asked = lab.now();
            lab.call(request).unwrap();
            assert!(lab.now() - asked < ms(1000), "{response_ms} {on_ms} {off_ms} {request:?}");
            assert_eq!((speeds(&lab.device), lab.session.fault()), (vec![30, 0], None));
        }
    }
}

#[test]
fn rule_9_a_lost_packet_holds_a_strong_step_for_a_tenth_of_a_second_at_most() {
    for loses_the_command in [false, true] {
        let mut lab = lab();
        let steps = (0..20).map(|nth| list(if nth == 2 { 40 } else { 2 }));
        let run = play(&mut lab, Run::steps(steps, ms(25))).unwrap();
        lab.run_for(ms(if loses_the_command { 50 } else { 30 }));
        match loses_the_command {
            true => lab.device.lose_commands(1, is_start),
            false => lab.device.lose_replies(1, ack_of(Acknowledged::StartChannelListMode)),
        }
        lab.wait(run).unwrap();
        assert_eq!(currents(&lab.device).iter().filter(|ma| **ma == 40).count(), 5);
        let events: Vec<_> = train_events(&mut lab, Instant::ZERO).iter().map(|it| it.1).collect();
        assert_eq!(events, [TrainEvent::Onset(1), TrainEvent::End(1)].repeat(2));
    }
}

#[test]
fn a_stored_run_needs_only_its_steps_and_on_time() {
    let stored = serde_json::json!({"steps": [list(20)], "on_s": 0.1, "off_s": 0.2, "repeats": 2});
    assert_eq!(serde_json::from_value::<Run<ChannelList>>(stored).unwrap(), trains(2));
    testkit::codec::round_trips_as_json(&trains(3).rise(ms(7)));
    // An instant means nothing to the program that loads the run.
    let planned = serde_json::to_value(trains(3).starting_at(Instant::from_millis(9))).unwrap();
    assert_eq!(serde_json::from_value::<Run<ChannelList>>(planned).unwrap(), trains(3));
    for (key, value) in [("on", 1.0), ("off_s", -1.0)] {
        let stored = serde_json::json!({"steps": [list(20)], "on_s": 1, key: value});
        assert!(serde_json::from_value::<Run<ChannelList>>(stored).is_err(), "{key}");
    }
}

#[test]
fn rule_9_a_run_at_the_edge_of_each_check_is_accepted() {
    let now = lab().now();
    for run in [
        trains(1).rise(ms(60)).fall(ms(40)),
        trains(2).off(ms(20)),
        trains(1).starting_at(now + ms(86_400_000 - 100)),
        Run::train(list(1), std::time::Duration::from_micros(1)),
    ] {
        assert!(play(&mut lab(), run.clone()).is_ok(), "{run:?}");
    }
}

#[test]
fn rule_9_a_train_of_doublets_is_stopped_midway_between_two_periods() {
    let (mut lab, doublet) = (lab(), pulse(10).doublet());
    let list = ChannelList::at_hz(20.0).channel(1, doublet).channel(2, doublet).build().unwrap();
    played(&mut lab, Run::train(list, ms(100))).unwrap();
    assert_eq!(currents(&lab.device), [10; 8]);
    // The last doublets take from 50 ms to 61 ms, and the next would begin at 100 ms.
    let stopped_after = lab.device.times_of(is_stop)[0] - lab.device.times_of(is_start)[0];
    assert_eq!(stopped_after.as_micros(), 80_500);
}

#[test]
fn a_run_or_windows_cannot_overtake_a_start_that_is_still_queued() {
    let mut lab = lab();
    lab.submit(start(10)).unwrap();
    let windows = Windows::new(AngleSource::Supplied).min_cadence_rpm(0.0).channel(1, 0.0, 90.0);
    assert_eq!(play(&mut lab, trains(1)), Err(BadPattern::Busy.into()));
    assert_eq!(lab.session.follow(lab.now(), &list(10), &windows), Err(BadPattern::Busy.into()));
}

#[test]
fn changes_of_windows_that_are_not_sent_yet_all_end() {
    let (mut lab, windows) =
        (lab(), Windows::new(AngleSource::Supplied).min_cadence_rpm(0.0).channel(1, 0.0, 90.0));
    let [first, second] = [10, 12].map(|ma| lab.session.follow(lab.now(), &list(ma), &windows));
    assert_eq!(first, second);
    assert!(lab.wait(first.unwrap()).is_ok());
}
