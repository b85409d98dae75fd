//! Recordings as regression tests.

use wss_proto::sim::{Replay, Simulator};
use wss_proto::transport::Link;
use wss_proto::transport::record::{Reader, Recorder};
use wss_proto::transport::sim::Simulation;
use wss_proto::*;

use crate::bench::*;

fn experiment(link: impl Link, top_ma: f64, pause_ms: u64) -> Result<(), Error> {
    let stim = Client::connect(link, config(limits(), 1)).wait()?;
    stim.set_up(U1, &only(channel(1))).wait()?;
    stim.start(U1).wait()?;
    for current_ma in [1.0, top_ma] {
        stim.update(U1, &[(1, pulse(current_ma, 200))]).wait()?;
        std::thread::sleep(ms(pause_ms));
    }
    stim.close().wait().map(drop)
}

#[test]
fn a_run_replays_although_its_timing_differs_and_not_if_a_current_does() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("ramp.rec");
    let recorder = Recorder::create(&path, PROTOCOL).unwrap();
    experiment(recorder.tap(Simulation::new(Simulator::new()).link()), 3.0, 30).unwrap();
    recorder.finish().unwrap();

    for (top_ma, pause_ms, is_same) in [(3.0, 600, true), (2.0, 0, false)] {
        let device = Simulation::new(Replay::new(Reader::open(&path).unwrap()).unwrap());
        assert_eq!(experiment(device.link(), top_ma, pause_ms).is_ok(), is_same);
        assert_eq!(device.with(|replay| replay.verdict()).is_ok(), is_same);
    }
}

#[test]
fn another_protocols_recording_is_refused() {
    let header = "labwire-recording 1\nprotocol sciencemode2\nstart 2026-01-01T00:00:00Z\n";
    let error = Replay::new(Reader::new(header.as_bytes()).unwrap()).unwrap_err();
    assert_eq!(
        error.to_string(),
        format!("this is a recording of sciencemode2, not of {PROTOCOL}")
    );
}
