//! The real Bluetooth backend against a mock BlueZ. The tests need a private bus, which
//! `.ci/run ble` starts, and so are ignored otherwise.
#![cfg(target_os = "linux")]

mod bluez;
mod tool;

use std::thread::sleep;
use std::time::{Duration, Instant};

use bluez::{Bluez, Gadget};
use wss_proto::prelude::*;
use wss_proto::transport::LinkErrorKind;
use wss_proto::transport::session::Interruption;
use wss_proto::*;

const UNIT: Address = Address::WSS1;
const MS: Duration = Duration::from_millis(1);
const SCAN: Duration = Duration::from_millis(50);

const fn gadget(address: &'static str, name: &'static str, rssi: Option<i16>) -> Gadget {
    Gadget { address, name, rssi, has_service: true }
}

const GADGETS: &[Gadget] = &[
    gadget("C0:00:00:00:00:01", "Left arm", Some(-70)),
    gadget("C0:00:00:00:00:02", "Twin", Some(-40)),
    gadget("C0:00:00:00:00:03", "twin", Some(-50)),
    gadget("C0:00:00:00:00:04", "Left arm", None),
    Gadget { has_service: false, ..gadget("C0:00:00:00:00:05", "C0:00:00:00:00:01", Some(-30)) },
];

fn until(mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < 20_000 * MS, "it never came to hold");
        sleep(MS);
    }
}

fn connect() -> Result<Client, Error> {
    let limits = Limits::new().current_ma(5.0).pulse_width_us(200).charge_nc(1e3).rate_hz(50.0);
    let config = Config::new(limits, Unit::j03(UNIT)).reply_timeout(2000 * MS);
    Client::connect(ble::open(GADGETS[0].address, SCAN)?, config).wait()
}

fn update(stim: &Client, width_us: u16) -> Call<()> {
    stim.update(UNIT, &[(1, Pulse::new(2.0, width_us).unwrap())])
}

/// A client whose unit gives pulses.
fn stimulate(bluez: &Bluez) -> Client {
    let stim = connect().unwrap();
    let setup = Setup::new(&[(1, ChannelSetup::every_ms(20).source(0).sink(1))]).unwrap();
    stim.set_up(UNIT, &setup).wait().unwrap();
    stim.start(UNIT).wait().unwrap();
    update(&stim, 150).wait().unwrap();
    let width_us = |unit: &mut sim::Simulator| Some(unit.pulses().last()?.value.pulse_width_us);
    until(|| bluez.unit.with(width_us) == Some(150));
    stim
}

fn is_started(bluez: &Bluez) -> bool {
    bluez.unit.with(|unit| unit.is_started(UNIT))
}

#[test]
#[ignore = "needs a private bus"]
fn a_scan_lists_what_is_heard_and_has_the_service_and_connects_to_nothing() {
    let bluez = Bluez::start(GADGETS);
    let found = ble::scan(SCAN).unwrap();
    let found: Vec<_> = found.iter().map(|it| (&*it.id, it.name.as_deref(), it.rssi_dbm)).collect();
    let expected: Vec<_> =
        GADGETS[..3].iter().map(|it| (it.address, Some(it.name), it.rssi)).collect();
    assert_eq!(found, expected);
    let radio = bluez.radio();
    assert_eq!((radio.connections, radio.is_scanning), (0, false));
}

#[test]
#[ignore = "needs a private bus"]
fn only_the_unit_that_is_named_is_connected() {
    let bluez = Bluez::start(GADGETS);
    let connected = || bluez.radio().connected.map(|it| it.address);
    for name in ["Left", "", "C0:00:00:00:00:09"] {
        assert_eq!(ble::open(name, SCAN).unwrap_err().kind(), LinkErrorKind::NotFound);
    }
    let error = ble::open("TWIN", SCAN).unwrap_err().to_string();
    assert!(error.ends_with("give one of C0:00:00:00:00:02, C0:00:00:00:00:03"), "{error}");
    assert_eq!(bluez.radio().connections, 0);

    // An id ends the scan at once, and wins over a device that has it as its name.
    for (unit, scan_time) in
        [(" left ARM\n", SCAN), ("c0-00-00-00-00-01", Duration::MAX), (GADGETS[0].address, SCAN)]
    {
        let link = ble::open(unit, scan_time).unwrap();
        assert_eq!(connected(), Some(GADGETS[0].address));
        drop(link);
        assert_eq!(connected(), None);
    }
    let error = ble::open(GADGETS[4].address, SCAN).unwrap_err().to_string();
    assert!(error.contains("no Nordic UART service"), "{error}");
    assert_eq!(connected(), None);
}

