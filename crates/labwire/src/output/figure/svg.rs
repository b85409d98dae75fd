//! Draws a figure with plotters.

use plotters::coord::Shift;
use plotters::prelude::{BLACK, ChartBuilder, Circle, Color, DashedLineSeries, DrawingArea};
use plotters::prelude::{IntoDrawingArea, LineSeries, PathElement, RGBColor, SVGBackend};
use plotters::prelude::{Text, WHITE};

use super::{Figure, Mark, Panel, Point, Series, Shape};
use crate::failure::{Failure, Outcome};

const WIDTH: u32 = 960;
const PANEL_HEIGHT: u32 = 170;
const HEADER_HEIGHT: u32 = 34;
const LEGEND_ROW_HEIGHT: u32 = 20;
const LEGEND_COLUMNS: usize = 6;
const FONT: &str = "sans-serif";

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
const MARKS: [(Mark, &str, RGBColor); 4] = [
    (Mark::Start, "start", RGBColor(0, 140, 60)),
    (Mark::Stop, "stop", BLACK),
    (Mark::Fault, "fault", RGBColor(220, 0, 0)),
    (Mark::Gap, "gap in the recording", RGBColor(150, 150, 150)),
];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

impl Figure {
    pub(crate) fn to_svg(&self) -> Outcome<String> {
        if self.panels.is_empty() && self.pictures.is_empty() {
            return Err(Failure::failed(
                "nothing that can be drawn was commanded in this recording",
            ));
        }
        let legend = self.legend();
        let header_height =
            HEADER_HEIGHT + LEGEND_ROW_HEIGHT * legend.len().div_ceil(LEGEND_COLUMNS) as u32;
        let mut bottom = header_height + PANEL_HEIGHT * self.panels.len() as u32;
        let size = (WIDTH, bottom + self.pictures.iter().map(|(height, _)| height).sum::<u32>());
        let mut svg = String::new();
        {
            let page = SVGBackend::with_string(&mut svg, size).into_drawing_area();
            page.fill(&WHITE)?;
            let (header, body) = page.split_vertically(bottom).0.split_vertically(header_height);
            header.draw(&Text::new(self.title.as_str(), (70, 10), (FONT, 20)))?;
            draw_legend(&header, &legend)?;
            let mut panels: Vec<_> = self.panels.iter().collect();
            // What was set comes above what was measured.
            panels.sort_by_key(|panel| panel.series.iter().all(|series| series.name.is_empty()));
            for (panel, area) in panels.iter().zip(body.split_evenly((panels.len().max(1), 1))) {
                self.draw_panel(&area, panel, &legend)?;
            }
            page.present()?;
        }
        for (height, elements) in &self.pictures {
            let group = format!("<g transform=\"translate(0,{bottom})\">{elements}</g>\n");
            svg.insert_str(svg.rfind("</svg>").unwrap_or(svg.len()), &group);
            bottom += height;
        }
        Ok(svg)
    }

    /// Each name and mark that occurs, its colour, and whether it is a mark.
    fn legend(&self) -> Vec<(&str, RGBColor, bool)> {
        let series = self.panels.iter().flat_map(|panel| &panel.series);
        let names: std::collections::BTreeSet<_> =
            series.map(|series| series.name.as_str()).collect();
        let named =
            names.into_iter().filter(|name| !name.is_empty()).zip(COLOURS.into_iter().cycle());
        let marks =
            MARKS.into_iter().filter(|(kind, ..)| self.marks.iter().any(|mark| mark.1 == *kind));
        let marks = marks.map(|(_, name, colour)| (name, colour, true));
        named.map(|(name, colour)| (name, colour, false)).chain(marks).collect()
    }

