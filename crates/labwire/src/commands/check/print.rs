//! A check's report as lines: for people, as JSON, and as notes in the recording.

use std::env::consts::{ARCH, OS};
use std::fmt::{self, Display};

use serde::Serialize;

use crate::commands::check::report::{Report, RoundTrip, Verdict};
use crate::failure::Outcome;
use crate::link::recording::Recording;
use crate::output::json::Json;
use crate::output::render::Format;
use crate::output::{self, Printable};

/// The most characters that a recording takes in one note.
const MAX_NOTE: usize = 1000;

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub(super) enum Line<'a> {
    Check {
        protocol: &'a str,
        simulated: bool,
        labwire: &'a str,
        system: String,
    },
    Firmware {
        version: &'a str,
    },
    RoundTrip(&'a RoundTrip),
    Assumption {
        name: &'a str,
        #[serde(flatten)]
        verdict: &'a Verdict,
    },
    Summary {
        holds: usize,
        differs: usize,
        not_tested: usize,
        /// Why the checks ended early.
        #[serde(skip_serializing_if = "Option::is_none")]
        error: Option<&'a str>,
    },
}

pub(super) fn lines<'a>(
    protocol: &'a str,
    simulated: bool,
    report: &'a Report,
    error: Option<&'a str>,
) -> Vec<Line<'a>> {
    let (labwire, system) = (env!("CARGO_PKG_VERSION"), format!("{OS} {ARCH}"));
    let mut lines = vec![Line::Check { protocol, simulated, labwire, system }];
    lines.extend(report.firmware.as_deref().map(|version| Line::Firmware { version }));
    lines.extend(report.round_trip.as_ref().map(Line::RoundTrip));
    let (mut holds, mut differs, mut not_tested) = (0, 0, 0);
    for (name, verdict) in &report.verdicts {
        match verdict {
            Verdict::Holds { .. } => holds += 1,
            Verdict::Differs { .. } => differs += 1,
            Verdict::NotTested { .. } => not_tested += 1,
        }
        lines.push(Line::Assumption { name, verdict });
    }
    lines.push(Line::Summary { holds, differs, not_tested, error });
    lines
}

pub(super) fn show(lines: &[Line<'_>], format: Format) -> Outcome {
    lines.iter().try_for_each(|line| match format {
        Format::Json => output::line(Json::of(line)),
        Format::Text => output::line(Printable(&line.to_string())),
    })
}

/// Puts the report into the recording, so that one file serves for a bug report.
pub(super) fn record(lines: &[Line<'_>], recording: &Recording) -> Outcome {
    for line in lines {
        let text: Vec<char> = line.to_string().chars().collect();
        text.chunks(MAX_NOTE).try_for_each(|part| recording.note(&String::from_iter(part)))?;
    }
    Ok(())
}

impl Display for Line<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Check { protocol, simulated, labwire, system } => {
                let kind = if *simulated { " (simulated)" } else { "" };
                write!(f, "check       {protocol}{kind}, with labwire {labwire} on {system}")
            }
            Self::Firmware { version } => write!(f, "firmware    {version}"),
            Self::RoundTrip(RoundTrip { median_ms, longest_ms, exchanges, advice }) => {
                write!(f, "round trip  {median_ms:.1} ms (median of {exchanges}; ")?;
                write!(f, "longest {longest_ms:.1} ms)")?;
                advice.iter().try_for_each(|advice| write!(f, ". That is slow: {advice}"))
            }
            Self::Assumption { name, verdict: Verdict::Holds { seen } } => {
                write!(f, "holds       {name}: {seen}")
            }
            Self::Assumption { name, verdict: Verdict::Differs { expected, got, meaning } } => {
                write!(f, "DIFFERS     {name}: expected {expected}, got {got}: {meaning}")
            }
            Self::Assumption { name, verdict: Verdict::NotTested { by_hand } } => {
                write!(f, "not tested  {name}: {by_hand}")
            }
            Self::Summary { holds, differs, not_tested, error } => {
                write!(f, "summary     {holds} hold, {differs} differ, {not_tested} not tested")?;
                error.iter().try_for_each(|error| write!(f, "; the check ended early: {error}"))
            }
        }
    }
}

#[test]
fn each_verdict_is_shown_with_its_reason_and_counted() {
    let mut report = Report::default();
    report.firmware("2.1");
    report.compare("echo", 7, 7, "unused");
    report.compare("length", 8, 9, "replies will be misread");
    report.not_tested("watchdog", "pull the cable");
    let lines = lines("wss", true, &report, Some("the link is lost"));
    let text: Vec<_> = lines.iter().map(Line::to_string).collect();
    assert!(text[0].contains("wss (simulated)"));
    assert_eq!(
        text[1..],
        [
            "firmware    2.1",
            "holds       echo: 7",
            "DIFFERS     length: expected 8, got 9: replies will be misread",
            "not tested  watchdog: pull the cable",
            "summary     1 hold, 1 differ, 1 not tested; the check ended early: the link is lost",
        ]
    );
    let json = r#"{"type":"assumption","name":"echo","verdict":"holds","seen":"7"}"#;
    assert_eq!(Json::of(&lines[2]).as_str(), json);
    assert_eq!(report.differing(), ["length"]);
}
