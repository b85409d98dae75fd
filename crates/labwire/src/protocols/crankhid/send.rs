//! `labwire send crankhid`: single commands, and operations of several.

use std::time::Duration;

use clap::Args;
use crankhid_proto::sim::Simulator;
use crankhid_proto::{
    BadWheel, BrokenRule, Call, Channel, Client, Command, Config, Event, Gradient, Response,
};
use crankhid_proto::{Session, TICKS_PER_REVOLUTION, Table, Wheel};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use transport::sim::Simulation;

use crate::codec::{BAD_FRAME, joined, to_json};
use crate::commands::options::parse_seconds;
use crate::commands::send::{Connection, Sender};
use crate::failure::{Failure, Outcome};
use crate::input::json::read_message;
use crate::output::{self, progress};
use crate::protocols::crankhid::target::HidTarget;
use crate::protocols::crankhid::wheel::choice::{Choice, Shape};

#[derive(Args)]
pub(crate) struct SendArgs {
    #[command(flatten)]
    target: HidTarget,
    /// Print the live state and speed at this interval
    #[arg(long, value_name = "SECONDS", value_parser = parse_interval)]
    watch: Option<Duration>,
}

fn parse_interval(text: &str) -> Result<Duration, &'static str> {
    let allowed = Duration::from_millis(1)..=Duration::from_secs(3600);
    Some(parse_seconds(text)?)
        .filter(|span| allowed.contains(span))
        .ok_or("expected a time from 0.001 to 3600 seconds")
}

/// What takes more than one command, under the client's names.
#[derive(Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
enum Operation {
    StopAndWriteEngine {
        #[serde(flatten)]
        choice: Box<Choice>,
        ticks_per_revolution: Option<u32>,
    },
    StopAndWriteCrank {
        channel: Channel,
        pattern: String,
        gap_positions: Option<Vec<u16>>,
        #[serde(flatten)]
        shape: Shape,
        ticks_per_revolution: Option<u32>,
    },
    StopAndWriteCam {
        channel: Channel,
        teeth_deg: Vec<(f64, f64)>,
        #[serde(flatten)]
        shape: Shape,
        ticks_per_revolution: Option<u32>,
    },
    StopAndWriteChannel {
        channel: Channel,
        #[serde(flatten)]
        table: Table,
    },
    ReadChannel {
        channel: Channel,
    },
    WriteGradient(Gradient),
    WriteSweep {
        from_rpm: i16,
        to_rpm: i16,
        period_ms: u32,
        count: u16,
    },
    WriteCranking {
        mean_rpm: i16,
        ripple_rpm: i16,
        cylinders: u8,
        duration_ms: u32,
    },
    ReadGradient,
    SaveNvram,
    LoadNvram,
    ClearNvram,
    InputReport,
}

/// A message that has been read and checked. It makes its calls, and gives what is to be printed.
type Job = Box<dyn FnOnce(&Client) -> Outcome<Value>>;

/// A job that gives no reply, with `label` on its progress bar.
fn long_call(label: &'static str, call: impl FnOnce(&Client) -> Call<()> + 'static) -> Job {
    Box::new(move |client| {
        progress::wait(label, call(client))?;
        Ok(json!({"type": "done"}))
    })
}

fn send_command(command: Command) -> Job {
    Box::new(move |client| match Client::send(client, command).wait()? {
        Response::Reply(reply) => Ok(to_json(&reply)),
        _ => Ok(json!({"type": "done"})),
    })
}

fn write_table(channel: Channel, table: Table) -> Job {
    long_call("writing", move |client| client.stop_and_write_channel(channel.get(), &table))
}

/// The ticks per revolution that a message gives, or else the device's. Another figure makes a wheel
/// turn at the wrong speed with no sign of it, so it gets a warning.
fn resolution(ticks_per_revolution: Option<u32>) -> u32 {
    let ticks = ticks_per_revolution.unwrap_or(TICKS_PER_REVOLUTION);
    if ticks != TICKS_PER_REVOLUTION && ticks > 0 {
        let rpm = 1000.0 * f64::from(TICKS_PER_REVOLUTION) / f64::from(ticks);
        output::warning(format_args!(
            "the device counts {TICKS_PER_REVOLUTION} ticks per revolution, not {ticks}: at 1000 rpm \
             this wheel turns at {rpm:.0} rpm; leave \"ticks_per_revolution\" out unless your hardware differs"
        ));
    }
    ticks
}

