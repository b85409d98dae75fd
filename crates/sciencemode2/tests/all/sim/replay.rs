//! Recordings as regression tests.

use sciencemode2::sim::{Replay, Simulator};
use sciencemode2::*;
use transport::Link;
use transport::record::{Reader, Recorder};
use transport::sim::{Rig, Simulation};

use crate::rig::{config, list, ms, pulse, single};

/// The first version of the format, which must open for good.
#[test]
fn a_stored_recording_tells_whether_a_program_still_does_the_same() {
    let replay = |current_ma| {
        let recording = Reader::new(&include_bytes!("../../vectors/version-1.rec")[..]).unwrap();
        let mut rig = Rig::new(Session::new(config()), Replay::new(recording).unwrap());
        rig.call(Request::Connect).unwrap();
        // Watchdogs that the recording does not have.
        rig.run_for(ms(5000));
        let _ = (rig.call(single(1, current_ma, 200)), rig.close());
        rig.device.verdict().map_err(|error| error.to_string())
    };
    assert_eq!(replay(10), Ok(()));
    assert!(replay(12).unwrap_err().contains("departs from the recording"));
}

/// A closed loop: each current follows from an angle.
fn experiment(link: impl Link, pause_ms: u64) -> Vec<u16> {
    let stim = Client::connect(link, config()).wait().unwrap();
    stim.start(&list(10)).wait().unwrap();
    std::thread::sleep(ms(pause_ms));
    stim.start_phase(Trainer::Leg, &Phase::passive(40).unwrap()).wait().unwrap();
    let (events, mut angles) = (stim.events(), Vec::new());
    while angles.len() < 20 {
        let Event::ActualValues(values) = events.wait(ms(60_000)).unwrap().unwrap().value else {
            panic!()
        };
        stim.update(&[(1, pulse((values.angle_deg / 10) as u8))]).wait().unwrap();
        angles.push(values.angle_deg);
    }
    stim.close().wait().unwrap();
    angles
}

#[test]
fn a_closed_loop_replays_although_its_timing_differs() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("ride.rec");
    let recorder = Recorder::create(&path, PROTOCOL).unwrap();
    let angles = experiment(recorder.tap(Simulation::new(Simulator::new()).link()), 0);
    recorder.finish().unwrap();

    let device = Simulation::new(Replay::new(Reader::open(&path).unwrap()).unwrap());
    assert_eq!(experiment(device.link(), 600), angles);
    assert_eq!(device.with(|replay| replay.verdict()), Ok(()));
}

#[test]
fn another_protocols_recording_is_refused() {
    let header = "labwire-recording 1\nprotocol wss\nstart 2026-01-01T00:00:00Z\n";
    let error = Replay::new(Reader::new(header.as_bytes()).unwrap()).unwrap_err();
    assert_eq!(error.to_string(), format!("this is a recording of wss, not of {PROTOCOL}"));
}
