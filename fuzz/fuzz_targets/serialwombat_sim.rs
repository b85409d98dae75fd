//! The simulator under hostile bytes and times sends only replies, and a resync always finds it.
#![no_main]

use serialwombat::prelude::*;
use serialwombat::sim::{Build, Simulator};
use serialwombat::{Command, DecodeError, Reply, Version};
use testkit::endpoint::{Action, device_survives};
use transport::Instant;

libfuzzer_sys::fuzz_target!(|input: (Version, Vec<Action<Command>>)| {
    let (version, actions) = input;
    let mut device = Simulator::new().version(version).firmware_build(Build::Custom);
    device_survives(&mut device, actions, |_, bytes| match bytes.try_into() {
        // The chip echoes some fields that are out of range.
        Ok(packet) => {
            assert!(matches!(Reply::decode(packet), Ok(_) | Err(DecodeError::Range(_))));
        }
        // What is written to UART 0 comes out of the link.
        Err(_) => assert_eq!(bytes.len(), 7),
    });

    // The first resync may complete a packet that sets a watchdog; by the second, that has run out.
    let (echo, mut last) = (Command::Echo { data: *b"in step" }.encode(), Vec::new());
    for days in [1000, 1001] {
        let now = Instant::from_millis(days * 86_400_000);
        device.handle_input(now, &[Command::Resync.encode(), echo].concat());
        while let Some(bytes) = device.poll_transmit(now) {
            last = bytes.to_vec();
        }
    }
    assert_eq!(last, echo);
});
