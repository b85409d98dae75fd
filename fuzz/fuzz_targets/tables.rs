//! Any traffic gives rows that are in the order of their times, have finite values, and end.
#![no_main]

use arbitrary::Arbitrary;
use transport::record::Entry;
use transport::record::table::{Kind, Rows, Summary, Variable};
use transport::{Direction, Encode, Instant, Stamped};

/// Whole messages get past the stimulators' checksums.
#[derive(Arbitrary, Debug)]
enum Traffic {
    Bytes(bool, Vec<u8>),
    Note(String),
    RehaStimCommand(sciencemode2::Packet<sciencemode2::Command>),
    RehaStimReply(sciencemode2::Packet<sciencemode2::Reply>),
    WssCommand(wss_proto::Packet<wss_proto::Command>),
    WssReply(wss_proto::Packet<wss_proto::Reply>),
}

fn entry(traffic: &Traffic) -> Entry {
    let (host, device) = (Direction::FromHost, Direction::FromDevice);
    match traffic {
        Traffic::Bytes(is_host, bytes) => {
            Entry::Chunk(if *is_host { host } else { device }, bytes.clone())
        }
        Traffic::Note(text) => Entry::Note(text.clone()),
        Traffic::RehaStimCommand(packet) => Entry::Chunk(host, packet.encode().to_vec()),
        Traffic::RehaStimReply(packet) => Entry::Chunk(device, packet.encode().to_vec()),
        Traffic::WssCommand(packet) => Entry::Chunk(host, packet.encode().to_vec()),
        Traffic::WssReply(packet) => Entry::Chunk(device, packet.encode().to_vec()),
    }
}

libfuzzer_sys::fuzz_target!(|input: Vec<(u16, Traffic)>| {
    let tabulators = [
        sciencemode2::tabulator(),
        wss_proto::tabulator(),
        serialwombat::tabulator(),
        hsc2011_line::tabulator(),
        crankhid_proto::tabulator(),
    ];
    for tabulator in tabulators {
        let stamp = |(ms, traffic): &(u16, Traffic)| {
            Ok(Stamped { at: Instant::from_millis((*ms).into()), value: entry(traffic) })
        };
        let rows: Vec<_> = Rows::new(input.iter().map(stamp), tabulator).flatten().collect();
        assert!(rows.is_sorted_by_key(|row| row.at));
        assert_eq!(rows.last().map(|row| row.kind), Some(Kind::End));
        let mut summary = Summary::default();
        for row in &rows {
            assert!(Variable::ALL.iter().filter_map(|it| row.get(*it)).all(f64::is_finite));
            summary.add(row);
        }
        assert!(summary.channels().all(|(_, it)| it.time_on.as_millis() <= u16::MAX.into()));
    }
});
