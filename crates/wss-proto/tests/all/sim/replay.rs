//! Recordings as regression tests.

use wss_proto::sim::{Quirk, Replay, Simulator};
use wss_proto::transport::Link;
use wss_proto::transport::record::{Reader, Recorder};
use wss_proto::transport::sim::{Rig, Simulation};
use wss_proto::*;

use crate::rig::*;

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

fn replays(recording: &str, config: Config, requests: &[Request]) -> bool {
    let replay = Replay::new(Reader::new(recording.as_bytes()).unwrap()).unwrap();
    let mut rig = Rig::new(Session::new(config), replay);
    let is_served = requests.iter().all(|request| rig.call(*request).is_ok());
    is_served && rig.close().is_ok() && rig.device.verdict().is_ok()
}

fn one_update(setup: Setup) -> [Request; 4] {
    [Request::Connect, Request::SetUp(U1, setup), Request::Start(U1), update(U1, 1, 1.0, 200)]
}

#[test]
fn recordings_from_when_the_default_ratio_was_1_replay() {
    let config = || config(limits(), 1);
    let recording = include_str!("../../recordings/default-ratio.rec");
    let ratios = [channel(1), channel(1).ratio(Ratio::One), channel(1).ratio(Ratio::Two)];
    assert_eq!(
        ratios.map(|it| replays(recording, config(), &one_update(only(it)))),
        [true, true, false]
    );

    let recording = include_str!("../../recordings/ratio-8.rec");
    let replays_with = |ratio| {
        let channels = [(1, channel(1).pulse(pulse(0.0, 255))), (2, channel(2).ratio(ratio))];
        replays(recording, config(), &one_update(Setup::new(&channels).unwrap()))
    };
    assert_eq!([Ratio::Eight, Ratio::One].map(replays_with), [true, false]);
}

#[test]
fn a_run_on_a_unit_that_knows_no_echo_and_refuses_idle_stops_replays() {
    for (firmware, quirk) in [
        (Firmware::H03, Quirk::IgnoresEcho),
        (Firmware::J03, Quirk::IgnoresEcho),
        (Firmware::J03, Quirk::RefusesEcho),
    ] {
        let sim = Simulator::with_units([(U1, firmware, Range::Ma72)]);
        let sim = sim.quirk(quirk).quirk(Quirk::RefusesIdleStop(ErrorCode::BAD_STATE));
        let config =
            || Config::new(limits(), unit(firmware)).accept_stop_error(ErrorCode::BAD_STATE);
        let header = "labwire-recording 1\nprotocol wss\nstart 2026-01-01T00:00:00Z\n";
        let [recording, shared] = shared(header.to_owned());
        let tapped =
            transport::sim::Tap::new(sim, move |at: transport::Instant, from, bytes: &[u8]| {
                let arrow = if from == transport::Direction::FromHost { '>' } else { '<' };
                *shared.lock().unwrap() +=
                    &format!("{:.6} {arrow} {}\n", at.as_secs_f64(), transport::Hex(bytes));
            });
        let (mut rig, requests) =
            (Rig::new(Session::new(config()), tapped), one_update(only(channel(1))));
        requests.into_iter().for_each(|request| _ = rig.call(request).unwrap());
        rig.run_for(ms(3500));
        rig.close().unwrap();
        assert!(replays(&recording.lock().unwrap(), config(), &requests), "{firmware:?} {quirk:?}");
    }
}
