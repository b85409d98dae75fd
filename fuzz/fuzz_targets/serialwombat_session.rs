//! A session never doubts an honest chip. Under hostile bytes, calls and times it sends only whole
//! packets, and none that is dangerous or passes the end of the user buffer.
#![no_main]

use serialwombat::sim::{Build, Simulator};
use serialwombat::*;
use testkit::codec::{decode_all, stream};
use testkit::endpoint::{Action, session_survives};
use transport::sim::Rig;

const VERSIONS: [&[u8; 7]; 6] =
    [b"S18A223", b"S18A221", b"S18A207", b"S04A203", b"S04B203", b"S08B223"];

fn judge(command: Command, is_18ab: bool) {
    match command {
        Command::QueueInit { address, size, .. } => {
            assert!(size > 0 && u32::from(address) + u32::from(size) + 8 <= 8192);
        }
        Command::WriteUserBuffer { address, data } => {
            assert!(usize::from(address) + data.len() < 8192);
        }
        // UART 0 of an 18AB carries the commands.
        Command::UartWrite { uart, .. } | Command::UartRead { uart } if is_18ab => {
            assert_eq!(uart.get(), 1)
        }
        Command::ReadRam { .. } | Command::WriteRam { .. } | Command::SecondInterface { .. } => {
            panic!("it sent {command:?}")
        }
        Command::Raw { bytes } => assert!(!matches!(bytes.get()[0], 0xa4..=0xa6 | 0xb6 | 0xb7)),
        _ => {}
    }
}

libfuzzer_sys::fuzz_target!(|input: (u8, Vec<Request>, Vec<Action<Reply, Request>>)| {
    let (model, prelude, actions) = input;
    let version = Version::new(*VERSIONS[usize::from(model) % VERSIONS.len()]).unwrap();
    let chip = Simulator::new().version(version).firmware_build(Build::Custom);
    let mut rig = Rig::new(Session::new(Config::new()), chip);
    rig.call(Request::Connect).unwrap();
    // A 4A or a 4B is guarded only once the session knows its pins' modes.
    rig.call(Request::Send(Command::Reset)).unwrap();
    for request in prelude.into_iter().take(8) {
        let outcome = rig.call(request);
        assert!(!matches!(outcome, Err(Error::BadReply(BadReply::Garbled { .. }))), "{outcome:?}");
    }
    let now = rig.now();
    // A hostile reply can name another chip.
    let pieces = actions.iter().filter_map(|action| match action {
        Action::Receive(piece) => Some(piece.clone()),
        _ => None,
    });
    let names_another = stream(&Vec::from_iter(pieces)).windows(3).any(|bytes| bytes == b"VS0");
    let is_18ab = version.model() == "18A" && !names_another;
    session_survives(&mut rig.session, now, actions, |_, bytes| {
        match decode_all::<CommandDecoder>(bytes)[..] {
            [Ok(command)] | [Ok(Command::Resync), Ok(command @ Command::Echo { .. })] => {
                judge(command, is_18ab)
            }
            ref other => panic!("it sent {other:?}"),
        }
    });
});
