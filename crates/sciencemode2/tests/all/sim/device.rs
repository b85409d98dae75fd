//! The simulator alone, as another client meets it.

use sciencemode2::prelude::*;
use sciencemode2::sim::Simulator;
use sciencemode2::*;
use testkit::hex;
use transport::Instant;

use crate::rig::{IDLE, list, modes, ms, pulse};

struct Wire {
    device: Simulator,
    now: Instant,
}

impl Wire {
    fn connected(device: Simulator) -> Self {
        let mut wire = Self { device, now: Instant::ZERO };
        wire.send(Command::InitAck { result: Ok(()) });
        wire
    }

    /// What the device says within `wait_ms` of `bytes`.
    fn exchange(&mut self, bytes: &[u8], wait_ms: u64) -> Vec<u8> {
        self.device.handle_input(self.now, bytes);
        self.now += ms(wait_ms);
        self.device.handle_timeout(self.now);
        std::iter::from_fn(|| self.device.poll_transmit(self.now).map(<[u8]>::to_vec))
            .flatten()
            .collect()
    }

    fn replies(&mut self, bytes: &[u8], wait_ms: u64) -> Vec<Reply> {
        let bytes = self.exchange(bytes, wait_ms);
        ReplyDecoder::default().feed(&bytes).map(|packet| packet.unwrap().message).collect()
    }

    fn send(&mut self, message: Command) -> Vec<Reply> {
        self.replies(&Packet { number: 0, message }.encode(), 1)
    }

    fn start(&mut self, list: ChannelList) {
        self.send(Command::InitChannelListMode(list.layout()));
        self.send(Command::StartChannelListMode { pulses: list.pulses() });
    }
}

fn error_of(replies: &[Reply]) -> Option<ErrorCode> {
    let [Reply::Ack { result, .. }, ..] = replies else { panic!("{replies:?}") };
    result.err()
}

#[test]
fn its_inits_are_those_of_a_real_device_and_it_ignores_commands_until_answered() {
    let mut wire = Wire { device: Simulator::new(), now: Instant::ZERO };
    let ask = hex("f0 81 d3 81 57 a8 0a 0f");
    let inits: Vec<_> =
        (0..257).map(|n| wire.exchange(&ask, if n == 0 { 0 } else { 500 })).collect();
    assert_eq!(inits[0], hex("f0 81 47 81 56 00 01 01 0f"));
    assert_eq!(inits[240], hex("f0 81 e8 81 51 81 a5 01 01 0f"));
    assert_eq!(inits[256], inits[0]);
}

#[test]
fn damaged_and_wrong_frames_get_the_specified_errors() {
    let mut wire = Wire::connected(Simulator::new());
    let start =
        Packet { number: 1, message: Command::StartChannelListMode { pulses: list(10).pulses() } };
    let mut damaged = start.encode();
    damaged[2] ^= 1;
    assert_eq!(error_of(&wire.replies(&damaged, 1)), Some(ErrorCode::TransferError));
    assert_eq!(wire.replies(&start.encode()[..8], 1), []);
    assert_eq!(error_of(&wire.replies(&start.encode(), 1)), Some(ErrorCode::WrongModeError));
    let not_a_command = Packet { number: 1, message: Reply::Init { version: 1 } };
    assert_eq!(wire.replies(&not_a_command.encode(), 1), [Reply::UnknownCommand { command: 1 }]);

    wire.send(Command::InitChannelListMode(list(10).layout()));
    let two = Command::StartChannelListMode { pulses: Pulses::new(&[pulse(1); 2]).unwrap() };
    assert_eq!(error_of(&wire.send(two)), Some(ErrorCode::ParameterError));
    let both = wire.replies(&[&*start.encode(), &*start.encode()].concat(), 1);
    assert_eq!((error_of(&both), error_of(&both[1..])), (Some(ErrorCode::BusyError), None));
}

#[test]
fn pulses_follow_the_specified_schedule() {
    let mut wire = Wire::connected(Simulator::new());
    let list = ChannelList::every_ms(50.0)
        .channel(1, pulse(10).doublet())
        .channel(2, Pulse::OFF)
        .channel(5, pulse(12));
    wire.start(list.low_frequency(&[5], 1).build().unwrap());
    wire.exchange(&[], 110);
    let first = wire.device.pulses().iter().next().unwrap().at;
    let seen = wire
        .device
        .pulses()
        .iter()
        .map(|pulse| ((pulse.at - first).as_millis(), pulse.value.channel));
    assert!(seen.eq([(0, 1), (3, 5), (16, 1), (50, 1), (66, 1), (100, 1), (103, 5)]));
}

#[test]
fn the_watchdog_fires_after_1200_ms_without_a_good_frame() {
    let mut wire = Wire::connected(Simulator::new());
    wire.send(Command::StartBasicTraining { trainer: Trainer::Leg });
    wire.start(list(10));
    wire.exchange(&[], 1000);
    wire.exchange(&hex("f0 81 00 81 57 63 04 0f"), 198);
    assert_eq!(modes(&wire.device), (StimulationMode::Started, MotomedMode::BasicStarted));
    assert_eq!(wire.replies(&[], 1), [Reply::Init { version: 1 }]);
    assert_eq!(modes(&wire.device), IDLE);
}

#[test]
fn the_motomed_answers_in_order_and_sends_values_only_in_training() {
    let mut wire = Wire::connected(Simulator::new());
    wire.send(Command::InitPhaseTraining { trainer: Trainer::Leg });
    assert_eq!(wire.replies(&[], 100), []);
    wire.send(Command::StartPhase(Phase::passive(10).unwrap()));
    assert_eq!(wire.replies(&[], 110).len(), 5);
    assert!(wire.send(Command::StopPhaseTraining).iter().map(Reply::id).eq([57, 89, 58]));
    assert_eq!(wire.replies(&[], 100), []);
}
