//! Angle windows, pauses and thresholds, checked by what the simulator delivers.

use sciencemode2::*;
use serde_json::json;

use crate::rig::*;

fn both_sides() -> ChannelList {
    ChannelList::at_hz(50.0).channel(1, pulse(20)).channel(2, pulse(30)).build().unwrap()
}

fn windows(angles: AngleSource) -> Windows {
    Windows::new(angles).min_cadence_rpm(0.0).channel(1, 300.0, 30.0).opposite(1, 2)
}

fn follow(lab: &mut Lab, windows: &Windows) -> Result<Response, Error> {
    let call = lab.session.follow(lab.now(), &both_sides(), windows)?;
    lab.wait(call)
}

/// The currents that flow in a period once the crank is at this angle and cadence.
fn currents_at(lab: &mut Lab, angle_deg: f64, cadence_rpm: f64) -> Vec<u8> {
    lab.session.set_angle(lab.now(), angle_deg, cadence_rpm).unwrap();
    lab.run_for(ms(60));
    let before = lab.device.pulses().iter().count();
    lab.run_for(ms(20));
    currents(&lab.device).split_off(before)
}

#[test]
fn windows_follow_the_motomed_through_zero_on_both_sides() {
    let mut lab = lab();
    follow(&mut lab, &windows(AngleSource::FromDevice)).unwrap();
    lab.run_for(ms(1000));
    assert_eq!(lab.device.pulses().total(), 0);
    lab.call(phase(30)).unwrap();
    let began = lab.now();
    lab.run_for(ms(4000));
    for (channel, start_deg) in [(1, 300.0), (2, 120.0)] {
        let own = lab.device.pulses().iter().filter(|pulse| pulse.value.channel == channel);
        let inside: Vec<_> = own
            .map(|pulse| (180.0 * (pulse.at - began).as_secs_f64() - start_deg).rem_euclid(360.0))
            .collect();
        // An angle may be 20 ms old, which is 3.6°, and is given in whole degrees.
        assert!(inside.iter().all(|deg| *deg < 95.0), "{inside:?}");
        assert!((48..=51).contains(&inside.len()), "{inside:?}");
    }
    // A list is sent only when a channel enters or leaves its window.
    assert_eq!(lab.device.times_of(is_start).len(), 10);
}

#[test]
fn edges_advance_and_least_cadence_shape_supplied_angles() {
    let mut lab = lab();
    let shaped =
        windows(AngleSource::Supplied).edges_deg(20.0).advance(ms(100)).min_cadence_rpm(5.0);
    follow(&mut lab, &shaped).unwrap();
    // At 50 rpm the windows come 30° early.
    for (angle_deg, expected) in [
        (269.0, &[][..]),
        (275.0, &[5]),
        (-40.0, &[20]),
        (710.0, &[10]),
        (0.0, &[]),
        (140.0, &[30]),
    ] {
        assert_eq!(currents_at(&mut lab, angle_deg, 50.0), expected, "{angle_deg}");
    }
    assert_eq!(currents_at(&mut lab, 160.0, 4.0), [0; 0]);
    assert_eq!(lab.session.set_angle(lab.now(), f64::NAN, 0.0), Err(BadPattern::NotFinite.into()));
}

#[test]
fn windows_and_pulses_change_while_running_and_ignore_the_other_source() {
    let mut lab = lab();
    lab.call(phase(30)).unwrap();
    follow(&mut lab, &windows(AngleSource::Supplied)).unwrap();
    assert_eq!(currents_at(&mut lab, 100.0, 0.0), [0; 0]);
    // An update outside the window gives no pulse yet.
    lab.call(update(12)).unwrap();
    assert_eq!(currents_at(&mut lab, 100.0, 0.0), [0; 0]);
    assert_eq!(currents_at(&mut lab, 0.0, 0.0), [12]);
    assert!(matches!(lab.call(update(42)), Err(Error::Invalid(Invalid::OverLimit(_)))));
    assert_eq!(lab.call(start(10)), invalid(BadPattern::Busy));
    let wider = Windows::new(AngleSource::Supplied)
        .min_cadence_rpm(0.0)
        .channel(1, 0.0, 360.0)
        .channel(2, 350.0, 10.0);
    follow(&mut lab, &wider).unwrap();
    lab.run_for(ms(20));
    assert!(currents(&lab.device).contains(&30));
    assert_eq!(lab.device.times_of(is_stop), []);
}

