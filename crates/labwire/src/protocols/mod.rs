//! What the tool needs of a protocol. To add one, write a module and list it in [`all`].

mod crankhid;
mod hsc2011;
mod sciencemode2;
mod serialwombat;
mod wss;

use std::sync::LazyLock;

use clap::{Args, Command, FromArgMatches};
use transport::Direction;

use crate::cli::Options;
use crate::codec::{Codec, Traffic};
use crate::commands::plot::Plotter;
use crate::commands::send::{SendOptions, Sender};
use crate::commands::sim::Server;
use crate::failure::{Failure, Outcome};
use crate::link::recording::Recording;

pub(crate) fn all() -> &'static [Entry] {
    static ALL: LazyLock<Vec<Entry>> = LazyLock::new(|| {
        vec![
            Entry::of::<sciencemode2::ScienceMode2>(),
            Entry::of::<wss::Wss>(),
            Entry::of::<serialwombat::SerialWombat>(),
            Entry::of::<hsc2011::Hsc2011>(),
            Entry::of::<crankhid::CrankHid>(),
        ]
    });
    &ALL
}

pub(crate) fn named(name: &str) -> Option<&'static Entry> {
    all().iter().find(|entry| entry.name == name)
}

pub(crate) fn names() -> String {
    all().iter().map(|entry| entry.name).collect::<Vec<_>>().join(", ")
}

/// How `decode` reads, and `encode` writes, a protocol's bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Spelling {
    Hex,
    /// The protocol is text already.
    Lines,
}

#[derive(Args)]
pub(crate) struct NoOptions {}

pub(crate) trait Protocol {
    const NAME: &'static str;
    const DEVICE: &'static str;
    const SPELLING: Spelling = Spelling::Hex;
    /// Ends `send --help`. Every line with `--sim` is run by a test, so each must work as it is.
    const SEND_EXAMPLES: &'static str;

    /// For `decode` and `encode`.
    type CodecOptions: Args;
    type SendOptions: Args;
    type SimOptions: Args;

    fn codec(options: Self::CodecOptions, from: Direction) -> Outcome<Box<dyn Codec>>;

    /// Reads both directions, with no options to go by.
    fn traffic() -> Box<dyn Traffic>;

    fn send(options: Self::SendOptions, sender: Sender<'_>) -> Outcome;

    fn sim(options: Self::SimOptions, server: Server) -> Outcome;

    /// Takes under three seconds.
    fn demo(recording: &Recording) -> Outcome;

    fn plotter() -> Option<Box<dyn Plotter>> {
        None
    }
}

/// A [`Protocol`] without its types, so that all can stand in one list.
pub(crate) struct Entry {
    pub(crate) name: &'static str,
    pub(crate) device: &'static str,
    pub(crate) spelling: Spelling,
    pub(crate) codec_command: fn() -> Command,
    pub(crate) send_command: fn() -> Command,
    pub(crate) sim_command: fn() -> Command,
    pub(crate) codec: fn(&Options<'_>, Direction) -> Outcome<Box<dyn Codec>>,
    pub(crate) traffic: fn() -> Box<dyn Traffic>,
    pub(crate) send: fn(&Options<'_>) -> Outcome,
    pub(crate) sim: fn(&Options<'_>) -> Outcome,
    pub(crate) demo: fn(&Recording) -> Outcome,
    pub(crate) plotter: fn() -> Option<Box<dyn Plotter>>,
}

impl Entry {
    fn of<P: Protocol>() -> Self {
        fn command<P: Protocol, A: Args>(start: fn(Command) -> Command) -> Command {
            let command = A::augment_args(start(Command::new(P::NAME)));
            command.next_help_heading(None).about(P::DEVICE).long_about(None)
        }
        fn parse<A: FromArgMatches>(options: &Options<'_>) -> Outcome<A> {
            A::from_arg_matches(options.0).map_err(Failure::usage)
        }
        Self {
            name: P::NAME,
            device: P::DEVICE,
            spelling: P::SPELLING,
            codec_command: || command::<P, P::CodecOptions>(|bare| bare),
            send_command: || {
                command::<P, P::SendOptions>(SendOptions::augment_args).after_help(P::SEND_EXAMPLES)
            },
            sim_command: || command::<P, P::SimOptions>(|bare| bare),
            codec: |options, from| P::codec(parse(options)?, from),
            traffic: P::traffic,
            send: |options| {
                let (format, record) = (options.format(), options.path("record"));
                let sender = Sender { options: parse(options)?, format, record, protocol: P::NAME };
                P::send(parse(options)?, sender)
            },
            sim: |options| {
                P::sim(parse(options)?, Server { format: options.format(), traffic: P::traffic() })
            },
            demo: P::demo,
            plotter: P::plotter,
        }
    }
}
