//! How late the trains of a timed run begin, beside a bare loop that sleeps until each onset and
//! writes. All are timed at the far end of a pseudo-terminal, and take turns in each period.

use std::sync::mpsc::Receiver;
use std::thread;
use std::time::Duration;

use transport::stimulation::Run;
use transport::{Instant, Link};

use crate::measure::{Target, quantile, remark, report, with_every_core_busy};
use crate::stimulators::{
    BARE_FRAME, connect_rehastim, connect_wss, serve_bare, serve_rehastim, serve_wss,
};

const TRAINS: u32 = 1000;
const PERIOD: Duration = Duration::from_millis(150);
/// A train is missed if it cannot begin within this time.
const ON: Duration = Duration::from_millis(40);
/// Time to connect and set up.
const LEAD: Duration = Duration::from_secs(3);

pub fn run() {
    for (load, errors) in [("quiet", play()), ("every core busy", with_every_core_busy(play))] {
        let [mut bare_us, rehastim_us, wss_us] = errors;
        let bare_p99 = quantile(&mut bare_us, 0.99);
        let bare = format!("bare {:.0} µs, p99 {bare_p99:.0}", quantile(&mut bare_us, 0.5));
        for (device, mut errors_us) in [("RehaStim2", rehastim_us), ("WSS", wss_us)] {
            let (count, tenth) = (errors_us.len(), errors_us.len() / 10);
            let drift_us = quantile(&mut errors_us[count - tenth..], 0.5)
                - quantile(&mut errors_us[..tenth], 0.5);
            // Leaving a missed train out would hide the worst errors.
            errors_us.resize(TRAINS as usize, f64::INFINITY);
            let [median, p99] = [0.5, 0.99].map(|share| quantile(&mut errors_us, share));
            report(
                format_args!("{device} onset error, {load}"),
                format_args!("median {median:.0} µs, p99 {p99:.0}; {bare}"),
                p99 / bare_p99,
                Target::AtMost(1.5),
            );
            remark(
                format_args!("{device} drift over {TRAINS} trains, {load}"),
                format_args!("{drift_us:+.0} µs; {} trains missed", TRAINS as usize - count),
            );
        }
    }
}

/// Each contender's errors in µs, train by train.
fn play() -> [Vec<f64>; 3] {
    let first = Instant::now() + LEAD;
    let contenders: [(u32, fn(_) -> _); 3] = [(0, bare), (1, rehastim), (2, wss)];
    let threads = contenders.map(|(place, contender)| {
        let start = first + PERIOD * place / 3;
        thread::spawn(move || errors_us(start, &contender(start)))
    });
    threads.map(|thread| thread.join().unwrap())
}

/// How far the first arrival for each train lies from its planned onset, either way.
fn errors_us(start: Instant, arrivals: &Receiver<Instant>) -> Vec<f64> {
    let period_us = PERIOD.as_micros() as f64;
    let offsets_us = arrivals.try_iter().map(|at| at.as_micros() as f64 - start.as_micros() as f64);
    let mut trains: Vec<_> = offsets_us.map(|us| ((us / period_us).round(), us)).collect();
    trains.dedup_by_key(|(train, _)| *train);
    trains.into_iter().map(|(train, us)| (us - train * period_us).abs()).collect()
}

fn trains<P>(pulses: P, start: Instant) -> Run<P> {
    Run::train(pulses, ON).off(PERIOD - ON).repeats(TRAINS).starting_at(start)
}

fn bare(start: Instant) -> Receiver<Instant> {
    let (terminal, arrivals) = serve_bare();
    let mut port = wss_proto::open_serial(terminal.path()).unwrap();
    for train in 0..TRAINS {
        thread::sleep(start + PERIOD * train - Instant::now());
        assert_eq!(port.send(&BARE_FRAME, ON), Ok(BARE_FRAME.len()));
    }
    thread::sleep(PERIOD);
    arrivals
}

fn rehastim(start: Instant) -> Receiver<Instant> {
    use sciencemode2::{ChannelList, Command, Pulse, open_serial};
    let is_onset = |it: &_| matches!(it, Command::StartChannelListMode { .. });
    let (terminal, arrivals) = serve_rehastim(is_onset);
    let stim = connect_rehastim(open_serial(terminal.path()).unwrap());
    let list = ChannelList::at_hz(50.0).channel(1, Pulse::new(10, 200).unwrap()).build().unwrap();
    stim.play(trains(list, start)).wait().unwrap();
    arrivals
}

fn wss(start: Instant) -> Receiver<Instant> {
    use wss_proto::{Command, Pulse, Pulses, open_serial};
    let (terminal, arrivals) = serve_wss(|it| matches!(it, Command::StartStimulation));
    let stim = connect_wss(open_serial(terminal.path()).unwrap());
    let pulses = Pulses::new(&[(1, Pulse::new(10.0, 200).unwrap())]).unwrap();
    stim.play(trains(pulses, start)).wait().unwrap();
    arrivals
}
