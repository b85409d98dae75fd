//! The simulator under hostile bytes and times sends only good frames, logs its pulses in order,
//! and gives none after a stop.
#![no_main]

use testkit::codec::decode_all;
use testkit::endpoint::{Action, device_survives};
use transport::Instant;
use wss_proto::prelude::*;
use wss_proto::sim::Simulator;
use wss_proto::*;

/// Pure chance seldom links up a contact, an event and a schedule.
fn one_channel() -> [Command; 6] {
    let roles = [Role::Source, Role::Sink, Role::Unused, Role::Unused];
    let amplitudes = Amplitudes { standard: [9; 4], recharge: [9; 4] };
    let pulse = Some(EventPulse { amplitudes, timing: Timing::new(100, 50, 100).unwrap() });
    let duration_ms = Period::new(20).unwrap();
    [
        Command::CreateContactConfig { contact_id: 0, stim: roles, recharge: roles, leds: None },
        Command::CreateEvent { event_id: 0, delay_ms: 0, contact_id: 0, pulse, shapes: None },
        Command::CreateSchedule { schedule_id: 1, duration_ms, sync_signal: 0 },
        Command::AddEventToSchedule { event_id: 0, schedule_id: 1 },
        Command::SyncGroup { sync_signal: 0 },
        Command::StartStimulation,
    ]
}

libfuzzer_sys::fuzz_target!(|actions: Vec<Action<Packet<Command>>>| {
    let mut device = Simulator::with_units([
        (Address::WSS1, Firmware::J03, Range::Ma72),
        (Address::WSS2, Firmware::H03, Range::Ma10),
    ]);
    let to_all = |command| Packet::to_unit(Address::BROADCAST, command).encode();
    one_channel().into_iter().for_each(|it| device.handle_input(Instant::ZERO, &to_all(it)));
    let short = |action| match action {
        Action::Jump(ms) => Action::Jump(ms % 256),
        other => other,
    };
    device_survives(&mut device, actions.into_iter().map(short).collect(), |_, bytes| {
        assert!(matches!(decode_all::<ReplyDecoder>(bytes)[..], [Ok(_)]));
    });
    // The end byte closes a frame that was left open. The device keeps the latest time it has had.
    device.handle_input(Instant::ZERO, &[&[0xc0], &to_all(Command::StopStimulation)[..]].concat());
    let delivered = device.pulses().total();
    device.handle_timeout(Instant::from_millis(u32::MAX.into()));
    assert_eq!(device.pulses().total(), delivered);
    assert!(device.pulses().iter().is_sorted_by_key(|pulse| pulse.at));
    assert!(device.pulses().iter().all(|pulse| pulse.value.pulse_width_us <= 5400));
});
