//! Pauses and angle windows, checked by what the simulator delivers.

use wss_proto::prelude::*;
use wss_proto::*;

use super::runs::set_up;
use crate::rig::*;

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
    let windows = Windows::new(AngleSource::Supplied)
        .min_cadence_rpm(5.0)
        .channel(1, 220.0, 10.0)
        .opposite(1, 4);
    assert!(
        follow(
            &mut bench,
            &Windows::new(AngleSource::FromDevice)
                .min_cadence_rpm(5.0)
                .channel(1, 0.0, 9.0)
                .opposite(1, 4)
        )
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
    follow(
        &mut bench,
        &Windows::new(AngleSource::Supplied)
            .min_cadence_rpm(5.0)
            .channel(1, 0.0, 90.0)
            .opposite(1, 4),
    )
    .unwrap();
    assert_eq!(at_angle(&mut bench, 45.0).len(), 1);
    bench.run_for(ms(140));
    assert_eq!(bench.take_events(), [Event::AngleTimeout]);
    assert!(at_angle(&mut bench, 45.0).is_empty() && !bench.session.may_be_running());
    bench.call(Request::Resume).unwrap();
    assert_eq!(bench.pulses_within(500), []);
    assert_eq!(at_angle(&mut bench, 45.0), [(U1, 100)]);
    // An angle that comes too late finds the units paused, though no timer has been served.
    bench.session.set_angle(bench.now() + ms(140), 45.0, 50.0).unwrap();
    assert_eq!(bench.take_events(), [Event::AngleTimeout]);
}
