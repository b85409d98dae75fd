//! Tables that hold levels for slices of angle, as Ardu-Stim's and JimStim's do.

use crate::wheel::CYCLE_DEG;
use crate::wheel::engine::Engine;
use crate::wheel::error::{BadEngine, BadWheel};
use crate::wheel::import::{bad_file, needs, signal_of};

/// The signal of each bit in a slice's levels.
const ROLES: [&str; 3] = ["crank", "cam", "cam2"];

/// The engine whose `slices`, each some levels and a length, together cover `span_deg`.
pub(super) fn engine(name: &str, slices: &[(u8, u8)], span_deg: f64) -> Result<Engine, BadEngine> {
    let repeats = (CYCLE_DEG / span_deg).round();
    if !((1.0..=CYCLE_DEG).contains(&repeats) && (repeats * span_deg - CYCLE_DEG).abs() < 0.5) {
        let problem = format!("a span of {span_deg}° does not divide 720°");
        return Err(needs(&["span_deg"], problem));
    }
    let total: f64 = slices.iter().map(|slice| f64::from(slice.1)).sum();
    let mut signals = Vec::new();
    for (bit, role) in ROLES.into_iter().enumerate() {
        let is_high = |slice: &(u8, u8)| slice.0 >> bit & 1 == 1;
        let ends_high = slices.last().is_some_and(is_high);
        let (mut edges, mut at, mut level) = (Vec::new(), 0.0, ends_high);
        for slice in slices {
            if is_high(slice) != level {
                edges.push(at);
            }
            (at, level) = (at + f64::from(slice.1), is_high(slice));
        }
        let count = edges.len().saturating_mul(repeats as usize);
        if count > u16::MAX.into() {
            return Err(BadWheel::TooManyEdges(count).into());
        }
        let position = |n: usize| edges[n % edges.len()] + total * (n / edges.len()) as f64;
        let edges_deg = (0..count).map(|n| position(n) * CYCLE_DEG / (total * repeats));
        if count > 0 {
            signals.push(signal_of(role, edges_deg.collect(), ends_high, false)?);
        }
    }
    match signals.is_empty() {
        true => Err(bad_file("no signal in the table ever changes")),
        false => Engine::from_signals(name, signals),
    }
}
