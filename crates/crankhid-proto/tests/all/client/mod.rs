//! The client on its own thread, in real time.

#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod hidapi;

use std::time::Duration;

use crankhid_proto::sim::{Replay, Simulator};
use crankhid_proto::*;
use transport::record::{Reader, Recorder};
use transport::sim::Simulation;
use transport::{Link, LinkErrorKind};

use crate::rig::*;

/// A loaded machine must not make a call time out.
pub(crate) fn patient() -> Config {
    Config::default().reply_timeout(Duration::from_secs(10))
}

/// Calls every method that has one right answer, and checks it.
pub(crate) fn exercise(engine: &Client) {
    assert_eq!(engine.revision().wait().unwrap().to_string(), "1.2.3.16");
    let (crank, ramp) = (Wheel::crank("60-2").unwrap().table(7200).unwrap(), gradient(9));
    engine.stop_and_write_channel(3, &crank).wait().unwrap();
    engine.write_gradient(&ramp).wait().unwrap();
    assert_eq!(engine.read_channel(3).wait(), Ok(crank));
    assert_eq!(engine.read_gradient().wait(), Ok(ramp));
    let (pwm, sensor) =
        (Pwm::at_hz(50.0, 10.0, 1000).unwrap(), BidirSetup::sensor(Edge::Rising, 4, 9));
    engine.set_pwm(2, pwm).wait().unwrap();
    engine.set_bidir_setup(sensor).wait().unwrap();
    assert_eq!((engine.pwm(2).wait(), engine.bidir_setup().wait()), (Ok(pwm), Ok(sensor)));
    engine.set_modes([Mode::Time; 4]).wait().unwrap();
    assert_eq!(engine.read_channel(0).wait().unwrap().header().mode, Mode::Time);
    engine.set_speed_rpm(-250).wait().unwrap();
    engine.start().wait().unwrap();
    assert_eq!(engine.speed_rpm().wait(), Ok(-250));
    assert_eq!(engine.input_report().wait(), Ok(InputReport { state: 1, speed_rpm: -250 }));
}

fn connect(link: impl Link) -> Client {
    Client::connect(link, patient()).wait().unwrap()
}

#[test]
fn every_method_reaches_the_device_and_the_signals_outlive_the_client() {
    let device = Simulation::new(Simulator::new().response_time(Duration::from_micros(300)));
    let engine = connect(device.link());
    exercise(&engine);
    let burst = Glitches::new(1, 1, 2).unwrap();
    for (call, command) in [
        (Client::start_gradient as fn(&Client) -> Call<()>, Command::StartGradient),
        (Client::stop_gradient, Command::StopGradient),
        (Client::stop, Command::Stop),
        (Client::start, Command::Start),
        (|engine| engine.glitch(Glitches::new(1, 1, 2).unwrap()), Command::SetGlitches(burst)),
    ] {
        call(&engine).wait().unwrap();
        assert_eq!(device.with(|device| device.commands().last().unwrap().value), command);
    }
    engine.save_nvram().wait().unwrap();
    engine.set_bidir_setup(BidirSetup::FORWARD_ONLY).wait().unwrap();
    engine.load_nvram().wait().unwrap();
    assert!(engine.bidir_setup().wait().unwrap().bidir_enabled);
    engine.clear_nvram().wait().unwrap();
    assert_eq!(engine.nvram_state().wait(), Ok(NvramState::Invalid));
    let error = engine.read_channel(4).wait().unwrap_err();
    assert!(matches!(error, Error::Invalid(Invalid::OutOfRange(_))), "{error:?}");
    assert_eq!(error.to_string(), "channel is 4, outside the range 0 to 3");
    drop(engine);
    assert!(device.with(|device| device.is_running()));
}

#[tokio::test]
async fn calls_and_events_can_be_awaited() {
    let link = Simulation::new(Simulator::new()).link();
    let engine = Client::connect(link, patient().watch(ms(10))).await.unwrap();
    let (set, got) = (engine.set_speed_rpm(1234), engine.speed_rpm());
    assert_eq!((got.await, set.await), (Ok(1234), Ok(())));
    let (events, wanted) = (engine.events(), InputReport { state: 0, speed_rpm: 1234 });
    for _ in 0..2000 {
        if events.next().await.unwrap().value == Event::InputReport(wanted) {
            return;
        }
    }
    panic!("the speed was never reported");
}

#[test]
fn a_recording_replays() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.rec");
    let recorder = Recorder::create(&path, PROTOCOL).unwrap();
    exercise(&connect(recorder.tap(Simulation::new(Simulator::new()).link())));
    recorder.finish().unwrap();

    let text = std::fs::read(path).unwrap();
    let replay = Simulation::new(Replay::new(Reader::new(&text[..]).unwrap()).unwrap());
    exercise(&connect(replay.link()));
    assert_eq!(replay.with(|replay| replay.verdict()), Ok(()));
}

#[test]
fn a_missing_device_is_not_found() {
    let folder = tempfile::tempdir().unwrap();
    let error = open_hid_path(folder.path().join("none").to_str().unwrap()).unwrap_err();
    assert_eq!(error.kind(), LinkErrorKind::NotFound, "{error}");
    let error = open_hid(0, 0, Some("no such device")).unwrap_err();
    assert_eq!(error.kind(), LinkErrorKind::NotFound, "{error}");
}
