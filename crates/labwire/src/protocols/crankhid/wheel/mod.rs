//! `labwire wheel`: the catalogue, and wheels from files, shown and exported.

pub(super) mod choice;
mod picture;
pub(super) mod recorded;
mod terminal;

use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};
use crankhid_proto::Engine;

use crate::failure::{Failure, Outcome};
use crate::output::{self, json::Json};
use crate::protocols::crankhid::wheel::choice::Choice;

const EXAMPLES: &str = "Examples:
  labwire wheel show gm-58x -o gm-58x.svg
  labwire wheel show 12 --tooth-width-deg 5 --extra-tooth-deg 10:15
  labwire wheel show bmw-n20 --signal cam --shift-deg -20 --speed-rpm 800 -o n20.vcd
  labwire wheel show triggers.txt --name TT_GM_7X
  labwire wheel show capture.csv --crank 60-2 --json";

#[derive(Args)]
pub(super) struct WheelArgs {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// List the catalogue, and how well each wheel is confirmed
    List {
        /// Print each wheel as a JSON object
        #[arg(long)]
        json: bool,
    },
    /// Draw or export a wheel from the catalogue, a pattern or a file
    #[command(after_help = EXAMPLES)]
    Show {
        /// Print one JSON object, which can be read again as a file
        #[arg(long)]
        json: bool,
        /// Write a picture (.svg), two cycles at --speed-rpm (.vcd, .csv), or the angles (.json)
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
        #[command(flatten)]
        choice: Box<Choice>,
    },
}

pub(super) fn run(options: WheelArgs) -> Outcome {
    match options.action {
        Action::List { json } => Engine::catalogue().iter().try_for_each(|engine| match json {
            true => output::line(Json::of(engine)),
            false => output::line(terminal::listed(engine)),
        }),
        Action::Show { json, output, choice } => {
            let engine = choice.engine(|setting| format!("--{}", setting.replace('_', "-")))?;
            output.iter().try_for_each(|path| write(&engine, &choice, path))?;
            match (json, output) {
                (true, _) => output::line(Json::of(&engine)),
                (false, None) => terminal::draw(&engine),
                (false, Some(_)) => Ok(()),
            }
        }
    }
}

fn write(engine: &Engine, choice: &Choice, path: &Path) -> Outcome {
    let source = Path::new(&choice.engine).canonicalize().ok();
    let refuse = |problem| Err(Failure::usage(format_args!("{path:?} {problem}")));
    if source.is_some() && source == path.canonicalize().ok() {
        return refuse("is the file that was read; choose another name for the output");
    }
    let is_whole = |rpm: &f64| rpm.fract() == 0.0 && (1.0..=65_535.0).contains(rpm);
    let no_speed = Failure::usage("an export needs --speed-rpm, a whole number from 1 to 65535");
    let speed_rpm = choice.speed_rpm().filter(is_whole).map(|rpm| rpm as u16).ok_or(no_speed);
    let content = match &*path.extension().unwrap_or_default().to_string_lossy().to_lowercase() {
        "svg" => picture::of_engine(engine),
        "vcd" => engine.to_vcd(speed_rpm?)?,
        "csv" => engine.to_csv(speed_rpm?)?,
        "json" => format!("{}\n", Json::of(engine)),
        _ => return refuse("does not end in .svg, .vcd, .csv or .json"),
    };
    std::fs::write(path, content)
        .map_err(|error| Failure::usage(format_args!("cannot write {path:?}: {error}")))
}

/// The engine's name, and its description if that says more.
fn title(engine: &Engine) -> String {
    match engine.description() {
        more if more.is_empty() || more == engine.name() => engine.name().into(),
        more => format!("{}: {more}", engine.name()),
    }
}

/// Where the angles come from, and how sure they are.
fn origin(engine: &Engine) -> Option<String> {
    let confirmation = engine.confirmation().map(|it| format!(", {it}")).unwrap_or_default();
    (!engine.source().is_empty()).then(|| format!("source: {}{confirmation}", engine.source()))
}

fn summary(signal: &crankhid_proto::Signal) -> String {
    let count = signal.wheel().teeth_deg().len();
    let teeth = if count == 1 { "tooth" } else { "teeth" };
    let widths = if signal.has_nominal_widths() { "; the source gives no widths" } else { "" };
    format!("{}, {count} {teeth} in 720°{widths}", signal.role())
}

/// `teeth` with the one that passes `end` cut in two, so that all lie from 0 to `end`, in order.
fn unwrapped(mut teeth: Vec<(f64, f64)>, end: f64) -> Vec<(f64, f64)> {
    if let Some(last) = teeth.last_mut().filter(|last| last.1 > end) {
        let rest = std::mem::replace(&mut last.1, end) - end;
        teeth.insert(0, (0.0, rest));
    }
    teeth
}
