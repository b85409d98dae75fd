//! Reaction times from the buzzers, their calibration, and the recovery from a runaway program.

use std::time::Duration;

use hsc2011_line::sim::{BASE_ADDRESS, Simulator, buzzer_address};
use hsc2011_line::*;
use transport::Instant;
use transport::sim::Faults;

use crate::rig::*;

const FOUR: [Address; 4] = [A, B, buzzer_address(3), buzzer_address(4)];

fn green(delay_ms: u64, deadline_ms: u64) -> Trial {
    Trial::new(ms(delay_ms), ms(deadline_ms)).rgb([0, 255, 0])
}

fn request(buzzers: &[Address], trial: Trial) -> Request {
    Request::TimeReactions { buzzers: buzzers.to_vec(), trial }
}

fn reactions(outcome: Result<Response, Error>) -> Vec<Reaction> {
    let Ok(Response::Reactions(reactions)) = outcome else { panic!("{outcome:?}") };
    reactions
}

fn connected(device: Simulator, count: usize) -> (Bench, Wire) {
    let (mut rig, wire) = wired(Config::new().attempts(20), device);
    rig.call(Request::Connect).unwrap();
    rig.call(Request::WaitForBuzzers { count, timeout: ms(60_000) }).unwrap();
    events(&mut rig);
    (rig, wire)
}

/// Lets time pass until `buzzer` shows the green cue.
fn wait_for_cue(rig: &mut Bench, buzzer: Address) -> Instant {
    for _ in 0..30_000 {
        if rig.device.state(buzzer).rgb[1] != 0 {
            return rig.now();
        }
        rig.run_for(ms(1));
    }
    panic!("no cue");
}

#[track_caller]
fn assert_pressed(reaction: Reaction, button: usize, after: Duration, tolerance: Duration) {
    let Reaction::Pressed { time, buttons, .. } = reaction else {
        panic!("{reaction:?} for {after:?}")
    };
    assert!(time.abs_diff(after) <= tolerance, "{time:?} for {after:?}");
    assert_eq!(buttons, std::array::from_fn(|held| held == button));
}

#[test]
fn four_buzzers_on_a_lossy_radio_are_each_timed_to_half_a_poll_period() {
    for seed in 0..20 {
        let device = Simulator::new().buzzers(4).interference().radio_loss(0.1, seed);
        let (mut rig, _) = connected(device, 4);
        let times = [250, 260, 250, 180].map(|time| ms(time + seed));
        (0..4).for_each(|n| rig.device.respond(FOUR[n], n as u8, times[n]));
        let call = rig.submit(request(&FOUR, green(100, 400))).unwrap();
        let cues = FOUR.map(|buzzer| wait_for_cue(&mut rig, buzzer));
        assert!(cues[3] - cues[0] <= ms(2), "seed {seed}: {cues:?}");
        for (n, reaction) in reactions(rig.wait(call)).into_iter().enumerate() {
            assert_pressed(reaction, n, times[n], Trial::POLL_PERIOD / 2);
        }
        assert_eq!(events(&mut rig), [], "seed {seed}");
        assert_eq!(
            FOUR.map(|buzzer| rig.device.state(buzzer)),
            [State { event_mask: 0xff, ..State::default() }; 4]
        );
    }
}

#[test]
fn on_a_very_bad_link_a_reaction_is_right_or_lost_and_the_buttons_work_afterwards() {
    let mut timed = 0;
    for seed in 0..20 {
        let (mut rig, _) = connected(Simulator::new().buzzers(2).radio_loss(0.3, seed), 2);
        rig.device.set_faults(Faults::none().loss(0.05).repeats(0.05).splitting(0.2));
        for buzzer in [A, B] {
            rig.device.respond(buzzer, 1, ms(90));
        }
        let outcome = rig.call(request(&[A, B], green(50, 150)));
        for reaction in outcome.map_or(vec![], |response| reactions(Ok(response))) {
            if reaction != Reaction::Lost {
                assert_pressed(reaction, 1, ms(90), Trial::POLL_PERIOD / 2);
                timed += 1;
            }
        }
        rig.device.set_faults(Faults::none());
        rig.run_for(ms(6000));
        for buzzer in [A, B] {
            rig.call(tone(buzzer, 0)).unwrap();
            assert_eq!(rig.device.state(buzzer).event_mask, 0xff, "seed {seed}");
        }
    }
    assert!(timed >= 30, "{timed}");
}