#[test]
#[ignore = "needs a private bus"]
fn a_stop_waits_behind_one_write_however_slow_writes_are() {
    for write_ms in [0, 30, 100] {
        let bluez = Bluez::start(GADGETS);
        bluez.radio().write_time = write_ms * MS;
        let stim = stimulate(&bluez);
        // One write is held while the program goes on updating.
        bluez.radio().is_stalled = true;
        for width_us in 100..120 {
            drop(update(&stim, width_us));
            sleep(5 * MS);
        }
        until(|| bluez.radio().held.len() == 1);
        let (before, stop) = (bluez.radio().writes.len(), stim.stop());
        bluez.radio().is_stalled = false;
        stop.wait().unwrap();
        assert!(!is_started(&bluez));

        let next = bluez.radio().writes[before].clone();
        let next = CommandDecoder::default().feed(&next).next().unwrap().unwrap().message;
        assert_eq!(next, Command::StreamChangeNoIpi { amplitudes: [0; 3], pw_us: [0; 3] });
        stim.close().wait().unwrap();
        let radio = bluez.radio();
        assert_eq!((radio.most_held, radio.connected.is_some()), (1, false));
    }
}

#[test]
#[ignore = "needs a private bus"]
fn a_stall_is_no_loss_and_stops_a_running_unit_once_it_ends() {
    let bluez = Bluez::start(GADGETS);
    let stim = stimulate(&bluez);
    bluez.radio().is_stalled = true;
    until(|| stim.fault().is_some());
    assert_eq!(stim.fault(), Some(Fault::Interrupted(Interruption::LinkStalled)));
    assert!(is_started(&bluez));
    bluez.radio().is_stalled = false;
    until(|| !is_started(&bluez));
    stim.rearm().wait().unwrap();

    // Nor is it one while nothing runs.
    bluez.radio().is_stalled = true;
    let echo = || stim.send_to(UNIT, Command::Echo { data: [1, 2] });
    drop(echo());
    sleep(1500 * MS);
    bluez.radio().is_stalled = false;
    echo().wait().unwrap();
}

#[test]
#[ignore = "needs a private bus"]
fn a_failed_write_is_a_lost_frame_unless_none_has_ever_worked() {
    let bluez = Bluez::start(GADGETS);
    bluez.radio().failing_writes = 1;
    let error = connect().unwrap_err().to_string();
    assert!(error.contains("cannot write to the unit: Operation failed"), "{error}");
    let stim = stimulate(&bluez);
    bluez.radio().failing_writes = 3;
    stim.stop().wait().unwrap();
    assert!(!is_started(&bluez));
}

#[test]
#[ignore = "needs a private bus"]
fn a_disconnect_under_a_running_unit_says_that_it_runs_on_and_connecting_again_stops_it() {
    let bluez = Bluez::start(GADGETS);
    let stim = stimulate(&bluez);
    bluez.radio().is_out_of_range = true;
    until(|| stim.fault() == Some(Fault::LinkLost));
    let Err(Error::Link(error)) = stim.stop().wait() else { panic!("the stop must fail") };
    assert_eq!(error.kind(), LinkErrorKind::Disconnected);
    assert!(error.to_string().starts_with("A UNIT MAY STILL BE STIMULATING"), "{error}");
    drop(stim);
    assert!(is_started(&bluez));
    bluez.radio().is_out_of_range = false;
    let idle = connect().unwrap();
    assert!(!is_started(&bluez));

    // With no write to fail, only the adapter's event tells of the loss.
    bluez.radio().is_out_of_range = true;
    until(|| idle.fault() == Some(Fault::LinkLost));
}
