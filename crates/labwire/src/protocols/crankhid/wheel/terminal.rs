//! Wheels as text.

use crankhid_proto::Engine;

use crate::failure::Outcome;
use crate::output::{self, Printable};
use crate::protocols::crankhid::wheel::{origin, summary, title, unwrapped};

const ROW_DEG: u16 = 180;
const COLUMNS: u16 = 60;
const COLUMN_DEG: f64 = (ROW_DEG / COLUMNS) as f64;
/// A column whose teeth are too fine to be drawn.
const TOO_FINE: char = '▒';

pub(super) fn listed(engine: &Engine) -> String {
    let roles: Vec<_> = engine.signals().iter().map(|signal| signal.role()).collect();
    let confirmation = engine.confirmation().map(|it| it.to_string()).unwrap_or_default();
    let (name, roles) = (engine.name(), roles.join("+"));
    format!("{name:<22} {confirmation:<16} {roles:<14} {}", engine.description())
}

pub(super) fn draw(engine: &Engine) -> Outcome {
    let mut lines = vec![title(engine)];
    lines.extend(origin(engine));
    lines.extend(Some(engine.note().to_owned()).filter(|note| !note.is_empty()));
    let signals = engine.signals().iter().enumerate();
    lines
        .extend(signals.map(|(channel, signal)| format!("channel {channel}: {}", summary(signal))));
    let mut is_too_fine = false;
    for from_deg in (0..720).step_by(ROW_DEG.into()) {
        let marks: String =
            (0..6).map(|n| format!("{:<10}", format!("{}°", from_deg + 30 * n))).collect();
        lines.extend([String::new(), format!("{:10}{}", "", marks.trim_end())]);
        for signal in engine.signals() {
            let teeth = unwrapped(signal.wheel().teeth_deg(), 720.0);
            let starts = (0..COLUMNS).map(|n| f64::from(from_deg) + f64::from(n) * COLUMN_DEG);
            let row: String = starts.map(|start_deg| column(&teeth, start_deg)).collect();
            is_too_fine |= row.contains(TOO_FINE);
            lines.push(format!("{:<9.9} {row}", signal.role()));
        }
    }
    if is_too_fine {
        lines.push(format!("{TOO_FINE} is finer than can be drawn here; -o FILE.svg shows more"));
    }
    lines.iter().try_for_each(|line| output::line(Printable(line)))
}

/// The character for one column: the level in the middle of each half, unless that hides an edge.
fn column(teeth: &[(f64, f64)], start_deg: f64) -> char {
    // The edges up to an angle are odd in number where the signal is high.
    let edges_to = |quarters: f64| {
        let angle = start_deg + quarters * COLUMN_DEG / 4.0;
        teeth.partition_point(|it| it.0 <= angle) + teeth.partition_point(|it| it.1 <= angle)
    };
    let [before, left, right] = [-1.0, 1.0, 3.0].map(edges_to);
    match (left % 2, right % 2) {
        _ if left - before > 1 || right - left > 1 => TOO_FINE,
        (1, 1) => '█',
        (1, _) => '▌',
        (_, 1) => '▐',
        _ => '_',
    }
}
