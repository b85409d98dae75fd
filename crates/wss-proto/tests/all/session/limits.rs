//! Both sides of each limit, for raw commands, alone and with what a unit holds.

use wss_proto::transport::stimulation::Quantity::{self, Charge, Current, PulseWidth, Rate};
use wss_proto::*;

use crate::rig::raw::*;
use crate::rig::*;

const START: Command = Command::StartStimulation;

/// Amplitude 40 is the limit on current, and for 200 µs the limit on charge.
fn after(commands: &[Command]) -> Bench {
    let mut bench = connected(exact_config(limits()));
    for command in one_channel().iter().chain(commands) {
        bench.send(*command).unwrap_or_else(|error| panic!("{command:?}: {error}"));
    }
    bench
}

#[track_caller]
fn boundary(before: &[Command], within: Command, over: Command, quantity: Quantity) {
    let mut bench = after(before);
    bench.take_sent();
    assert_eq!(over_limit(bench.send(over)), Some(quantity));
    assert!(!bench.take_sent().contains(&over));
    assert_eq!(over_limit(bench.send(within)), None);
}

fn both(amplitude: u8) -> Command {
    amplitudes([amplitude; 4], [amplitude; 4])
}

fn period(schedule_id: u8, duration_ms: u8) -> Command {
    Command::ChangeScheduleDuration { schedule_id, duration_ms }
}

fn use_contact(event_id: u8, contact_id: u8) -> Command {
    Command::EditEventContact { event_id, contact_id }
}

#[test]
fn both_phases_count_and_so_does_an_unused_output() {
    let none = [0; 4];
    boundary(&[], amplitudes([40, 0, 0, 0], none), amplitudes([0, 0, 0, 41], none), Current);
    boundary(&[], amplitudes(none, [0, 40, 0, 0]), amplitudes(none, [0, 41, 0, 0]), Current);
    boundary(&[], widths(400, 0), widths(401, 0), PulseWidth);
    boundary(&[], widths(0, 400), widths(0, 401), PulseWidth);
    boundary(&[both(40)], widths(200, 0), widths(201, 0), Charge);
    boundary(&[both(40)], widths(0, 200), widths(0, 201), Charge);
    boundary(&[widths(400, 400)], both(20), both(21), Charge);
    boundary(&[], event(2, 0, 40, 200), event(2, 0, 40, 201), Charge);
    after(&[widths(100, 400), amplitudes([40; 4], [10; 4])]);
}

#[test]
fn the_outputs_of_a_contact_add_up() {
    let two_sinks = [Role::Sink, Role::Sink, Role::Source, Role::Unused];
    for (stim, recharge) in [(TWO_SOURCES, PAIR), (PAIR, two_sinks)] {
        let wide = Command::CreateContactConfig { contact_id: 2, stim, recharge, leds: None };
        boundary(&[wide, use_contact(1, 2)], both(20), both(21), Current);
        boundary(&[wide, use_contact(1, 2), both(20)], widths(200, 0), widths(201, 0), Charge);
        boundary(&[wide, use_contact(1, 2), START], stream(20, 10), stream(21, 10), Current);
        boundary(&[wide, both(21)], use_contact(1, 1), use_contact(1, 2), Current);
    }
}

#[test]
fn ratio_8_counts_as_equal_phases_and_2_and_4_stretch_the_pulse() {
    boundary(&[widths(101, 101)], ratio(1, Ratio::Two), ratio(1, Ratio::Four), PulseWidth);
    boundary(&[ratio(1, Ratio::Eight)], widths(400, 400), widths(401, 0), PulseWidth);
    boundary(&[ratio(1, Ratio::Eight), both(40)], widths(200, 200), widths(201, 0), Charge);
    boundary(&[ratio(1, Ratio::Four)], both(20), both(21), Charge);
    boundary(&[ratio(1, Ratio::Two), START], stream(1, 200), stream(1, 201), PulseWidth);
}

