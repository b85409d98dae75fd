//! An engine's signals over time, for a logic analyser's software or an engine controller's tests.

use transport::OutOfRange;

use crate::wheel::CYCLE_DEG;
use crate::wheel::engine::Engine;

/// With two cycles, every tooth is whole at least once.
const CYCLES: u32 = 2;
const NS_PER_DEG_AT_1_RPM: f64 = 60e9 / 360.0;

/// A time in ns, and each signal's level from then on.
type Row = (u64, Vec<bool>);

impl Engine {
    /// Two cycles at a steady speed, as a logic analyser's CSV: the time in seconds and a level for
    /// each signal, in a row for the start, each change and the end.
    pub fn to_csv(&self, speed_rpm: u16) -> Result<String, OutOfRange> {
        let mut text = format!("Time [s],{}\n", self.labels().join(","));
        for (ns, levels) in self.rows(speed_rpm)? {
            text += &format!("{}.{:09}", ns / 1_000_000_000, ns % 1_000_000_000);
            text.extend(levels.iter().map(|is_high| if *is_high { ",1" } else { ",0" }));
            text.push('\n');
        }
        Ok(text)
    }

    /// Two cycles at a steady speed, as a value change dump for PulseView or GTKWave.
    pub fn to_vcd(&self, speed_rpm: u16) -> Result<String, OutOfRange> {
        let mut text = format!(
            "$comment {speed_rpm} rpm $end\n$timescale 1 ns $end\n$scope module engine $end\n"
        );
        for (code, label) in ('a'..).zip(self.labels()) {
            text += &format!("$var wire 1 {code} {label} $end\n");
        }
        text += "$upscope $end\n$enddefinitions $end\n";
        let mut before = Vec::new();
        for (ns, levels) in self.rows(speed_rpm)? {
            text += &format!("#{ns}\n");
            for (code, (index, is_high)) in ('a'..).zip(levels.iter().enumerate()) {
                if before.get(index) != Some(is_high) {
                    text += &format!("{}{code}\n", u8::from(*is_high));
                }
            }
            before = levels;
        }
        Ok(text)
    }

    /// The roles as single words, which no reader takes for a separator, a keyword or a formula.
    fn labels(&self) -> Vec<String> {
        let word = |role: &str| role.replace(|c: char| !c.is_alphanumeric(), "_");
        let label = |role: &str| if role.is_empty() { "_".into() } else { word(role) };
        self.signals.iter().map(|signal| label(&signal.role)).collect()
    }

    fn rows(&self, speed_rpm: u16) -> Result<Vec<Row>, OutOfRange> {
        OutOfRange::check("speed (rpm)", speed_rpm, 1..=u16::MAX)?;
        let ns = |deg: f64| (deg * NS_PER_DEG_AT_1_RPM / f64::from(speed_rpm)).round() as u64;
        let end_ns = ns(CYCLE_DEG * f64::from(CYCLES));
        let mut changes = Vec::new();
        for (index, signal) in self.signals.iter().enumerate() {
            let teeth = signal.wheel.teeth_deg();
            // The cycle before 0° gives the levels at the start: the cast puts its edges at 0 ns.
            for origin in (-1..=CYCLES as i32).map(|cycle| CYCLE_DEG * f64::from(cycle)) {
                for (start, end) in &teeth {
                    changes.push((ns(origin + start), index, true));
                    changes.push((ns(origin + end), index, false));
                }
            }
        }
        changes.retain(|change| change.0 <= end_ns);
        changes.sort_by_key(|change| change.0);
        let (mut rows, mut levels) = (Vec::new(), vec![false; self.signals.len()]);
        for together in changes.chunk_by(|a, b| a.0 == b.0) {
            together.iter().for_each(|&(_, index, is_high)| levels[index] = is_high);
            rows.push((together[0].0, levels.clone()));
        }
        if rows.last().is_some_and(|row| row.0 < end_ns) {
            rows.push((end_ns, levels));
        }
        Ok(rows)
    }
}
