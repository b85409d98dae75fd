//! The simulator under hostile bytes and times sends only good frames, delivers only pulses that
//! the device can, and is stopped by its watchdog in the end.
#![no_main]

use sciencemode2::prelude::*;
use sciencemode2::sim::Simulator;
use sciencemode2::{Command, Packet, ReplyDecoder, StimulationMode};
use testkit::codec::decode_all;
use testkit::endpoint::{Action, device_survives};
use transport::Instant;

libfuzzer_sys::fuzz_target!(|actions: Vec<Action<Packet<Command>>>| {
    let mut device = Simulator::new();
    let greeting = Packet { number: 0, message: Command::InitAck { result: Ok(()) } };
    device.handle_input(Instant::ZERO, &greeting.encode());
    let actions = actions.into_iter().chain([Action::Jump(1200)]).collect();
    device_survives(&mut device, actions, |_, bytes| {
        assert!(matches!(decode_all::<ReplyDecoder>(bytes)[..], [Ok(_)]));
    });
    assert!(device.pulses().iter().is_sorted_by_key(|pulse| pulse.at));
    for pulse in device.pulses().iter().map(|pulse| pulse.value) {
        assert!(
            (1..=130).contains(&pulse.current_ma) && (20..=500).contains(&pulse.pulse_width_us)
        );
    }
    assert_eq!(device.stimulation_mode(), StimulationMode::Start);
    assert_eq!(device.motor().last().map_or(0, |speed| speed.value), 0);
});
