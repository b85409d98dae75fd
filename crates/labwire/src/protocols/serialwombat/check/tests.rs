//! Each check fails on a chip that is made to differ.

use std::time::Duration;

use serialwombat::sim::Simulator;
use serialwombat::{Client, Config};
use transport::Direction;
use transport::sim::Simulation;

use crate::commands::check::altered::Altered;
use crate::commands::check::report::Report;

/// The check of a simulator whose replies pass through `alter`.
fn differing(alter: fn(&mut Vec<u8>), loopback: Option<[u8; 2]>) -> Vec<&'static str> {
    let alter = move |_: &_, from, chunk: &mut _| {
        if from == Direction::FromDevice {
            alter(chunk);
        }
    };
    let device = Simulation::new(Altered::new(Simulator::new(), Box::new(alter)));
    let config = Config::new().reply_timeout(Duration::from_secs(60));
    let (chip, mut report) =
        (Client::connect(device.link(), config).wait().unwrap(), Report::default());
    super::check(&chip, loopback, &mut report).unwrap();
    assert!((0..20).all(|pin| device.with(|chip| chip.device.driven_level(pin).is_none())));
    report.differing()
}

#[test]
fn each_check_that_only_reads_can_fail() {
    let alter = |reply: &mut Vec<u8>| match reply[..] {
        [0x21, 0x70, ..] => reply[2] ^= 1,
        // The first resync is that of connecting, and the next four follow the damaged echoes.
        [0x21, b'0', .., b'0', b'6'] => reply.push(0),
        [b'E', ..] => reply[5] = b'5',
        [0x81, 67, ..] => reply[2..4].fill(0),
        [0x81, 75, ..] => reply[3] = 0x14,
        _ => {}
    };
    assert_eq!(differing(alter, None), ["echo", "resync", "error-packet", "frame-rate", "supply"]);
}

#[test]
fn each_wired_check_fails_without_the_wire() {
    let names: Vec<_> = super::WIRED.iter().map(|assumption| assumption.name).collect();
    assert_eq!(differing(|_| {}, Some([10, 11])), names);
}

#[test]
fn a_4a_is_not_held_to_the_18abs_supply_or_error_numbers() {
    let mut device = Simulator::new().version(serialwombat::Version::new(*b"S04A203").unwrap());
    device.set_supply_mv(5000);
    let (device, mut report) = (Simulation::new(device), Report::default());
    let config = Config::new().reply_timeout(Duration::from_secs(60));
    let chip = Client::connect(device.link(), config).wait().unwrap();
    super::check(&chip, None, &mut report).unwrap();
    assert_eq!(report.differing(), [""; 0]);
}
