//! Ways to a simulated chip, for all the tests.

use std::time::Duration;

use serialwombat::sim::{Build, I2cDevice, Simulator};
use serialwombat::*;
use transport::Hex;
use transport::sim::{Device, Rig, Simulation};

pub(crate) type Bus = I2cPort<I2cDevice, I2cDevice>;

pub(crate) const fn ms(ms: u64) -> Duration {
    Duration::from_millis(ms)
}

pub(crate) fn pin(number: u8) -> Pin {
    Pin::new(number).unwrap()
}

pub(crate) fn packet(hex: &str) -> [u8; 8] {
    testkit::hex(hex).try_into().unwrap()
}

pub(crate) fn send(hex: &str) -> Request {
    Request::Send(Command::decode(packet(hex)).unwrap())
}

pub(crate) fn saying(version: &[u8; 7]) -> Simulator {
    Simulator::new().version(Version::new(*version).unwrap())
}

pub(crate) fn connected<D: Device>(device: D) -> Rig<Session, D> {
    let mut rig = Rig::new(Session::new(Config::new()), device);
    rig.call(Request::Connect).unwrap();
    rig
}

/// No timeout of this client fires, however busy the machine is.
pub(crate) fn client_of<D: Device>(device: D) -> (Simulation<D>, Client) {
    let (device, config) = (Simulation::new(device), Config::new().reply_timeout(ms(60_000)));
    let client = Client::connect(device.link(), config).wait().unwrap();
    (device, client)
}

pub(crate) fn on_i2c() -> (I2cDevice, Bus) {
    let device = I2cDevice::new(Simulator::new(), 0x6b);
    (device.clone(), connect_i2c(&device))
}

pub(crate) fn connect_i2c(device: &I2cDevice) -> Bus {
    I2cPort::connect(device.clone(), device.clone(), 0x6b, Config::new()).unwrap()
}

/// The last `count` packets that `chip` has taken, in hex.
pub(crate) fn last_packets(chip: &Simulator, count: usize) -> Vec<String> {
    let packets = chip.packets().iter().skip(chip.packets().iter().len() - count);
    packets.map(|packet| Hex(&packet.value).to_string()).collect()
}

/// Asserts that these are the last packets that `device` has taken.
#[track_caller]
pub(crate) fn assert_sent(device: &I2cDevice, packets: &[&str]) {
    assert_eq!(device.with(|chip| last_packets(chip, packets.len())), packets);
}

#[track_caller]
pub(crate) fn assert_invalid<T, E>(outcome: Result<T, I2cError<E>>, words: &str) {
    assert!(matches!(outcome, Err(I2cError::Invalid(why)) if why.to_string().contains(words)));
}

/// A chip of the model and release that `version` names. An 8B has every mode that it can have.
pub(crate) fn model_on_i2c(version: &[u8; 7]) -> (I2cDevice, Bus) {
    let device = I2cDevice::new(saying(version).firmware_build(Build::Custom), 0x6b);
    (device.clone(), connect_i2c(&device))
}
