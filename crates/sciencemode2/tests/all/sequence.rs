//! The sequences that fuzzers draw.

use std::cell::Cell;

use arbitrary::Unstructured;
use sciencemode2::sim::Simulator;
use sciencemode2::{Config, Limits, Request, Session};
use testkit::for_all;
use transport::sim::Rig;

use crate::rig::{limits, ms};

/// Plays the sequence that `bytes` give, and tells whether it reached a pulse.
fn stimulates(bytes: &[u8], limits: Limits, pause_ms: u64) -> bool {
    let config = Config::new(limits);
    let requests = Request::arbitrary_sequence(&mut Unstructured::new(bytes), &config).unwrap();
    let mut rig = Rig::new(Session::new(config), Simulator::new());
    for request in requests {
        rig.call(request).unwrap_or_else(|error| panic!("{request:?}: {error}"));
        rig.run_for(ms(pause_ms));
    }
    rig.device.pulses().total() > 0
}

#[test]
fn every_call_succeeds_and_nearly_every_sequence_reaches_a_pulse() {
    let reached = Cell::new(0);
    for_all(200, |bytes: [u8; 256]| {
        reached.set(reached.get() + u32::from(stimulates(&bytes, limits(), 60)));
    });
    println!("{} of 200 sequences reached a pulse", reached.get());
    assert!(reached.get() >= 190);
}

#[test]
fn sequences_keep_the_narrowest_and_the_widest_limits() {
    let narrow = Limits::new().current_ma(3.0).pulse_width_us(21).charge_nc(40.0).rate_hz(0.98);
    let odd = limits().current_ma(33.3).charge_nc(1234.5).rate_hz(33.3).motor_speed_rpm(1);
    let wide = Limits::new().current_ma(1e3).pulse_width_us(9999).charge_nc(1e9).rate_hz(1e3);
    for_all(20, |bytes: [u8; 256]| {
        for limits in [narrow, odd, wide.motor_speed_rpm(255)] {
            assert!(stimulates(&bytes, limits, 1100));
        }
    });
}

#[test]
fn limits_that_allow_no_pulse_give_no_sequence() {
    let (weak, slow) = (limits().current_ma(1.9), limits().rate_hz(0.9));
    for limits in [Limits::new(), weak, slow, limits().charge_nc(f64::NAN)] {
        let drawn = Request::arbitrary_sequence(&mut Unstructured::new(&[7; 64]), &limits.into());
        assert_eq!(drawn, Err(arbitrary::Error::IncorrectFormat));
    }
}

#[test]
fn the_shortest_input_asks_for_the_highest_current() {
    let config = Config::new(limits().current_ma(30.0));
    let requests = Request::arbitrary_sequence(&mut Unstructured::new(&[]), &config).unwrap();
    let Request::Start(list) = requests[1] else { panic!("{requests:?}") };
    assert_eq!(list.channels().map(|(_, pulse)| pulse.current_ma.get()).max(), Some(30));
}
