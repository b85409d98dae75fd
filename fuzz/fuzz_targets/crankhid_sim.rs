//! The simulator under hostile transfers and times gives only good reports, and an honest session
//! can then write a table, which stops the output, and read it back.
#![no_main]

use crankhid_proto::prelude::*;
use crankhid_proto::sim::Simulator;
use crankhid_proto::*;
use testkit::endpoint::{Action, device_survives};
use transport::report::Transfer;
use transport::{Encode, Instant};

#[derive(Clone, Debug, arbitrary::Arbitrary)]
enum FromHost {
    Set(Command),
    GetFeature,
    GetInput,
}

impl Encode for FromHost {
    type Bytes = Vec<u8>;

    fn encode(&self) -> Vec<u8> {
        let chunk = match self {
            Self::Set(command) => Transfer::SetFeature(&command.encode()).to_chunk(),
            Self::GetFeature => Transfer::GetFeature(32).to_chunk(),
            Self::GetInput => Transfer::GetInput.to_chunk(),
        };
        chunk.unwrap().to_vec()
    }
}

libfuzzer_sys::fuzz_target!(|input: (Channel, Table, Vec<Action<FromHost>>)| {
    let (channel, table, mut actions) = input;
    actions.truncate(100);
    let mut device = Simulator::new();
    device_survives(&mut device, actions, |_, chunk| match Transfer::parse(chunk) {
        // A get may ask for fewer bytes, and may come before any command.
        Some(Transfer::Feature(report)) if report.len() < 32 || report == [0; 32] => {}
        Some(Transfer::Feature(report)) => assert!(Reply::parse(report).is_ok()),
        Some(Transfer::Input(report)) => assert!(InputReport::parse(report).is_ok()),
        other => panic!("it sent {other:?}"),
    });
    std::hint::black_box(device.levels());

    let (mut session, now) = (Session::new(Config::default()), Instant::from_millis(10_000_000));
    let mut call = |request| {
        session.submit(now, request).unwrap();
        while let Some(chunk) = session.poll_transmit(now) {
            device.handle_input(now, chunk);
            while let Some(chunk) = device.poll_transmit(now) {
                session.handle_input(now, chunk);
            }
        }
        session.poll_outcome().unwrap().1.unwrap()
    };
    call(Request::Connect);
    call(Request::StopAndWriteChannel(channel, table.clone()));
    assert_eq!(call(Request::ReadChannel(channel)), Response::Table(table));
    assert!(!device.is_running());
});
