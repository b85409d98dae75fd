//! Channels 1 to 9, periods with updates, thresholds, and stored requests and configurations.

use testkit::codec::round_trips_as_json;
use testkit::for_all;
use wss_proto::*;

use crate::rig::*;

fn with_period(channel: u8, current_ma: f64, period_ms: u8) -> Request {
    Request::UpdateWithPeriod { channel, pulse: pulse(current_ma, 100), period_ms }
}

#[test]
fn channels_1_to_9_run_through_three_units_with_the_standard_set_up() {
    let mut bench = connected(config(limits(), 3));
    bench.call(Request::SetUp(ALL, Setup::standard())).unwrap();
    bench.call(Request::Start(ALL)).unwrap();
    assert_eq!(bench.pulses_within(50), []);
    let mut thresholds = Thresholds::new();
    for (name, number) in [("thumb", 3), ("index", 4), ("little", 9)] {
        thresholds.vary_width(name, number, 1.0, 100..=200).unwrap();
    }
    let touch = [("thumb", 0.5), ("index", 1.0), ("little", 0.1)]
        .map(|(name, x)| thresholds.pulse(name, x).unwrap());
    bench.call(Request::UpdateChannels(Pulses::new(&touch).unwrap())).unwrap();
    let mut seen: Vec<_> = bench
        .pulses_within(10)
        .iter()
        .map(|it| (it.unit, it.channel, it.pulse_width_us, it.ipd_us))
        .collect();
    seen.sort();
    assert_eq!(seen, [(U1, 3, 150, 50), (U2, 1, 200, 50), (U3, 3, 110, 50)]);
}

#[test]
fn an_update_across_units_reaches_all_of_them_or_none() {
    let mut bench = connected(config(limits(), 2));
    bench.call(Request::SetUp(ALL, Setup::standard())).unwrap();
    bench.call(Request::Start(U1)).unwrap();
    let mut with = |other| bench.call(Request::UpdateChannels(pulses(&[(1, 1.0, 100), other])));
    assert_eq!(with((4, 1.0, 100)), invalid(Invalid::NotRunning(U2)));
    assert_eq!(with((7, 1.0, 100)), invalid(Invalid::NoSuchChannel(7)));
    assert_eq!(over_limit(with((2, 21.0, 100))), Some(Quantity::Current));
    assert_eq!(bench.pulses_within(100), []);
    assert!(
        [0, 10].iter().all(|it| Pulses::new(&[(*it, Pulse::OFF)]).is_err())
            && Pulses::new(&[]).is_err()
    );
    assert_eq!(Pulses::new(&[(8, pulse(1.0, 256))]), Err(BrokenRule::TooWideToStream(8)));
}

#[test]
fn a_period_comes_with_an_update_even_at_the_rate_limit() {
    let mut bench = running(config(limits().rate_hz(50.0), 2));
    assert_eq!(over_limit(bench.call(with_period(5, 3.0, 19))), Some(Quantity::Rate));
    assert_eq!(over_limit(bench.call(with_period(5, 21.0, 25))), Some(Quantity::Current));
    assert_eq!((bench.call(with_period(5, 3.0, 0)).is_err(), bench.take_sent()), (true, vec![]));

    for period_ms in [25, 25, 40, 20, 50] {
        bench.call(with_period(5, 3.0, period_ms)).unwrap();
    }
    assert_eq!(bench.take_sent().iter().filter(|it| it.id() == 0x4e).count(), 4);
    bench.run_for(ms(50));
    assert_eq!(bench.pulses_within(1000).iter().filter(|it| it.current_ma > 3.0).count(), 20);
    let own =
        bench.device.sim.pulses().iter().filter(|it| (it.value.unit, it.value.channel) == (U2, 2));
    let times: Vec<_> = own.map(|it| it.at).collect();
    assert!(times.windows(2).all(|pair| pair[1] - pair[0] >= ms(20)));
}

#[test]
fn an_update_with_a_period_ends_only_once_its_pulse_has_left() {
    for units in 1..=3 {
        let mut bench = running(config(limits(), units));
        bench.call(update(ALL, 1, 15.0, 200)).unwrap();
        for request in [with_period(1, 1.0, 40), Request::Pause, Request::Resume] {
            bench.call(request).unwrap();
        }
        let pulses = bench.pulses_within(100);
        let own = pulses.iter().filter(|it| (it.unit, it.channel) == (U1, 1));
        assert!(own.map(|it| it.pulse_width_us).eq([100; 2]), "{units} units");

        let overtaken = bench.submit(with_period(1, 2.0, 50)).unwrap();
        bench.call(Request::Stop).unwrap();
        assert_eq!(bench.wait(overtaken), Err(Error::Cancelled { may_have_taken_effect: true }));
    }
}

