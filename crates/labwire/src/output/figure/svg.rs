//! Draws a figure with plotters.

use std::collections::{BTreeSet, HashSet};

use plotters::coord::Shift;
use plotters::prelude::{
    BLACK, ChartBuilder, Circle, Color, DrawingArea, IntoDrawingArea, IntoFont,
};
use plotters::prelude::{LineSeries, PathElement, RGBColor, SVGBackend, Text, WHITE};
use plotters::style::text_anchor::{HPos, Pos, VPos};
use transport::record::table::{Kind, Variable};

use crate::failure::{Failure, Outcome};
use crate::output::figure::line::{self, Point};
use crate::output::figure::marks::{Label, place_labels};
use crate::output::figure::{Figure, PANELS, Section};

const WIDTH: i32 = 960;
/// Where the time axis begins and ends.
const LEFT: i32 = 80;
const RIGHT: i32 = WIDTH - 24;
const MARGIN: i32 = 8;
const HEADING_HEIGHT: i32 = 36;
const ROW_HEIGHT: i32 = 18;
const TICK_HEIGHT: i32 = 12;
const PANEL_HEIGHT: i32 = 150;
const AXIS_TITLE_HEIGHT: i32 = 18;
const FONT: &str = "sans-serif";
/// With more dots than these, a series is drawn as the band between its extremes.
const MAX_DOTS: usize = 1000;
/// With more marks of a kind than these, they are only ticks above the panels.
const MAX_LINES: usize = 24;

/// Okabe and Ito's colours, which people with colour blindness can tell apart, and two more.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(230, 159, 0),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(0, 158, 115),
    RGBColor(213, 94, 0),
    RGBColor(93, 58, 155),
    RGBColor(153, 153, 51),
];
const UNNAMED: RGBColor = RGBColor(70, 70, 70);
const RED: RGBColor = RGBColor(220, 0, 0);
/// Later ones are drawn over earlier ones.
const MARKS: [(Kind, &str, RGBColor); 5] = [
    (Kind::Note, "note", RGBColor(110, 80, 170)),
    (Kind::Start, "start", RGBColor(0, 140, 60)),
    (Kind::Stop, "stop", BLACK),
    (Kind::Gap, "gap in the recording", RGBColor(130, 130, 130)),
    (Kind::Fault, "fault", RED),
];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// The time axis.
#[derive(Clone, Copy)]
struct Axis {
    start_s: f64,
    end_s: f64,
}

impl Axis {
    fn x(self, at_s: f64) -> i32 {
        LEFT + ((at_s - self.start_s) / (self.end_s - self.start_s) * f64::from(RIGHT - LEFT))
            as i32
    }
}

struct Key {
    name: String,
    colour: RGBColor,
    is_mark: bool,
    /// Its place in the legend.
    x: i32,
    row: i32,
}

/// A section with its parts placed.
struct Layout<'a> {
    section: &'a Section,
    axis: Axis,
    legend: Vec<Key>,
    labels: Vec<Label<'a>>,
    panels: Vec<(Variable, &'static str)>,
}

impl Figure {
    pub(crate) fn to_svg(&self) -> Outcome<String> {
        let last_s = self.sections.iter().map(|section| section.end_s).fold(0.0, f64::max);
        if self.start_s > last_s {
            return Err(Failure::usage(format_args!("--start is past the end, at {last_s} s")));
        }
        let room_s = (last_s - self.start_s).max(0.001) * 1.01;
        let axis = Axis { start_s: self.start_s, end_s: self.end_s.min(self.start_s + room_s) };
        let layouts: Vec<_> =
            self.sections.iter().map(|section| Layout::new(section, axis)).collect();
        let is_blank = |it: &Layout<'_>| it.legend.is_empty() && it.panels.is_empty();
        if layouts.iter().all(|it| is_blank(it) && it.section.picture.is_none()) {
            return Err(Failure::failed("the recordings hold nothing that can be drawn"));
        }
        let (mut svg, mut pictures, mut top) = (String::new(), String::new(), 0);
        let size = (WIDTH as u32, layouts.iter().map(Layout::height).sum::<i32>() as u32);
        {
            let page = SVGBackend::with_string(&mut svg, size).into_drawing_area();
            page.fill(&WHITE)?;
            for layout in &layouts {
                layout.draw(&page.clone().shrink((0, top), (WIDTH, layout.height())))?;
                top += layout.height();
                if let Some((height, elements)) = &layout.section.picture {
                    let y = top - *height as i32;
                    pictures += &format!("<g transform=\"translate(0,{y})\">{elements}</g>\n");
                }
            }
            page.present()?;
        }
        svg.insert_str(svg.rfind("</svg>").unwrap_or(svg.len()), &pictures);
        Ok(svg)
    }
}

