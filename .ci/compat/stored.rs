//! A user's program, written for the release. Built against that, `write FOLDER` stores set-ups,
//! messages and recordings. Built against today's crates, `check FOLDER` must get the same bytes
//! from them.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use arbitrary::{Arbitrary, Unstructured};
use serde::Serialize;
use serde::de::DeserializeOwned;
use transport::record::{Reader, Recorder};
use transport::sim::{Dice, Simulation};
use transport::{Encode, Link};

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

struct Store {
    folder: PathBuf,
    is_writing: bool,
}

impl Store {
    /// The value that the release stored under `name`.
    fn value<T: Serialize + DeserializeOwned>(&self, name: &str, value: T) -> Result<T> {
        let path = self.folder.join(name).with_extension("json");
        if self.is_writing {
            fs::write(&path, serde_json::to_string(&value)?)?;
        }
        Ok(serde_json::from_str(&fs::read_to_string(path)?)
            .map_err(|it| format!("{name}: {it}"))?)
    }

    /// Random messages, each stored as JSON beside its bytes.
    fn messages<T>(&self, name: &str) -> Result
    where
        T: for<'a> Arbitrary<'a> + Encode + Serialize + DeserializeOwned,
    {
        let mut dice = Dice::new(1);
        let mut random = || {
            let entropy: Vec<_> = (0..400).map(|_| dice.throw() as u8).collect();
            let message = T::arbitrary(&mut Unstructured::new(&entropy)).ok()?;
            Some((serde_json::to_string(&message).ok()?, message.encode().as_ref().to_vec()))
        };
        let stored: Vec<_> = self.value(name, (0..2000).filter_map(|_| random()).collect())?;
        assert!(stored.len() >= 1000, "{name}: too few messages");
        for (json, bytes) in stored {
            let message: T = serde_json::from_str(&json).map_err(|it| format!("{json}: {it}"))?;
            assert_eq!(message.encode().as_ref(), bytes, "{json}");
        }
        Ok(())
    }

    /// Random Serial Wombat packets, each stored beside what `from_bytes` made of it. Their fields
    /// are small, so that many are valid for a pin mode that the release gives as raw.
    fn packets<T: Serialize, E>(
        &self,
        name: &str,
        from_bytes: fn([u8; 8]) -> std::result::Result<T, E>,
    ) -> Result {
        let read = |packet| serde_json::to_value(from_bytes(packet).ok()?).ok();
        let mut dice = Dice::new(1);
        let random = (0..20_000).filter_map(|_| {
            let mut packet = [0x60, 20, 45, 8, 8, 8, 8, 8].map(|bound| dice.below(bound) as u8);
            packet[0] += 0x80;
            Some((packet, read(packet)?))
        });
        let stored: Vec<_> = self.value(name, random.collect())?;
        assert!(stored.len() >= 10_000, "{name}: too few packets");
        for (packet, message) in stored {
            assert_eq!(read(packet), Some(message), "{packet:02x?}");
        }
        Ok(())
    }
}

/// Records `$experiment` on `$simulator`, or replays that recording to it.
macro_rules! record_or_replay {
    ($store:ident, $experiment:ident, $protocol:expr, $simulator:expr, $replay:ty) => {
        let path = $store.folder.join($protocol).with_extension("rec");
        if $store.is_writing {
            let recorder = Recorder::create(path, $protocol)?;
            $experiment(&$store, recorder.tap(Simulation::new($simulator).link()))?;
            recorder.finish()?;
        } else {
            let device = Simulation::new(<$replay>::new(Reader::open(path)?)?);
            $experiment(&$store, device.link()).map_err(|it| format!("{}: {it}", $protocol))?;
            device.with(|replay| replay.verdict())?;
        }
    };
}

fn rehastim(store: &Store, link: impl Link) -> Result {
    use sciencemode2::{ChannelList, Client, Limits, Pulse};
    let limits = Limits::new().current_ma(30.0).pulse_width_us(300).charge_nc(9e3).rate_hz(50.0);
    let list = ChannelList::at_hz(40.0).channel(1, Pulse::new(20, 300)?).build()?;
    let stim = Client::connect(link, store.value("limits", limits)?).wait()?;
    stim.start(&store.value("channel-list", list)?).wait()?;
    stim.update(&[(1, store.value("pulse", Pulse::new(10, 200)?)?)]).wait()?;
    stim.close().wait()?;
    Ok(())
}