#[test]
fn pulses_cease_with_the_angles_until_the_program_resumes() {
    let mut lab = lab();
    follow(&mut lab, &windows(AngleSource::Supplied)).unwrap();
    let last_angle = lab.now();
    assert_eq!(currents_at(&mut lab, 0.0, 0.0), [20]);
    lab.run_for(ms(1000));
    assert_eq!(lab.device.times_of(is_stop), [last_angle + ms(200)]);
    assert_eq!((events(&mut lab), modes(&lab.device)), (vec![Event::AngleTimeout], IDLE));
    assert_eq!(currents_at(&mut lab, 0.0, 0.0), [0; 0]);

    let before = lab.device.pulses().total();
    lab.call(Request::Resume).unwrap();
    lab.run_for(ms(500));
    assert_eq!(lab.device.pulses().total(), before);
    assert_eq!(currents_at(&mut lab, 150.0, 0.0), [30]);
}

#[test]
fn a_window_closes_although_no_update_gets_through() {
    let mut lab = lab();
    follow(&mut lab, &windows(AngleSource::Supplied).timeout(ms(2000))).unwrap();
    assert_eq!(currents_at(&mut lab, 0.0, 0.0), [20]);
    lab.device.lose_commands(ALL, is_start);
    let left = lab.now();
    lab.session.set_angle(left, 90.0, 0.0).unwrap();
    lab.run_for(ms(1500));
    assert!(lab.device.pulses().last().unwrap().at <= left + ms(100));
    assert_eq!(lab.session.fault(), Some(Fault::PatternFailed));
}

#[test]
fn an_angle_that_comes_before_the_timers_fire_does_not_hide_the_gap() {
    let mut lab = lab();
    follow(&mut lab, &windows(AngleSource::Supplied)).unwrap();
    currents_at(&mut lab, 0.0, 0.0);
    lab.session.set_angle(lab.now() + ms(500), 0.0, 0.0).unwrap();
    assert_eq!(events(&mut lab), [Event::AngleTimeout]);
}

#[test]
fn a_pause_that_overtakes_a_resume_keeps_the_list() {
    for after_ms in [0, 10] {
        let mut lab = riding(lab());
        lab.call(Request::Pause).unwrap();
        lab.submit(Request::Resume).unwrap();
        lab.run_for(ms(after_ms));
        lab.call(Request::Pause).unwrap();
        lab.call(Request::Resume).unwrap();
        assert_eq!(lab.device.stimulation_mode(), StimulationMode::Started);
    }
}

