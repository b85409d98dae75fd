//! Choosing an engine and shaping it. The options of `labwire wheel show` are also the fields of
//! the message `stop_and_write_engine`.

use std::io::Read;
use std::path::Path;

use clap::Args;
use crankhid_proto::{BadEngine, BadWheel, Engine, Import, Shaft, Wheel};
use serde::{Deserialize, Serialize};

use crate::failure::{Failure, Outcome};
use crate::input::{self, json::Objects};
use crate::output;

#[derive(Args, Serialize, Deserialize)]
pub(crate) struct Choice {
    /// A name from `labwire wheel list`, a pattern such as 44-1, or a file (- for standard input)
    #[arg(value_name = "NAME|FILE")]
    pub(crate) engine: String,
    #[command(
        flatten,
        next_help_heading = "Reading a file (an error tells you if one of these is needed)"
    )]
    #[serde(flatten)]
    file: FileOptions,
    /// Change only this signal, such as cam [default: all signals]
    #[arg(long, value_name = "ROLE", help_heading = "Changing the wheel (applied in this order)")]
    signal: Option<String>,
    #[command(flatten, next_help_heading = "Changing the wheel (applied in this order)")]
    #[serde(flatten)]
    shape: Shape,
}

#[derive(Args, Serialize, Deserialize)]
struct FileOptions {
    /// Which of the file's wheels to take
    #[arg(long)]
    name: Option<String>,
    /// The crank angle that an Ardu-Stim or JimStim table covers
    #[arg(long, value_name = "DEGREES")]
    span_deg: Option<f64>,
    /// Where a rusEFI wheel sits: crank or cam
    #[arg(long, value_parser = parse_shaft)]
    shaft: Option<Shaft>,
    /// The steady speed at which a log was taken, and the speed of an export
    #[arg(long, value_name = "RPM")]
    speed_rpm: Option<f64>,
    /// How long 720° take in a log. Give this or --speed-rpm
    #[arg(long, value_name = "MS")]
    cycle_ms: Option<f64>,
    /// How many teeth a log's first signal has in 720°. Use this if the speed drifts
    #[arg(long, value_name = "COUNT")]
    teeth_per_cycle: Option<u16>,
    /// The wheel of a log's first signal, by name or pattern. Use this if the speed varies within a turn
    #[arg(long, value_name = "NAME")]
    crank: Option<String>,
    /// The signals to take from a log, in the order of the channels
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    #[serde(default)]
    signals: Vec<String>,
}

#[derive(Args, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Shape {
    /// Make every tooth this wide
    #[arg(long, value_name = "DEGREES")]
    tooth_width_deg: Option<f64>,
    /// Add a tooth to each turn of the wheel. The option may be repeated
    #[arg(long = "extra-tooth-deg", value_name = "START:END", value_parser = parse_tooth)]
    extra_teeth_deg: Vec<(f64, f64)>,
    /// Reverse the order of the teeth, about 0°
    #[arg(long)]
    mirror: bool,
    /// Make every edge this much later, or earlier if negative
    #[arg(long, value_name = "DEGREES", allow_negative_numbers = true)]
    shift_deg: Option<f64>,
    /// Swap high and low
    #[arg(long)]
    invert: bool,
}

fn parse_shaft(text: &str) -> Result<Shaft, &'static str> {
    match &*text.to_lowercase() {
        "crank" => Ok(Shaft::Crank),
        "cam" => Ok(Shaft::Cam),
        _ => Err("expected crank or cam"),
    }
}

fn parse_tooth(text: &str) -> Result<(f64, f64), &'static str> {
    let angle = |text: &str| text.trim().parse().ok();
    let tooth = text.split_once([':', '-']).and_then(|(start, end)| angle(start).zip(angle(end)));
    tooth.ok_or("expected the angles at which the tooth begins and ends, such as 10:15")
}

