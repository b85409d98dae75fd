//! The sequences that fuzzers draw.

use std::cell::Cell;

use arbitrary::Unstructured;
use testkit::for_all;
use wss_proto::sim::Simulator;
use wss_proto::transport::sim::Rig;
use wss_proto::{Config, Firmware, Limits, Range, Request, Session, Unit};

use crate::rig::{U1, U2, U3, config, exact_config, limits, ms};

/// Plays the sequence that `bytes` give, and tells whether it reached a pulse.
fn stimulates(bytes: &[u8], config: Config) -> bool {
    let requests = Request::arbitrary_sequence(&mut Unstructured::new(bytes), &config).unwrap();
    let units = Simulator::with_units([
        (U1, Firmware::J03, Range::Ma72),
        (U2, Firmware::J03, Range::Ma10),
        (U3, Firmware::H03, Range::Ma72),
    ]);
    let mut rig = Rig::new(Session::new(config), units);
    for request in requests {
        rig.call(request).unwrap_or_else(|error| panic!("{request:?}: {error}"));
        rig.run_for(ms(20));
    }
    rig.device.pulses().total() > 0
}

#[test]
fn every_call_succeeds_and_nearly_every_sequence_reaches_a_pulse() {
    let (config, reached) = (config(limits(), 2).unit(Unit::h03(U3, Range::Ma72)), Cell::new(0));
    for_all(200, |bytes: [u8; 256]| {
        reached.set(reached.get() + u32::from(stimulates(&bytes, config.clone())));
    });
    println!("{} of 200 sequences reached a pulse", reached.get());
    assert!(reached.get() >= 190);
}

#[test]
fn sequences_keep_the_narrowest_and_the_widest_limits() {
    let narrow = Limits::new().current_ma(0.06).pulse_width_us(1).charge_nc(0.06).rate_hz(0.1);
    let odd = limits().current_ma(3.3).charge_nc(123.4).rate_hz(33.3);
    let wide = Limits::new().current_ma(1e3).pulse_width_us(9999).charge_nc(1e9).rate_hz(1e3);
    for_all(20, |bytes: [u8; 256]| {
        for config in [config(narrow, 2), config(odd, 2), config(wide, 1), exact_config(wide)] {
            assert!(stimulates(&bytes, config));
        }
    });
}

#[test]
fn limits_that_allow_no_pulse_give_no_sequence() {
    let (weak, slow) = (limits().current_ma(0.05), limits().rate_hz(0.09));
    for limits in [Limits::new(), weak, slow, limits().charge_nc(f64::NAN)] {
        let source = &mut Unstructured::new(&[7; 64]);
        let drawn = Request::arbitrary_sequence(source, &config(limits, 1));
        assert_eq!(drawn, Err(arbitrary::Error::IncorrectFormat));
    }
}

#[test]
fn the_shortest_input_asks_for_nearly_the_highest_current() {
    let config = config(limits().current_ma(5.0), 1);
    let requests = Request::arbitrary_sequence(&mut Unstructured::new(&[]), &config).unwrap();
    let mut rig = Rig::new(Session::new(config), Simulator::new());
    for request in requests {
        rig.call(request).unwrap();
        rig.run_for(ms(100));
    }
    assert!(rig.device.pulses().iter().any(|pulse| pulse.value.current_ma > 4.0));
}
