//! The Serial Wombat 18AB or 4A, on its UART.

mod check;
mod demo;
mod log;

use std::time::Duration;

use clap::Args;
use serde_json::{Value, json};
use serialwombat::sim::Simulator;
use serialwombat::{Chip, Client, Command, CommandDecoder, Config, Event, ReplyDecoder, Session};
use transport::Direction;

use crate::codec::{self, BAD_FRAME, Codec, Decoded, Streams, Traffic, to_json};
use crate::commands::check::Check;
use crate::commands::extra::ExtraCommand;
use crate::commands::options::Handler;
use crate::commands::protocol::{NoOptions, Protocol, Spelling};
use crate::commands::send::{Connection, Sender};
use crate::commands::sim::Server;
use crate::failure::Outcome;
use crate::input::json::read_message;
use crate::link::target::SerialTarget;

const SEND_EXAMPLES: &str = r#"Pins keep their modes and values when the tool ends. For read_public_data, the "id" 75 is the supply
voltage, and 100 to 119 are the voltages of pins 0 to 19. All of these are in mV.

Examples:
  labwire send serialwombat --sim '{"type":"version"}' '{"type":"read_public_data","id":75}'
  labwire send serialwombat --sim '{"type":"analog_config","pin":0}' '{"type":"read_public_data","id":100}'
  labwire send serialwombat --sim '{"type":"servo_config","pin":5,"position":0,"reverse":false}' '{"type":"write_public_data","pin":5,"value":32768}'
  labwire send serialwombat --sim '{"type":"queue_init","address":0,"size":16,"queue_type":"bytes"}' '{"type":"queue_add","address":0,"data":[104,105]}' '{"type":"queue_read","address":0,"max_count":6}'
  labwire send serialwombat --sim --allow-dangerous-commands '{"type":"read_ram","address":583}'
  labwire send serialwombat --port /dev/ttyUSB0 '{"type":"digital_config","pin":6,"state":"high","pull_up":false,"pull_down":false,"open_drain":false}'"#;

#[derive(Args)]
pub(super) struct SendArgs {
    #[command(flatten)]
    target: SerialTarget,
    /// Allow commands that can corrupt the chip: RAM access, flash writes, calibration, the clock, the
    /// second interface
    #[arg(long)]
    allow_dangerous_commands: bool,
    /// How long to wait for each reply
    #[arg(long, value_name = "MS", default_value_t = 250, value_parser = clap::value_parser!(u64).range(2..=60_000))]
    reply_timeout_ms: u64,
}

#[derive(Args)]
pub(super) struct SimArgs {
    /// Put a voltage on a pin, as in 0=1650. The supply is 3300 mV. The option may be repeated
    #[arg(long, value_name = "PIN=MV", value_parser = parse_input)]
    input: Vec<(u8, u16)>,
}

fn parse_input(text: &str) -> Result<(u8, u16), &'static str> {
    let pair = text.split_once('=');
    let pair = pair.and_then(|(pin, mv)| Some((pin.trim().parse().ok()?, mv.trim().parse().ok()?)));
    pair.filter(|(pin, mv)| *pin < 20 && *mv <= 3300)
        .ok_or("expected a pin from 0 to 19 and a voltage from 0 to 3300 mV, as in 0=1650")
}

pub(super) fn protocol() -> Protocol {
    const CODEC: fn(Direction) -> Box<dyn Codec> = codec::plain::<CommandDecoder, ReplyDecoder>;
    let about_log = "Sample pins by the chip's own clock, and write CSV until you press Ctrl-C";
    Protocol {
        name: serialwombat::PROTOCOL,
        device: "Serial Wombat 18AB I/O chip",
        spelling: Spelling::Hex,
        is_hid: false,
        codec: Handler::new(|_: NoOptions, from| Ok(CODEC(from))),
        traffic: || Box::new(Turns { streams: Streams::new(CODEC), has_resynced: false }),
        tabulator: serialwombat::tabulator,
        illustrator: None,
        send: Handler::new(send),
        send_examples: SEND_EXAMPLES,
        sim: Handler::new(sim),
        demo: demo::run,
        check: Check::new(check::run),
        extra_commands: vec![ExtraCommand::with_protocol("log", about_log, log::run)],
    }
}

fn send(options: SendArgs, sender: Sender) -> Outcome {
    let config = Config::new()
        .allow_dangerous_commands(options.allow_dangerous_commands)
        .reply_timeout(Duration::from_millis(options.reply_timeout_ms));
    sender.run(read_message::<Command>, |recording| {
        let link = options.target.open(recording, serialwombat::open_serial, Simulator::new)?;
        Ok(Client::connect(link, config).wait()?)
    })
}

fn sim(options: SimArgs, server: Server) -> Outcome {
    let mut device = Simulator::new();
    options.input.into_iter().for_each(|(pin, mv)| device.set_analog_mv(pin, mv));
    server.serve(device)
}

/// Replies have no framing, but a host's resync shows that it has given up on an unfinished one.
/// Without that, one lost byte would shift the rest of a recording.
struct Turns {
    streams: Streams,
    has_resynced: bool,
}

impl Traffic for Turns {
    fn chunk(&mut self, from: Direction, bytes: &[u8]) -> Vec<Decoded> {
        let mut found = Vec::new();
        match from {
            Direction::FromHost => self.has_resynced |= bytes.starts_with(b"UUUUUUUU"),
            Direction::FromDevice if std::mem::take(&mut self.has_resynced) => {
                found = self.streams.finish(from);
            }
            Direction::FromDevice => {}
        }
        found.extend(self.streams.chunk(from, bytes));
        found
    }

    fn finish(&mut self, from: Direction) -> Vec<Decoded> {
        self.streams.finish(from)
    }
}

impl Connection for Client {
    type Session = Session;
    type Message = Command;

    fn send(&self, command: Command) -> Outcome<Option<Value>> {
        Ok(Some(to_json(&Chip::send(self, command).wait()?)))
    }

    fn events(&self) -> serialwombat::Events {
        Client::events(self)
    }

    fn describe(event: Event) -> Result<Value, Value> {
        Ok(match event {
            Event::NoReply(command) => json!({"type": "no_reply", "command": to_json(&command)}),
            Event::BadFrame(error) => json!({"type": BAD_FRAME, "error": error.to_string()}),
            other => json!({"type": "event", "text": format!("{other:?}")}),
        })
    }

    fn close(&self) -> Outcome {
        Ok(Client::close(self).wait()?)
    }
}
