//! Events, requests and configurations as JSON.

use std::time::Duration;

use hsc2011_line::*;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use testkit::codec::{decode_all, round_trips_as_json};

use crate::rig::*;

#[test]
fn events_go_both_ways() {
    let press = Press::new(A, 2);
    for (event, stored) in [
        (Event::Pressed(press), json!({"type": "pressed", "buzzer": A, "button": 2})),
        (Event::Released(press), json!({"type": "released", "buzzer": A, "button": 2})),
        (Event::Ready(A), json!({"type": "ready", "buzzer": "C01DC0FFEBEEF001"})),
        (Event::Ping(A), json!({"type": "ping", "buzzer": A})),
        (Event::Gone(A), json!({"type": "gone", "buzzer": A})),
        (Event::Ignored(A), json!({"type": "ignored", "buzzer": A})),
        (Event::Missed { buzzer: A, count: 3 }, json!({"type": "missed", "buzzer": A, "count": 3})),
        (Event::BaseStationLost, json!({"type": "base_station_lost"})),
        (Event::BadFrame(DecodeError::TooLong), json!({"type": "bad_frame", "error": "too_long"})),
    ] {
        assert_eq!(json!(event), stored);
        round_trips_as_json(&event);
    }
}

#[test]
fn the_error_of_a_damaged_line_can_be_read_back() {
    let found = decode_all::<CommandDecoder>(b"?\nX 01\nE 01 * $ q\nM06\nX 01 * $ 0\n");
    let errors: Vec<_> = found.into_iter().filter_map(Result::err).collect();
    assert_eq!(errors.len(), 5);
    errors.into_iter().for_each(|error| round_trips_as_json(&Event::BadFrame(error)));
}

#[test]
fn requests_and_configurations_go_both_ways_with_times_in_seconds() {
    testkit::for_all(1000, |request: Request| round_trips_as_json(&request));
    let wait = |timeout| Request::WaitForPress { timeout };
    assert_eq!(json!(wait(ms(1500))), json!({"type": "wait_for_press", "timeout_s": 1.5}));
    round_trips_as_json(&wait(Duration::MAX));
    round_trips_as_json(&wait(Duration::from_nanos(1_234_567)));

    let config = Config::new().attempts(3).reply_timeout(ms(200));
    let stored = json!({"attempts": 3, "reply_timeout_s": 0.2});
    assert_eq!(serde_json::from_value::<Config>(stored).unwrap(), config);
    round_trips_as_json(&config.address(A).event_mask(1).light_show(true));
    round_trips_as_json(&Config::new());
}

#[test]
fn an_unknown_key_is_refused_by_name() {
    fn refuses<T: DeserializeOwned>(json: Value, cause: &str) {
        let error = serde_json::from_value::<T>(json).err().expect(cause).to_string();
        assert!(error.contains(cause), "{error}");
    }
    refuses::<StateChange>(json!({"tone": 440}), "`tone`");
    refuses::<VmControl>(json!({"run": true}), "`run`");
    refuses::<Config>(json!({"reply_timeout": 200}), "`reply_timeout`");
    refuses::<Config>(json!({"reply_timeout_s": -1}), "-1 is not a time");
    refuses::<Program>(json!({"code": [1], "entry": 16, "stacksize": 8, "load": 0}), "`load`");
    refuses::<Event>(json!({"type": "ready", "buzzer": A, "button": 1}), "`button`");
    refuses::<Event>(json!({"type": "pressed", "buzzer": A, "buton": 1}), "`button`");
    let command = json!({"type": "set_state", "src": "*", "dst": A, "tone": 440});
    refuses::<Request>(json!({"type": "send", "command": command}), "\"tone\"");
}

#[test]
fn a_bare_command_is_read_from_a_log_that_adds_keys() {
    let logged = json!({"time_s": 1.5, "type": "set_state", "src": "*", "dst": A, "tone_hz": 440});
    assert_eq!(Request::Send(serde_json::from_value(logged).unwrap()), tone(A, 440));
}

#[test]
fn a_press_is_read_from_a_log_that_adds_keys() {
    let press: Press =
        serde_json::from_value(json!({"trial": 7, "buzzer": A, "button": 1})).unwrap();
    assert_eq!((press.buzzer, press.button), (A, 1));
}
