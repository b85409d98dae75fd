//! The command line's shape. A command that differs by protocol has a subcommand for each.

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use clap_complete::Shell;
use transport::Direction;

use crate::commands::{decode, demo, encode, plot, ports};
use crate::failure::{Failure, Outcome};
use crate::output;
use crate::output::render::Format;
use crate::protocols::{self, Entry};

const EXIT_STATUS: &str = "Exit status: 0 if all went well; 1 for a bad frame, a refusal or a lost \
    link; 2 for wrong usage or input that cannot be read; 130 if `send` or `demo` was interrupted.";

pub(crate) fn command() -> Command {
    let for_each = |name, about: &'static str, subcommand: fn(&Entry) -> Command| {
        Command::new(name)
            .about(about)
            .subcommands(protocols::all().iter().map(subcommand))
            .subcommand_value_name("PROTOCOL")
            .subcommand_help_heading("Protocols")
            .disable_help_subcommand(true)
            .subcommand_required(true)
            .arg_required_else_help(true)
    };
    let names = PossibleValuesParser::new(protocols::all().iter().map(|entry| entry.name));
    let binary = flag("binary", "Read raw bytes instead of text");
    Command::new("labwire")
        .about("Decode, encode, send, simulate and plot the protocols of five lab devices")
        .version(env!("CARGO_PKG_VERSION"))
        .after_help(EXIT_STATUS)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommands([
            Command::new("demo")
                .about("Run a short experiment on each simulated device, or on one")
                .args([Arg::new("protocol").value_name("PROTOCOL").value_parser(names), record()]),
            for_each(
                "decode",
                "Print the messages in hex text, raw bytes or a recording",
                |entry| (entry.codec_command)().arg(file("What to read [default: standard input]")),
            )
            .subcommand_required(false)
            .arg_required_else_help(false)
            .args([file("A recording, which names its own protocol").value_name("RECORDING")])
            .args([from(), json(), binary]),
            for_each("encode", "Turn what `decode --json` prints back into bytes", |entry| {
                (entry.codec_command)().arg(file("What to read [default: standard input]"))
            })
            .arg(from()),
            for_each(
                "send",
                "Send messages through a real session; print replies and events",
                |entry| (entry.send_command)(),
            )
            .args([json(), record().global(true)]),
            for_each("sim", "Serve a simulated serial device on a pseudo-terminal", |entry| {
                (entry.sim_command)()
            })
            .arg(json()),
            Command::new("ports").about("List serial ports and HID devices with their USB ids"),
            Command::new("plot").about("Draw what was commanded in a recording").args([
                file("The recording").value_name("RECORDING").required(true),
                path("output", "The SVG file to write")
                    .short('o')
                    .value_name("FILE.svg")
                    .required(true),
            ]),
            Command::new("completions")
                .about("Print a completion script for a shell")
                .arg(Arg::new("shell").value_parser(value_parser!(Shell)).required(true)),
        ])
}

fn flag(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).action(ArgAction::SetTrue).global(true).help(help)
}

fn path(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).value_name("FILE").value_parser(value_parser!(PathBuf)).help(help)
}

fn file(help: &'static str) -> Arg {
    path("file", help).long(None)
}

fn json() -> Arg {
    flag("json", "Print one JSON object a line")
}

fn record() -> Arg {
    path("record", "Record the traffic in a new file")
}

fn from() -> Arg {
    let sender =
        Arg::new("from").long("from").value_name("SENDER").value_parser(["host", "device"]);
    sender.global(true).help("Who sent the messages")
}

/// The options that several commands share.
pub(crate) struct Options<'a>(pub(crate) &'a ArgMatches);

impl Options<'_> {
    pub(crate) fn path(&self, name: &str) -> Option<&std::path::Path> {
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
            .ok_or(Failure::usage("say who sent the messages: --from host or --from device"))
    }
}

pub(crate) fn run(matches: &ArgMatches) -> Outcome {
    let (name, matches) = matches.subcommand().expect("a command is required");
    let (protocol, options) = match matches.subcommand() {
        Some((protocol, matches)) => (protocols::named(protocol), Options(matches)),
        None => (None, Options(matches)),
    };
    match (name, protocol) {
        ("demo", _) => demo::run(&options),
        ("decode", protocol) => decode::run(protocol, &options),
        ("encode", Some(protocol)) => encode::run(protocol, &options),
        ("send", Some(protocol)) => (protocol.send)(&options),
        ("sim", Some(protocol)) => (protocol.sim)(&options),
        ("ports", _) => ports::run(),
        ("plot", _) => plot::run(&options),
        _ => completions(*matches.get_one("shell").expect("only `completions` is left")),
    }
}

fn completions(shell: Shell) -> Outcome {
    // clap_complete panics when a write fails, as into a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command(), "labwire", &mut script);
    output::line(String::from_utf8_lossy(&script).trim_end())
}

#[test]
fn the_command_line_is_well_formed() {
    command().debug_assert();
}
