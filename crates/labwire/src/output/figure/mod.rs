//! What `labwire plot` shows: panels of series over one time axis, and marked moments.

mod svg;

use transport::{Direction, Instant};

use crate::failure::{Failure, Outcome};

/// Two days of MOTomed values, in 160 MB.
const MAX_POINTS: usize = 10_000_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mark {
    Start,
    Stop,
    Fault,
    /// The recording lacks entries here.
    Gap,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    /// A setting, which holds until the next.
    Steps,
    /// Separate pulses or measurements.
    Dots,
    /// Straight lines from point to point.
    Line,
}

/// Turns one protocol's traffic into a figure.
pub(crate) trait Plotter {
    fn chunk(&mut self, at: Instant, from: Direction, bytes: &[u8], figure: &mut Figure);

    /// A remark in the recording, which may tell how to read the rest.
    fn note(&mut self, _text: &str) {}
}

/// Draws a picture of one protocol's traffic, which goes below the panels.
pub(crate) trait Illustrator {
    fn chunk(&mut self, at: Instant, from: Direction, bytes: &[u8]);

    /// The height and the SVG elements of a picture 960 wide, if there is anything to show.
    fn picture(&self) -> Option<(u32, String)>;
}

/// Seconds and a value.
type Point = (f64, f64);

struct Series {
    name: String,
    shape: Shape,
    points: Vec<Point>,
}

struct Panel {
    quantity: &'static str,
    series: Vec<Series>,
}

pub(crate) struct Figure {
    title: String,
    end_s: f64,
    panels: Vec<Panel>,
    marks: Vec<(f64, Mark)>,
    points: usize,
    pub(crate) pictures: Vec<(u32, String)>,
}

fn find_or_push<T>(items: &mut Vec<T>, is_it: impl Fn(&T) -> bool, new: impl Fn() -> T) -> &mut T {
    let position = items.iter().position(is_it).unwrap_or_else(|| {
        items.push(new());
        items.len() - 1
    });
    &mut items[position]
}

impl Figure {
    pub(crate) fn new(title: String) -> Self {
        Self {
            title,
            end_s: 0.0,
            panels: Vec::new(),
            marks: Vec::new(),
            points: 0,
            pictures: Vec::new(),
        }
    }

    /// Adds a point to the series `name` in the panel for `quantity`, such as `current (mA)`.
    /// Series of one name share a colour; one with an empty name is left out of the legend.
    pub(crate) fn add(
        &mut self,
        quantity: &'static str,
        name: &str,
        shape: Shape,
        at: Instant,
        value: f64,
    ) {
        let new_panel = || Panel { quantity, series: Vec::new() };
        let panel = find_or_push(&mut self.panels, |panel| panel.quantity == quantity, new_panel);
        let is_it = |series: &Series| series.name == name && series.shape == shape;
        let new_series = || Series { name: name.into(), shape, points: Vec::new() };
        let points = &mut find_or_push(&mut panel.series, is_it, new_series).points;
        if shape != Shape::Steps || points.last().is_none_or(|last| last.1 != value) {
            points.push((at.as_secs_f64(), value));
            self.points += 1;
        }
    }

    pub(crate) fn mark(&mut self, at: Instant, mark: Mark) {
        self.marks.push((at.as_secs_f64(), mark));
        self.points += 1;
    }

    /// Makes the time axis reach `at`.
    pub(crate) fn extend_to(&mut self, at: Instant) -> Outcome {
        self.end_s = self.end_s.max(at.as_secs_f64());
        match self.points <= MAX_POINTS {
            true => Ok(()),
            false => {
                Err(Failure::usage("the recording has over 10 million points; plot a part of it"))
            }
        }
    }
}
