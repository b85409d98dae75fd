//! Options that several commands share.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Command, FromArgMatches};
use transport::Direction;

use crate::failure::{Failure, Outcome};
use crate::output::{self, render::Format};

/// What the command line gave to one command.
pub(crate) struct Options<'a>(pub(crate) &'a ArgMatches);

impl Options<'_> {
    pub(crate) fn parse<A: FromArgMatches>(&self) -> Outcome<A> {
        A::from_arg_matches(self.0).map_err(Failure::usage)
    }

    /// The long names of those of `command`'s options that were given.
    pub(crate) fn given<'a>(&self, command: &'a Command) -> Vec<&'a str> {
        let is_given = |option: &&Arg| {
            self.0.value_source(option.get_id().as_str()) == Some(ValueSource::CommandLine)
        };
        command.get_arguments().filter(is_given).filter_map(Arg::get_long).collect()
    }

    pub(crate) fn warn_of_unused(&self, command: &Command, reason: &str) {
        for name in self.given(command) {
            output::warning(format_args!("--{name} is not used: {reason}"));
        }
    }

    pub(crate) fn path(&self, name: &str) -> Option<&Path> {
        self.0.get_one::<PathBuf>(name).map(PathBuf::as_path)
    }

    pub(crate) fn format(&self) -> Format {
        if self.0.get_flag("json") { Format::Json } else { Format::Text }
    }

    pub(crate) fn sender(&self) -> Option<Direction> {
        let is_host = self.0.get_one::<String>("from")? == "host";
        Some(if is_host { Direction::FromHost } else { Direction::FromDevice })
    }

    pub(crate) fn required_sender(&self) -> Outcome<Direction> {
        self.sender()
            .ok_or(Failure::usage("say who sent the messages, with --from host or --from device"))
    }
}

pub(crate) fn parse_amount(text: &str) -> Result<f64, &'static str> {
    let amount = text.parse().ok().filter(|amount: &f64| amount.is_finite() && *amount >= 0.0);
    amount.ok_or("expected a number that is not negative, such as 12.5")
}

pub(crate) fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    Duration::try_from_secs_f64(parse_amount(text)?).map_err(|_| "that time is too long")
}

/// Refuses an output file of another kind: it could be a recording, and those are never overwritten.
pub(crate) fn require_ending(path: &Path, ending: &str) -> Outcome {
    match path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(ending)) {
        true => Ok(()),
        false => {
            Err(Failure::usage(format_args!("the output file {path:?} does not end in .{ending}")))
        }
    }
}
