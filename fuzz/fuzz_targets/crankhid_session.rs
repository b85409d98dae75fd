//! A connected session under hostile reports, calls and times sends only good transfers, none that
//! breaks a rule, and no order more often than it was asked to.
#![no_main]

use std::time::Duration;

use crankhid_proto::sim::Simulator;
use crankhid_proto::*;
use testkit::endpoint::{Action, session_survives};
use transport::Encode;
use transport::report::Transfer;
use transport::sim::Rig;

#[derive(Clone, Debug, arbitrary::Arbitrary)]
enum Report {
    Feature(Reply),
    Input(InputReport),
}

impl Encode for Report {
    type Bytes = Vec<u8>;

    fn encode(&self) -> Vec<u8> {
        let chunk = match self {
            Self::Feature(reply) => Transfer::Feature(&reply.encode()).to_chunk(),
            Self::Input(report) => Transfer::Input(&report.encode()).to_chunk(),
        };
        chunk.unwrap().to_vec()
    }
}

libfuzzer_sys::fuzz_target!(|input: (bool, Vec<Action<Report, Request>>)| {
    let (is_watching, actions) = input;
    let config = Config::default();
    let config = if is_watching { config.watch(Duration::from_millis(20)) } else { config };
    let mut rig = Rig::new(Session::new(config), Simulator::new());
    rig.call(Request::Connect).unwrap();
    let asked = actions.iter().filter_map(|action| match action {
        Action::Submit(Request::Send(command)) => Some(*command),
        _ => None,
    });
    let (mut asked, now): (Vec<_>, _) = (asked.collect(), rig.now());
    session_survives(&mut rig.session, now, actions, |_, chunk| {
        let command = match Transfer::parse(chunk) {
            Some(Transfer::SetFeature(report)) => Command::parse(report).unwrap(),
            Some(Transfer::GetFeature(32) | Transfer::GetInput) => return,
            other => panic!("it sent {other:?}"),
        };
        match command {
            Command::SetGlitches(burst) => assert!(burst.period_ticks > burst.duration_ticks),
            Command::SetPwm { pwm, .. } => assert!(pwm.duty_ticks <= pwm.period_ticks),
            Command::Start | Command::Stop | Command::StartGradient | Command::SetSpeed { .. } => {}
            _ => return,
        }
        let position = asked.iter().position(|asked| *asked == command);
        asked.swap_remove(position.expect("nobody asked for it, or it was sent twice"));
    });
});
