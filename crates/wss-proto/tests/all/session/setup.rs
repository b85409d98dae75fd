//! Set-ups, calibration, and edits.

use testkit::{for_all, hex};
use wss_proto::prelude::*;
use wss_proto::*;

use crate::rig::*;

#[test]
fn the_nominal_curves_give_the_vendors_amplitudes() {
    let amplitudes = |range, currents: [f64; 5]| {
        currents.map(|ma| Calibration::nominal(range).amplitude(ma).unwrap())
    };
    assert_eq!(amplitudes(Range::Ma72, [0.5, 1.0, 4.0, 10.0, 72.0]), [5, 7, 17, 35, 218]);
    assert_eq!(amplitudes(Range::Ma10, [0.0, 0.5, 1.0, 5.0, 10.0]), [0, 16, 27, 112, 218]);
    for range in [Range::Ma10, Range::Ma72] {
        let nominal = Calibration::nominal(range);
        assert_eq!(Calibration::new(range, |it| nominal.current_ma(it)), Ok(nominal));
    }
}

#[test]
fn a_calibration_can_be_replaced_by_a_sound_one() {
    let new = |at, ma| {
        Calibration::new(Range::Ma10, |it| if it == at { ma } else { f64::from(it) / 50.0 })
    };
    for (at, ma) in [(0, 0.01), (9, 0.1), (255, f64::INFINITY), (3, f64::NAN)] {
        assert_eq!(new(at, ma), Err(BrokenRule::Calibration(at)));
    }
    let weak = new(0, 0.0).unwrap();
    assert_eq!(weak.amplitude(5.1), Ok(255));
    assert_eq!(weak.amplitude(5.2), Err(BrokenRule::Current { current_ma: 5.2, max_ma: 5.1 }));
    let mut bench = running(exact_config(limits()));
    assert_eq!(bench.pulses_within(20)[0].amplitudes.standard, [4, 4, 0, 0]);
}

#[test]
fn an_upload_is_pinned_to_literal_bytes() {
    let mut bench = connected(config(limits(), 1));
    let channel = channel(3).pulse(pulse(1.0, 300)).shape(Shape::Sine).leds(8);
    bench.call(Request::SetUp(U1, Setup::new(&[(3, channel)]).unwrap())).unwrap();
    bench.call(Request::Start(U1)).unwrap();
    let expected = [
        "40 01 00",
        "01 01 01",
        "4a 04 03 0014 aa",
        "42 04 03 c2 83 08",
        "44 13 03 00 03 07000007 07000007 012c 0032 012c 02 02",
        "49 03 03 07 08",
        "46 02 03 03",
        "4c 01 aa",
        "0b 01 03",
    ];
    let sent = bench.device.sent.iter().map(|(_, packet)| packet.encode());
    let sent: Vec<_> = sent.map(|frame| frame[2..frame.len() - 2].to_vec()).collect();
    assert_eq!(sent, expected.map(hex));
}

#[test]
fn a_set_up_is_checked_when_it_is_built() {
    let refusal = |channel| Setup::new(&[(1, channel)]).err();
    assert_eq!(refusal(channel(4)), Some(BrokenRule::Output(4)));
    assert_eq!(refusal(channel(0)), Some(BrokenRule::Output(0)));
    assert_eq!(refusal(ChannelSetup::every_ms(20).source(0)), Some(BrokenRule::NoCircuit(1)));
    assert!(refusal(channel(1).shape(Shape::Unlisted9)).is_some());
    assert_eq!([1000, 1001].map(|us| refusal(channel(1).ipd_us(us)).is_none()), [true, false]);
    let every = |ms| ChannelSetup::every_ms(ms).source(0).sink(1);
    assert_eq!(
        [0, 1, 10_000, 10_001].map(|ms| refusal(every(ms)).is_none()),
        [false, true, true, false]
    );
    let fits = |us| refusal(every(1).ratio(Ratio::Four).pulse(pulse(1.0, us)));
    assert_eq!((fits(190), fits(191)), (None, Some(BrokenRule::BeyondPeriod(1))));
    assert_eq!(Setup::new(&[(1, every(2)), (2, every(2))]), Err(BrokenRule::BeyondPeriod(2)));
    assert_eq!(Setup::new(&[(2, every(9)), (2, every(9))]), Err(BrokenRule::RepeatedChannel(2)));
    assert!(
        [0, 4].iter().all(|it| Setup::new(&[(*it, every(9))]).is_err()) && Setup::new(&[]).is_err()
    );
}

