//! What the commands need to know of a protocol. Each device's module fills in a [`Protocol`].

use clap::Args;
use transport::Direction;
use transport::record::Reader;
use transport::record::table::Tabulate;

use crate::codec::{Codec, Traffic};
use crate::commands::check::Check;
use crate::commands::extra::ExtraCommand;
use crate::commands::options::Handler;
use crate::commands::send::Sender;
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

pub(crate) struct Protocol {
    pub(crate) name: &'static str,
    pub(crate) device: &'static str,
    pub(crate) spelling: Spelling,
    /// Whether the device exchanges HID reports, and not a stream of bytes.
    pub(crate) is_hid: bool,
    /// Makes one sender's codec, for `decode` and `encode`.
    pub(crate) codec: Handler<Direction, Box<dyn Codec>>,
    /// A decoder of both directions, for recordings and `sim`, where no option can guide it.
    pub(crate) traffic: fn() -> Box<dyn Traffic>,
    /// Turns a recording into rows, for `export` and `plot`.
    pub(crate) tabulator: fn() -> Box<dyn Tabulate>,
    /// Draws what a recording holds besides values over time.
    pub(crate) illustrator: Option<fn() -> Box<dyn Illustrator>>,
    pub(crate) send: Handler<Sender>,
    /// Ends `send --help`. Every line with `--sim` is run by a test, so each must work as it is.
    pub(crate) send_examples: &'static str,
    pub(crate) sim: Handler<Server>,
    /// Runs a short experiment on the simulator, in under three seconds.
    pub(crate) demo: fn(&Recording) -> Outcome,
    /// Tests the assumptions on the device's page.
    pub(crate) check: Check,
    /// Commands that only this device has.
    pub(crate) extra_commands: Vec<ExtraCommand>,
}

/// Every protocol that the tool knows.
pub(crate) struct Protocols(pub(crate) Vec<Protocol>);

impl Protocols {
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Protocol> {
        self.0.iter()
    }

    pub(crate) fn named(&self, name: &str) -> Option<&Protocol> {
        self.iter().find(|it| it.name == name)
    }

    /// Reads a recording's header, and finds its protocol.
    pub(crate) fn open_recording(&self, input: Input) -> Outcome<(Reader<Input>, &Protocol)> {
        let reader = Reader::new(input).map_err(Failure::usage)?;
        let name = reader.protocol();
        let protocol = self.named(name).ok_or_else(|| {
            Failure::Usage(format!(
                "the recording is of the protocol {name:?}, which this labwire does not know"
            ))
        })?;
        Ok((reader, protocol))
    }

    /// The names, as a list for an error message.
    pub(crate) fn names(&self) -> String {
        self.iter().map(|it| it.name).collect::<Vec<_>>().join(", ")
    }
}
