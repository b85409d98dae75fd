//! The runner of every protocol's fault runs.

use std::collections::BTreeMap;
use std::ops::{Index, Range};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::{env, fmt, thread};

/// A run gives up once so many seeds have failed.
const MAX_FAILURES: usize = 20;

/// What the seeds of a run counted, by name.
#[derive(Debug, Default)]
pub struct Tally {
    counts: BTreeMap<&'static str, u64>,
    /// Fewer seeds than usual were run, as when one is run alone.
    is_short: bool,
}

impl Tally {
    /// Counts `what`. The runner itself counts `"seeds"`.
    pub fn add(&mut self, what: &'static str, count: impl TryInto<u64, Error: fmt::Debug>) {
        *self.counts.entry(what).or_default() += count.try_into().expect("a count is not negative");
    }

    /// Panics unless a claim about the totals `holds`, or too few seeds were run to judge it.
    #[track_caller]
    pub fn assert(&self, holds: bool, otherwise: &str) {
        assert!(holds || self.is_short, "{otherwise}:\n{self}");
    }
}

impl Index<&str> for Tally {
    type Output = u64;

    fn index(&self, what: &str) -> &u64 {
        self.counts.get(what).unwrap_or(&0)
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.counts.iter().try_for_each(|(what, count)| writeln!(f, "{count:>12} {what}"))
    }
}

/// Runs `trial` on every core for the first `usual` seeds, and prints what it counted.
///
/// The variable `LABWIRE_SEEDS` chooses other seeds: the first `N`, or the range `FROM..TO`. A trial
/// fails by panicking. Its seed is then printed, with the command that runs it alone.
pub fn run_seeds(usual: u64, trial: impl Fn(u64, &mut Tally) + Sync) -> Tally {
    let seeds = env::var("LABWIRE_SEEDS").map_or(0..usual, |text| {
        parse(&text).unwrap_or_else(|| panic!("LABWIRE_SEEDS is {text:?}, not N or FROM..TO"))
    });
    let (mut tally, failed) = run(seeds.clone(), trial);
    tally.is_short = tally["seeds"] < usual;
    println!("seeds {seeds:?}:\n{tally}");
    assert!(failed.is_empty(), "these seeds failed: {failed:?}");
    tally
}

fn parse(text: &str) -> Option<Range<u64>> {
    let (from, to) = text.split_once("..").unwrap_or(("0", text));
    Some(from.parse().ok()?..to.parse().ok()?).filter(|seeds| !seeds.is_empty())
}

/// Gives the totals, and the seeds that failed.
fn run(seeds: Range<u64>, trial: impl Fn(u64, &mut Tally) + Sync) -> (Tally, Vec<u64>) {
    let (seeds, failed) = (Mutex::new(seeds), Mutex::new(Vec::new()));
    let next = || seeds.lock().unwrap().next();
    let work = || {
        let mut tally = Tally::default();
        while failed.lock().unwrap().len() < MAX_FAILURES
            && let Some(seed) = next()
        {
            tally.add("seeds", 1);
            if catch_unwind(AssertUnwindSafe(|| trial(seed, &mut tally))).is_err() {
                eprintln!("seed {seed} failed. To run it alone: {}", command_for(seed));
                failed.lock().unwrap().push(seed);
            }
        }
        tally
    };
    let mut total = Tally::default();
    thread::scope(|scope| {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        for worker in Vec::from_iter((0..cores).map(|_| scope.spawn(work))) {
            let counts = worker.join().expect("a trial's panic is caught").counts;
            counts.into_iter().for_each(|(what, count)| total.add(what, count));
        }
    });
    let mut failed = failed.into_inner().unwrap();
    failed.sort();
    (total, failed)
}

fn command_for(seed: u64) -> String {
    let package = env::var("CARGO_PKG_NAME").unwrap_or_else(|_| "CRATE".into());
    format!("LABWIRE_SEEDS={seed}..{} cargo test -p {package} --test all faults", seed + 1)
}

/// How many of the messages that `arrived` at one end of a cable were never `sent` from the other.
pub fn count_forged<M: PartialEq>(sent: &[M], arrived: impl IntoIterator<Item = M>) -> usize {
    // A cable keeps the order, so a search that begins at the last match is short.
    let mut last = 0;
    let is_forged = |message: &M| {
        let found = (last..sent.len()).chain(0..last).find(|at| sent[*at] == *message);
        last = found.unwrap_or(last);
        found.is_none()
    };
    arrived.into_iter().filter(is_forged).count()
}

#[cfg(test)]
mod tests {
    use super::{MAX_FAILURES, count_forged, parse, run};

    #[test]
    fn each_seed_runs_once_and_those_that_panic_are_named() {
        let (tally, failed) = run(10..110, |seed, tally| {
            tally.add("sum", seed);
            assert!(seed % 50 != 0);
        });
        assert_eq!((tally["seeds"], tally["sum"], failed), (100, 5950, vec![50, 100]));
    }

    #[test]
    fn a_run_gives_up_after_many_failures() {
        let (_, failed) = run(0..u64::MAX, |_, _| std::panic::resume_unwind(Box::new(())));
        assert!(failed.len() >= MAX_FAILURES);
    }

    #[test]
    fn seeds_are_a_count_or_a_range() {
        let parsed = ["7", "3..9", "0", "9..3", "3..", "1e6"].map(parse);
        assert_eq!(parsed, [Some(0..7), Some(3..9), None, None, None, None]);
    }

    #[test]
    fn only_what_was_never_sent_is_forged() {
        assert_eq!(count_forged(&[1, 2, 3, 4], [2, 2, 9, 4, 1, 0]), 2);
    }
}
