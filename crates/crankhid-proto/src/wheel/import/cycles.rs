//! From a capture to an engine: times become angles, and the cycles are laid over each other.

use crate::wheel::engine::Engine;
use crate::wheel::error::BadEngine;
use crate::wheel::import::capture::{Capture, Trace};
use crate::wheel::import::{Import, Timing, bad_file, needs, signal_of};
use crate::wheel::{CYCLE_DEG, Wheel};

const TIMINGS: &[&str] = &["speed_rpm", "teeth_per_cycle", "crank"];
/// A cycle with an edge further than this from that of the other cycles is left out.
const OUTLIER_DEG: f64 = 10.0;
/// Angles this close count as equal, since a file's times are rounded.
const ROUNDING_DEG: f64 = 0.01;
/// The ratio of two neighbouring tooth times may be off by this factor in cranking. One lost or
/// missing tooth makes a factor of 2.
const SWING: f64 = 1.7;

/// Times and the angles at them, ascending. The speed is taken to be steady between two.
struct Clock(Vec<(f64, f64)>);

pub(super) fn fold(mut capture: Capture, import: &Import) -> Result<Engine, BadEngine> {
    let (mut traces, [start_s, end_s]) = capture.traces(&import.signals)?;
    let (first, rises) = (&traces[0].name, traces[0].rises());
    let timing =
        import.timing.as_ref().ok_or(needs(TIMINGS, "the log has times, but no angles"))?;
    let clock = match *timing {
        Timing::SpeedRpm(rpm) if rpm > 0.0 && rpm <= 1e5 => {
            Clock(vec![(start_s, 0.0), (end_s, (end_s - start_s) * rpm * 6.0)])
        }
        Timing::SpeedRpm(rpm) => {
            return Err(needs(TIMINGS, format_args!("a speed of {rpm} rpm is not possible")));
        }
        Timing::TeethPerCycle(0) => return Err(needs(TIMINGS, "a cycle needs at least one tooth")),
        Timing::TeethPerCycle(teeth) => {
            let angles = (0..).map(|cycle| f64::from(cycle) * CYCLE_DEG);
            Clock(rises.into_iter().step_by(teeth.into()).zip(angles).collect())
        }
        Timing::Crank(ref wheel) => Clock::of_wheel(wheel, &rises).ok_or_else(|| {
            let problem = format!("{first:?} has no whole cycle of that crank wheel");
            needs(&["crank", "signals"], problem)
        })?,
    };
    let short = format!("with this timing, the log of {first:?} is shorter than one cycle of 720°");
    let span_deg = match clock.0[..] {
        [(_, from), .., (_, to)] if to - from > CYCLE_DEG - ROUNDING_DEG => [from, to],
        _ => return Err(bad_file(short)),
    };

    let (mut signals, mut remarks) = (Vec::new(), Vec::new());
    for trace in &mut traces {
        clock.convert(trace);
        let cycles = cycles(trace, span_deg);
        let Some((typical, count, spread_deg)) = typical(&cycles) else {
            let problem = format!("with this timing, the cycles of {:?} are not alike", trace.name);
            return Err(needs(&["speed_rpm", "teeth_per_cycle", "crank", "signals"], problem));
        };
        let name = &trace.name;
        remarks.push(match count {
            1 => format!("One cycle of {name} was read."),
            _ => format!("{count} cycles of {name} differ by up to {spread_deg:.2}°."),
        });
        if count < cycles.len() {
            let (unlike, all) = (cycles.len() - count, cycles.len());
            capture.warnings.push(format!(
                "{unlike} of {all} cycles of {name} are unlike the rest, and were left out"
            ));
        }
        if spread_deg > 1.0 {
            capture.warnings.push(format!(
                "the cycles of {name} differ by up to {spread_deg:.1}°, so the angles are no surer than that"
            ));
        }
        let Cycle { starts_high, edges_deg } = typical;
        signals.push(signal_of(name, edges_deg, starts_high, capture.lacks_widths)?);
    }
    let engine = Engine::from_signals("log", signals)?;
    Ok(Engine { note: remarks.join(" "), warnings: capture.warnings, ..engine })
}

impl Clock {
    /// Finds the longest run of `rises` that is spaced like the teeth of `wheel`.
    fn of_wheel(wheel: &Wheel, rises: &[f64]) -> Option<Self> {
        /// Keeps the search short, whatever the wheel and the log.
        const MAX_COMPARISONS: usize = 20_000_000;
        let starts: Vec<_> = wheel.teeth_deg().into_iter().map(|tooth| tooth.0).collect();
        let teeth = starts.len();
        let angle = |tooth: usize| starts[tooth % teeth] + (tooth / teeth) as f64 * CYCLE_DEG;
        // The ratio of one gap to the one before does not depend on the speed.
        let ratio = |[a, b, c]: [f64; 3]| ((c - b) / (b - a)).ln();
        let expected: Vec<_> = (0..teeth).map(|n| ratio([n, n + 1, n + 2].map(angle))).collect();
        let seen = rises.windows(3).take(MAX_COMPARISONS / teeth);
        let seen: Vec<_> = seen.map(|it| ratio([it[0], it[1], it[2]])).collect();

        let (mut best, mut best_error, limit) = ((0, 0..0), 0.0, SWING.ln());
        for first_tooth in 0..teeth {
            let (mut from, mut error) = (0, 0.0);
            for (n, seen) in seen.iter().enumerate() {
                let miss = (seen - expected[(first_tooth + n) % teeth]).abs();
                (from, error) = if miss < limit { (from, error + miss) } else { (n + 1, 0.0) };
                let run = from..n + 1;
                // The margin lets the earliest of several equally good fits win.
                let fits_better = run.len() == best.1.len() && error < best_error - 1e-6;
                if run.len() > best.1.len() || fits_better {
                    (best, best_error) = ((first_tooth, run), error);
                }
            }
        }
        let (first_tooth, run) = best;
        let knots = (run.start..run.end + 2).map(|n| (rises[n], angle(first_tooth + n)));
        (!run.is_empty() && run.len() + 1 >= teeth).then(|| Self(knots.collect()))
    }

