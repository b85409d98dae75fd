//! Options that several commands share.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};
use transport::Direction;

use crate::failure::{Failure, Outcome};
use crate::output::{self, render::Format};

/// What the command line gave to one command.
pub(crate) struct Options<'a>(pub(crate) &'a ArgMatches);

impl Options<'_> {
    pub(crate) fn parse<A: FromArgMatches>(&self) -> Outcome<A> {
        A::from_arg_matches(self.0).map_err(Failure::usage)
    }

    /// The long names of the options that were given, of those that `add_options` adds.
    pub(crate) fn given(&self, add_options: fn(Command) -> Command) -> Vec<String> {
        let is_given = |option: &&Arg| {
            self.0.value_source(option.get_id().as_str()) == Some(ValueSource::CommandLine)
        };
        let command = add_options(Command::new(""));
        command.get_arguments().filter(is_given).filter_map(Arg::get_long).map(Into::into).collect()
    }

    pub(crate) fn warn_of_unused(&self, add_options: fn(Command) -> Command, reason: &str) {
        for name in self.given(add_options) {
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

type Run<C, T> = Box<dyn Fn(&Options<'_>, C) -> Outcome<T>>;

/// A device's part in a command: a function, and the options that it takes from the command line.
/// The command also hands it a `C`.
pub(crate) struct Handler<C, T = ()> {
    pub(crate) add_options: fn(Command) -> Command,
    pub(crate) run: Run<C, T>,
}

impl<C: 'static, T: 'static> Handler<C, T> {
    pub(crate) fn new<A: Args + 'static>(run: fn(A, C) -> Outcome<T>) -> Self {
        let run = Box::new(move |options: &Options<'_>, context| run(options.parse()?, context));
        Self { add_options: A::augment_args, run }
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
    let is_right = path.extension().is_some_and(|it| it.eq_ignore_ascii_case(ending));
    let wrong = || Failure::usage(format!("the output file {path:?} does not end in .{ending}"));
    is_right.then_some(()).ok_or_else(wrong)
}