#[test]
fn bad_windows_are_refused_before_any_byte() {
    let mut lab = lab();
    let (none, good) =
        (Windows::new(AngleSource::Supplied).min_cadence_rpm(0.0), windows(AngleSource::Supplied));
    for (windows, words) in [
        (none.clone().channel(1, 0.0, 90.0), "channel 2 must have"),
        (good.clone().channel(3, 0.0, 90.0), "channel 3 must have"),
        (good.clone().channel(1, 0.0, 90.0), "channel 1 must have"),
        (none.clone().opposite(1, 2), "window of channel 1"),
        (none.clone().channel(1, 360.0, 0.0), "window of channel 1"),
        (none.clone().channel(1, f64::NAN, 10.0), "window of channel 1"),
        (none.channel(1, 10.0, 361.0), "window of channel 1"),
        (good.clone().edges_deg(-1.0), "edges"),
        (good.clone().advance(ms(1001)), "advanced"),
        (good.clone().min_cadence_rpm(f64::NAN), "cadence"),
        (
            Windows::new(AngleSource::Supplied).channel(1, 0.0, 9.0).opposite(1, 2),
            "`min_cadence_rpm`",
        ),
        (good.clone().timeout(ms(2001)), "timeout"),
    ] {
        let message = follow(&mut lab, &windows).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    let too_strong = ChannelList::at_hz(50.0).channel(1, pulse(42)).channel(2, pulse(1));
    assert!(lab.session.follow(lab.now(), &too_strong.build().unwrap(), &good).is_err());
    assert_eq!(lab.device.take_commands(), []);
    testkit::codec::round_trips_as_json(&good.advance(ms(80)).min_cadence_rpm(5.0));
}

#[test]
fn a_pause_stops_and_resuming_brings_the_latest_pulses_back() {
    let mut lab = riding(lab());
    lab.call(update(14)).unwrap();
    for _ in 0..2 {
        assert_eq!(lab.call(Request::Pause), Ok(Response::Stopped(None)));
    }
    assert_eq!(modes(&lab.device), (StimulationMode::Start, MotomedMode::PhaseStarted));
    assert_eq!(lab.call(update(16)), invalid(Invalid::NoList));
    lab.call(Request::StopTraining).unwrap();
    let before = lab.device.pulses().iter().count();
    lab.run_for(ms(500));
    lab.call(Request::Resume).unwrap();
    lab.run_for(ms(30));
    assert_eq!(currents(&lab.device)[before..], [14, 14]);
    assert_eq!(lab.call(Request::Resume), invalid(BadPattern::NotPaused));
}

#[test]
fn rule_5_resuming_never_brings_back_what_a_stop_or_a_fault_has_ended() {
    use Request::{EmergencyStop, Pause, Rearm, Resume, Stop};
    let single = single(2, 0, 200);
    for calls in [[Pause, Stop], [Stop, Pause], [Pause, EmergencyStop], [Pause, single]] {
        let mut lab = riding(lab());
        calls.into_iter().for_each(|request| drop(lab.submit(request)));
        lab.run_for(ms(100));
        lab.call(Rearm).unwrap();
        assert_eq!(lab.call(Resume), invalid(BadPattern::NotPaused), "{calls:?}");
    }
}

#[test]
fn resuming_takes_the_weaker_pulse_if_an_update_was_unconfirmed() {
    for (asked_ma, resumed_ma) in [(4, 4), (30, 20)] {
        let mut lab = riding(lab());
        lab.device.lose_commands(1, is_start);
        lab.submit(update(asked_ma)).unwrap();
        lab.run_for(ms(5));
        lab.call(Request::Pause).unwrap();
        lab.call(Request::Resume).unwrap();
        assert_eq!(currents(&lab.device).last(), Some(&resumed_ma));
    }
}

#[test]
fn an_intensity_lies_between_the_thresholds_and_never_above() {
    let mut thresholds = Thresholds::new();
    thresholds.vary_current("biceps", 1, 10.0..=15.6, 200).unwrap();
    thresholds.vary_width("triceps", 2, 20.0, 100..=301).unwrap();
    let biceps = [0.0, 1e-9, 0.5, 1.0].map(|x| thresholds.pulse("biceps", x).unwrap());
    assert_eq!(biceps, [0, 10, 12, 15].map(|ma| (1, pulse(ma))));
    assert_eq!(thresholds.pulse("triceps", 0.25), Ok((2, Pulse::new(20, 150).unwrap())));
    let refusal = |name, x| thresholds.pulse::<Pulse>(name, x).unwrap_err().to_string();
    for x in [-0.01, 1.01, f64::NAN] {
        assert!(refusal("biceps", x).contains("outside 0 to 1"));
    }
    assert!(refusal("bicep", 0.5).ends_with(r#"the names are ["biceps", "triceps"]"#));
    testkit::codec::round_trips_as_json(&thresholds);
    thresholds.vary_current("biceps", 1, 0.0..=300.0, 200).unwrap();
    assert!(thresholds.pulse::<Pulse>("biceps", 1.0).unwrap_err().to_string().contains("130 mA"));
}

#[test]
fn stored_thresholds_are_checked_as_they_are_read() {
    let span =
        |channel, ma| json!({"channel": channel, "current_ma": ma, "pulse_width_us": [9, 9]});
    let (good, swapped, negative) = (span(1, [1, 2]), span(2, [2, 1]), span(2, [-1, 1]));
    for (text, words) in [
        (json!({"a": good, "b": swapped}).to_string(), "\"b\": the lower threshold is above"),
        (json!({"a": negative}).to_string(), "not negative"),
        (json!({"a": good, "b": good}).to_string(), "number 1 already has the name \"a\""),
        (format!(r#"{{"a": {good}, "a": {good}}}"#), "given twice"),
    ] {
        let message = serde_json::from_str::<Thresholds>(&text).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}