/// The set-up states no ratio. It was stored with the release's default, and must keep that.
fn wss(store: &Store, link: impl Link) -> Result {
    use wss_proto::{Address, ChannelSetup, Client, Config, Limits, Pulse, Setup, Shape, Unit};
    let unit = Address::WSS1;
    let limits = Limits::new().current_ma(4.5).pulse_width_us(250).charge_nc(1e3).rate_hz(100.0);
    let setup = Setup::new(&[
        (1, ChannelSetup::every_ms(20).source(0).sink(1)),
        (2, ChannelSetup::every_ms(20).source(0).sink(2).shape(Shape::Sine)),
    ])?;
    let stim = Client::connect(link, Config::new(limits, Unit::j03(unit))).wait()?;
    stim.set_up(unit, &store.value("setup", setup)?).wait()?;
    stim.start(unit).wait()?;
    stim.update(unit, &[(1, Pulse::new(2.0, 200)?)]).wait()?;
    stim.close().wait()?;
    Ok(())
}

fn wombat(_: &Store, link: impl Link) -> Result {
    use serialwombat::{Client, Config};
    let chip =
        Client::connect(link, Config::new().reply_timeout(Duration::from_secs(10))).wait()?;
    chip.supply_mv().wait()?;
    chip.analog_input(0).wait()?.read_mv().wait()?;
    chip.servo(5, 1000..=2000, 1500).wait()?.set_fraction(0.25).wait()?;
    Ok(chip.close().wait()?)
}

fn buzzers(_: &Store, link: impl Link) -> Result {
    use hsc2011_line::{Client, Config};
    let base = Client::connect(link, Config::new()).wait()?;
    let buzzer = base.wait_for_buzzers(1, Duration::from_secs(40)).wait()?[0];
    base.set_rgb(buzzer, [0, 255, 0]).wait()?;
    Ok(base.close().wait()?)
}

fn crank(store: &Store, link: impl Link) -> Result {
    use crankhid_proto::{Client, Config, Gradient, Pwm, Wheel};
    let table = store.value("table", Wheel::crank("60-2")?.table(360_000)?)?;
    let gradient = store.value("gradient", Gradient::from_points(&[(600, 6000), (1000, 800)])?)?;
    let engine = Client::connect(link, Config::new()).wait()?;
    engine.stop_and_write_channel(0, &table).wait()?;
    engine.write_gradient(&gradient).wait()?;
    engine.set_pwm(2, store.value("pwm", Pwm::at_hz(100.0, 30.0, 1_000_000)?)?).wait()?;
    engine.start().wait()?;
    Ok(engine.close().wait()?)
}

fn main() -> Result {
    let [_, mode, folder] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: stored write|check FOLDER".into());
    };
    let store = Store { folder: Path::new(folder).into(), is_writing: mode == "write" };

    store.messages::<sciencemode2::Packet<sciencemode2::Command>>("sciencemode2-commands")?;
    store.messages::<sciencemode2::Packet<sciencemode2::Reply>>("sciencemode2-replies")?;
    store.messages::<wss_proto::Packet<wss_proto::Command>>("wss-commands")?;
    store.messages::<wss_proto::Packet<wss_proto::Reply>>("wss-replies")?;
    store.messages::<serialwombat::Command>("serialwombat-commands")?;
    store.messages::<serialwombat::Reply>("serialwombat-replies")?;
    store.packets("serialwombat-host-packets", serialwombat::Command::from_bytes)?;
    store.packets("serialwombat-chip-packets", serialwombat::Reply::from_bytes)?;
    store.messages::<hsc2011_line::Command>("hsc2011-commands")?;
    store.messages::<hsc2011_line::Reply>("hsc2011-replies")?;
    store.messages::<crankhid_proto::Command>("crankhid-commands")?;
    store.messages::<crankhid_proto::Reply>("crankhid-replies")?;

    use {crankhid_proto::sim as engine, hsc2011_line::sim as radio, serialwombat::sim as chip};
    use {sciencemode2::sim as stimulator, transport::record::Replay, wss_proto::sim as unit};
    record_or_replay!(
        store,
        rehastim,
        "sciencemode2",
        stimulator::Simulator::new(),
        stimulator::Replay
    );
    record_or_replay!(store, wss, "wss", unit::Simulator::new(), unit::Replay);
    record_or_replay!(store, buzzers, "hsc2011", radio::Simulator::new().buzzers(1), radio::Replay);
    record_or_replay!(store, crank, "crankhid", engine::Simulator::new(), engine::Replay);
    record_or_replay!(store, wombat, "serialwombat", chip::Simulator::new(), Replay);
    Ok(())
}