    fn draw_panel(
        &self,
        area: &Area<'_>,
        panel: &Panel,
        legend: &[(&str, RGBColor, bool)],
    ) -> Outcome {
        let points = || panel.series.iter().flat_map(|series| &series.points);
        let (low, high) =
            points().fold((0.0f64, 0.0f64), |(low, high), p| (low.min(p.1), high.max(p.1)));
        let (low, high) = (low * 1.08, if high == low { 1.0 } else { high * 1.08 });
        let end_s = points().fold(self.end_s.max(0.001), |end, point| end.max(point.0));
        let mut chart = ChartBuilder::on(area)
            .margin(6)
            .margin_right(24)
            .x_label_area_size(36)
            .y_label_area_size(64)
            .build_cartesian_2d(0.0..end_s * 1.01, low..high)?;
        let plain = |value: &f64| format!("{}", (value * 1e6).round() / 1e6);
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(RGBColor(232, 232, 232))
            .y_labels(5)
            .x_label_formatter(&plain)
            .y_label_formatter(&plain)
            .label_style((FONT, 15))
            .x_desc("time (s)")
            .y_desc(panel.quantity)
            .draw()?;

        let column = |seconds: f64| (seconds / end_s * f64::from(WIDTH)) as u32;
        for (kind, _, colour) in MARKS {
            let mut times: Vec<_> =
                self.marks.iter().filter(|m| m.1 == kind).map(|m| m.0).collect();
            times.dedup_by_key(|seconds| column(*seconds));
            for at in times {
                chart.draw_series(DashedLineSeries::new(
                    [(at, low), (at, high)],
                    4,
                    3,
                    colour.into(),
                ))?;
            }
        }
        for series in &panel.series {
            let entry = legend.iter().find(|(name, _, is_mark)| *name == series.name && !is_mark);
            let colour = entry.map_or(UNNAMED, |entry| entry.1);
            if series.shape == Shape::Dots {
                let row = |value: f64| (value / (high - low) * f64::from(PANEL_HEIGHT)) as i32;
                let mut seen = std::collections::HashSet::new();
                let dots =
                    series.points.iter().filter(|p| seen.insert((column(p.0) / 2, row(p.1) / 2)));
                chart.draw_series(dots.map(|point| Circle::new(*point, 2, colour.filled())))?;
            } else {
                let line = thin(&outline(series, end_s), column);
                chart.draw_series(LineSeries::new(line, colour.stroke_width(2)))?;
            }
        }
        Ok(())
    }
}

fn draw_legend(area: &Area<'_>, legend: &[(&str, RGBColor, bool)]) -> Outcome {
    for (position, (name, colour, is_mark)) in legend.iter().enumerate() {
        let x = 70 + 145 * (position % LEGEND_COLUMNS) as i32;
        let y = (HEADER_HEIGHT + LEGEND_ROW_HEIGHT * (position / LEGEND_COLUMNS) as u32) as i32;
        let stroke =
            if *is_mark { [(x + 8, y), (x + 8, y + 14)] } else { [(x, y + 7), (x + 16, y + 7)] };
        area.draw(&PathElement::new(stroke, colour.stroke_width(2)))?;
        area.draw(&Text::new(*name, (x + 22, y + 2), (FONT, 15)))?;
    }
    Ok(())
}

/// The corners of a series' line. A setting holds to the end.
fn outline(series: &Series, end_s: f64) -> Vec<Point> {
    if series.shape != Shape::Steps {
        return series.points.clone();
    }
    let ends = series.points.iter().skip(1).map(|next| next.0).chain([end_s]);
    series.points.iter().zip(ends).flat_map(|(start, end)| [*start, (end, start.1)]).collect()
}

/// Keeps the first, lowest, highest and last point of each pixel column, so that no peak is lost.
fn thin(points: &[Point], column: impl Fn(f64) -> u32) -> Vec<Point> {
    let mut kept = Vec::new();
    for run in points.chunk_by(|a, b| column(a.0) == column(b.0)) {
        let by_value = |a: &&Point, b: &&Point| a.1.total_cmp(&b.1);
        let corners =
            [run.first(), run.iter().min_by(by_value), run.iter().max_by(by_value), run.last()];
        kept.extend(corners.into_iter().flatten());
    }
    kept.dedup();
    kept
}
