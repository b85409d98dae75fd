//! Reading an engine from another tool's file.
//!
//! Three formats hold angles. The others hold times, and go through a `Capture`.

mod ardu_stim;
mod capture;
mod csv;
mod cycles;
mod jimstim;
mod rusefi;
mod slices;
mod vcd;

use std::fmt::Display;

use crate::message::value::Edge;
use crate::wheel::engine::{Engine, Signal};
use crate::wheel::error::BadEngine;
use crate::wheel::{CYCLE_DEG, Wheel};

/// Bounds the memory that a file of very short lines takes.
const MAX_LINES: usize = 2_000_000;

/// Reads an [`Engine`] from a file, whose format is recognised from its content: an Ardu-Stim
/// array, rusEFI's `triggers.txt`, a JimStim file, a TunerStudio tooth or composite log, or a logic
/// analyser's CSV or VCD.
///
/// The settings supply what a file does not say. If one is needed, the error names it.
///
/// ```
/// use crankhid_proto::Import;
///
/// let engine = Import::new().span_deg(360.0).parse("{ 1,0, 1,0, 0,0 }")?;
/// assert_eq!(engine.signals()[0].wheel().teeth_deg()[..2], [(0.0, 60.0), (120.0, 180.0)]);
/// # Ok::<(), crankhid_proto::BadEngine>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Import {
    name: Option<String>,
    span_deg: Option<f64>,
    shaft: Option<Shaft>,
    timing: Option<Timing>,
    signals: Vec<String>,
}

/// The shaft that a wheel sits on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub enum Shaft {
    /// The crankshaft, which turns twice in a cycle.
    Crank,
    /// A camshaft or distributor, which turns once.
    Cam,
}

/// How a log's times become angles.
#[derive(Clone, Debug, PartialEq)]
enum Timing {
    SpeedRpm(f64),
    TeethPerCycle(u16),
    Crank(Wheel),
}

impl Import {
    /// The longest file that is read, 16 MiB.
    pub const MAX_BYTES: usize = 16 << 20;

    /// No settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses among several wheels in one file.
    pub fn name(self, name: &str) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// The crank angle that an Ardu-Stim or JimStim table covers: 720 or a divisor of it.
    pub fn span_deg(self, span_deg: f64) -> Self {
        Self { span_deg: Some(span_deg), ..self }
    }

    /// The shaft of a rusEFI wheel that could sit on either.
    pub fn shaft(self, shaft: Shaft) -> Self {
        Self { shaft: Some(shaft), ..self }
    }

    /// Says that the log was taken at this steady speed. Its start is 0°.
    pub fn speed_rpm(self, speed_rpm: f64) -> Self {
        Self { timing: Some(Timing::SpeedRpm(speed_rpm)), ..self }
    }

    /// Says that the log's first signal has this many teeth in 720°, so that the speed may drift
    /// from cycle to cycle. The first tooth begins at 0°. It replaces a speed that was given.
    pub fn teeth_per_cycle(self, teeth: u16) -> Self {
        Self { timing: Some(Timing::TeethPerCycle(teeth)), ..self }
    }

    /// Says that the log's first signal comes from this wheel. Other edges are placed between its
    /// teeth, so the speed may swing as in cranking. It replaces a speed or count that was given.
    pub fn crank(self, wheel: Wheel) -> Self {
        Self { timing: Some(Timing::Crank(wheel)), ..self }
    }

