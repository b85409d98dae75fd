//! The command line's shape. A command that differs by protocol has a subcommand for each.

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, value_parser};
use clap_complete::Shell;

use crate::commands::export::{self, ExportOptions};
use crate::commands::options::Options;
use crate::commands::plot::{self, PlotOptions};
use crate::commands::protocol::{Protocol, Protocols};
use crate::commands::send::{SendOptions, Sender};
use crate::commands::sim::Server;
use crate::commands::{decode, demo, encode, ports};
use crate::failure::{Failure, Outcome};
use crate::output;

const GETTING_STARTED: &str = "\
`labwire demo` needs no hardware. If you have a device, find its port with `labwire ports`, and then run
`labwire check PROTOCOL --port PATH` with nobody attached. Most commands have further options for each
protocol, which `labwire COMMAND PROTOCOL --help` lists.

The exit status is 0 if all went well, and 1 after a bad frame, a refusal, a lost link or a failed check.
It is 2 for wrong usage or unreadable input, and 130 if `send`, `check` or `demo` was interrupted.";

const DECODE_EXAMPLES: &str = "\
The host is the computer. A capture is traffic as another program printed or saved it, such as a hex
dump, a log or a Wireshark file. A recording is a file that labwire wrote with --record.

Examples:
  echo 00 81 0b 01 04 6e c0 | labwire decode wss --from host
  labwire decode sciencemode2 capture.pcapng
  labwire decode --json session.rec";

const CHECK_REPORT: &str = "\
Run this with nobody attached. It starts no stimulation or motor, and writes nothing lasting. For each
assumption on the device's page in the manual, it prints `holds`, `DIFFERS` or `not tested`. For a bug
report, add --record FILE: that file holds both the traffic and the report.";

const SIM_PORT: &str = "\
The first line of output is what to give to --port, or to your own program. The decoded traffic follows,
until you press Ctrl-C.";

const INPUT: &str = "The file to read [default: standard input]";

const DECODE_USAGE: &str = "labwire decode PROTOCOL [--from host|device] [--json] [--binary] [FILE]
       labwire decode [--json] [--from host|device] RECORDING";

pub(crate) fn command(protocols: &Protocols) -> Command {
    let for_each = |name, about: &'static str, add_options: fn(&Protocol, Command) -> Command| {
        let subcommand = |it: &Protocol| {
            described(add_options(it, Command::new(it.name)), it.device).before_help(about)
        };
        by_protocol(name, about).subcommands(protocols.iter().map(subcommand))
    };
    let names = PossibleValuesParser::new(protocols.iter().map(|it| it.name));
    let recording =
        file("A recording to decode. It names its own protocol").value_name("RECORDING");
    let demo_protocol =
        Arg::new("protocol").value_name("PROTOCOL").help("Run only this device's experiment");
    let binary = flag("binary", "Read the input as raw bytes instead of as text");
    let shell = Arg::new("shell").value_name("SHELL").help("The shell that you use");
    let shell = shell.value_parser(value_parser!(Shell)).required(true);
    Command::new("labwire")
        .about("Check, drive, simulate and record five lab devices, and decode their traffic")
        .version(env!("CARGO_PKG_VERSION"))
        .after_help(GETTING_STARTED)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommands([
            Command::new("demo")
                .about("Run a short experiment on each simulated device, or on one")
                .args([demo_protocol.value_parser(names), record()]),
            for_each(
                "decode",
                "Print the messages in hex text, a capture, raw bytes or a recording",
                |it, command| {
                    decode::capture::add_options((it.codec.add_options)(command).arg(file(INPUT)))
                },
            )
            .subcommand_required(false)
            .arg_required_else_help(false)
            .arg(recording)
            .arg(Arg::new(decode::SURPLUS).num_args(1..).hide(true))
            .args([from(), json(), binary])
            .override_usage(DECODE_USAGE)
            .after_help(DECODE_EXAMPLES),
            for_each(
                "encode",
                "Turn JSON messages, as `decode --json` prints them, into bytes in hex",
                |it, command| (it.codec.add_options)(command).arg(file(INPUT)),
            )
            .arg(from()),
            for_each(
                "send",
                "Send JSON messages to a device or a simulator, and print its replies and events",
                |it, command| {
                    (it.send.add_options)(SendOptions::augment_args(command))
                        .after_help(it.send_examples)
                },
            )
            .args([json(), record().global(true)]),
            for_each(
                "sim",
                "Serve a simulated serial device on a pseudo-terminal or over TCP",
                |it, command| (it.sim.add_options)(command).after_help(SIM_PORT),
            )
            .args([json(), tcp()]),
            for_each(
                "check",
                "Test whether a device behaves as the manual assumes",
                |it, command| (it.check.add_options)(command).after_help(CHECK_REPORT),
            )
            .after_help(CHECK_REPORT)
            .args([json(), record().global(true)]),
            Command::new("ports").about("List serial ports and HID devices with their USB ids"),
            ExportOptions::augment_args(Command::new("export"))
                .about("Turn recordings into one CSV table, or add up each channel's stimulation"),
            PlotOptions::augment_args(Command::new("plot"))
                .about("Draw recordings over one time axis, as an SVG figure"),
        ])
        .subcommands(extra_commands(protocols))
        .subcommand(
            Command::new("completions").about("Print a completion script for a shell").arg(shell),
        )
}

