//! Requests, events and the configuration as JSON.

use serde_json::{from_value, json};
use serialwombat::*;
use testkit::for_all;

use crate::rig::*;

#[test]
fn every_request_reads_back_as_written() {
    for_all(1000, |mut request: Request| {
        if let Request::ReadEvery(period, _) = &mut request {
            *period = std::time::Duration::from_nanos(period.subsec_nanos().into());
        }
        assert_eq!(from_value::<Request>(json!(request)).unwrap(), request);
    });
}

#[test]
fn keys_carry_their_units() {
    let config = Config::new().reply_timeout(ms(40));
    assert_eq!(json!(config)["reply_timeout_s"], 0.04);
    assert_eq!(from_value::<Config>(json!({"reply_timeout_s": 0.04})).unwrap(), config);
    let request = json!({"type": "read_every", "period_s": 0.0025, "ids": [100]});
    assert_eq!(json!(from_value::<Request>(request.clone()).unwrap()), request);
    for event in [
        json!({"type": "sample", "sample": {"index": 3, "time_us": 7500, "missed": 1, "values": [9]}}),
        json!({"type": "no_reply", "command": {"type": "version"}}),
        json!({"type": "bad_frame", "error": "leftover"}),
    ] {
        assert_eq!(json!(from_value::<Event>(event.clone()).unwrap()), event);
    }
}

#[test]
fn unknown_keys_and_bad_values_are_refused() {
    for (error, words) in [
        (from_value::<Config>(json!({"reply_timeout": 40})).err(), "unknown field"),
        (from_value::<Config>(json!({"attempts": 0})).err(), "attempts is 0"),
        (from_value::<Config>(json!({"reply_timeout_s": 61})).err(), "is 61000"),
        (from_value::<Request>(json!({"type": "connect", "pin": 1})).err(), "unknown field"),
        (from_value::<Event>(json!({"type": "bad_frame", "cause": 1})).err(), "unknown field"),
    ] {
        assert!(error.unwrap().to_string().contains(words), "{words}");
    }
}
