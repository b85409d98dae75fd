//! Commands that a device's module adds to the tool.

use clap::{Args, Command};

use crate::commands::options::Options;
use crate::failure::Outcome;

type Run = Box<dyn Fn(&Options<'_>) -> Outcome>;

/// A command that only some devices have. Its options and subcommands are a type that derives
/// [`Args`].
pub(crate) struct ExtraCommand {
    pub(crate) name: &'static str,
    pub(crate) about: &'static str,
    /// Whether the protocol's name follows the command's.
    pub(crate) names_protocol: bool,
    pub(crate) add_options: fn(Command) -> Command,
    pub(crate) run: Run,
}

impl ExtraCommand {
    /// `labwire NAME ...`, for a command whose name says enough, such as `wheel`.
    pub(crate) fn alone<A: Args + 'static>(
        name: &'static str,
        about: &'static str,
        run: fn(A) -> Outcome,
    ) -> Self {
        let run = Box::new(move |options: &Options<'_>| run(options.parse()?));
        Self { name, about, names_protocol: false, add_options: A::augment_args, run }
    }

    /// `labwire NAME PROTOCOL ...`. Several devices may add a command of the same name.
    pub(crate) fn with_protocol<A: Args + 'static>(
        name: &'static str,
        about: &'static str,
        run: fn(A) -> Outcome,
    ) -> Self {
        Self { names_protocol: true, ..Self::alone(name, about, run) }
    }
}