impl<'a> Layout<'a> {
    fn new(section: &'a Section, axis: Axis) -> Self {
        let labels = place_labels(&section.marks, |at_s| axis.x(at_s), WIDTH);
        let series = || section.series.iter().filter(|series| !series.points.is_empty());
        let names: BTreeSet<_> =
            series().map(|it| it.name.as_str()).filter(|it| !it.is_empty()).collect();
        let named = names.into_iter().zip(COLOURS.into_iter().cycle());
        let mut keys: Vec<_> =
            named.map(|(name, colour)| (name.to_owned(), colour, false)).collect();
        for (kind, name, colour) in MARKS {
            let own = || section.marks.iter().filter(|mark| mark.kind == kind);
            let labelled = labels.iter().filter(|label| label.mark.kind == kind).count();
            let name = match own().filter(|mark| !mark.text.is_empty()).count() {
                texts if texts > labelled => format!("{name} ({labelled} of {texts} labelled)"),
                _ => name.to_owned(),
            };
            keys.extend(own().next().map(|_| (name, colour, true)));
        }
        let (mut x, mut row, mut legend) = (LEFT, 0, Vec::new());
        for (name, colour, is_mark) in keys {
            let width = 40 + 8 * name.len() as i32;
            if x + width > WIDTH {
                (x, row) = (LEFT, row + 1);
            }
            legend.push(Key { name, colour, is_mark, x, row });
            x += width;
        }
        let is_used = |panel: &(Variable, _)| series().any(|series| series.variable == panel.0);
        Self { section, axis, legend, labels, panels: PANELS.into_iter().filter(is_used).collect() }
    }

    fn labels_top(&self) -> i32 {
        HEADING_HEIGHT + ROW_HEIGHT * self.legend.last().map_or(0, |key| key.row + 1) + 4
    }

    fn panels_top(&self) -> i32 {
        let rows = self.labels.iter().map(|label| label.row as i32 + 1).max().unwrap_or(0);
        self.labels_top() + ROW_HEIGHT * rows + TICK_HEIGHT
    }

    /// Marks alone get an empty panel, for its time axis.
    fn panel_count(&self) -> i32 {
        self.panels.len().max((!self.section.marks.is_empty()).into()) as i32
    }

    fn height(&self) -> i32 {
        let picture = self.section.picture.as_ref().map_or(0, |(height, _)| *height as i32);
        self.panels_top() + PANEL_HEIGHT * self.panel_count() + AXIS_TITLE_HEIGHT + picture
    }

    fn draw(&self, area: &Area<'_>) -> Outcome {
        let write = |text: &str, at, size, colour: RGBColor, side| {
            let style = (FONT, size).into_font().color(&colour).pos(Pos::new(side, VPos::Top));
            area.draw(&Text::new(text, at, style))
        };
        write(&self.section.heading, (LEFT, 14), 18, BLACK, HPos::Left)?;
        write(self.section.warning, (RIGHT, 14), 20, RED, HPos::Right)?;
        for Key { name, colour, is_mark, x, row } in &self.legend {
            let (x, y) = (*x, HEADING_HEIGHT + ROW_HEIGHT * row);
            let (upright, flat) = ([(x + 8, y), (x + 8, y + 14)], [(x, y + 7), (x + 16, y + 7)]);
            let stroke = if *is_mark { upright } else { flat };
            area.draw(&PathElement::new(stroke, colour.stroke_width(2)))?;
            write(name, (x + 22, y + 2), 15, BLACK, HPos::Left)?;
        }
        let top = self.panels_top();
        let bottom = top + PANEL_HEIGHT * self.panel_count();
        for index in 0..self.panel_count() {
            let place = area.clone().shrink((0, top + PANEL_HEIGHT * index), (WIDTH, PANEL_HEIGHT));
            self.draw_panel(&place, self.panels.get(index as usize).copied())?;
        }
        if bottom > top {
            write("time (s)", ((LEFT + RIGHT) / 2, bottom), 15, BLACK, HPos::Center)?;
        }
        for (kind, _, colour) in MARKS {
            let own = self.section.marks.iter().filter(|mark| mark.kind == kind);
            let columns: BTreeSet<_> = own.map(|mark| self.axis.x(mark.at_s)).collect();
            for &x in &columns {
                area.draw(&PathElement::new([(x, top - TICK_HEIGHT), (x, top)], colour))?;
                if columns.len() <= MAX_LINES {
                    area.draw(&PathElement::new([(x, top), (x, bottom - 24)], colour.mix(0.3)))?;
                }
            }
            for Label { mark, row, span } in self.labels.iter().filter(|it| it.mark.kind == kind) {
                let (x, y) = (self.axis.x(mark.at_s), self.labels_top() + ROW_HEIGHT * *row as i32);
                let (side, gap) = if span.start == x { (HPos::Left, 4) } else { (HPos::Right, -4) };
                area.draw(&PathElement::new([(x, y), (x, y + 14)], colour))?;
                write(&mark.text, (x + gap, y + 3), 14, colour, side)?;
            }
        }
        Ok(())
    }

