//! How soon a stop's first frame is at the far end of a pseudo-terminal, while another thread
//! updates flat out and every core is busy. A bare write takes turns with it under the same load.

use std::sync::mpsc::Receiver;
use std::thread;
use std::time::Duration;

use transport::{Instant, Link};

use crate::measure::{Target, beside, quantile, report, with_every_core_busy};
use crate::stimulators::{
    BARE_FRAME, WSS_UNIT, connect_rehastim, connect_wss, serve_bare, serve_rehastim, serve_wss,
};

const STOPS: u64 = 1000;

pub fn run() {
    with_every_core_busy(|| {
        rehastim();
        wss();
    });
}

fn rehastim() {
    use sciencemode2::{ChannelList, Command, Pulse, open_serial};
    let (terminal, arrivals) = serve_rehastim(|it| matches!(it, Command::StopChannelListMode));
    let stim = connect_rehastim(open_serial(terminal.path()).unwrap());
    let pulse = Pulse::new(10, 200).unwrap();
    let list = ChannelList::at_hz(50.0).channel(1, pulse).build().unwrap();
    let start = || stim.start(&list).wait().unwrap();
    let stop = || _ = stim.stop().wait().unwrap();
    compare("RehaStim2", &arrivals, start, || _ = stim.update(&[(1, pulse)]).wait(), stop);
}

fn wss() {
    use wss_proto::{Command, Pulse, open_serial};
    let is_zeros = |it: &_| matches!(it, Command::StreamChangeNoIpi { amplitudes: [0, 0, 0], .. });
    let (terminal, arrivals) = serve_wss(is_zeros);
    let stim = connect_wss(open_serial(terminal.path()).unwrap());
    let pulses = [(1, Pulse::new(10.0, 200).unwrap())];
    let start = || {
        stim.start(WSS_UNIT).wait().unwrap();
        stim.update(WSS_UNIT, &pulses).wait().unwrap();
    };
    let stop = || _ = stim.stop().wait().unwrap();
    compare("WSS", &arrivals, start, || _ = stim.update(WSS_UNIT, &pulses).wait(), stop);
}

fn compare(
    device: &str,
    stop_arrivals: &Receiver<Instant>,
    start: impl Fn(),
    update: impl Fn() + Sync,
    stop: impl Fn(),
) {
    let (terminal, bare_arrivals) = serve_bare();
    let mut port = wss_proto::open_serial(terminal.path()).unwrap();
    let mut write = || assert_eq!(port.send(&BARE_FRAME, Duration::ZERO), Ok(BARE_FRAME.len()));
    let [mut ours_us, mut bare_us] = [Vec::new(), Vec::new()];
    for round in 0..STOPS {
        // The pause varies, so that stops meet every phase of the updates.
        let pause = Duration::from_micros(3000 + round * 377 % 10_000);
        start();
        beside(1, &update, || {
            bare_us.push(delay_us(pause, &mut write, &bare_arrivals));
            ours_us.push(delay_us(pause, &stop, stop_arrivals));
        });
    }
    let [[median, p99], [bare_median, bare_p99]] =
        [ours_us, bare_us].map(|mut us| [0.5, 0.99].map(|share| quantile(&mut us, share)));
    report(
        format_args!("{device} stop to its first frame, every core busy"),
        format_args!(
            "median {median:.0} µs, p99 {p99:.0}; bare {bare_median:.0} µs, p99 {bare_p99:.0}"
        ),
        p99 / bare_p99,
        Target::AtMost(2.0),
    );
}

/// The time from calling `send`, after `pause`, to the next arrival.
fn delay_us(pause: Duration, send: impl FnOnce(), arrivals: &Receiver<Instant>) -> f64 {
    thread::sleep(pause);
    let called_at = Instant::now();
    send();
    let arrived_at = arrivals.iter().find(|at| *at >= called_at).unwrap();
    (arrived_at - called_at).as_secs_f64() * 1e6
}
