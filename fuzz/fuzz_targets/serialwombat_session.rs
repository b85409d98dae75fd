//! A session never doubts an honest chip. Under hostile bytes, calls and times it sends only whole
//! packets, and none that is dangerous or passes the end of the user buffer.
#![no_main]

use serialwombat::sim::Simulator;
use serialwombat::*;
use testkit::codec::decode_all;
use testkit::endpoint::{Action, session_survives};
use transport::sim::Rig;

fn judge(command: Command) {
    match command {
        Command::QueueInit { address, size, .. } => {
            assert!(size > 0 && u32::from(address) + u32::from(size) + 8 <= 8192);
        }
        Command::WriteUserBuffer { address, data } => {
            assert!(usize::from(address) + data.len() < 8192);
        }
        Command::UartWrite { uart, .. } | Command::UartRead { uart } => assert_eq!(uart.get(), 1),
        Command::ReadRam { .. } | Command::WriteRam { .. } | Command::SecondInterface { .. } => {
            panic!("it sent {command:?}")
        }
        Command::Raw { bytes } => assert!(!matches!(bytes.get()[0], 0xa4..=0xa6 | 0xb6 | 0xb7)),
        _ => {}
    }
}

libfuzzer_sys::fuzz_target!(|input: (Vec<Request>, Vec<Action<Reply, Request>>)| {
    let mut rig = Rig::new(Session::new(Config::new()), Simulator::new());
    rig.call(Request::Connect).unwrap();
    let (prelude, actions) = input;
    for request in prelude.into_iter().take(8) {
        let outcome = rig.call(request);
        assert!(!matches!(outcome, Err(Error::BadReply(BadReply::Garbled { .. }))), "{outcome:?}");
    }
    let now = rig.now();
    session_survives(&mut rig.session, now, actions, |_, bytes| {
        match decode_all::<CommandDecoder>(bytes)[..] {
            [Ok(command)] | [Ok(Command::Resync), Ok(command @ Command::Echo { .. })] => {
                judge(command)
            }
            ref other => panic!("it sent {other:?}"),
        }
    });
});
