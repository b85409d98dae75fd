//! How evenly WSS stream frames arrive at the far end of a pseudo-terminal, beside a bare loop that
//! sleeps until each slot and writes.

use std::sync::mpsc::Receiver;
use std::thread;
use std::time::Duration;

use transport::{Instant, Link};
use wss_proto::{Pulse, open_serial};

use crate::measure::{Target, quantile, remark, report, with_every_core_busy};
use crate::stimulators::{BARE_FRAME, WSS_UNIT, connect_wss, serve_bare, serve_wss};

const SPAN: Duration = Duration::from_secs(60);
const SLOT: Duration = Duration::from_millis(10);
const SLOT_US: f64 = SLOT.as_micros() as f64;

pub fn run() {
    let quiet_us = stream_us(SPAN);
    remark("WSS frame spacing, quiet", describe(&errors_us(&quiet_us)));
    report_drift(&quiet_us);
    with_every_core_busy(|| compare("every core busy"));
}

/// It runs last, because the priority cannot be lowered again.
pub fn run_with_priority() {
    match transport::driver::raise_priority() {
        Ok(()) => with_every_core_busy(|| compare("every core busy, raised priority")),
        Err(error) => remark("WSS frame spacing, raised priority", error),
    }
}

/// The client and the bare loop take turns, for [`SPAN`] each in all.
fn compare(load: &str) {
    const TURNS: u32 = 12;
    let [mut ours_us, mut theirs_us] = [Vec::new(), Vec::new()];
    for _ in 0..TURNS {
        ours_us.extend(errors_us(&stream_us(SPAN / TURNS)));
        theirs_us.extend(errors_us(&bare_us(SPAN / TURNS)));
    }
    report(
        format_args!("WSS frame spacing, {load}"),
        format!("{}; bare {}", describe(&ours_us), describe(&theirs_us)),
        quantile(&mut ours_us, 0.99) / quantile(&mut theirs_us, 0.99),
        Target::AtMost(1.2),
    );
}

/// How far each gap is from a slot's length, either way.
fn errors_us(times_us: &[f64]) -> Vec<f64> {
    times_us.windows(2).map(|pair| (pair[1] - pair[0] - SLOT_US).abs()).collect()
}

fn describe(errors_us: &[f64]) -> String {
    let [median, p99] = [0.5, 0.99].map(|share| quantile(&mut errors_us.to_vec(), share));
    format!("median error {median:.0} µs, p99 {p99:.0}")
}

fn report_drift(times_us: &[f64]) {
    // Drift is followed second by second, so that whole slots of it cannot hide.
    let mut seconds = times_us.chunks_exact(100);
    let first_us = phase_us(seconds.next().expect("a second has passed"), times_us[0]);
    let last_us = seconds.fold(first_us, |grid_us, second| phase_us(second, grid_us));
    let slots = ((times_us[times_us.len() - 1] - times_us[0]) / SLOT_US).round() + 1.0;
    let skipped = slots - times_us.len() as f64;
    remark(
        "WSS drift over a minute of frames, quiet",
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
fn stream_us(span: Duration) -> Vec<f64> {
    let (terminal, arrivals) = serve_wss(|_| true);
    let stim = connect_wss(open_serial(terminal.path()).unwrap());
    stim.start(WSS_UNIT).wait().unwrap();
    let start = Instant::now();
    for step in (0..100).cycle().take_while(|_| Instant::now() < start + span) {
        let pulse = Pulse::new(f64::from(step) / 10.0, 200).unwrap();
        stim.update(WSS_UNIT, &[(1, pulse)]).wait().unwrap();
    }
    times_us(&arrivals, start)
}

fn bare_us(span: Duration) -> Vec<f64> {
    let (terminal, arrivals) = serve_bare();
    let (mut port, start) = (open_serial(terminal.path()).unwrap(), Instant::now());
    for due in (1..).map(|slot| start + SLOT * slot).take_while(|due| *due < start + span) {
        thread::sleep(due - Instant::now());
        assert_eq!(port.send(&BARE_FRAME, SLOT), Ok(BARE_FRAME.len()));
    }
    times_us(&arrivals, start)
}

fn times_us(arrivals: &Receiver<Instant>, start: Instant) -> Vec<f64> {
    arrivals.try_iter().filter(|at| *at >= start).map(|at| at.as_micros() as f64).collect()
}