    /// The signals to take from a log, by name and in this order. By default all that change are
    /// taken, with one that is named as a crank first.
    pub fn signals<'a>(self, names: impl IntoIterator<Item = &'a str>) -> Self {
        Self { signals: names.into_iter().map(str::to_owned).collect(), ..self }
    }

    /// Parses the content of a file, as `std::fs::read` gives it. It may be in UTF-8, UTF-16 or an
    /// 8-bit encoding, with any line ends.
    pub fn parse(&self, content: impl AsRef<[u8]>) -> Result<Engine, BadEngine> {
        let content = content.as_ref();
        if content.len() > Self::MAX_BYTES {
            return Err(bad_file("it is longer than 16 MiB; a few cycles of a log are enough"));
        }
        let text =
            &decode(content).replace("\r\n", "\n").replace('\r', "\n").replace('\u{feff}', "");
        if text.contains('\0') {
            return Err(bad_file("it is not text; export a capture as CSV or VCD"));
        }
        if text.lines().nth(MAX_LINES).is_some() {
            return Err(bad_file("it has over 2 million lines; a few cycles of a log are enough"));
        }
        let (source, engine) = if vcd::is_format(text) {
            ("VCD", cycles::fold(vcd::read(text)?, self))
        } else if rusefi::is_format(text) {
            ("rusEFI", rusefi::read(text, self))
        } else if jimstim::is_format(text) {
            ("JimStim", jimstim::read(text, self))
        } else if ardu_stim::is_format(text) {
            ("Ardu-Stim", ardu_stim::read(text, self))
        } else if let Some(table) = csv::Table::find(text) {
            (table.format(), cycles::fold(table.read(&self.signals)?, self))
        } else {
            return Err(bad_file(
                "it is not an Ardu-Stim array, rusEFI's triggers.txt, a JimStim file or a VCD, nor a \
                 CSV with a heading row that names a time column",
            ));
        };
        Ok(Engine { source: source.into(), ..engine? })
    }

    /// The position in `names` of the wheel that was asked for. A name may be given without
    /// `prefix`, which all of a format's names have.
    fn choose(&self, names: &[&str], prefix: &str) -> Result<usize, BadEngine> {
        let choices = || names.iter().take(200).map(|name| name.to_string()).collect::<Vec<_>>();
        let Some(wanted) = &self.name else {
            let problem = format!("the file has {} wheels: {}", names.len(), choices().join(", "));
            return if names.len() == 1 { Ok(0) } else { Err(needs(&["name"], problem)) };
        };
        let spellings = [wanted.trim().to_owned(), format!("{prefix}{}", wanted.trim())];
        let is_it = |name: &&str| spellings.iter().any(|it| it.eq_ignore_ascii_case(name));
        let position = names.iter().position(is_it);
        position.ok_or_else(|| BadEngine::NotAmong { name: wanted.clone(), choices: choices() })
    }
}

/// The text of a file. Only names and comments can be other than ASCII, so a wrong character there
/// does no harm.
fn decode(bytes: &[u8]) -> String {
    let unit: fn([u8; 2]) -> u16 = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => u16::from_be_bytes,
        _ => return String::from_utf8_lossy(bytes).into_owned(),
    };
    let units: Vec<_> = bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]])).collect();
    String::from_utf16_lossy(&units)
}

/// The lines that hold something before `comment`, trimmed, and their numbers.
fn content_lines<'a>(text: &'a str, comment: &'a str) -> impl Iterator<Item = (usize, &'a str)> {
    let content = move |line: &'a str| line.split_once(comment).map_or(line, |it| it.0).trim();
    (1..).zip(text.lines().map(content)).filter(|(_, line)| !line.is_empty())
}

/// The signal whose level changes at `edges_deg`, which ascend within one cycle and make a tooth or
/// more. If it lacks widths, the teeth are made half as wide as their closest spacing, and 10° at most.
fn signal_of(
    role: &str,
    edges_deg: Vec<f64>,
    starts_high: bool,
    lacks_widths: bool,
) -> Result<Signal, BadEngine> {
    let first_edge = if starts_high { Edge::Falling } else { Edge::Rising };
    let mut teeth = Wheel { name: role.into(), edges_deg, revolutions: 2, first_edge }.teeth_deg();
    if lacks_widths {
        let nexts = teeth[1..].iter().map(|tooth| tooth.0).chain([teeth[0].0 + CYCLE_DEG]);
        let spacings = teeth.iter().zip(nexts).map(|(tooth, next)| next - tooth.0);
        let width_deg = spacings.fold(20.0, f64::min) / 2.0;
        teeth.iter_mut().for_each(|(start, end)| *end = *start + width_deg);
    }
    Ok(Signal { has_nominal_widths: lacks_widths, ..Signal::from_teeth(role, teeth)? })
}

fn bad_file(problem: impl Display) -> BadEngine {
    BadEngine::File { line: None, problem: problem.to_string() }
}

/// The error for a line on which `found` stands in place of `expected`.
fn bad_line(line: usize, expected: &str, found: &str) -> BadEngine {
    let found: String = found.chars().take(40).collect();
    let problem = format!("expected {expected}, and found {found:?}");
    BadEngine::File { line: Some(line), problem }
}

fn needs(settings: &'static [&'static str], problem: impl Display) -> BadEngine {
    BadEngine::Needs { problem: problem.to_string(), settings }
}