/// `command` with `about` in place of the texts and the heading that derived options bring along.
fn described(command: Command, about: &'static str) -> Command {
    command.next_help_heading(None).about(about).long_about(None)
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
                |name, about| described((extra.add_options)(Command::new(name)), about);
            if !extra.names_protocol {
                commands.push(with_options(extra.name, extra.about));
                continue;
            }
            let parent = match commands.iter().position(|it| it.get_name() == extra.name) {
                Some(position) => commands.remove(position),
                None => by_protocol(extra.name, extra.about),
            };
            let subcommand = with_options(protocol.name, protocol.device).before_help(extra.about);
            commands.push(parent.subcommand(subcommand));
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
    flag("json", "Print JSON, with one object on each line")
}

fn record() -> Arg {
    path("record", "Record all traffic, with its times, in this file. It must not exist yet")
}

fn tcp() -> Arg {
    let port = Arg::new("tcp").long("tcp").value_name("PORT").value_parser(value_parser!(u16));
    port.global(true).help("Serve on this TCP port of 127.0.0.1 instead of a pseudo-terminal. With 0, any free port is taken")
}

fn from() -> Arg {
    let sender =
        Arg::new("from").long("from").value_name("SENDER").value_parser(["host", "device"]);
    sender.global(true).help("Say whether the computer (host) or the device sent the messages")
}

pub(crate) fn run(protocols: &Protocols, matches: &ArgMatches) -> Outcome {
    let (name, matches) = matches.subcommand().expect("a command is required");
    let named = matches.subcommand().and_then(|(word, rest)| Some((protocols.named(word)?, rest)));
    let (protocol, own_matches) = named.unzip();
    let options = Options(own_matches.unwrap_or(matches));
    match (name, protocol) {
        ("demo", _) => demo::run(protocols, &options),
        ("decode", Some(_)) if matches.contains_id("file") => {
            Err(Failure::usage("the protocol comes first, as in `labwire decode PROTOCOL FILE`"))
        }
        ("decode", protocol) => decode::run(protocols, protocol, &options),
        ("encode", Some(protocol)) => encode::run(protocol, &options),
        ("send", Some(protocol)) => {
            (protocol.send.run)(&options, Sender::new(protocol.name, &options)?)
        }
        ("sim", Some(protocol)) => {
            (protocol.sim.run)(&options, Server::new((protocol.traffic)(), &options))
        }
        ("check", Some(protocol)) => protocol.check.run(protocol.name, &options),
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
