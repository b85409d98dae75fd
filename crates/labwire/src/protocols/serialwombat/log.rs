//! `labwire log serialwombat`: samples timed by the chip, as CSV.

use std::fmt::Write;
use std::time::Duration;

use clap::{ArgGroup, Args};
use serialwombat::sim::Simulator;
use serialwombat::{BadReply, Client, Config, Error, Pull};

use crate::failure::{Failure, Outcome};
use crate::link::interrupt;
use crate::link::recording::Recording;
use crate::link::target::SerialTarget;
use crate::output;

/// So many failed reads in a row end the log. Fewer only leave a gap.
const MOST_FAILURES: u8 = 3;

#[derive(Args)]
#[command(group(ArgGroup::new("pins").required(true).multiple(true)))]
pub(super) struct LogArgs {
    #[command(flatten)]
    target: SerialTarget,
    /// Make these pins analog inputs, and log them in mV
    #[arg(long, value_name = "PINS", value_delimiter = ',', group = "pins")]
    analog: Vec<u8>,
    /// Make these pins digital inputs, and log them as 0 or 1
    #[arg(long, value_name = "PINS", value_delimiter = ',', group = "pins")]
    digital: Vec<u8>,
    /// Log these pins' raw 16-bit values, and leave the pins in the modes that they have
    #[arg(long, value_name = "PINS", value_delimiter = ',', group = "pins")]
    word: Vec<u8>,
    /// The time between samples: 1, 2, 4, 8 and so on
    #[arg(long, value_name = "MS")]
    period_ms: u16,
    /// End after this many samples [default: go on until Ctrl-C]
    #[arg(long, value_name = "COUNT")]
    samples: Option<u64>,
}

pub(super) fn run(options: LogArgs) -> Outcome {
    interrupt::catch(0)?;
    let recording = Recording::start(None, serialwombat::PROTOCOL)?;
    let link = options.target.open(&recording, serialwombat::open_serial, Simulator::new)?;
    // Nothing is lost on the simulator's link, so a timeout could only come of a busy computer.
    let timeout = Duration::from_millis(if options.target.sim { 10_000 } else { 250 });
    let chip = Client::connect(link, Config::new().reply_timeout(timeout)).wait()?;
    log(&chip, &options)
        .or_else(|failure| if interrupt::has_come() { Ok(()) } else { Err(failure) })
}

fn log(chip: &Client, options: &LogArgs) -> Outcome {
    let usage = |error| match error {
        Error::Invalid(cause) => Failure::usage(cause),
        other => Failure::from(other),
    };
    // Each kind of column has a unit, and the value of a full word in it.
    let supply_mv = chip.supply_mv().wait()?.into();
    let kinds = [
        (&options.analog, "_mv", supply_mv),
        (&options.digital, "_level", 1),
        (&options.word, "_word", 0xffff),
    ];
    let mut columns: Vec<(u8, &str, u32)> = Vec::new();
    for (pins, unit, full) in kinds {
        columns.extend(pins.iter().map(|pin| (*pin, unit, full)));
    }
    let pins: Vec<u8> = columns.iter().map(|(pin, ..)| *pin).collect();

    // This first start refuses a wrong rate before any pin is changed.
    chip.logger(&pins, options.period_ms).wait().map_err(usage)?;
    for pin in &options.analog {
        chip.analog_input(*pin).wait().map_err(usage)?;
    }
    for pin in &options.digital {
        chip.digital_input(*pin, Pull::None).wait().map_err(usage)?;
    }
    let mut logger = chip.logger(&pins, options.period_ms).wait()?;

    let names = columns.iter().map(|(pin, unit, _)| format!(",pin{pin}{unit}"));
    output::say(format_args!("time_s,missed{}", String::from_iter(names)))?;
    let (mut written, mut failures) = (0, 0);
    while options.samples.is_none_or(|wanted| written < wanted) {
        let sample = match logger.read() {
            Ok(sample) => sample,
            Err(error @ (Error::Timeout { .. } | Error::BadReply(_)))
                if failures < MOST_FAILURES
                    && !matches!(error, Error::BadReply(BadReply::LoggerLost))
                    && !interrupt::has_come() =>
            {
                output::warning(error);
                failures += 1;
                continue;
            }
            Err(error) => return Err(error.into()),
        };
        let mut row = format!("{:.3},{}", sample.time_us as f64 / 1e6, sample.missed);
        for (word, (.., full)) in sample.values().iter().zip(&columns) {
            _ = write!(row, ",{}", (u32::from(*word) * full + 0x7fff) / 0xffff);
        }
        output::say(row)?;
        (written, failures) = (written + 1, 0);
    }
    Ok(logger.stop().wait()?)
}