    /// Turns a trace's times into angles, and drops the edges that the clock does not reach.
    fn convert(&self, trace: &mut Trace) {
        let (knots, end_s) = (&self.0, self.0[self.0.len() - 1].0);
        let early = trace.edges.partition_point(|time| *time <= knots[0].0);
        let angle = |time: &f64| {
            let next = knots.partition_point(|knot| knot.0 < *time).clamp(1, knots.len() - 1);
            let [(t0, a0), (t1, a1)] = [knots[next - 1], knots[next]];
            a0 + (a1 - a0) * (time - t0) / (t1 - t0)
        };
        trace.starts_high ^= early % 2 == 1;
        trace.edges =
            trace.edges[early..].iter().take_while(|time| **time <= end_s).map(angle).collect();
    }
}

/// A signal's edges in one cycle, with the whole cycles before it taken off their angles.
struct Cycle {
    starts_high: bool,
    edges_deg: Vec<f64>,
}

/// The whole cycles of `trace` within a span of angles. Those with no edge are left out.
fn cycles(trace: &Trace, [from, to]: [f64; 2]) -> Vec<Cycle> {
    let edges = &trace.edges;
    let Some(first) = edges.first() else { return Vec::new() };
    // Cutting in the widest gap keeps an edge that jitters from changing its cycle.
    let gaps = edges.windows(2).take_while(|gap| gap[0] < first + CYCLE_DEG);
    let widest = gaps.max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])));
    let cut = widest.map_or(from, |gap| gap[0].midpoint(gap[1])).rem_euclid(CYCLE_DEG);
    let origin = |edge: f64| ((edge - cut) / CYCLE_DEG).floor() * CYCLE_DEG;
    let (mut cycles, mut starts_high) = (Vec::new(), trace.starts_high);
    for cycle in edges.chunk_by(|a, b| origin(*a) == origin(*b)) {
        let origin = origin(cycle[0]);
        if origin + cut >= from && origin + cut + CYCLE_DEG <= to {
            let edges_deg = cycle.iter().map(|edge| edge - origin).collect();
            cycles.push(Cycle { starts_high, edges_deg });
        }
        starts_high ^= cycle.len() % 2 == 1;
    }
    if cycles.is_empty() {
        // A short log has a whole cycle only from its start. Its last edge may be just past the end.
        let end = from + CYCLE_DEG;
        let mut edges_deg =
            edges[..edges.partition_point(|edge| *edge < end - ROUNDING_DEG)].to_vec();
        edges_deg.extend((edges_deg.len() % 2 == 1).then_some(end));
        cycles.push(Cycle { starts_high: trace.starts_high, edges_deg });
    }
    cycles
}

/// The median of the cycles, how many of them are like it, and how far those differ. `None` unless
/// that is most of them.
fn typical(cycles: &[Cycle]) -> Option<(Cycle, usize, f64)> {
    let kind = |cycle: &Cycle| (cycle.edges_deg.len(), cycle.starts_high);
    let mut sorted: Vec<_> = cycles.iter().collect();
    sorted.sort_by_key(|cycle| kind(cycle));
    let mut alike = sorted.chunk_by(|a, b| kind(a) == kind(b)).max_by_key(|it| it.len())?.to_vec();
    let (edges, starts_high) = kind(alike[0]);
    let angles = |cycles: &[&Cycle], edge: usize| {
        let mut angles: Vec<_> = cycles.iter().map(|cycle| cycle.edges_deg[edge]).collect();
        angles.sort_by(f64::total_cmp);
        angles
    };
    let median =
        |angles: Vec<f64>| angles[(angles.len() - 1) / 2].midpoint(angles[angles.len() / 2]);
    let rounded = |angle: f64| (angle * 1e4).round() / 1e4;
    let edges_deg: Vec<_> = (0..edges).map(|edge| rounded(median(angles(&alike, edge)))).collect();
    alike.retain(|cycle| {
        cycle.edges_deg.iter().zip(&edges_deg).all(|(a, b)| (a - b).abs() <= OUTLIER_DEG)
    });
    if edges == 0 || edges % 2 == 1 || 2 * alike.len() <= cycles.len() {
        return None;
    }
    let spreads = (0..edges).map(|edge| angles(&alike, edge)).map(|it| it[it.len() - 1] - it[0]);
    Some((Cycle { starts_high, edges_deg }, alike.len(), spreads.fold(0.0, f64::max)))
}
