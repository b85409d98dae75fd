//! `labwire export`.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::PathBuf;

use clap::Args;
use transport::Instant;
use transport::record::table::{Summary, Variable};

use crate::commands::options::require_ending;
use crate::commands::protocol::Protocols;
use crate::commands::tracks::{Track, Tracks};
use crate::failure::{Failure, Outcome};
use crate::output::{self, csv::Line};

const TRACK_HEADINGS: &str = "recording,protocol,simulated,channel";

#[derive(Args)]
pub(crate) struct ExportOptions {
    /// The recordings to read. They may be of different devices
    #[arg(value_name = "RECORDING", required = true)]
    recordings: Vec<PathBuf>,
    /// Write each stimulation channel's totals instead of a row for each event
    #[arg(long)]
    summary: bool,
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE.csv")]
    output: Option<PathBuf>,
}

pub(crate) fn run(protocols: &Protocols, options: &ExportOptions) -> Outcome {
    options.output.iter().try_for_each(|path| require_ending(path, "csv"))?;
    let mut tracks = Tracks::open(protocols, &options.recordings)?;
    let write_table = if options.summary { write_summaries } else { write_rows };
    match &options.output {
        None => write_table(&mut tracks, &mut |line| output::line(line))?,
        Some(path) => {
            let cannot = |error| Failure::usage(format_args!("cannot write {path:?}: {error}"));
            let mut file = BufWriter::new(File::create(path).map_err(cannot)?);
            write_table(&mut tracks, &mut |line| writeln!(file, "{line}").map_err(cannot))?;
            file.flush().map_err(cannot)?;
        }
    }
    tracks.finish()
}

fn add_track(line: &mut Line, track: &Track<'_>, channel: &str) {
    line.text(&track.name).text(track.protocol.name).flag(track.is_simulated).text(channel);
}

fn write_rows(tracks: &mut Tracks<'_>, write: &mut dyn FnMut(&str) -> Outcome) -> Outcome {
    let variables: Vec<_> = Variable::ALL.iter().map(|variable| variable.name()).collect();
    write(&format!("time_s,unix_time_s,{TRACK_HEADINGS},kind,basis,{},text", variables.join(",")))?;
    let start =
        Instant::ZERO + tracks.start.duration_since(std::time::UNIX_EPOCH).unwrap_or_default();
    let mut line = Line::default();
    while let Some((index, row)) = tracks.next()? {
        line.clear();
        line.seconds(row.at).seconds(start + (row.at - Instant::ZERO));
        add_track(&mut line, &tracks.tracks[index], &row.channel);
        line.text(row.kind.name()).text(row.basis.name());
        for variable in Variable::ALL {
            line.number(row.get(*variable));
        }
        write(line.text(&row.text).as_str())?;
    }
    Ok(())
}

fn write_summaries(tracks: &mut Tracks<'_>, write: &mut dyn FnMut(&str) -> Outcome) -> Outcome {
    let mut summaries = Vec::from_iter(tracks.tracks.iter().map(|_| Summary::default()));
    while let Some((index, row)) = tracks.next()? {
        summaries[index].add(&row);
    }
    write(&format!(
        "{TRACK_HEADINGS},time_on_s,pulses,highest_current_ma,charge_uc,stop_confirmed"
    ))?;
    for (track, summary) in tracks.tracks.iter().zip(&summaries) {
        for (channel, totals) in summary.channels() {
            let mut line = Line::default();
            add_track(&mut line, track, channel);
            line.number(Some(totals.time_on.as_secs_f64())).number(totals.pulses.map(f64::round));
            line.number(totals.highest_current_ma).number(totals.charge_uc);
            write(line.flag(totals.is_stop_confirmed).as_str())?;
        }
    }
    Ok(())
}
