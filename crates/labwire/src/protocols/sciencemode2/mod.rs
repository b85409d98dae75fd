//! The RehaStim2 and its MOTomed.

mod check;
mod demo;

use std::time::Duration;

use clap::Args;
use sciencemode2::sim::Simulator;
use sciencemode2::{ChannelList, Response, Run, Session};
use sciencemode2::{Client, Command, CommandDecoder, Config, Event, Packet, Reply, ReplyDecoder};
use serde_json::{Value, json};
use transport::Direction;

use crate::codec::{self, BAD_FRAME, Codec, Streams, to_json};
use crate::commands::check::Check;
use crate::commands::options::Handler;
use crate::commands::protocol::{NoOptions, Protocol, Spelling};
use crate::commands::send::limits::LimitOptions;
use crate::commands::send::{Connection, Sender};
use crate::commands::sim::Server;
use crate::failure::Outcome;
use crate::input::json::read_message;
use crate::link::target::SerialTarget;

const SEND_EXAMPLES: &str = r#"The pulses and the motor are stopped when the tool ends. The tool numbers the packets, so a message
needs no "number".

Examples:
  labwire send sciencemode2 --sim '{"type":"get_stimulation_mode"}'
  labwire send sciencemode2 --sim '{"type":"single_pulse","channel":1,"current_ma":10,"pulse_width_us":200}'
  labwire send sciencemode2 --sim --wait 0.5 '{"type":"init_channel_list_mode","channels":[1],"main_interval_ms":25,"inter_pulse_interval_ms":8}' '{"type":"start_channel_list_mode","pulses":[{"current_ma":10,"pulse_width_us":200}]}'
  labwire send sciencemode2 --sim '{"type":"run","on_s":0.2,"rise_s":0.1,"off_s":0.1,"repeats":2,"steps":[{"layout":{"channels":[1],"main_interval_ms":25,"inter_pulse_interval_ms":8},"pulses":[{"current_ma":10,"pulse_width_us":200}]}]}'
  labwire send sciencemode2 --sim '{"type":"start_basic_training","trainer":"leg"}' '{"wait_s":0.1}' '{"type":"stop_basic_training"}'
  labwire send sciencemode2 --port /dev/ttyUSB0 --max-current-ma 20 --max-pulse-width-us 300 --max-charge-nc 6000 --max-rate-hz 50 '{"type":"get_motomed_mode"}'"#;

#[derive(Args)]
pub(super) struct SendArgs {
    #[command(flatten)]
    target: SerialTarget,
    /// The speed at which your MOTomed begins basic training, which the protocol cannot read
    /// [default: 90, the fastest model's top speed]
    #[arg(long, value_name = "RPM")]
    basic_training_speed_rpm: Option<u8>,
    #[command(flatten)]
    limits: LimitOptions,
    /// The highest speed of the MOTomed's motor [default: 0 with --port, so the motor cannot be started]
    #[arg(long, value_name = "RPM")]
    max_motor_speed_rpm: Option<u8>,
}

#[derive(Args)]
pub(super) struct SimArgs {
    /// Simulate a stimulator with no MOTomed attached
    #[arg(long)]
    no_motomed: bool,
    /// How long the device waits for a frame before it stops stimulating. A pysciencemode script that
    /// pauses needs 2000
    #[arg(long, value_name = "MS", default_value_t = 1200, value_parser = clap::value_parser!(u64).range(1..))]
    watchdog_ms: u64,
}

pub(super) fn protocol() -> Protocol {
    const CODEC: fn(Direction) -> Box<dyn Codec> = codec::plain::<CommandDecoder, ReplyDecoder>;
    Protocol {
        name: sciencemode2::PROTOCOL,
        device: "RehaStim2 muscle stimulator and MOTomed trainer",
        spelling: Spelling::Hex,
        is_hid: false,
        codec: Handler::new(|_: NoOptions, from| Ok(CODEC(from))),
        traffic: || Box::new(Streams::new(CODEC)),
        tabulator: sciencemode2::tabulator,
        illustrator: None,
        send: Handler::new(send),
        send_examples: SEND_EXAMPLES,
        sim: Handler::new(sim),
        demo: demo::run,
        check: Check::new(check::run),
        extra_commands: Vec::new(),
    }
}

fn send(options: SendArgs, sender: Sender) -> Outcome {
    let rpm = options.max_motor_speed_rpm.unwrap_or(if options.target.sim { u8::MAX } else { 0 });
    let mut config = Config::new(options.limits.limits().motor_speed_rpm(rpm));
    if let Some(rpm) = options.basic_training_speed_rpm {
        config = config.basic_training_speed_rpm(rpm);
    }
    sender.run(Message::read, |recording| {
        let link = options.target.open(recording, sciencemode2::open_serial, Simulator::new)?;
        Ok(Client::connect(link, config).wait()?)
    })
}

fn sim(options: SimArgs, server: Server) -> Outcome {
    let device = Simulator::new().watchdog_timeout(Duration::from_millis(options.watchdog_ms));
    server.serve(if options.no_motomed { device.without_motomed() } else { device })
}

/// What `send` takes: the protocol's commands, and a timed run.
pub(crate) enum Message {
    Command(Command),
    Run(Run<ChannelList>),
}

impl Message {
    fn read(mut json: Value) -> Result<Self, String> {
        if json["type"] != "run" {
            return read_message(json).map(|packet: Packet<Command>| Self::Command(packet.message));
        }
        json.as_object_mut().map(|fields| fields.remove("type"));
        read_message(json).map(Self::Run)
    }
}

impl Connection for Client {
    type Session = Session;
    type Message = Message;

    fn send(&self, message: Message) -> Outcome<Option<Value>> {
        let command = match message {
            Message::Command(command) => command,
            Message::Run(run) => {
                return Ok(self.play(run).map(|()| Some(json!({"type": "done"}))).wait()?);
            }
        };
        Ok(Some(match Client::send(self, command).wait()? {
            Response::Reply(reply) => to_json(&reply),
            Response::Stopped(_) => json!({"type": "stopped"}),
            _ if command == Command::Watchdog => return Ok(None),
            _ => json!({"type": "done"}),
        }))
    }

    fn events(&self) -> sciencemode2::Events {
        Client::events(self)
    }

    fn describe(event: Event) -> Result<Value, Value> {
        match event {
            Event::ActualValues(values) => Ok(to_json(&Reply::ActualValues(values))),
            Event::PhaseResult(result) => Ok(to_json(&Reply::PhaseResult(result))),
            Event::Train(train) => Ok(json!({"type": "train", "event": train})),
            Event::BadFrame(error) => Ok(json!({"type": BAD_FRAME, "error": error.to_string()})),
            Event::Fault(fault) => Err(json!({"type": "fault", "error": fault.to_string()})),
            other => Ok(json!({"type": "event", "text": format!("{other:?}")})),
        }
    }

    fn is_housekeeping(message: &Message) -> bool {
        matches!(message, Message::Command(Command::InitAck { .. }))
    }

    fn close(&self) -> Outcome {
        Ok(Client::close(self).wait().map(drop)?)
    }
}
