//! Gradients, PWM settings, glitches, names and tables.

use crankhid_proto::*;
use serde_json::json;
use testkit::for_all;

#[test]
fn gradients_come_from_rising_times() {
    let steps = Gradient::from_points(&[(0, 800), (250, -100)]).unwrap().steps().to_vec();
    assert_eq!(
        steps,
        [(0, 800), (250, -100)].map(|(period_ms, speed_rpm)| Step { period_ms, speed_rpm })
    );
    let stuck = Gradient::from_points(&[(5, 0), (5, 1)]);
    assert_eq!(stuck, Err(BrokenRule::TimeOrder { time_ms: 5, after_ms: 5 }));
    assert_eq!(
        Gradient::new(vec![Step::default(); 65_536]),
        Err(BrokenRule::TooManyValues(65_536))
    );
}

#[test]
fn pwm_is_rounded_to_the_nearest_tick_and_never_to_nothing() {
    let ticks = |hz, percent| Pwm::at_hz(hz, percent, 1000).map(|p| (p.period_ticks, p.duty_ticks));
    assert_eq!(
        [ticks(6.0, 10.0), ticks(500.0, 0.0), ticks(500.0, 100.0)],
        [(167, 17), (2, 0), (2, 2)].map(Ok)
    );
    for hz in [0.0, -1.0, 501.0, 1e-9, f64::NAN] {
        assert!(matches!(ticks(hz, 50.0), Err(BrokenRule::Frequency { .. })), "{hz}");
    }
    assert_eq!(ticks(1.0, 101.0), Err(BrokenRule::DutyPercent(101.0)));
    for duty_percent in [1.0, 99.0] {
        assert_eq!(
            ticks(100.0, duty_percent),
            Err(BrokenRule::DutyTooFine { duty_percent, period_ticks: 10 })
        );
    }
}

#[test]
fn glitches_need_a_gap_and_a_real_channel() {
    let touching = BrokenRule::GlitchPeriod { duration_ticks: 5, period_ticks: 5 };
    assert_eq!(Glitches::new(1, 5, 5), Err(touching));
    let burst = Glitches::new(1, 5, 6).unwrap().pull_high(0).unwrap().pull_high(3).unwrap();
    let burst = burst.pull_low(0).unwrap();
    assert_eq!(
        [Ok(burst.channels), Ok(burst.high_channels)],
        [ChannelSet::new(&[0, 3]), ChannelSet::new(&[3])]
    );
    let outside = transport::OutOfRange::new("channel", 4, 0, 3);
    assert_eq!(burst.pull_low(4), Err(BrokenRule::OutOfRange(outside)));
    assert_eq!(burst.pull_low(4).map_err(Error::from), Err(Invalid::OutOfRange(outside).into()));
}

#[test]
fn names_are_never_cut_or_changed() {
    assert_eq!(Name::new("0123456789abcdefg"), Err(BrokenRule::NameLength(17)));
    assert_eq!(Name::new("Kurbelwelle ä"), Err(BrokenRule::NameCharacter('ä')));
    assert_eq!(Name::new("a\0b"), Err(BrokenRule::NameCharacter('\0')));
}

#[test]
fn a_name_is_safe_to_print() {
    let shown = ["Bob's", "\x1b[2J\n"].map(|text| format!("{:6}", Name::new(text).unwrap()));
    assert_eq!(shown, ["Bob's ", r"\u{1b}[2J\n"]);
}

#[test]
fn set_ups_are_checked_on_reading() {
    for_all(200, |(table, gradient): (Table, Gradient)| {
        testkit::codec::round_trips_as_json(&table);
        testkit::codec::round_trips_as_json(&gradient);
    });
    let read = |name: &str, count: usize| {
        let json = json!({"name": name, "mode": "time", "first_edge": "rising", "periods_ticks": vec![1; count]});
        serde_json::from_value::<Table>(json).unwrap_err().to_string()
    };
    assert!(read("a", 65_536).starts_with("65536 values do not fit"));
    assert!(read("ä", 1).starts_with("the name holds 'ä'"));
}

#[test]
fn a_misspelt_key_does_not_leave_a_default() {
    let json = json!({"mode": "time", "first_edge": "rising", "offset": 9, "periods_ticks": [1]});
    let error = serde_json::from_value::<Table>(json).unwrap_err().to_string();
    assert!(error.starts_with("unknown field `offset`"), "{error}");
}
