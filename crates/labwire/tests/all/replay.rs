//! The protocols whose sessions send nothing on timers replay byte for byte.

use transport::Link;
use transport::record::{Reader, Recorder, Replay};
use transport::sim::{Device, Simulation};

fn replays<T: PartialEq + std::fmt::Debug>(
    protocol: &str,
    device: impl Device,
    experiment: impl Fn(Box<dyn Link>) -> T,
) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.rec");
    let recorder = Recorder::create(&path, protocol).unwrap();
    let result = experiment(Box::new(recorder.tap(Simulation::new(device).link())));
    recorder.finish().unwrap();

    let replay = Simulation::new(Replay::new(Reader::open(&path).unwrap()).unwrap());
    assert_eq!(experiment(Box::new(replay.link())), result);
    assert_eq!(replay.with(|replay| replay.verdict()), Ok(()));
}

#[test]
fn serialwombat() {
    let mut device = serialwombat::sim::Simulator::new();
    device.set_analog_mv(3, 1234);
    replays(serialwombat::PROTOCOL, device, |link| {
        let chip = serialwombat::Client::connect(link, Default::default()).wait().unwrap();
        chip.analog_input(3).wait().unwrap().read_fraction().wait().unwrap()
    });
}

#[test]
fn crankhid() {
    replays(crankhid_proto::PROTOCOL, crankhid_proto::sim::Simulator::new(), |link| {
        let engine = crankhid_proto::Client::connect(link, Default::default()).wait().unwrap();
        let wheel = crankhid_proto::Wheel::crank("60-2").unwrap().table(360_000).unwrap();
        engine.stop_and_write_channel(0, &wheel).wait().unwrap();
        engine.save_nvram().wait().unwrap();
        engine.read_channel(0).wait().unwrap()
    });
}
