//! The command line's shape. A command that differs by protocol has a subcommand for each.

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, value_parser};
use clap_complete::Shell;

use crate::commands::export::{self, ExportOptions};
use crate::commands::options::Options;
use crate::commands::plot::{self, PlotOptions};
use crate::commands::protocol::{Entry, Protocols};
use crate::commands::{decode, demo, encode, ports};
use crate::failure::{Failure, Outcome};
use crate::output;

const EXIT_STATUS: &str = "Exit status: 0 if all went well; 1 for a bad frame, a refusal or a lost \
    link; 2 for wrong usage or input that cannot be read; 130 if `send`, `check` or `demo` was interrupted.";

const DECODE_USAGE: &str = "labwire decode PROTOCOL [--from host|device] [--json] [--binary] [FILE]
       labwire decode [--json] [--from host|device] RECORDING";

pub(crate) fn command(protocols: &Protocols) -> Command {
    let for_each = |name, about, subcommand: fn(&Entry) -> Command| {
        by_protocol(name, about).subcommands(protocols.iter().map(subcommand))
    };
    let names = PossibleValuesParser::new(protocols.iter().map(|entry| entry.name));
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
                "Print the messages in hex text, a capture, raw bytes or a recording",
                |entry| {
                    let input = file("What to read [default: standard input]");
                    let command = decode::capture::add_options((entry.codec_command)().arg(input));
                    command.next_help_heading(None).about(entry.device).long_about(None)
                },
            )
            .subcommand_required(false)
            .arg_required_else_help(false)
            .args([file("A recording, which names its own protocol").value_name("RECORDING")])
            .arg(Arg::new(decode::SURPLUS).num_args(1..).hide(true))
            .args([from(), json(), binary])
            .override_usage(DECODE_USAGE),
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
            for_each(
                "sim",
                "Serve a simulated serial device on a pseudo-terminal or over TCP",
                |entry| (entry.sim_command)(),
            )
            .args([json(), tcp()]),
            by_protocol("check", "Test the manual's assumptions on a device, harmlessly")
                .subcommands(protocols.iter().filter_map(|entry| {
                    let command = (entry.check.as_ref()?.add_options)(Command::new(entry.name));
                    Some(command.next_help_heading(None).about(entry.device).long_about(None))
                }))
                .args([json(), record().global(true)]),
            Command::new("ports").about("List serial ports and HID devices with their USB ids"),
            ExportOptions::augment_args(Command::new("export"))
                .about("Turn recordings into one table of CSV, or sum up the stimulation"),
            PlotOptions::augment_args(Command::new("plot"))
                .about("Draw recordings over one time axis"),
        ])
        .subcommands(extra_commands(protocols))
        .subcommand(
            Command::new("completions")
                .about("Print a completion script for a shell")
                .arg(Arg::new("shell").value_parser(value_parser!(Shell)).required(true)),
        )
}

/// A command whose first argument is a protocol.
fn by_protocol(name: &'static str, about: &'static str) -> Command {
    Command::new(name)
        .about(about)
        .subcommand_value_name("PROTOCOL")
        .subcommand_help_heading("Protocols")
        .disable_help_subcommand(true)
        .subcommand_required(true)
        .arg_required_else_help(true)
}

fn extra_commands(protocols: &Protocols) -> Vec<Command> {
    let mut commands: Vec<Command> = Vec::new();
    for protocol in protocols.iter() {
        for extra in &protocol.extra_commands {
            let with_options =
                |name, about| (extra.add_options)(Command::new(name)).about(about).long_about(None);
            if !extra.names_protocol {
                commands.push(with_options(extra.name, extra.about));
                continue;
            }
            let parent = match commands.iter().position(|it| it.get_name() == extra.name) {
                Some(position) => commands.remove(position),
                None => by_protocol(extra.name, extra.about),
            };
            commands.push(parent.subcommand(with_options(protocol.name, protocol.device)));
        }
    }
    commands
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

fn tcp() -> Arg {
    let port = Arg::new("tcp").long("tcp").value_name("PORT").value_parser(value_parser!(u16));
    port.global(true).help("Serve on this port of 127.0.0.1; 0 takes any free one")
}

fn from() -> Arg {
    let sender =
        Arg::new("from").long("from").value_name("SENDER").value_parser(["host", "device"]);
    sender.global(true).help("Who sent the messages")
}

pub(crate) fn run(protocols: &Protocols, matches: &ArgMatches) -> Outcome {
    let (name, matches) = matches.subcommand().expect("a command is required");
    let named = matches.subcommand().and_then(|(word, rest)| Some((protocols.named(word)?, rest)));
    let (protocol, options) = match named {
        Some((protocol, matches)) => (Some(protocol), Options(matches)),
        None => (None, Options(matches)),
    };
    match (name, protocol) {
        ("demo", _) => demo::run(protocols, &options),
        ("decode", Some(_)) if matches.contains_id("file") => {
            Err(Failure::usage("the protocol comes first: labwire decode PROTOCOL FILE"))
        }
        ("decode", protocol) => decode::run(protocols, protocol, &options),
        ("encode", Some(protocol)) => encode::run(protocol, &options),
        ("send", Some(protocol)) => (protocol.send)(&options),
        ("sim", Some(protocol)) => (protocol.sim)(&options),
        ("check", Some(Entry { name, check: Some(check), .. })) => check.run(name, &options),
        ("ports", _) => ports::run(),
        ("export", _) => export::run(protocols, &options.parse()?),
        ("plot", _) => plot::run(protocols, &options.parse()?),
        ("completions", _) => {
            completions(protocols, *matches.get_one("shell").expect("it is required"))
        }
        _ => {
            let owners = protocols.iter().filter(|it| protocol.is_none_or(|p| p.name == it.name));
            let extra = owners.flat_map(|owner| &owner.extra_commands).find(|it| it.name == name);
            (extra.expect("every other command is a device's own").run)(&options)
        }
    }
}

fn completions(protocols: &Protocols, shell: Shell) -> Outcome {
    // clap_complete panics when a write fails, as into a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command(protocols), "labwire", &mut script);
    output::line(String::from_utf8_lossy(&script).trim_end())
}

#[test]
fn the_command_line_is_well_formed() {
    command(&crate::protocols::all()).debug_assert();
}
