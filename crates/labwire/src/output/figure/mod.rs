//! What `labwire plot` shows: a section for each recording, with panels over one time axis.

mod line;
mod marks;
mod svg;

use transport::record::table::{Basis, Kind, Row, Variable};
use transport::{Direction, Instant};

use crate::failure::{Failure, Outcome};
use line::Point;
use marks::Mark;

/// A day of MOTomed values, in 160 MB.
const MAX_POINTS: usize = 10_000_000;
/// The variables that are drawn, in the order of their panels.
const PANELS: [(Variable, &str); 11] = [
    (Variable::Current, "current (mA)"),
    (Variable::Amplitude, "amplitude (raw)"),
    (Variable::PulseWidth, "pulse width (µs)"),
    (Variable::Rate, "rate (Hz)"),
    (Variable::Angle, "crank angle (°)"),
    (Variable::Cadence, "cadence (rpm)"),
    (Variable::Torque, "torque (Nm)"),
    (Variable::EngineSpeed, "engine speed (rpm)"),
    (Variable::Voltage, "voltage (mV)"),
    (Variable::Value, "value (raw)"),
    (Variable::Button, "button pressed"),
];

/// Draws a picture of one protocol's traffic, which goes below the panels.
pub(crate) trait Illustrator {
    fn chunk(&mut self, at: Instant, from: Direction, bytes: &[u8]);

    /// The height and the SVG elements of a picture 960 wide, if there is anything to show.
    fn picture(&self) -> Option<(u32, String)>;
}

/// Series of one name share a colour. One with an empty name is left out of the legend.
struct Series {
    variable: Variable,
    name: String,
    /// The points are the corners of a line that goes on to the recording's end, and not dots.
    is_line: bool,
    points: Vec<Point>,
}

/// One recording's part of the figure.
#[derive(Default)]
pub(crate) struct Section {
    pub(crate) heading: String,
    /// It stands out beside the heading.
    pub(crate) warning: &'static str,
    pub(crate) picture: Option<(u32, String)>,
    series: Vec<Series>,
    marks: Vec<Mark>,
    /// The time of the recording's latest row.
    end_s: f64,
}

pub(crate) struct Figure {
    pub(crate) sections: Vec<Section>,
    /// The part of the time axis that was asked for.
    start_s: f64,
    end_s: f64,
    points: usize,
}

impl Figure {
    pub(crate) fn new(sections: usize, start_s: f64, end_s: f64) -> Self {
        let sections = (0..sections).map(|_| Section::default()).collect();
        Self { sections, start_s, end_s, points: 0 }
    }

    /// Takes a section's next row. What was confirmed or refused is not drawn.
    pub(crate) fn add(&mut self, section: usize, row: &Row) -> Outcome {
        let (section, at) = (&mut self.sections[section], row.at.as_secs_f64());
        let is_shown = (self.start_s..=self.end_s).contains(&at);
        section.end_s = at;
        if matches!(row.basis, Basis::Confirmed | Basis::Refused) || row.kind == Kind::Release {
            return Ok(());
        }
        if let Some(mark) = Mark::of(row).filter(|_| is_shown) {
            // A mark's text takes the memory of several points.
            self.points += 16;
            section.marks.push(mark);
        }
        for (variable, _) in PANELS {
            let Some(value) = row.get(variable) else { continue };
            let Series { points, is_line, .. } = section.series(variable, row);
            self.points -= points.len();
            match is_line {
                false => points.extend(is_shown.then_some((at, value))),
                true if points.last().is_some_and(|last| last.0 > self.end_s) => {}
                true => {
                    // Channels are off before their first row.
                    let at_first = (row.kind == Kind::Stimulation).then_some(0.0);
                    let before = points.last().map(|last| last.1).or(at_first);
                    line::extend(points, (at, value), before.filter(|_| row.kind != Kind::Ramp));
                    if at < self.start_s {
                        points.drain(..points.len().saturating_sub(1));
                    }
                }
            }
            self.points += points.len();
        }
        let too_many = "there are over 10 million points; plot a part, with --start and --end";
        if self.points > MAX_POINTS { Err(Failure::usage(too_many)) } else { Ok(()) }
    }
}

impl Section {
    fn series(&mut self, variable: Variable, row: &Row) -> &mut Series {
        let name = match variable {
            Variable::Cadence | Variable::EngineSpeed => row.basis.name(),
            Variable::Angle | Variable::Torque => "",
            _ => &row.channel,
        };
        let is_line = matches!(row.kind, Kind::Stimulation | Kind::Setting | Kind::Ramp);
        let is_it =
            |it: &Series| (it.variable, it.is_line) == (variable, is_line) && it.name == name;
        let position = self.series.iter().position(is_it).unwrap_or_else(|| {
            self.series.push(Series { variable, name: name.into(), is_line, points: Vec::new() });
            self.series.len() - 1
        });
        &mut self.series[position]
    }
}