#[test]
fn the_time_counts_from_the_first_part_of_any_cue_up_to_the_deadline() {
    let bare = Trial::new(ms(0), ms(100));
    let full = bare.rgb([1, 2, 3]).leds([true; 4]).tone_hz(40_000);
    let (mut rig, _) = ready(1);
    for trial in [bare.tone_hz(440), bare.leds([false, true, false, false]), full] {
        for after in [10, 11, 13, 15, 17, 97, 103, 150].map(ms) {
            rig.device.respond(A, 2, after);
            match reactions(rig.call(request(&[A], trial)))[0] {
                late if after > ms(100) => assert_eq!(late, Reaction::NoResponse),
                reaction => assert_pressed(reaction, 2, after, Trial::POLL_PERIOD / 2),
            }
        }
    }
}

#[test]
fn false_start_no_response_and_a_lost_buzzer_are_told_apart() {
    let (mut rig, wire) = ready(5);
    let buzzers = [1, 2, 3, 4, 5].map(buzzer_address);
    rig.device.switch_off(buzzers[4]);
    rig.device.respond(buzzers[2], 0, ms(0));
    let call = rig.submit(request(&buzzers, green(1000, 500))).unwrap();
    while !wire.lines().iter().any(|line| line.starts_with('W') && line.contains(" 02 0010")) {
        rig.run_for(ms(10));
    }
    // The delay begins 1.5 s after the first announcement.
    rig.run_for(ms(2000));
    rig.device.press(A, 1);
    wait_for_cue(&mut rig, B);
    assert_eq!(rig.device.state(A).rgb, [0; 3], "a false start gets no cue");
    rig.device.touch(buzzers[3], Address::new(1));
    let (early, lost) = (Reaction::FalseStart, Reaction::Lost);
    assert_eq!(reactions(rig.wait(call)), [early, Reaction::NoResponse, early, lost, lost]);
    assert_eq!(rig.call(request(&buzzers[4..], green(0, 100))), timeout(false));
}

#[test]
fn nothing_is_on_the_air_while_the_buzzers_count() {
    let (mut rig, wire) = ready(3);
    // Without a fresh event, each buzzer's ping would fall into the count.
    rig.run_for(ms(25_000));
    rig.device.respond(A, 0, ms(4000));
    let call = rig.submit(request(&[A, B], green(1000, 4100))).unwrap();
    let cue_at = wait_for_cue(&mut rig, A);
    let heard_before = wire.text(transport::Direction::FromDevice).len();
    let others = [tone(A, 440), tone(FOUR[2], 440)].map(|request| rig.submit(request).unwrap());
    rig.run_for(ms(4100));
    let last_sent = wire.packets().last().unwrap().0;
    assert!(cue_at - last_sent > ms(1000 + 150));
    let heard = wire.text(transport::Direction::FromDevice).split_off(heard_before);
    assert!(!heard.contains(&A.to_string()) && !heard.contains(&B.to_string()), "{heard}");
    assert_pressed(reactions(rig.wait(call))[0], 0, ms(4000), Trial::POLL_PERIOD / 2);
    others.into_iter().for_each(|call| drop(rig.wait(call).unwrap()));
    assert_eq!(rig.device.state(A).tone_hz, 440, "a later call comes after the trial");
}

#[test]
fn a_trial_that_is_cancelled_gives_the_buzzers_their_events_back() {
    let (mut rig, _) = ready(2);
    rig.call(set(B, StateChange::new().event_mask(0x0f))).unwrap();
    let call = rig.submit(request(&[A, B], green(0, 500))).unwrap();
    wait_for_cue(&mut rig, A);
    rig.device.restart_base_station();
    assert_eq!(rig.wait(call), cancelled(true));
    rig.run_for(ms(1000));
    assert_eq!([A, B].map(|buzzer| rig.device.state(buzzer).event_mask), [0xff, 0x0f]);
}

#[test]
fn a_trial_that_cannot_work_is_refused_with_the_cause() {
    let (mut rig, wire) = ready(1);
    for (buzzers, trial, cause) in [
        (vec![], green(0, 1), "buzzers in a trial is 0"),
        ((1..=33).map(buzzer_address).collect(), green(0, 1), "buzzers in a trial is 33"),
        (vec![A, B, A], green(0, 1), "C01DC0FFEBEEF001 is named twice"),
        (vec![A, BASE_ADDRESS], green(0, 1), "address a buzzer"),
        (vec![A], green(0, 0), "the deadline (ms) is 0"),
        (vec![A], green(10_000, 10_001), "delay and deadline (ms) is 20001"),
        (vec![A], Trial::new(Duration::MAX, ms(1)), "delay and deadline"),
        (vec![A], green(0, 1).poll_period(ms(1)), "the poll period (µs) is 1000"),
        (vec![A], Trial::new(ms(0), ms(1)), "in the cue is 0"),
    ] {
        let refusal = rig.call(request(&buzzers, trial)).unwrap_err().to_string();
        assert!(refusal.contains(cause), "{refusal}");
    }
    assert_eq!(wire.lines(), [""; 0]);
}

