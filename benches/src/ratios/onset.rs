//! How late the trains of a timed run begin, beside a bare loop that sleeps until each onset and
//! writes. All are timed at the far end of a pseudo-terminal, and take turns in each period.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use transport::sim::{Device, Pty, Simulation, Tap};
use transport::stimulation::{Limits, Run};
use transport::{Decode, Direction, Instant, Link};

use crate::measure::{Target, quantile, remark, report};

const TRAINS: u32 = 1000;
const PERIOD: Duration = Duration::from_millis(150);
/// A train is missed if it cannot begin within this time.
const ON: Duration = Duration::from_millis(40);
/// Time to connect and set up.
const LEAD: Duration = Duration::from_secs(3);

pub fn run() {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    for (load, spinners) in [("quiet", 0), ("every core busy", cores)] {
        let [mut bare_us, rehastim_us, wss_us] = beside_spinners(spinners);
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

/// Each contender's errors in µs, train by train, while so many threads keep a core busy.
fn beside_spinners(spinners: usize) -> [Vec<f64>; 3] {
    let (is_done, first) = (AtomicBool::new(false), Instant::now() + LEAD);
    let errors = thread::scope(|scope| {
        for _ in 0..spinners {
            scope.spawn(|| {
                while !is_done.load(Ordering::Relaxed) {
                    std::hint::spin_loop()
                }
            });
        }
        let contenders: [(u32, fn(_) -> _); 3] = [(0, bare), (1, rehastim), (2, wss)];
        let threads = contenders.map(|(place, contender)| {
            let start = first + PERIOD * place / 3;
            scope.spawn(move || errors_us(start, &contender(start)))
        });
        let errors = threads.map(|thread| thread.join());
        is_done.store(true, Ordering::Relaxed);
        errors
    });
    errors.map(Result::unwrap)
}

/// How far the first arrival for each train lies from its planned onset, either way.
fn errors_us(start: Instant, arrivals: &Receiver<Instant>) -> Vec<f64> {
    let period_us = PERIOD.as_micros() as f64;
    let offsets_us = arrivals.try_iter().map(|at| at.as_micros() as f64 - start.as_micros() as f64);
    let mut trains: Vec<_> = offsets_us.map(|us| ((us / period_us).round(), us)).collect();
    trains.dedup_by_key(|(train, _)| *train);
    trains.into_iter().map(|(train, us)| (us - train * period_us).abs()).collect()
}

/// Serves `device`, and tells when bytes from the host come in which `is_onset` finds one.
fn serve(
    device: impl Device,
    mut is_onset: impl FnMut(&[u8]) -> bool + Send + 'static,
) -> (Pty, Receiver<Instant>) {
    let (sender, arrivals) = mpsc::channel();
    let tap = Tap::new(device, move |at, from, bytes: &[u8]| {
        if from == Direction::FromHost && is_onset(bytes) {
            sender.send(at).unwrap();
        }
    });
    (Simulation::new(tap).serve_pty().unwrap(), arrivals)
}

fn trains<P>(pulses: P, start: Instant) -> Run<P> {
    Run::train(pulses, ON).off(PERIOD - ON).repeats(TRAINS).starting_at(start)
}

fn limits() -> Limits {
    Limits::new().current_ma(11.0).pulse_width_us(200).charge_nc(3e3).rate_hz(50.0)
}

fn bare(start: Instant) -> Receiver<Instant> {
    let (terminal, arrivals) = serve(wss_proto::sim::Simulator::new(), |_| true);
    let mut port = wss_proto::open_serial(terminal.path()).unwrap();
    for train in 0..TRAINS {
        thread::sleep(start + PERIOD * train - Instant::now());
        // The ends of empty frames, which get no reply.
        assert_eq!(port.send(&[0xc0; 12], ON), Ok(12));
    }
    thread::sleep(PERIOD);
    arrivals
}

fn rehastim(start: Instant) -> Receiver<Instant> {
    use sciencemode2::{ChannelList, Client, Command, CommandDecoder, Pulse, open_serial, sim};
    let mut decoder = CommandDecoder::default();
    let (terminal, arrivals) = serve(sim::Simulator::new(), move |bytes| {
        let commands = decoder.feed(bytes).flatten().map(|packet| packet.message);
        commands.filter(|it| matches!(it, Command::StartChannelListMode { .. })).count() > 0
    });
    let stim = Client::connect(open_serial(terminal.path()).unwrap(), limits()).wait().unwrap();
    let list = ChannelList::at_hz(50.0).channel(1, Pulse::new(10, 200).unwrap()).build().unwrap();
    stim.play(trains(list, start)).wait().unwrap();
    arrivals
}

fn wss(start: Instant) -> Receiver<Instant> {
    use wss_proto::{
        Address, ChannelSetup, Client, Command, CommandDecoder, Config, Pulse, Pulses, Setup, Unit,
        open_serial, sim,
    };
    let mut decoder = CommandDecoder::default();
    let (terminal, arrivals) = serve(sim::Simulator::new(), move |bytes| {
        let commands = decoder.feed(bytes).flatten().map(|packet| packet.message);
        commands.filter(|it| matches!(it, Command::StartStimulation)).count() > 0
    });
    let config = Config::new(limits(), Unit::j03(Address::WSS1));
    let stim = Client::connect(open_serial(terminal.path()).unwrap(), config).wait().unwrap();
    let setup = Setup::new(&[(1, ChannelSetup::every_ms(20).source(0).sink(1))]).unwrap();
    stim.set_up(Address::WSS1, &setup).wait().unwrap();
    let pulses = Pulses::new(&[(1, Pulse::new(10.0, 200).unwrap())]).unwrap();
    stim.play(trains(pulses, start)).wait().unwrap();
    arrivals
}
