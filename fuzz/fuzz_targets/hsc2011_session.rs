//! A connected session under hostile bytes, calls and times sends only whole, good lines that fit
//! the board's buffer, and never speaks as a buzzer or to `*` or `$`.
#![no_main]

use hsc2011_line::sim::Simulator;
use hsc2011_line::{Command, CommandDecoder, Config, Packet, Reply, Request, Session, Station};
use testkit::codec::decode_all;
use testkit::endpoint::{Action, session_survives};
use transport::sim::Rig;

fn check(command: Command) {
    let (src, dst) = match command {
        Command::LoginAck(Packet { src, dst, .. })
        | Command::SetState(Packet { src, dst, .. })
        | Command::SetVm(Packet { src, dst, .. })
        | Command::Write(Packet { src, dst, .. })
        | Command::Read(Packet { src, dst, .. })
        | Command::Reset(Packet { src, dst, .. }) => (src, dst),
        other => {
            return assert!(serde_json::json!(other).get("dst").is_none(), "it sent {other:?}");
        }
    };
    assert!(src == Station::Own && matches!(dst, Station::At(_)));
}

libfuzzer_sys::fuzz_target!(|input: (Vec<Request>, Vec<Action<Reply, Request>>)| {
    let mut rig = Rig::new(Session::new(Config::new()), Simulator::new().buzzers(1));
    rig.call(Request::Connect).unwrap();
    // An honest device first, so that the hostile one meets every state.
    let (prelude, actions) = input;
    let is_wait = |request: &Request| {
        matches!(request, Request::WaitForPress { .. } | Request::WaitForBuzzers { .. })
    };
    for request in prelude.into_iter().filter(|request| !is_wait(request)).take(4) {
        drop(rig.call(request));
    }
    let now = rig.now();
    session_survives(&mut rig.session, now, actions, |_, bytes| {
        assert!(bytes.len() <= 128 && bytes.ends_with(b"\n"));
        decode_all::<CommandDecoder>(bytes).into_iter().map(Result::unwrap).for_each(check);
    });
});