#[test]
fn a_calibrated_round_makes_a_slow_buzzers_times_right() {
    for seed in 0..4 {
        let slow = Simulator::new().buzzers(1).instruction_time(Duration::from_micros(1300));
        let (mut rig, _) = connected(slow.radio_loss(0.1, seed), 1);
        let Ok(Response::PollPeriod(period)) = rig.call(Request::Calibrate { buzzer: A }) else {
            panic!()
        };
        assert_eq!((period, events(&mut rig)), (Duration::from_micros(5200), vec![]));
        rig.device.respond(A, 0, ms(900));
        let timed = reactions(rig.call(request(&[A], green(0, 1000).poll_period(period))));
        assert_pressed(timed[0], 0, ms(900), period / 2);
    }
}

#[test]
fn one_hiccup_of_the_serial_line_does_not_spoil_a_calibration() {
    // One of these stalls holds back a mark before a long count.
    for stall_at in (1300..1700).step_by(100) {
        let (mut rig, _) = ready(1);
        let call = rig.submit(Request::Calibrate { buzzer: A }).unwrap();
        rig.run_for(ms(stall_at));
        let until = rig.now() + ms(150);
        rig.device.stall_until(until);
        assert_eq!(rig.wait(call), Ok(Response::PollPeriod(Trial::POLL_PERIOD)), "{stall_at} ms");
    }
}

#[test]
fn a_buzzer_that_is_still_counting_does_not_pass_for_no_response() {
    let (mut rig, _) = connected(Simulator::new().buzzers(1).instruction_time(ms(2)), 1);
    assert_eq!(reactions(rig.call(request(&[A], green(0, 1000)))), [Reaction::Lost]);
}

#[test]
fn one_call_recovers_a_buzzer_whatever_it_runs() {
    for code in ["91 C800 90 B5 9D A0FD", "91 C800 8F"] {
        let (mut rig, _) = ready(2);
        rig.call(tone(B, 440)).unwrap();
        start(&mut rig, code);
        rig.run_for(ms(100));
        let stuck = [tone(A, 1), tone(A, 2)].map(|request| rig.submit(request).unwrap());
        rig.run_for(ms(1));
        let began = rig.now();
        rig.call(Request::Recover { buzzer: A }).unwrap();
        assert!(rig.now() - began < ms(3500));
        assert_eq!(stuck.map(|call| rig.wait(call)), [cancelled(true), cancelled(false)]);
        rig.call(tone(A, 880)).unwrap();
        let ready = State { tone_hz: 880, event_mask: 0xff, ..State::default() };
        assert_eq!((rig.device.state(A), rig.device.state(B).tone_hz), (ready, 440));
        assert_eq!(rig.device.vm_status(A).ip, VmStatus::IDLE_IP);
    }
}

#[test]
fn the_base_station_gets_its_address_back_however_a_recovery_ends() {
    for is_killed in [false, true] {
        let (mut rig, _) = ready(1);
        rig.submit(Request::Recover { buzzer: A }).unwrap();
        rig.run_for(ms(1000));
        if is_killed {
            rig.replace_session(Session::new(Config::new()));
            rig.call(Request::Connect).unwrap();
        } else {
            rig.device.set_faults(Faults::none().loss(1.0));
            rig.run_for(ms(10_000));
            rig.device.set_faults(Faults::none());
            rig.run_for(ms(2000));
        }
        let listed = rig.call(Request::Send(Command::ListAddresses));
        assert!(
            matches!(listed, Ok(Response::Addresses(it)) if it.own == BASE_ADDRESS),
            "{listed:?}"
        );
    }
}

#[test]
fn making_room_for_a_buzzer_forgets_none_that_a_call_waits_for() {
    // The session has room for 1,024. The trial's third buzzer, or else the last ping, is one more.
    for strangers in [1022, 1021] {
        let (mut rig, _) = ready(1);
        let ping = |n: u64| format!("E 01 {n:016X} {BASE_ADDRESS} p7531");
        (0..strangers).for_each(|n| inject(&mut rig, &ping(n)));
        rig.run_for(ms(35_000));

        rig.submit(tone(A, 0)).unwrap();
        let trial = rig.submit(request(&FOUR[..3], green(100, 100))).unwrap();
        inject(&mut rig, &ping(strangers));
        let expected = [Reaction::NoResponse, Reaction::Lost, Reaction::Lost];
        assert_eq!(reactions(rig.wait(trial)), expected);
    }
}