#[test]
fn what_is_unstated_cannot_play() {
    let second =
        |event| [contact(2, OTHER_PAIR), schedule(2, 20), event, use_contact(2, 2), add(2, 2)];
    after(&second(event(2, 0, 10, 50))).send(START).unwrap();
    for live in [START, SYNC] {
        let outcome = after(&second(event(2, 0, 10, 51))).send(live);
        assert!(matches!(outcome, Err(Error::Invalid(Invalid::UnstatedRatio(2, _)))));
    }
    let bare =
        Command::CreateEvent { event_id: 1, delay_ms: 0, contact_id: 1, pulse: None, shapes: None };
    let anew = [Command::DeleteEvent { event_id: 1 }, bare, add(1, 1)];
    for [one, other] in [[both(5), widths(9, 9)], [widths(9, 9), both(5)]] {
        let mut bench = after(&anew);
        bench.send(one).unwrap();
        assert_eq!(bench.send(START), invalid(Invalid::UnstatedPulse(1)));
        bench.send(other).unwrap();
        bench.send(START).unwrap();
    }
    let mut running = after(&[START, anew[0], bare]);
    running.run_for(ms(1000));
    assert_eq!(running.send(add(1, 1)), invalid(Invalid::UnstatedPulse(1)));
}

#[test]
fn all_events_on_the_same_outputs_make_one_rate() {
    boundary(&[], period(1, 10), period(1, 9), Rate);
    let second = |roles| {
        vec![contact(2, roles), schedule(2, 20), event(2, 0, 1, 1), use_contact(2, 2), add(2, 2)]
    };
    boundary(&second(PAIR), period(2, 20), period(2, 19), Rate);
    boundary(&second(OTHER_PAIR), period(2, 10), period(2, 9), Rate);
    let move_to =
        |schedule_id| Command::MoveEventToSchedule { event_id: 1, schedule_id, delay_ms: 0 };
    boundary(&[schedule(2, 10), schedule(3, 9)], move_to(2), move_to(3), Rate);
    boundary(&[], period(1, 255), period(1, 0), Rate);
}

#[test]
fn what_is_deleted_no_longer_counts() {
    let full = [schedule(2, 20), event(2, 0, 1, 1), add(2, 2), event(3, 4, 1, 1)];
    assert_eq!(over_limit(after(&full).send(add(3, 1))), Some(Rate));
    for removal in [
        Command::DeleteEvent { event_id: 2 },
        Command::RemoveEventFromSchedule { event_id: 2 },
        Command::DeleteSchedule { schedule_id: 2 },
    ] {
        let mut bench = after(&[&full[..], &[removal, add(3, 1)]].concat());
        assert_eq!(over_limit(bench.send(period(1, 19))), Some(Rate));
    }
    let clear = |scope| Command::Clear { scope };
    after(&[clear(ClearScope::Schedules), schedule(1, 10), add(1, 1)]);
    after(&[
        clear(ClearScope::Events),
        clear(ClearScope::Contacts),
        contact(1, PAIR),
        event(1, 0, 1, 1),
    ]);
    after(&[&[START, Command::Reset][..], &one_channel()].concat());
    let mut full = after(&(2..=16).map(|id| schedule(id, 20)).collect::<Vec<_>>());
    assert_eq!(full.send(schedule(17, 20)), invalid(BrokenRule::TooMany(Item::Schedule(17))));
}

#[test]
fn a_restart_of_running_schedules_counts_as_a_pulse() {
    let with_period =
        Command::StreamChangeAll { amplitudes: [1; 3], pw_us: [1; 3], ipi_ms: [20; 3] };
    let active = ScheduleState::Active;
    for restart in [
        with_period,
        SYNC,
        Command::ResetSchedules,
        Command::ChangeGroupState { sync_signal: 7, state: active },
        Command::ChangeScheduleState { schedule_id: 1, state: active },
        Command::EditEventDelay { event_id: 1, delay_ms: 4 },
        Command::MoveEventToSchedule { event_id: 1, schedule_id: 1, delay_ms: 4 },
    ] {
        let mut bench = after(&[START]);
        bench.run_for(ms(19));
        assert_eq!(over_limit(bench.send(restart)), Some(Rate), "{restart:?}");
        bench.run_for(ms(1));
        assert_eq!(over_limit(bench.send(restart)), None, "{restart:?}");
        assert_eq!(over_limit(bench.send(restart)), Some(Rate), "{restart:?}");
    }
    after(&[START, Command::ChangeScheduleState { schedule_id: 1, state: ScheduleState::Suspend }]);
}

#[test]
fn a_start_after_a_stop_waits_for_the_rate_limit() {
    let slow = [schedule(2, 1000), event(2, 0, 1, 1), ratio(2, Ratio::One), add(2, 2), SYNC];
    for (more, rest_ms) in [(&[][..], 10), (&slow[..], 20)] {
        let mut bench = after(&[more, &[START, Command::StopStimulation]].concat());
        let stopped_at = bench.now();
        bench.send(START).unwrap();
        assert_eq!(bench.device.sent.last().unwrap().0 - stopped_at, ms(rest_ms));
    }
}