impl Shape {
    pub(crate) fn apply(&self, mut wheel: Wheel) -> Result<Wheel, BadWheel> {
        wheel = self.tooth_width_deg.into_iter().try_fold(wheel, Wheel::with_tooth_width_deg)?;
        for &(start_deg, end_deg) in &self.extra_teeth_deg {
            wheel = wheel.with_extra_tooth(start_deg, end_deg)?;
        }
        wheel = if self.mirror { wheel.mirrored() } else { wheel };
        wheel = self.shift_deg.into_iter().try_fold(wheel, Wheel::shifted_deg)?;
        Ok(if self.invert { wheel.inverted() } else { wheel })
    }
}

impl Choice {
    pub(super) fn speed_rpm(&self) -> Option<f64> {
        self.file.speed_rpm.or(self.file.cycle_ms.map(|ms| 120_000.0 / ms))
    }

    /// Finds or reads the engine, shapes it, and prints its warnings. `spell` writes a setting's
    /// name as the user would give it.
    pub(crate) fn engine(&self, spell: fn(&str) -> String) -> Outcome<Engine> {
        let explain = |error| match error {
            BadEngine::Needs { problem, settings, .. } => {
                let settings: Vec<_> = settings.iter().map(|setting| spell(setting)).collect();
                Failure::usage(format_args!("{problem}; give {}", settings.join(" or ")))
            }
            other => Failure::usage(other),
        };
        if self.file.speed_rpm.is_some() && self.file.cycle_ms.is_some() {
            let [speed, cycle] = ["speed_rpm", "cycle_ms"].map(spell);
            return Err(Failure::usage(format_args!("give {speed} or {cycle}, not both")));
        }
        let path = Path::new(&self.engine);
        let mut engine = match Engine::named(&self.engine) {
            Ok(engine) => engine,
            Err(_) if self.engine == "-" || path.exists() => self
                .read(path, explain)
                .map_err(|failure| failure.within(format_args!("{path:?}")))?,
            Err(error @ BadEngine::Unknown { .. }) => {
                return Err(Failure::usage(format_args!("there is no such file, and {error}")));
            }
            Err(error) => return Err(explain(error)),
        };
        engine.warnings().iter().for_each(output::warning);
        let roles: Vec<_> = engine.signals().iter().map(|it| it.role().to_owned()).collect();
        for role in self.signal.clone().map_or(roles, |role| vec![role]) {
            let shaped = engine.reshaped(&role, |wheel| self.shape.apply(wheel));
            engine =
                shaped.map_err(|error| explain(error).within(format_args!("shaping {role}")))?;
        }
        Ok(engine)
    }

    fn read(&self, path: &Path, explain: impl Fn(BadEngine) -> Failure) -> Outcome<Engine> {
        let mut content = Vec::new();
        let mut file = input::as_text(input::open(Some(path))?)?.take(Import::MAX_BYTES as u64 + 1);
        file.read_to_end(&mut content).map_err(input::unreadable)?;
        let after_brace = content.trim_ascii_start().strip_prefix(b"{");
        if after_brace.is_some_and(|rest| rest.trim_ascii_start().starts_with(b"\"")) {
            let object = Objects::new(&content[..]).next_object().map_err(Failure::usage)?;
            return serde_json::from_value(object.unwrap_or_default().1).map_err(Failure::usage);
        }

        let file = &self.file;
        let mut import = Import::new().signals(file.signals.iter().map(String::as_str));
        import = file.name.as_deref().into_iter().fold(import, Import::name);
        import = file.span_deg.into_iter().fold(import, Import::span_deg);
        import = file.shaft.into_iter().fold(import, Import::shaft);
        // Each of these three replaces the one before, so a speed can serve an export alone.
        import = self.speed_rpm().into_iter().fold(import, Import::speed_rpm);
        import = file.teeth_per_cycle.into_iter().fold(import, Import::teeth_per_cycle);
        if let Some(name) = &file.crank {
            let known = Engine::named(name).map_err(&explain)?;
            known.warnings().iter().for_each(output::warning);
            import = import.crank(known.signals()[0].wheel().clone());
        }
        import.parse(content).map_err(explain)
    }
}