    fn draw_panel(&self, area: &Area<'_>, panel: Option<(Variable, &str)>) -> Outcome {
        let Axis { start_s, end_s } = self.axis;
        let own = self.section.series.iter().filter(|it| Some(it.variable) == panel.map(|it| it.0));
        let shown = |points: &[Point], is_line| match is_line {
            true => line::between(points, start_s, end_s.min(self.section.end_s)),
            false => points.to_vec(),
        };
        let mut all: Vec<_> =
            own.map(|series| (series, shown(&series.points, series.is_line))).collect();
        // In a crowded panel a series hides what lies below it, so the highest is drawn first.
        let mean =
            |points: &[Point]| points.iter().map(|it| it.1).sum::<f64>() / points.len() as f64;
        all.sort_by(|a, b| (a.0.is_line.cmp(&b.0.is_line)).then(mean(&b.1).total_cmp(&mean(&a.1))));
        let values = all.iter().flat_map(|(_, points)| points).map(|point| point.1);
        let (low, high) =
            values.fold((0.0f64, 1.0f64), |(low, high), it| (low.min(it), high.max(it)));
        let is_button = matches!(panel, Some((Variable::Button, _)));
        let (low, high) = if is_button { (-0.5, 3.5) } else { (low * 1.08, high * 1.08) };
        let mut chart = ChartBuilder::on(area)
            .margin_top(4)
            .margin_right(WIDTH - RIGHT)
            .x_label_area_size(24)
            .margin_left(MARGIN)
            .y_label_area_size(LEFT - MARGIN)
            .build_cartesian_2d(start_s..end_s, low..high)?;
        let plain = |value: &f64| format!("{}", (value * 1e6).round() / 1e6 + 0.0);
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(RGBColor(232, 232, 232))
            .y_labels(if panel.is_some() { 5 } else { 0 })
            .x_label_formatter(&plain)
            .y_label_formatter(&plain)
            .label_style((FONT, 15))
            .y_desc(panel.map_or("", |(_, title)| title))
            .draw()?;
        for (series, points) in all {
            let key = self.legend.iter().find(|key| key.name == series.name && !key.is_mark);
            let colour = key.map_or(UNNAMED, |key| key.colour);
            let cell =
                |point: &Point| (self.axis.x(point.0) / 2, (point.1 / (high - low) * 60.0) as i32);
            let mut seen = HashSet::new();
            let dots: Vec<_> =
                points.iter().filter(|it| seen.insert(cell(it))).take(MAX_DOTS + 1).collect();
            if series.is_line || dots.len() > MAX_DOTS {
                let corners = line::thin(&points, |at_s| self.axis.x(at_s) / 2);
                chart.draw_series(LineSeries::new(corners, colour.mix(0.8).stroke_width(2)))?;
            } else {
                let radius = if is_button { 4 } else { 2 };
                let circles = dots.into_iter().map(|it| Circle::new(*it, radius, colour.filled()));
                chart.draw_series(circles)?;
            }
        }
        Ok(())
    }
}
