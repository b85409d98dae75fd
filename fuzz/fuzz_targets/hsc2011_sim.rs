//! The simulator under hostile bytes and times prints only whole lines, good ones unless they echo
//! too long a text, and still answers a sync in the end.
#![no_main]

use hsc2011_line::prelude::*;
use hsc2011_line::sim::{Simulator, buzzer_address};
use hsc2011_line::{Command, DecodeError, Packet, ReplyDecoder};
use testkit::codec::{Piece, decode_all};
use testkit::endpoint::{Action, device_survives};
use transport::Instant;

libfuzzer_sys::fuzz_target!(|actions: Vec<Action<Command>>| {
    let (mut device, buzzer) = (Simulator::new().buzzers(1), buzzer_address(1));
    device.handle_input(Instant::ZERO, &Command::LoginAck(Packet::to(buzzer, 1, ())).encode());
    let sync = Action::Receive(Piece::Noise(b"\n=end\n".to_vec()));
    let mut last = Vec::new();
    device_survives(
        &mut device,
        actions.into_iter().take(64).chain([sync]).collect(),
        |_, line| {
            for result in decode_all::<ReplyDecoder>(line) {
                assert!(result.is_ok() || (line[0] == b'-' && result == Err(DecodeError::TooLong)));
            }
            last = line.to_vec();
        },
    );
    assert_eq!(last, b"=== end ===\r\n");
});
