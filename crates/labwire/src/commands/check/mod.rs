//! `labwire check`: tests the manual's assumptions on a device.

#[cfg(test)]
pub(crate) mod altered;
mod print;
pub(crate) mod report;

use clap::{Args, Command};

use crate::commands::options::Options;
use crate::failure::{Failure, Outcome};
use crate::link::interrupt;
use crate::link::recording::Recording;
use report::Report;

type Run = Box<dyn Fn(&Options<'_>, &Recording, &mut Report) -> Outcome>;

/// One device's checks, and the options that they take.
pub(crate) struct Check {
    pub(crate) add_options: fn(Command) -> Command,
    run: Run,
}

impl Check {
    /// `run` connects, and gives each assumption on the device's page a verdict. It must start no
    /// stimulation or motor, and write nothing lasting.
    pub(crate) fn new<A: Args + 'static>(run: fn(A, &Recording, &mut Report) -> Outcome) -> Self {
        let run: Run =
            Box::new(move |options, recording, report| run(options.parse()?, recording, report));
        Self { add_options: A::augment_args, run }
    }

    /// Runs the checks and prints the report, also if they ended early.
    pub(crate) fn run(&self, protocol: &str, options: &Options<'_>) -> Outcome {
        interrupt::catch(130)?;
        let recording = Recording::start(options.path("record"), protocol)?;
        let mut report = Report::default();
        let checked = (self.run)(options, &recording, &mut report);
        let error = match &checked {
            Err(Failure::Usage(_)) => return checked,
            Err(Failure::Failed(cause)) => Some(cause.as_str()),
            _ => None,
        };
        let is_simulated = matches!(options.0.try_get_one("sim"), Ok(Some(&true)));
        let lines = print::lines(protocol, is_simulated, &report, error);
        let recorded = print::record(&lines, &recording).and(recording.finish());
        let printed = print::show(&lines, options.format());
        let differing = report.differing().join(", ");
        let differs = format!("the device is not as the manual assumes: {differing}");
        let verdict = if differing.is_empty() { Ok(()) } else { Err(Failure::Failed(differs)) };
        checked.and(verdict).and(recorded).and(printed)
    }
}
