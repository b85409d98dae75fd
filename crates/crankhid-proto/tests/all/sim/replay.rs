//! A recording as the device, on the virtual clock.

use crankhid_proto::prelude::*;
use crankhid_proto::sim::Replay;
use crankhid_proto::*;
use transport::Hex;
use transport::record::Reader;
use transport::sim::Rig;

use crate::rig::*;

const IDLE: Command = Command::SetSpeed { speed_rpm: 800 };

/// Connecting, two input reports with a lost one between them, `IDLE`, and one more report.
fn replaying(config: Config) -> Rig<Session, Replay> {
    let mut device = sim::Simulator::new();
    let mut asked = |command: Command| {
        let reply = ask(&mut device, transport::Instant::ZERO, command).encode();
        format!("0.0 > 01 {}\n0.0 > 02 20\n0.0 < 82 {}\n", Hex(&command.encode()), Hex(&reply))
    };
    let text = [
        "labwire-recording 1\nprotocol crankhid\nstart 2026-12-21T09:30:00.000000Z\n",
        &asked(Command::GetBidirSetup),
        &asked(Command::GetRevision),
        "0.0 > 03\n0.0 < 83 00 01 00\n0.0 > 03\n0.0 > 03\n0.0 < 83 00 02 00\n",
        &asked(IDLE),
        "0.0 > 03\n0.0 < 83 00 20 03\n0.0 end\n",
    ];
    let replay = Replay::new(Reader::new(text.concat().as_bytes()).unwrap()).unwrap();
    let mut rig = Rig::new(Session::new(config), replay);
    rig.call(Request::Connect).unwrap();
    rig
}

fn report(speed_rpm: i16) -> InputReport {
    InputReport { state: 0, speed_rpm }
}

#[test]
fn a_watch_may_ask_more_or_less_often_than_it_did() {
    for (pause_ms, speeds) in [(5, &[1, 800][..]), (45, &[1, 2, 2, 2, 800])] {
        let mut rig = replaying(Config::default().watch(ms(10)));
        rig.run_for(ms(pause_ms));
        send(&mut rig, IDLE).unwrap();
        rig.run_for(ms(10));
        let events = std::iter::from_fn(|| Some(rig.session.poll_event()?.value));
        assert!(events.eq(speeds.iter().map(|rpm| Event::InputReport(report(*rpm)))), "{pause_ms}");
        assert_eq!(rig.device.verdict(), Ok(()));
    }
}

#[test]
fn calls_get_what_they_got_then_and_another_command_departs() {
    let mut rig = replaying(Config::default());
    let got = [(); 3].map(|()| rig.call(Request::InputReport).ok());
    assert_eq!(got, [Some(1), None, Some(2)].map(|rpm| rpm.map(report).map(Response::InputReport)));
    let error = send(&mut rig, Command::Start).unwrap_err().to_string();
    assert!(error.contains("departs from the recording") && rig.device.verdict().is_err());
}