#[test]
fn streamed_values_are_validated_in_pairs_and_may_all_still_be_held() {
    boundary(&[START], stream(40, 200), stream(40, 201), Charge);
    boundary(&[START, stream(40, 10)], stream(31, 255), stream(32, 255), Charge);
    let third =
        |amplitude| Command::StreamChangeNoIpi { amplitudes: [0, 0, amplitude], pw_us: [1; 3] };
    boundary(&[START], third(40), third(41), Current);
    // The frame that lowered each may have been lost.
    let wide = contact(2, TWO_SOURCES);
    for (peak, quantity) in [(stream(21, 1), Current), (stream(20, 201), Charge)] {
        boundary(
            &[wide, START, peak, stream(1, 1)],
            use_contact(1, 1),
            use_contact(1, 2),
            quantity,
        );
    }
    let peak = [START, stream(1, 201), stream(1, 1)];
    boundary(&peak, ratio(1, Ratio::One), ratio(1, Ratio::Two), PulseWidth);
}

#[test]
fn a_partial_stream_message_is_validated_with_what_it_leaves() {
    let outcome = |before, command| {
        let mut bench = after(&[before, START]);
        bench.run_for(ms(500));
        over_limit(bench.send(command))
    };
    let no_pw = |amplitude, ms| Command::StreamChangeNoPw {
        amplitudes: [amplitude; 3],
        ipi_ms: [ms, 1, 1],
    };
    let no_pa = |us| Command::StreamChangeNoPa { pw_us: [us; 3], ipi_ms: [20; 3] };
    let wide = widths(400, 400);
    assert_eq!([20, 21].map(|it| outcome(wide, no_pw(it, 20))), [None, Some(Charge)]);
    assert_eq!([11, 10].map(|it| outcome(wide, no_pw(1, it))), [None, Some(Rate)]);
    assert_eq!([200, 201].map(|it| outcome(both(40), no_pa(it))), [None, Some(Charge)]);
}

#[test]
fn an_update_is_validated_with_a_command_whose_reply_is_not_in_yet() {
    let mut bench = after(&[contact(2, TWO_SOURCES), START]);
    bench.device.loses_reply = first(1, |reply: &Reply| reply.id() == 0x49);
    let edit = bench.submit(Request::Send(U1, use_contact(1, 2))).unwrap();
    bench.run_for(ms(100));
    assert_eq!(over_limit(bench.send(stream(21, 10))), Some(Current));
    assert_eq!(over_limit(bench.send(stream(20, 10))), None);
    bench.wait(edit).unwrap();
}

#[test]
fn a_queued_command_is_validated_with_the_update_that_overtook_it() {
    let mut bench = after(&[contact(2, TWO_SOURCES), START]);
    bench.device.loses_reply = first(1, |_| true);
    bench.submit(Request::Send(U1, ECHO)).unwrap();
    let edit = bench.submit(Request::Send(U1, use_contact(1, 2))).unwrap();
    bench.run_for(ms(1));
    bench.send(stream(21, 10)).unwrap();
    assert_eq!(over_limit(bench.wait(edit)), Some(Current));
}

#[test]
fn a_current_is_validated_as_the_amplitude_that_is_sent() {
    let mut bench = running(config(limits().current_ma(10.0), 1));
    assert_eq!(over_limit(bench.call(update(U1, 1, 10.0, 100))), Some(Current));
    assert_eq!(over_limit(bench.call(update(U1, 1, 9.8, 100))), None);
}

#[test]
fn a_refused_restart_is_named_with_the_way_round_it() {
    let mut bench = running(config(limits().rate_hz(50.0), 1));
    bench.run_for(ms(1000));
    let mut refusal = |ms| {
        let frame = Command::StreamChangeAll { amplitudes: [1; 3], pw_us: [1; 3], ipi_ms: [ms; 3] };
        bench.send(frame).unwrap_err().to_string()
    };
    let (slower, faster) = (refusal(25), refusal(19));
    assert!(slower.contains("restarts") && slower.contains("`set_period_ms`"), "{slower}");
    assert!(faster.contains("52.632 Hz") && !faster.contains("restart"), "{faster}");
    bench.call(Request::Edit(U1, 1, Edit::PeriodMs(25))).unwrap();
}
