//! A WSS's stream where waits end only on a clock tick, as on Windows. Wine does not show this.

use std::time::Duration;

use transport::prelude::*;
use transport::sim::Rig;
use transport::{Instant, earliest};
use wss_proto::sim::Simulator;
use wss_proto::{Address, ChannelSetup, Command, Config, Limits, Request, Session, Setup, Unit};

const UNIT: Address = Address::WSS1;
const SECONDS: u32 = 20;

/// Streams on virtual time, and gives the frames a second and the shortest gap between two.
fn stream_with_tick(tick_us: u64) -> (u32, Duration) {
    let limits = Limits::new().current_ma(5.0).pulse_width_us(250).charge_nc(1e3).rate_hz(50.0);
    let mut rig = Rig::new(Session::new(Config::new(limits, Unit::j03(UNIT))), Simulator::new());
    let setup = Setup::new(&[(1, ChannelSetup::every_ms(20).source(0).sink(1))]).unwrap();
    let levels = Command::StreamChangeNoIpi { amplitudes: [10, 0, 0], pw_us: [100, 0, 0] };
    for request in [
        Request::Connect,
        Request::SetUp(UNIT, setup),
        Request::Start(UNIT),
        Request::Send(UNIT, levels),
    ] {
        rig.call(request).unwrap();
    }

    let (mut now, mut sent) = (rig.now(), Vec::new());
    let end = now + Duration::from_secs(SECONDS.into());
    while now < end {
        rig.device.handle_timeout(now);
        while let Some(reply) = rig.device.poll_transmit(now) {
            rig.session.handle_input(now, reply);
        }
        rig.session.handle_timeout(now);
        while let Some(frame) = rig.session.poll_transmit(now) {
            rig.device.handle_input(now, frame);
            sent.push(now);
        }
        let next = earliest([rig.session.poll_timeout(), rig.device.poll_timeout()]).unwrap();
        now = Instant::from_micros(next.as_micros().next_multiple_of(tick_us));
    }
    assert_eq!(rig.session.fault(), None);
    let gaps = sent.windows(2).map(|pair| pair[1] - pair[0]);
    (sent.len() as u32 / SECONDS, gaps.min().unwrap())
}

#[test]
fn the_tick_that_we_ask_windows_for_keeps_the_stream_whole() {
    let (frames, shortest_gap) = stream_with_tick(997);
    assert!(frames >= 95 && shortest_gap >= Duration::from_millis(8), "{frames}, {shortest_gap:?}");
}

#[test]
fn the_default_tick_would_thin_the_stream_but_crowd_no_frames() {
    let (frames, shortest_gap) = stream_with_tick(15_625);
    assert!((40..=64).contains(&frames), "{frames}");
    assert!(shortest_gap >= Duration::from_millis(8), "{shortest_gap:?}");
}
