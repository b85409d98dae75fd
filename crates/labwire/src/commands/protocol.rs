//! What the commands need to know of a protocol. Each device's module implements [`Protocol`].

use clap::{Args, Command};
use transport::Direction;
use transport::record::Reader;
use transport::record::table::Tabulate;

use crate::codec::{Codec, Traffic};
use crate::commands::check::Check;
use crate::commands::extra::ExtraCommand;
use crate::commands::options::Options;
use crate::commands::send::{SendOptions, Sender};
use crate::commands::sim::Server;
use crate::failure::{Failure, Outcome};
use crate::input::Input;
use crate::link::recording::Recording;
use crate::output::figure::Illustrator;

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
    /// Whether the device exchanges HID reports, and not a stream of bytes.
    const IS_HID: bool = false;
    /// Ends `send --help`. Every line with `--sim` is run by a test, so each must work as it is.
    const SEND_EXAMPLES: &'static str;

    /// The options of `decode` and `encode`.
    type CodecOptions: Args;
    type SendOptions: Args;
    type SimOptions: Args;

    fn codec(options: Self::CodecOptions, from: Direction) -> Outcome<Box<dyn Codec>>;

    /// A decoder of both directions, for recordings and `sim`, where no option can guide it.
    fn traffic() -> Box<dyn Traffic>;

    /// Turns a recording into rows, for `export` and `plot`.
    fn tabulator() -> Box<dyn Tabulate>;

    fn send(options: Self::SendOptions, sender: Sender<'_>) -> Outcome;

    fn sim(options: Self::SimOptions, server: Server) -> Outcome;

    /// Runs a short experiment on the simulator, in under three seconds.
    fn demo(recording: &Recording) -> Outcome;

    /// Draws what a recording holds besides values over time.
    fn illustrator() -> Option<Box<dyn Illustrator>> {
        None
    }

    /// Tests the assumptions on the device's page.
    fn check() -> Check;

    /// Commands that only this device has.
    fn extra_commands() -> Vec<ExtraCommand> {
        Vec::new()
    }
}

/// A [`Protocol`] without its types, so that all can stand in one list.
pub(crate) struct Entry {
    pub(crate) name: &'static str,
    pub(crate) device: &'static str,
    pub(crate) spelling: Spelling,
    pub(crate) is_hid: bool,
    pub(crate) codec_command: fn() -> Command,
    pub(crate) send_command: fn() -> Command,
    pub(crate) sim_command: fn() -> Command,
    pub(crate) codec: fn(&Options<'_>, Direction) -> Outcome<Box<dyn Codec>>,
    pub(crate) traffic: fn() -> Box<dyn Traffic>,
    pub(crate) send: fn(&Options<'_>) -> Outcome,
    pub(crate) sim: fn(&Options<'_>) -> Outcome,
    pub(crate) demo: fn(&Recording) -> Outcome,
    pub(crate) tabulator: fn() -> Box<dyn Tabulate>,
    pub(crate) illustrator: fn() -> Option<Box<dyn Illustrator>>,
    pub(crate) check: Check,
    pub(crate) extra_commands: Vec<ExtraCommand>,
}

impl Entry {
    pub(crate) fn of<P: Protocol>() -> Self {
        fn command<P: Protocol, A: Args>(start: fn(Command) -> Command) -> Command {
            let command = A::augment_args(start(Command::new(P::NAME)));
            command.next_help_heading(None).about(P::DEVICE).long_about(None)
        }
        Self {
            name: P::NAME,
            device: P::DEVICE,
            spelling: P::SPELLING,
            is_hid: P::IS_HID,
            codec_command: || command::<P, P::CodecOptions>(|bare| bare),
            send_command: || {
                command::<P, P::SendOptions>(SendOptions::augment_args).after_help(P::SEND_EXAMPLES)
            },
            sim_command: || command::<P, P::SimOptions>(|bare| bare),
            codec: |options, from| P::codec(options.parse()?, from),
            traffic: P::traffic,
            send: |options| {
                let (format, record) = (options.format(), options.path("record"));
                let sender =
                    Sender { options: options.parse()?, format, record, protocol: P::NAME };
                P::send(options.parse()?, sender)
            },
            sim: |options| {
                let (format, tcp_port) = (options.format(), options.0.get_one("tcp").copied());
                P::sim(options.parse()?, Server { format, traffic: P::traffic(), tcp_port })
            },
            demo: P::demo,
            tabulator: P::tabulator,
            illustrator: P::illustrator,
            check: P::check(),
            extra_commands: P::extra_commands(),
        }
    }
}

/// Every protocol that the tool knows.
pub(crate) struct Protocols(pub(crate) Vec<Entry>);

impl Protocols {
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Entry> {
        self.0.iter()
    }

    pub(crate) fn named(&self, name: &str) -> Option<&Entry> {
        self.iter().find(|entry| entry.name == name)
    }

    /// Reads a recording's header, and finds its protocol.
    pub(crate) fn open_recording(&self, input: Input) -> Outcome<(Reader<Input>, &Entry)> {
        let reader = Reader::new(input).map_err(Failure::usage)?;
        let unknown = || {
            Failure::usage(format_args!(
                "the recording is of the protocol {:?}, which this labwire does not know",
                reader.protocol()
            ))
        };
        let protocol = self.named(reader.protocol()).ok_or_else(unknown)?;
        Ok((reader, protocol))
    }

    /// The names, as a list for an error message.
    pub(crate) fn names(&self) -> String {
        self.iter().map(|entry| entry.name).collect::<Vec<_>>().join(", ")
    }
}
