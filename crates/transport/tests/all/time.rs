use std::time::Duration;

use transport::{Instant, Stamped};

#[test]
fn arithmetic_saturates_and_deadlines_round_up() {
    assert_eq!(Instant::from_millis(1) + Duration::MAX, Instant::from_micros(u64::MAX));
    assert_eq!(Instant::ZERO - Instant::from_millis(1), Duration::ZERO);
    assert_eq!(Instant::from_millis(1) - Duration::MAX, Instant::ZERO);
    let odd = Duration::new(2, 1);
    assert_eq!(Instant::ZERO + odd, Instant::from_micros(2_000_001));
    assert_eq!(Instant::from_millis(7) + odd - odd, Instant::from_millis(7));
}

#[test]
fn an_instant_prints_in_seconds() {
    let at = Instant::from_micros(61_000_250);
    assert_eq!(format!("{at}|{at:.1}|{at:9.2}"), "61.000250 s|61.0 s|  61.00 s");
}

#[test]
fn a_stamped_value_is_stored_with_its_unit() {
    let (stamped, json) =
        (Stamped { at: Instant::from_millis(3), value: 7 }, r#"{"at_us":3000,"value":7}"#);
    assert_eq!(serde_json::to_string(&stamped).unwrap(), json);
    assert_eq!(serde_json::from_str::<Stamped<u8>>(json).unwrap(), stamped);
    assert!(serde_json::from_str::<Stamped<u8>>(r#"{"at_us":3,"value":7,"at":1}"#).is_err());
}

#[test]
fn an_instant_goes_to_the_clocks_of_std_and_tokio_and_back() {
    let (hour, std_before, before) =
        (Duration::from_secs(3600), std::time::Instant::now(), Instant::now());
    let converted = (before + hour).to_std();
    let back = Instant::from_std(tokio::time::Instant::from_std(converted));
    // Each conversion reads two clocks, and is off by at most the time between the readings.
    let slack = std_before.elapsed() + Duration::from_micros(3);
    assert!((converted - std_before).abs_diff(hour) <= slack);
    assert!((back - before).abs_diff(hour) <= slack);
    assert!((before + Duration::MAX).to_std() > converted);
    assert!(Instant::ZERO.to_std() <= std::time::Instant::now());
}
