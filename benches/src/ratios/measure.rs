//! Timing with contenders taking turns, and the rows of the report.

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Instant;

pub enum Target {
    AtLeast(f64),
    AtMost(f64),
}

pub fn report(work: impl Display, figures: impl Display, ratio: f64, target: Target) {
    let (is_met, target) = match target {
        Target::AtLeast(least) => (ratio >= least, format!("≥ {least}")),
        Target::AtMost(most) => (ratio <= most, format!("≤ {most}")),
    };
    let decimals = if ratio < 0.1 { 3 } else { usize::from(ratio < 20.0) * 2 };
    let verdict = if is_met { "met" } else { "MISSED" };
    println!("| {work} | {figures} | {ratio:.decimals$} | {target} | {verdict} |");
}

/// A row without a target.
pub fn remark(work: impl Display, figures: impl Display) {
    println!("| {work} | {figures} | | | |");
}

/// The value that `share` (0 to 1) of `samples` do not exceed.
pub fn quantile(samples: &mut [f64], share: f64) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[((samples.len() - 1) as f64 * share).round() as usize]
}

/// The median time of each contender in seconds, over `rounds` in which they take turns.
pub fn race<const N: usize>(rounds: usize, mut contenders: [&mut dyn FnMut(); N]) -> [f64; N] {
    let mut samples = [const { Vec::new() }; N];
    for _ in 0..rounds {
        for (contender, samples) in contenders.iter_mut().zip(&mut samples) {
            let start = Instant::now();
            contender();
            samples.push(start.elapsed().as_secs_f64());
        }
    }
    samples.map(|mut samples| quantile(&mut samples, 0.5))
}

/// How much of one core this process uses while `work` runs.
pub fn cpu_share(work: impl FnOnce()) -> f64 {
    let used = || {
        let time = rustix::time::clock_gettime(rustix::time::ClockId::ProcessCPUTime);
        time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
    };
    let (start, used_before) = (Instant::now(), used());
    work();
    (used() - used_before) / start.elapsed().as_secs_f64()
}

/// Does `work` while so many other threads repeat `load`.
pub fn beside<T>(threads: usize, load: impl Fn() + Sync, work: impl FnOnce() -> T) -> T {
    let is_done = AtomicBool::new(false);
    thread::scope(|scope| {
        for _ in 0..threads {
            scope.spawn(|| {
                while !is_done.load(Ordering::Relaxed) {
                    load();
                }
            });
        }
        // The load must end after a panic too, or the scope would wait for ever.
        let result = catch_unwind(AssertUnwindSafe(work));
        is_done.store(true, Ordering::Relaxed);
        result.unwrap_or_else(|panic| resume_unwind(panic))
    })
}

pub fn with_every_core_busy<T>(work: impl FnOnce() -> T) -> T {
    beside(thread::available_parallelism().map_or(1, usize::from), std::hint::spin_loop, work)
}