/// Wheels are built here, so that a slip in one is found before anything is sent.
fn read(json: Value) -> Result<Job, String> {
    let unknown = format!("unknown variant `{}`", json["type"].as_str().unwrap_or_default());
    let is_unknown = |error: &String| error.starts_with(&unknown);
    let operation = match read_message(json.clone()) {
        Err(error) if is_unknown(&error) => {
            let hint = |error| match is_unknown(&error) {
                true => format!("{error}, or an operation that --help lists"),
                false => error,
            };
            return read_message(json.clone()).map(send_command).map_err(hint);
        }
        other => other?,
    };
    let write = |channel, wheel: Result<Wheel, BadWheel>, shape: Shape, ticks| {
        let wheel = wheel.and_then(|wheel| shape.apply(wheel));
        let table =
            wheel.and_then(|wheel| wheel.table(resolution(ticks))).map_err(|error| match error {
                BadWheel::GapPositions { .. } => format!("{error}: list them in \"gap_positions\""),
                BadWheel::Pattern => format!("{error}, or by its name in stop_and_write_engine"),
                _ => error.to_string(),
            });
        Ok(write_table(channel, table?))
    };
    let gradient = |built: Result<Gradient, BrokenRule>| {
        let gradient = built.map_err(|error| error.to_string())?;
        Ok(long_call("writing", move |client| client.write_gradient(&gradient)))
    };
    match operation {
        Operation::StopAndWriteEngine { choice, .. } if choice.engine == "-" => {
            Err("an engine in a message cannot come from standard input; name a file".into())
        }
        Operation::StopAndWriteEngine { choice, ticks_per_revolution } => {
            let cause = |failure| match failure {
                Failure::Failed(cause) | Failure::Usage(cause) => cause,
                _ => "the engine could not be read".into(),
            };
            let engine = choice.engine(|setting| format!("{setting:?}")).map_err(cause)?;
            let tables = engine.tables(resolution(ticks_per_revolution));
            let tables = tables.map_err(|error| error.to_string())?;
            Ok(long_call("writing", move |client| client.stop_and_write_channels(&tables)))
        }
        Operation::WriteSweep { from_rpm, to_rpm, period_ms, count } => {
            gradient(Gradient::sweep(from_rpm, to_rpm, period_ms, count))
        }
        Operation::WriteCranking { mean_rpm, ripple_rpm, cylinders, duration_ms } => {
            gradient(Gradient::cranking(mean_rpm, ripple_rpm, cylinders, duration_ms))
        }
        Operation::StopAndWriteCrank {
            channel,
            pattern,
            gap_positions,
            shape,
            ticks_per_revolution,
        } => {
            let with_gaps = |positions: Vec<u16>| Wheel::crank_with_gaps(&pattern, &positions);
            let wheel = gap_positions.map_or_else(|| Wheel::crank(&pattern), with_gaps);
            write(channel, wheel, shape, ticks_per_revolution)
        }
        Operation::StopAndWriteCam { channel, teeth_deg, shape, ticks_per_revolution } => {
            write(channel, Wheel::cam(&teeth_deg), shape, ticks_per_revolution)
        }
        Operation::StopAndWriteChannel { channel, table } => Ok(write_table(channel, table)),
        Operation::ReadChannel { channel } => Ok(Box::new(move |client| {
            let table = progress::wait("reading", client.read_channel(channel.get()))?;
            Ok(joined(json!({"type": "table", "channel": channel}), &table))
        })),
        Operation::WriteGradient(written) => gradient(Ok(written)),
        Operation::ReadGradient => Ok(Box::new(|client| {
            let gradient = progress::wait("reading", client.read_gradient())?;
            Ok(joined(json!({"type": "gradient"}), &gradient))
        })),
        Operation::SaveNvram => Ok(long_call("saving", Client::save_nvram)),
        Operation::LoadNvram => Ok(long_call("loading", Client::load_nvram)),
        Operation::ClearNvram => Ok(long_call("clearing", Client::clear_nvram)),
        Operation::InputReport => {
            Ok(Box::new(|client| Ok(to_json(&client.input_report().wait()?))))
        }
    }
}

pub(super) fn run(options: SendArgs, sender: Sender) -> Outcome {
    let config = options.watch.into_iter().fold(Config::default(), Config::watch);
    sender.run(read, |recording| {
        let link = options.target.open(recording, || Ok(Simulation::new(Simulator::new())))?;
        Ok(Client::connect(link, config).wait()?)
    })
}

impl Connection for Client {
    type Session = Session;
    type Message = Job;

    fn send(&self, job: Job) -> Outcome<Option<Value>> {
        job(self).map(Some)
    }

    fn events(&self) -> crankhid_proto::Events {
        Client::events(self)
    }

    fn describe(event: Event) -> Result<Value, Value> {
        Ok(match event {
            Event::InputReport(report) => to_json(&report),
            Event::BadFrame(error) => json!({"type": BAD_FRAME, "error": error.to_string()}),
            other => json!({"type": "event", "text": format!("{other:?}")}),
        })
    }

    fn close(&self) -> Outcome {
        Ok(Client::close(self).wait()?)
    }
}