#[test]
fn a_set_up_is_checked_when_it_is_read() {
    for_all(200, |setup: Setup| testkit::codec::round_trips_as_json(&setup));
    let read = |rest| {
        let outputs = r#""outputs":["source","sink","unused","unused"],"period_ms":20"#;
        serde_json::from_str::<Setup>(&format!(r#"{{"1":{{{outputs}{rest}}}}}"#))
    };
    assert_eq!(read("").unwrap(), only(channel(1)));
    let shaped =
        r#","shapes":{"standard":"sine","recharge":"sine"},"current_ma":1.5,"pulse_width_us":200"#;
    assert_eq!(read(shaped).unwrap(), only(channel(1).shape(Shape::Sine).pulse(pulse(1.5, 200))));
    for (rest, words) in [
        (r#","current_ma":80,"pulse_width_us":10"#, "80 mA is outside"),
        (r#","current_ma":1"#, "missing field `pulse_width_us`"),
        (r#","pulse_width_us":100"#, "missing field `current_ma`"),
        (r#","curent_ma":1"#, "unknown field"),
    ] {
        assert!(read(rest).unwrap_err().to_string().contains(words), "{rest}");
    }
    assert!(serde_json::to_string(&channel(1).sink(4)).is_err());
    for_all(200, |pulse: Pulse| testkit::codec::round_trips_as_json(&pulse));
    assert!(serde_json::from_str::<Pulse>(r#"{"current_ma":-1,"pulse_width_us":10}"#).is_err());
}

#[test]
fn a_range_and_a_calibration_must_agree_in_either_order() {
    let measured = || Calibration::new(Range::Ma72, |it| f64::from(it) / 2.0).unwrap();
    let connect = |unit| {
        let mut bench = unconnected(Config::new(limits(), unit), three_units());
        bench.call(Request::Connect).map(|_| bench.session.calibration(U1).cloned().unwrap())
    };
    for unit in [
        Unit::h03(U1, Range::Ma10).calibration(measured()),
        Unit::h03(U1, Range::Ma10).range(Range::Ma72).range(Range::Ma72),
        Unit::j03(U1).calibration(measured()).range(Range::Ma10),
    ] {
        assert_eq!(connect(unit), invalid(BrokenRule::TwoRanges(U1)));
    }
    assert_eq!(connect(Unit::j03(U1).calibration(measured()).range(Range::Ma72)), Ok(measured()));
    assert_eq!(connect(Unit::h03(U1, Range::Ma72).calibration(measured())), Ok(measured()));
}

#[test]
fn arbitrary_requests_get_as_far_as_pulses() {
    let stimulated = std::cell::Cell::new(0);
    for_all(100, |requests: [Request; 32]| {
        let mut bench = connected(config(limits(), 3));
        for request in requests.into_iter().filter(|it| *it != Request::EmergencyStop) {
            drop(bench.call(request));
            bench.run_for(ms(50));
        }
        stimulated.set(stimulated.get() + u32::from(bench.device.sim.pulses().total() > 0));
    });
    assert!(stimulated.get() >= 15, "{stimulated:?}");
}

#[test]
fn channels_take_turns_as_far_apart_as_their_pulses_need() {
    let mut bench = connected(config(limits().pulse_width_us(2000), 1));
    let widths = [(1, 100), (2, 1500), (3, 100)];
    let setup = Setup::new(&widths.map(|(it, us)| (it, channel(it).pulse(pulse(1.0, us)))));
    bench.call(Request::SetUp(U1, setup.unwrap())).unwrap();
    bench.call(Request::Start(U1)).unwrap();
    bench.run_for(ms(20));
    let times: Vec<_> = bench.device.sim.pulses().iter().map(|pulse| pulse.at).collect();
    assert_eq!(times.iter().map(|at| *at - times[0]).collect::<Vec<_>>(), [0, 2, 6, 20].map(ms));
    assert_eq!(bench.call(Request::SetUp(U1, only(channel(1)))), invalid(Invalid::Running(U1)));
    assert_eq!(bench.call(update(U1, 1, 1.0, 100)), invalid(BrokenRule::TooWideToStream(2)));
    bench.call(update(U1, 2, 1.0, 100)).unwrap();
}

#[test]
fn edits_take_effect_while_running_and_outlast_a_stop() {
    let mut bench = running(config(limits(), 1));
    for edit in
        [Edit::PeriodMs(50), Edit::Shapes(Shape::Gaussian.into()), Edit::Pulse(pulse(4.0, 400))]
    {
        bench.call(Request::Edit(U1, 2, edit)).unwrap();
    }
    for _ in 0..2 {
        let mut pulses = bench.pulses_within(500);
        pulses.retain(|pulse| pulse.channel == 2);
        let last = pulses.last().unwrap();
        assert_eq!((last.amplitudes.standard[0], last.pulse_width_us), (17, 400));
        assert_eq!((pulses.len(), last.shapes.standard), (10, Shape::Gaussian));
        bench.call(Request::Stop).unwrap();
        bench.call(Request::Start(U1)).unwrap();
    }
    let too_short = Request::Edit(U1, 3, Edit::PeriodMs(4));
    assert_eq!(bench.call(too_short), invalid(BrokenRule::BeyondPeriod(3)));
}

#[test]
fn a_pulse_is_changed_in_the_order_that_stays_within_the_limits() {
    let mut bench = running(exact_config(limits()));
    for (ma, us) in [(20.0, 200), (10.0, 400), (20.0, 200)] {
        bench.call(Request::Edit(U1, 1, Edit::Pulse(pulse(ma, us)))).unwrap();
    }
}

#[test]
fn a_raw_change_ends_the_set_up_and_a_later_start_gives_no_current() {
    let mut bench = running(config(limits(), 1));
    bench.send(Command::RequestConfig { selector: ConfigSelector::EventList, id: 0 }).unwrap();
    bench.call(Request::Edit(U1, 1, Edit::PeriodMs(30))).unwrap();
    bench.send(Command::EditEventEnable { event_id: 2, enabled: false }).unwrap();
    assert_eq!(bench.call(Request::Edit(U1, 1, Edit::PeriodMs(20))), invalid(Invalid::NoSetup(U1)));
    bench.device.loses_command = Box::new(|it| it.message == ZEROS);
    bench.call(Request::Stop).unwrap();
    bench.call(Request::Start(U1)).unwrap();
    assert_eq!(bench.pulses_within(100), []);
    bench.call(update(U1, 3, 1.0, 100)).unwrap();
    assert!(bench.pulses_within(100).iter().map(|pulse| pulse.channel).eq([3; 5]));
}

#[test]
fn a_start_uploads_again_after_a_stop_cut_an_edit_short() {
    let mut bench = running(config(limits(), 1));
    bench.device.loses_reply = first(1, |_| true);
    bench.submit(Request::Edit(U1, 1, Edit::PeriodMs(10))).unwrap();
    bench.run_for(ms(10));
    bench.call(Request::Stop).unwrap();
    bench.call(Request::Start(U1)).unwrap();
    assert_eq!(bench.pulses_within(100).len(), 15);
}

#[test]
fn a_waveform_is_checked() {
    assert!(Waveform::new(Shape::User3, &[2000; 32]).is_ok());
    assert!(Waveform::new(Shape::User3, &[2001; 32]).is_err());
    assert!(Waveform::new(Shape::Trapezoid, &[0; 32]).is_err());
}

#[test]
fn a_pulse_tells_its_values() {
    assert_eq!((pulse(1.5, 200).current_ma(), pulse(1.5, 200).pulse_width_us()), (1.5, 200));
}

#[test]
fn a_fresh_set_up_is_edited_in_place_and_plays_after_a_raw_change() {
    let mut bench = connected(config(limits(), 1));
    bench.call(Request::SetUp(U1, only(channel(1).pulse(pulse(2.0, 100))))).unwrap();
    bench.take_sent();
    bench.call(Request::Edit(U1, 1, Edit::PeriodMs(50))).unwrap();
    let slower = Command::ChangeScheduleDuration { schedule_id: 1, duration_ms: 50 };
    assert_eq!(bench.take_sent(), [slower]);
    bench.send(raw::ratio(1, Ratio::Two)).unwrap();
    bench.call(Request::Start(U1)).unwrap();
    assert_eq!(bench.pulses_within(1000).len(), 20);
}

#[test]
fn a_stated_or_stored_ratio_is_sent_as_it_is() {
    let stored = r#"{"1":{"outputs":["source","sink","unused","unused"],"period_ms":20,"current_ma":0.0,
        "pulse_width_us":0,"ipd_us":50,"shapes":{"standard":"rectangle","recharge":"rectangle"},
        "ratio":1,"leds":0}}"#;
    for (setup, ratio) in [
        (only(channel(1)), Ratio::Eight),
        (only(channel(1).ratio(Ratio::Two)), Ratio::Two),
        (serde_json::from_str(stored).unwrap(), Ratio::One),
    ] {
        let mut bench = connected(config(limits(), 1));
        bench.call(Request::SetUp(U1, setup)).unwrap();
        assert!(bench.take_sent().contains(&raw::ratio(1, ratio)));
    }
}

#[test]
fn the_vendors_set_up_streams_255_us_with_equal_phases_under_a_limit_of_255_us() {
    let mut bench = connected(config(limits().pulse_width_us(255), 1));
    let channels = [1, 2, 3].map(|it| (it, ChannelSetup::every_ms(10).source(0).sink(it)));
    bench.call(Request::SetUp(U1, Setup::new(&channels).unwrap())).unwrap();
    bench.call(Request::Start(U1)).unwrap();
    (1..=3).for_each(|number| _ = bench.call(update(U1, number, 1.0, 255)).unwrap());
    let widths =
        bench.pulses_within(10).into_iter().map(|it| (it.pulse_width_us, it.recharge_width_us));
    assert_eq!(widths.collect::<Vec<_>>(), [(255, 255); 3]);
}

#[test]
fn an_upload_fails_on_a_unit_of_another_range() {
    let mut bench = connected(config(limits(), 1));
    bench.device.sim = sim::Simulator::with_units([(U1, Firmware::J03, Range::Ma10)]);
    let other = Error::BadReply(BadReply::OtherRange(U1, Range::Ma10));
    assert_eq!(bench.call(Request::SetUp(U1, only(channel(1)))), Err(other));
}
