//! Simulated stimulators at the far end of a pseudo-terminal, and clients for them.

use std::sync::mpsc::{self, Receiver};

use transport::sim::{Device, Pty, Simulation, Tap};
use transport::stimulation::Limits;
use transport::{Decode, Direction, Instant, Link};
use wss_proto::{Address, ChannelSetup, Config, Setup, Unit};

pub const WSS_UNIT: Address = Address::WSS1;
/// The ends of empty WSS frames, which get no reply.
pub const BARE_FRAME: [u8; 12] = [0xc0; 12];

/// A terminal, and the time at which each wanted command came out of it.
pub type Served = (Pty, Receiver<Instant>);

fn serve(device: impl Device, mut count: impl FnMut(&[u8]) -> usize + Send + 'static) -> Served {
    let (sender, arrivals) = mpsc::channel();
    let tap = Tap::new(device, move |at, from, bytes: &[u8]| {
        if from == Direction::FromHost {
            (0..count(bytes)).for_each(|_| _ = sender.send(at));
        }
    });
    (Simulation::new(tap).serve_pty().unwrap(), arrivals)
}

/// For a loop that writes [`BARE_FRAME`]s with no client.
pub fn serve_bare() -> Served {
    serve(wss_proto::sim::Simulator::new(), |bytes| bytes.len() / BARE_FRAME.len())
}

pub fn serve_rehastim(is_wanted: fn(&sciencemode2::Command) -> bool) -> Served {
    let mut decoder = sciencemode2::CommandDecoder::default();
    serve(sciencemode2::sim::Simulator::new(), move |bytes| {
        decoder.feed(bytes).flatten().filter(|packet| is_wanted(&packet.message)).count()
    })
}

pub fn serve_wss(is_wanted: fn(&wss_proto::Command) -> bool) -> Served {
    let mut decoder = wss_proto::CommandDecoder::default();
    serve(wss_proto::sim::Simulator::new(), move |bytes| {
        decoder.feed(bytes).flatten().filter(|packet| is_wanted(&packet.message)).count()
    })
}

fn limits() -> Limits {
    Limits::new().current_ma(11.0).pulse_width_us(200).charge_nc(3e3).rate_hz(50.0)
}

pub fn connect_rehastim(link: impl Link) -> sciencemode2::Client {
    sciencemode2::Client::connect(link, limits()).wait().unwrap()
}

/// A client whose unit has channel 1 set up.
pub fn connect_wss(link: impl Link) -> wss_proto::Client {
    let config = Config::new(limits(), Unit::j03(WSS_UNIT));
    let stim = wss_proto::Client::connect(link, config).wait().unwrap();
    let setup = Setup::new(&[(1, ChannelSetup::every_ms(20).source(0).sink(1))]).unwrap();
    stim.set_up(WSS_UNIT, &setup).wait().unwrap();
    stim
}
