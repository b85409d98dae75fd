//! Requests, events, configurations and wheels in serde.

use crankhid_proto::*;
use serde_json::{Value, from_value, json, to_value};
use testkit::codec::round_trips_as_json;

use crate::rig::*;

#[test]
fn each_has_a_fixed_form_with_units_and_reads_back() {
    macro_rules! pin {
        ($value:expr, $json:tt) => {
            assert_eq!(to_value($value).unwrap(), json!($json));
            assert_eq!(Some($value), from_value(json!($json)).ok());
        };
    }
    pin!(Request::ReadChannel(channel(2)), {"read_channel": 2});
    pin!(Request::Send(Command::Start), {"send": {"type": "start"}});
    pin!(
        Event::InputReport(InputReport { state: 1, speed_rpm: 800 }),
        {"input_report": {"type": "input_report", "state": 1, "speed_rpm": 800}}
    );
    pin!(
        Event::BadFrame(InputReport::parse(&[0; 2]).unwrap_err()),
        {"bad_frame": {"length": {"expected": 3, "found": 2}}}
    );
    pin!(
        Config::new().watch(ms(5) / 2),
        {"reply_timeout_s": 0.5, "nvram_timeout_s": 30.0, "watch_interval_s": 0.0025,
         "ticks_per_revolution": 15360}
    );
    pin!(
        Wheel::crank("3-1").unwrap().shifted_deg(-10.0).unwrap().inverted(),
        {"name": "3-1", "turn_deg": 360.0, "teeth_deg": [[350.0, 410.0], [470.0, 530.0]], "inverted": true}
    );
    testkit::for_all(300, |request: Request| round_trips_as_json(&request));
    assert_eq!(from_value(json!({})).ok(), Some(Config::new()));
}

#[test]
fn unknown_keys_and_impossible_values_are_refused() {
    macro_rules! refuses {
        ($kind:ty, $json:tt, $words:literal) => {
            let error = from_value::<$kind>(json!($json)).unwrap_err().to_string();
            assert!(error.contains($words), "{error}");
        };
    }
    refuses!(Config, {"reply_timeout": 5}, "unknown field `reply_timeout`");
    refuses!(Config, {"reply_timeout_s": -5}, "-5 is not a time");
    refuses!(Event, {"bad_frame": {"length": {"x": 0}}}, "field `x`");
    refuses!(Gradient, {"steps": [{"period_ms": 1, "speed": 1}]}, "field `speed_rpm`");
    refuses!(Pwm, {"polarity": "active_low", "period_ticks": 2, "duty": 1}, "field `duty_ticks`");
    refuses!(Wheel, {"turn_deg": 360, "teeth_deg": [[0, 5]], "invert": true}, "field `invert`");
    refuses!(Wheel, {"turn_deg": 100, "teeth_deg": [[0, 5]]}, "not 360 or 720");
    refuses!(Wheel, {"turn_deg": 360, "teeth_deg": [[0, 5], [350, 365]]}, "350° to 365°");
}

/// `labwire decode --json` prints a message's time and sender beside its fields.
#[test]
fn a_decoded_line_still_reads_as_a_message() {
    testkit::for_all(300, |command: Command| {
        let mut line: Value = to_value(command).unwrap();
        line["time_s"] = json!(1.5);
        assert_eq!(from_value(line).ok(), Some(command));
    });
}

#[test]
fn a_stored_setting_may_have_keys_of_the_users_own() {
    let step = json!({"period_ms": 1, "speed_rpm": 2, "comment": "idle"});
    assert_eq!(from_value(step).ok(), Some(Step { period_ms: 1, speed_rpm: 2 }));
}