#[test]
fn of_periods_that_come_faster_than_they_can_be_confirmed_the_last_holds() {
    let mut bench = running(config(limits(), 1));
    for period_ms in (0..1000).map(|it| 21 + (it % 50) as u8).chain([20]) {
        bench.submit(with_period(1, 3.0, period_ms)).unwrap();
        bench.run_for(ms(1));
    }
    bench.run_for(ms(200));
    assert_eq!(bench.pulses_within(1000).iter().filter(|it| it.channel == 1).count(), 50);
}

#[test]
fn a_balancing_phase_has_the_charge_of_the_first_to_half_a_step() {
    for_all(200, |samples: [Sample; 32]| {
        let sum = |all: [u16; 32]| all.into_iter().map(u32::from).sum::<u32>();
        let first = samples.map(Sample::get);
        assert!(sum(first).abs_diff(sum(Waveform::balancing_samples(&first))) <= 16);
    });
}

#[test]
fn requests_and_events_go_through_serde_both_ways() {
    for_all(300, |request: Request| round_trips_as_json(&request));
    let mut bench = running(config(limits(), 1));
    bench.inject(Packet::from_unit(U2, Reply::Started));
    transport::Endpoint::handle_input(
        &mut bench.session,
        transport::Instant::from_millis(999),
        &[1, 0xc0],
    );
    bench.device.sim.set_failed(U1, true);
    round_trips_as_json(&bench.call(Request::Stop).unwrap());
    let events = bench.take_events();
    assert!(events.len() >= 3);
    events.iter().for_each(round_trips_as_json);
    let misspelt = r#"{"update_with_period":{"channel":1,"pulse":{"current_ma":1,"pulse_width_us":9},"period_ms":20,"perod":1}}"#;
    assert!(serde_json::from_str::<Request>(misspelt).unwrap_err().to_string().contains("perod"));
}

#[test]
fn a_stored_configuration_is_checked_as_one_that_is_built() {
    let all = exact_config(limits()).unit(Unit::h03(U2, Range::Ma10)).dead_man(ms(250));
    round_trips_as_json(&all.accept_stop_error(ErrorCode::NO_SETUP));
    let read = serde_json::from_str::<Config>;
    let short = r#"{"units":[{"address":129,"firmware":"h03","calibration":{"range":"10mA"}}],"dead_man_s":0.5}"#;
    assert_eq!(
        read(short).unwrap(),
        Config::new(Limits::new(), Unit::h03(U1, Range::Ma10)).dead_man(ms(500))
    );
    assert!(read(r#"{"dead_man":1}"#).is_err());
    assert!(
        serde_json::from_str::<Calibration>(r#"{"range":"10mA","currents_ma":[0,1]}"#).is_err()
    );

    let connect =
        |json| Client::connect(testkit::silent_link().0, read(json).unwrap()).wait().map(drop);
    assert_eq!(
        connect(r#"{"units":[{"address":129,"firmware":"h03"}]}"#),
        invalid(BrokenRule::NoRange(U1))
    );
    assert!(connect("{}").unwrap_err().to_string().contains("number of units"));
}

#[test]
fn an_update_with_a_period_is_one_call() {
    use transport::{Endpoint, HostSession};
    let mut bench = connected(config(limits(), 1));
    bench.call(Request::SetUp(U1, Setup::standard())).unwrap();
    bench.call(Request::Start(U1)).unwrap();
    let (mut now, session) = (bench.now(), &mut bench.session);
    let call = session.submit(now, with_period(1, 1.0, 93)).unwrap();
    let mut ended = Vec::new();
    while !ended.contains(&call) {
        session.handle_timeout(now);
        while session.poll_transmit(now).is_some() {}
        ended.extend(std::iter::from_fn(|| session.poll_outcome()).map(|(call, _)| call));
        now = session.poll_timeout().unwrap();
    }
    assert_eq!(ended, [call]);
}

#[test]
fn an_update_with_a_period_that_fails_in_the_queue_tells_whether_its_pulse_left() {
    let timeout = Error::Timeout { may_have_taken_effect: true };
    for (queued, error, is_delivered) in [(256, Error::QueueFull, false), (255, timeout, true)] {
        let mut bench = running(config(limits(), 3));
        bench.call(update(ALL, 1, 1.0, 200)).unwrap();
        for _ in 0..queued {
            bench.submit(Request::Send(U1, Command::Echo { data: [1, 2] })).unwrap();
        }
        assert_eq!(bench.call(with_period(1, 15.0, 40)), Err(error));
        let pulses = bench.pulses_within(200);
        assert!(!pulses.is_empty());
        assert_eq!(pulses.iter().any(|pulse| pulse.current_ma > 14.0), is_delivered);
    }
}
