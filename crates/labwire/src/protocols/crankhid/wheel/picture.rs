//! Wheels and their signals as SVG.

use std::f64::consts::TAU;

use crankhid_proto::{Engine, Wheel};

use crate::output::Printable;
use crate::protocols::crankhid::wheel::{origin, summary, title, unwrapped};

const LEFT: f64 = 70.0;
const AXIS_LENGTH: f64 = 860.0;
const DISCS_HEIGHT: u32 = 230;
pub(super) const STRIP_HEIGHT: u32 = 92;
/// Okabe and Ito's colours, one for each channel.
const COLOURS: [&str; 4] = ["#0072b2", "#e69f00", "#009e73", "#cc79a7"];

pub(super) fn of_engine(engine: &Engine) -> String {
    let mut body = text(LEFT, 30, 18, "start", &title(engine));
    let warnings = engine.warnings().iter().map(|it| format!("warning: {it}"));
    let mut y = 36;
    for line in origin(engine).into_iter().chain(warnings).flat_map(|remark| wrapped(&remark)) {
        y += 17;
        body += &text(LEFT, y, 13, "start", &line);
    }
    let count = engine.signals().len();
    for (channel, signal) in engine.signals().iter().enumerate() {
        let x = LEFT + AXIS_LENGTH * (channel as f64 + 0.5) / count as f64;
        body += &disc(x, y + 120, signal.wheel(), channel);
        let turns = if signal.wheel().turn_deg() == 360.0 { "two turns" } else { "one turn" };
        body += &text(x, y + 222, 13, "middle", &format!("{}: {turns} in 720°", signal.role()));
        let label = format!("channel {channel}: {}", summary(signal));
        let top = y + DISCS_HEIGHT + STRIP_HEIGHT * channel as u32;
        body += &strip(top, channel, &label, signal.wheel().teeth_deg(), 720.0, "°");
    }
    let height = y + DISCS_HEIGHT + STRIP_HEIGHT * count as u32 + 10;
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"960\" height=\"{height}\" viewBox=\"0 0 960 {height}\">\n\
         <rect width=\"960\" height=\"{height}\" fill=\"white\"/>\n{body}</svg>\n"
    )
}

/// A signal that is high on `teeth`, over an axis from 0 to `end`.
pub(super) fn strip(
    top: u32,
    channel: usize,
    label: &str,
    teeth: Vec<(f64, f64)>,
    end: f64,
    unit: &str,
) -> String {
    let (high, low, colour) = (top + 32, top + 66, COLOURS[channel]);
    let mut svg = text(LEFT, top + 23, 13, "start", label);
    for eighth in (0..=8).map(|n| f64::from(n) / 8.0) {
        let x = LEFT + AXIS_LENGTH * eighth;
        svg += &format!("<path d=\"M{x} {}V{}\" stroke=\"#ddd\"/>", high - 4, low + 5);
        let value = (end * eighth * 1e4).round() / 1e4;
        svg += &text(x, low + 18, 11, "middle", &format!("{value}{unit}"));
    }
    let x = |at: f64| (10.0 * (LEFT + AXIS_LENGTH * at / end)).round() / 10.0;
    let mut teeth: Vec<_> =
        unwrapped(teeth, end).into_iter().map(|it| (x(it.0), x(it.1))).collect();
    // Teeth that cannot be told apart would only make the file large.
    teeth.dedup_by(|tooth, kept| tooth.1 - kept.0 < 0.5);
    let outline: String =
        teeth.iter().map(|(start, end)| format!("H{start}V{high}H{end}V{low}")).collect();
    svg + &format!(
        "<path d=\"M{LEFT} {low}{outline}H{}\" fill=\"{colour}\" fill-opacity=\"0.3\" stroke=\"{colour}\" stroke-width=\"0.8\"/>\n",
        x(end)
    )
}

/// The wheel itself, with 0° at the top and later teeth clockwise from there.
fn disc(x: f64, y: u32, wheel: &Wheel, channel: usize) -> String {
    const ROOT: f64 = 70.0;
    const TIP: f64 = 84.0;
    let turn_deg = wheel.turn_deg();
    let point = |deg: f64, radius: f64| {
        let (sin, cos) = (deg / turn_deg * TAU).sin_cos();
        format!("{:.2} {:.2}", x + radius * sin, f64::from(y) - radius * cos)
    };
    // An arc is drawn in two halves, as SVG cannot draw one that nearly closes.
    let arc = |from: f64, to: f64, radius: f64| {
        let half = |deg| format!("A{radius} {radius} 0 0 1 {}", point(deg, radius));
        half(from.midpoint(to)) + &half(to)
    };
    let mut teeth = wheel.teeth_deg();
    teeth.retain(|tooth| tooth.0 < turn_deg);
    let nexts = teeth.iter().skip(1).map(|tooth| tooth.0).chain([teeth[0].0 + turn_deg]);
    let mut outline = format!("M{}", point(teeth[0].0, ROOT));
    for (&(start, end), next) in teeth.iter().zip(nexts) {
        outline += &format!("L{}{}", point(start, TIP), arc(start, end, TIP));
        outline += &format!("L{}{}", point(end, ROOT), arc(end, next, ROOT));
    }
    let (colour, top, arrow) = (COLOURS[channel], point(0.0, TIP + 8.0), turn_deg / 6.0);
    let head = [(0.86, 45.0), (1.0, 40.0), (0.84, 35.0)]
        .map(|(share, radius)| point(arrow * share, radius))
        .join("L");
    format!(
        "<path d=\"{outline}Z\" fill=\"{colour}\" fill-opacity=\"0.3\" stroke=\"{colour}\" stroke-width=\"0.8\"/>\n\
         <path d=\"M{x} {y}L{top}M{}{}M{head}\" fill=\"none\" stroke=\"#555\"/>\n\
         <circle cx=\"{x}\" cy=\"{y}\" r=\"12\" fill=\"white\" stroke=\"{colour}\"/>\n{}",
        point(0.0, 40.0),
        arc(0.0, arrow, 40.0),
        text(x, y - 96, 11, "middle", "0°")
    )
}

fn text(x: f64, y: u32, size: u32, anchor: &str, words: &str) -> String {
    let words = Printable(words).to_string().replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    let words = words.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    format!(
        "<text x=\"{x}\" y=\"{y}\" font-family=\"sans-serif\" font-size=\"{size}\" text-anchor=\"{anchor}\">{words}</text>\n"
    )
}

/// `words` in lines that fit the page.
fn wrapped(words: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in words.split_whitespace() {
        match lines.last_mut().filter(|line| line.len() + word.len() < 120) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(word.into()),
        }
    }
    lines
}
