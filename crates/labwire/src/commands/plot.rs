//! `labwire plot`.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use transport::record::SIMULATED;
use transport::record::table::Kind;

use crate::commands::options::{parse_seconds, require_ending};
use crate::commands::protocol::Protocols;
use crate::commands::tracks::Tracks;
use crate::failure::{Failure, Outcome};
use crate::output::figure::Figure;

#[derive(Args)]
pub(crate) struct PlotOptions {
    /// The recordings to read. They may be of different devices
    #[arg(value_name = "RECORDING", required = true)]
    recordings: Vec<PathBuf>,
    /// The SVG file to write
    #[arg(short, long, value_name = "FILE.svg")]
    output: PathBuf,
    /// Begin the time axis this many seconds after the earliest recording's start
    #[arg(long, value_name = "SECONDS", default_value = "0", value_parser = parse_seconds)]
    start: Duration,
    /// End the time axis here, counted in the same way [default: the end of the last recording]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    end: Option<Duration>,
}

pub(crate) fn run(protocols: &Protocols, options: &PlotOptions) -> Outcome {
    let (target, end) = (&options.output, options.end.unwrap_or(Duration::MAX));
    require_ending(target, "svg")?;
    if end <= options.start {
        return Err(Failure::usage("--end must be later than --start"));
    }
    let mut tracks = Tracks::open(protocols, &options.recordings)?;
    let mut figure =
        Figure::new(tracks.tracks.len(), options.start.as_secs_f64(), end.as_secs_f64());
    while let Some((index, row)) = tracks.next()? {
        // The heading says this.
        if row.kind != Kind::Note || row.text != SIMULATED {
            figure.add(index, &row)?;
        }
    }
    for (track, section) in tracks.tracks.iter().zip(&mut figure.sections) {
        let start = humantime::format_rfc3339_seconds(track.start);
        section.heading = format!("{}, recorded {start}", track.protocol.device);
        section.warning = if track.is_simulated { SIMULATED } else { "" };
        section.picture = track.illustrator.take().and_then(|illustrator| illustrator.picture());
    }
    let cannot = |error| Failure::usage(format_args!("cannot write {target:?}: {error}"));
    std::fs::write(target, figure.to_svg()?).map_err(cannot)?;
    tracks.finish()
}
