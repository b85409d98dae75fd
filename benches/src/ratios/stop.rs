//! How soon a stop's first frame is on a pseudo-terminal, while another thread updates flat
//! out and every core is busy. A bare write takes turns with it under the same load.
//!
//! That moment lies inside the write, so it cannot be timed itself. It has passed once the write has
//! returned, and once the far end has read the frame. Either thread may first have to wait for a
//! core, which a device does not, so the earlier of the two counts. Each is also given alone.

use std::sync::mpsc::{self, Receiver, Sender};
use std::task::Waker;
use std::thread;
use std::time::Duration;

use transport::{Decode, Instant, Link, LinkError, QuickSend};

use crate::measure::{Target, beside, quantile, remark, report, with_every_core_busy};
use crate::stimulators::{
    BARE_FRAME, WSS_UNIT, connect_rehastim, connect_wss, serve_bare, serve_rehastim, serve_wss,
};

const STOPS: u64 = 5000;

pub fn run() {
    with_every_core_busy(|| {
        rehastim();
        wss();
    });
}

fn rehastim() {
    use sciencemode2::{ChannelList, Command, CommandDecoder, Pulse, open_serial};
    const IS_STOP: fn(&Command) -> bool = |it| matches!(it, Command::StopChannelListMode);
    let (terminal, arrivals) = serve_rehastim(IS_STOP);
    let (link, writes) = Timed::new(open_serial(terminal.path()).unwrap(), |bytes| {
        CommandDecoder::default().feed(bytes).flatten().any(|packet| IS_STOP(&packet.message))
    });
    let stim = connect_rehastim(link);
    let pulse = Pulse::new(10, 200).unwrap();
    let list = ChannelList::at_hz(50.0).channel(1, pulse).build().unwrap();
    let start = || stim.start(&list).wait().unwrap();
    let update = || _ = stim.update(&[(1, pulse)]).wait();
    compare("RehaStim2", [writes, arrivals], start, update, || _ = stim.stop().wait().unwrap());
}

fn wss() {
    use wss_proto::{Command, CommandDecoder, Pulse, open_serial};
    const IS_ZEROS: fn(&Command) -> bool =
        |it| matches!(it, Command::StreamChangeNoIpi { amplitudes: [0, 0, 0], .. });
    let (terminal, arrivals) = serve_wss(IS_ZEROS);
    let (link, writes) = Timed::new(open_serial(terminal.path()).unwrap(), |bytes| {
        CommandDecoder::default().feed(bytes).flatten().any(|packet| IS_ZEROS(&packet.message))
    });
    let stim = connect_wss(link);
    let pulses = [(1, Pulse::new(10.0, 200).unwrap())];
    let start = || {
        stim.start(WSS_UNIT).wait().unwrap();
        stim.update(WSS_UNIT, &pulses).wait().unwrap();
    };
    let update = || _ = stim.update(WSS_UNIT, &pulses).wait();
    compare("WSS", [writes, arrivals], start, update, || _ = stim.stop().wait().unwrap());
}

/// When each wanted frame had been written, and when it was read at the far end.
type Times = [Receiver<Instant>; 2];

fn compare(
    device: &str,
    times: Times,
    start: impl Fn(),
    update: impl Fn() + Sync,
    stop: impl Fn(),
) {
    let (terminal, arrivals) = serve_bare();
    let (mut port, writes) = Timed::new(wss_proto::open_serial(terminal.path()).unwrap(), |_| true);
    let mut write = || assert_eq!(port.send(&BARE_FRAME, Duration::ZERO), Ok(BARE_FRAME.len()));
    let (bare_times, mut ours_us, mut bare_us) = ([writes, arrivals], Vec::new(), Vec::new());
    for round in 0..STOPS {
        // The pause varies, so that stops meet every phase of the updates.
        let pause = Duration::from_micros(3000 + round * 377 % 10_000);
        start();
        beside(1, &update, || {
            bare_us.push(delays_us(pause, &mut write, &bare_times));
            ours_us.push(delays_us(pause, &stop, &times));
        });
    }
    let summarise = |pick: fn(&[f64; 2]) -> f64| {
        let [[median, p99], [bare_median, bare_p99]] = [&ours_us, &bare_us].map(|delays| {
            let mut us: Vec<_> = delays.iter().map(pick).collect();
            [0.5, 0.99].map(|share| quantile(&mut us, share))
        });
        let bare = format!("bare {bare_median:.0} µs, p99 {bare_p99:.0}");
        (format!("median {median:.0} µs, p99 {p99:.0}; {bare}"), p99 / bare_p99)
    };
    let (on_link, ratio) = summarise(|[written, read]| written.min(*read));
    let work = format!("{device} stop to its first frame on the link, every core busy");
    report(work, on_link, ratio, Target::AtMost(2.0));
    remark("The same, until the write returns", summarise(|[written, _]| *written).0);
    remark("The same, until the far end has read", summarise(|[_, read]| *read).0);
}

/// From calling `send`, after `pause`, to the next of each of `times`.
fn delays_us(pause: Duration, send: impl FnOnce(), times: &Times) -> [f64; 2] {
    thread::sleep(pause);
    let called_at = Instant::now();
    send();
    let next = times.each_ref().map(|times| times.iter().find(|at| *at >= called_at).unwrap());
    next.map(|at| (at - called_at).as_secs_f64() * 1e6)
}

/// A link that tells when the write of a wanted frame has returned.
struct Timed<L> {
    link: L,
    log: WriteLog,
}

#[derive(Clone)]
struct WriteLog {
    is_wanted: fn(&[u8]) -> bool,
    times: Sender<Instant>,
}

impl WriteLog {
    fn note(&self, written: &[u8]) -> usize {
        let now = Instant::now();
        if (self.is_wanted)(written) {
            _ = self.times.send(now);
        }
        written.len()
    }
}

impl<L> Timed<L> {
    fn new(link: L, is_wanted: fn(&[u8]) -> bool) -> (Self, Receiver<Instant>) {
        let (times, writes) = mpsc::channel();
        (Self { link, log: WriteLog { is_wanted, times } }, writes)
    }
}

impl<L: Link> Link for Timed<L> {
    fn send(&mut self, bytes: &[u8], timeout: Duration) -> Result<usize, LinkError> {
        Ok(self.log.note(&bytes[..self.link.send(bytes, timeout)?]))
    }

    fn receive(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize, LinkError> {
        self.link.receive(buffer, timeout)
    }

    fn waker(&self) -> Waker {
        self.link.waker()
    }

    fn quick_send(&self) -> Option<QuickSend> {
        let (mut send, log) = (self.link.quick_send()?, self.log.clone());
        Some(Box::new(move |bytes| log.note(&bytes[..send(bytes)])))
    }
}
