//! How evenly WSS stream frames arrive at the far end of a pseudo-terminal.

use std::sync::mpsc;
use std::time::Duration;

use transport::sim::{Simulation, Tap};
use transport::{Decode, Direction, Instant};
use wss_proto::sim::Simulator;
use wss_proto::*;

use crate::measure::{quantile, remark};

const UNIT: Address = Address::WSS1;
const SPAN: Duration = Duration::from_secs(60);
const SLOT_US: f64 = 10_000.0;

pub fn run() {
    let times_us = arrivals_us();
    let gaps_us = times_us.windows(2).map(|pair| pair[1] - pair[0]);
    let mut errors_us: Vec<_> = gaps_us.map(|gap| (gap - SLOT_US).abs()).collect();
    let [median, p99] = [0.5, 0.99].map(|share| quantile(&mut errors_us, share));
    remark(
        "WSS frames while streaming, error against 10 ms",
        format_args!("median {median:.0} µs, p99 {p99:.0} µs, of {} frames", times_us.len()),
    );

    // Drift is followed second by second, so that whole slots of it cannot hide.
    let mut seconds = times_us.chunks_exact(100);
    let first_us = phase_us(seconds.next().expect("a second has passed"), times_us[0]);
    let last_us = seconds.fold(first_us, |grid_us, second| phase_us(second, grid_us));
    let slots = ((times_us[times_us.len() - 1] - times_us[0]) / SLOT_US).round() + 1.0;
    let skipped = slots - times_us.len() as f64;
    remark(
        "WSS frames while streaming, drift over a minute",
        format_args!("{:+.0} µs; {skipped} slots skipped", last_us - first_us),
    );
}

/// The grid that `times_us` lie on, as the origin nearest to `near_us`.
fn phase_us(times_us: &[f64], near_us: f64) -> f64 {
    let offset = |at: &f64| at - near_us - ((at - near_us) / SLOT_US).round() * SLOT_US;
    near_us + quantile(&mut times_us.iter().map(offset).collect::<Vec<_>>(), 0.5)
}

/// When each frame came, while a program updates as fast as it can. Once a second the frame is the
/// session's echo.
fn arrivals_us() -> Vec<f64> {
    let ((sender, arrivals), mut decoder) = (mpsc::channel(), CommandDecoder::default());
    let device = Simulation::new(Tap::new(Simulator::new(), move |at, from, bytes| {
        if from == Direction::FromHost {
            decoder.feed(bytes).for_each(|_| sender.send(at).unwrap());
        }
    }));
    let terminal = device.serve_pty().unwrap();
    let limits = Limits::new().current_ma(11.0).pulse_width_us(200).charge_nc(3e3).rate_hz(50.0);
    let config = Config::new(limits, Unit::j03(UNIT));
    let stim = Client::connect(open_serial(terminal.path()).unwrap(), config).wait().unwrap();
    let setup = Setup::new(&[(1, ChannelSetup::every_ms(20).source(0).sink(1))]).unwrap();
    stim.set_up(UNIT, &setup).wait().unwrap();
    stim.start(UNIT).wait().unwrap();

    let start = Instant::now();
    for step in (0..100).cycle().take_while(|_| Instant::now() < start + SPAN) {
        stim.update(UNIT, &[(1, Pulse::new(f64::from(step) / 10.0, 200).unwrap())]).wait().unwrap();
    }
    let while_streaming = arrivals.try_iter().filter(|at| *at >= start);
    while_streaming.map(|at| at.as_micros() as f64).collect()
}
