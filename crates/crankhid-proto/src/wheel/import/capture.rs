//! Levels over time, as any log or logic analyser gives them.

use crate::wheel::error::BadEngine;
use crate::wheel::import::{bad_file, needs};

/// The most signals in a capture: one for each bit of a [`Row`].
pub(super) const MAX_SIGNALS: usize = 64;
/// A pulse shorter than this is noise. A slot of 1° lasts 8 µs even at 20,000 rpm.
const SPIKE_S: f64 = 2e-6;

#[derive(Default)]
pub(super) struct Capture {
    pub(super) names: Vec<String>,
    /// Times never go back, except after a row in which nothing is known.
    pub(super) rows: Vec<Row>,
    /// Whether only the rising edges are real, as in a tooth log.
    pub(super) lacks_widths: bool,
    pub(super) warnings: Vec<String>,
}

/// The levels from a time on. Both masks have a bit for each signal.
#[derive(Clone, Copy, Default)]
pub(super) struct Row {
    pub(super) time_s: f64,
    pub(super) high: u64,
    pub(super) known: u64,
}

/// One signal: its level at the start, and the times or angles at which that changes.
pub(super) struct Trace {
    pub(super) name: String,
    pub(super) starts_high: bool,
    pub(super) edges: Vec<f64>,
}

impl Row {
    /// Sets the level of signal `index`. `None` is an unknown level.
    pub(super) fn set(&mut self, index: usize, is_high: Option<bool>) {
        let put = |mask: u64, is_set: bool| mask & !(1 << index) | u64::from(is_set) << index;
        (self.high, self.known) =
            (put(self.high, is_high == Some(true)), put(self.known, is_high.is_some()));
    }
}

impl Trace {
    pub(super) fn rises(&self) -> Vec<f64> {
        self.edges.iter().copied().skip(self.starts_high.into()).step_by(2).collect()
    }
}

impl Capture {
    /// The signals that change, over the longest stretch in which their levels are known, and the
    /// start and end of that stretch.
    pub(super) fn traces(
        &mut self,
        wanted: &[String],
    ) -> Result<(Vec<Trace>, [f64; 2]), BadEngine> {
        let indices = self.select(wanted)?;
        let ever_known = self.rows.iter().fold(0, |known, row| known | row.known);
        let mask = indices.iter().fold(0, |mask, index| mask | 1 << index) & ever_known;
        let stretches =
            || self.rows.split(|row| row.known & mask != mask).filter(|rows| rows.len() > 1);
        let rows = stretches().rev().max_by_key(|rows| rows.len());
        let rows = rows.ok_or(bad_file("the log has no two consecutive rows with known levels"))?;
        if let count @ 2.. = stretches().count() {
            self.warnings.push(format!(
                "the log has {count} parts, with teeth lost between them; the longest was read"
            ));
        }
        let (mut traces, mut spikes) = (Vec::new(), 0);
        for index in indices {
            let is_high = |row: &Row| row.high >> index & 1 == 1;
            let mut edges: Vec<f64> = Vec::new();
            for pair in rows.windows(2).filter(|pair| is_high(&pair[0]) != is_high(&pair[1])) {
                match edges.pop_if(|last| pair[1].time_s - *last < SPIKE_S) {
                    Some(_) => spikes += 1,
                    None => edges.push(pair[1].time_s),
                }
            }
            let name = self.names[index].clone();
            if !edges.is_empty() {
                traces.push(Trace { name, starts_high: is_high(&rows[0]), edges });
            } else if !wanted.is_empty() {
                return Err(bad_file(format_args!("the signal {name:?} never changes")));
            }
        }
        if spikes > 0 {
            self.warnings
                .push(format!("pulses shorter than 2 µs were left out as noise: {spikes}"));
        }
        match traces.len() {
            0 => Err(bad_file("no signal in the log ever changes")),
            1..=4 => Ok((traces, [rows[0].time_s, rows[rows.len() - 1].time_s])),
            _ => {
                let names = Vec::from_iter(traces.into_iter().map(|trace| trace.name)).join(", ");
                let problem = format!("the device has four channels, and the log has {names}");
                Err(needs(&["signals"], problem))
            }
        }
    }

    /// The positions of the wanted signals, or else of all, with a crank first.
    fn select(&self, wanted: &[String]) -> Result<Vec<usize>, BadEngine> {
        if wanted.is_empty() {
            let mut all: Vec<_> = (0..self.names.len()).collect();
            all.sort_by_key(|index| !self.names[*index].to_lowercase().contains("crank"));
            return Ok(all);
        }
        let position = |name: &String| {
            let position = self.names.iter().position(|it| it.eq_ignore_ascii_case(name.trim()));
            let choices = || self.names.clone();
            position.ok_or_else(|| BadEngine::NotAmong { name: name.clone(), choices: choices() })
        };
        wanted.iter().map(position).collect()
    }
}
