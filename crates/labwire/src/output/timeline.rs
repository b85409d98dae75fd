//! Small charts for the terminal.

use transport::Instant;

/// Columns in a row.
pub(crate) const WIDTH: usize = 60;
const LEVELS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

/// Rows that share a time axis.
pub(crate) struct Timeline {
    start: Instant,
    end: Instant,
}

impl Timeline {
    pub(crate) fn new(start: Instant, end: Instant) -> Self {
        Self { start, end }
    }

    /// A row whose columns show the highest of their `values` against `full_scale`, or a dot.
    pub(crate) fn row(
        &self,
        label: &str,
        full_scale: f64,
        values: impl IntoIterator<Item = (Instant, f64)>,
    ) -> String {
        let mut columns = [None::<f64>; WIDTH];
        let span = (self.end - self.start).as_secs_f64();
        for (at, value) in values.into_iter().filter(|(at, _)| *at >= self.start) {
            let column = (at - self.start).as_secs_f64() / span * WIDTH as f64;
            if let Some(highest) = columns.get_mut(column as usize) {
                *highest = Some(highest.map_or(value, |other| other.max(value)));
            }
        }
        let level = |value: f64| LEVELS[((value / full_scale * 7.0).round() as usize).min(7)];
        let bars: String = columns.iter().map(|column| column.map_or('·', level)).collect();
        format!("  {label:<16} {bars}")
    }

    pub(crate) fn axis(&self) -> String {
        let end = format!("{:.1} s", (self.end - self.start).as_secs_f64());
        format!("  {:<16} 0 s{end:>width$}", "", width = WIDTH - 3)
    }
}
