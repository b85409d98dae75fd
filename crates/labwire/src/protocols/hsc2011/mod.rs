//! The EduBuzzer base station and its buzzers.

mod check;
mod demo;
mod lines;
mod players;
mod programs;
mod send;

use std::time::Duration;

use clap::Args;
use hsc2011_line::sim::Simulator;
use hsc2011_line::{Address, Client, CommandDecoder, Config, ReplyDecoder};
use transport::Direction;

use crate::codec::{self, Codec, Streams};
use crate::commands::check::Check;
use crate::commands::extra::ExtraCommand;
use crate::commands::options::{Handler, parse_seconds};
use crate::commands::protocol::{Protocol, Spelling};
use crate::commands::send::Sender;
use crate::commands::sim::Server;
use crate::failure::{Failure, Outcome};
use crate::link::recording::Recording;
use crate::link::target::SerialTarget;
use lines::Lines;
use players::Players;
use programs::Disassembling;

const SEND_EXAMPLES: &str = r#"The tool numbers the packets, answers the buzzers' logins, and turns on the events of all buttons.
"dst" is the buzzer's address, and "src" may be left out.

Besides the protocol's own messages, you can send time_reactions, calibrate and recover. There are also
read_memory, write_memory and upload, which take data of any length and fail if the buzzer reports an error.

Examples:
  labwire send hsc2011 --sim '{"type":"list_addresses"}'
  labwire send hsc2011 --sim '{"type":"set_state","dst":"C01DC0FFEBEEF001","rgb":[0,255,0],"tone_hz":440,"leds":[true,null,null,false]}'
  labwire send hsc2011 --sim '{"type":"write_memory","dst":"C01DC0FFEBEEF001","addr":16,"data":[1,2,3]}' '{"type":"read_memory","dst":"C01DC0FFEBEEF001","addr":16,"length":40}'
  labwire send hsc2011 --sim '{"type":"upload","dst":"C01DC0FFEBEEF002","code":[154,18,52,145,181,157,156],"entry":16,"stacksize":256}'
  labwire send hsc2011 --sim '{"type":"time_reactions","buzzers":["C01DC0FFEBEEF001"],"delay_s":0.2,"deadline_s":0.3,"rgb":[0,255,0]}'
  labwire send hsc2011 --port /dev/ttyUSB0 '{"type":"recover","dst":"C01DC0FFEBEEF001"}'
  labwire send hsc2011 --port /dev/ttyUSB0 --wait 60 '{"type":"list_addresses"}'"#;

/// Where the base station is.
#[derive(Args)]
pub(super) struct BaseArgs {
    #[command(flatten)]
    target: SerialTarget,
    /// The address that the buzzers have for their base station. The board takes it until it is
    /// switched off [default: the base address that the board has]
    #[arg(long, value_name = "HEX")]
    address: Option<Address>,
    /// How many buzzers --sim simulates. Their addresses count up from C01DC0FFEBEEF001
    #[arg(long, value_name = "COUNT", default_value_t = 2, conflicts_with = "port")]
    buzzers: u8,
}

impl BaseArgs {
    fn connect(&self, recording: &Recording) -> Outcome<Client> {
        let config = self.address.map_or(Config::new(), |address| Config::new().address(address));
        let simulator = || Simulator::new().buzzers(self.buzzers);
        let link = self.target.open(recording, hsc2011_line::open_serial, simulator)?;
        Ok(Client::connect(link, config).wait()?)
    }
}

#[derive(Args)]
pub(super) struct CodecArgs {
    /// Also disassemble the data of each memory write and read, under the key `code`
    #[arg(long)]
    disassemble: bool,
}

#[derive(Args)]
pub(super) struct SimArgs {
    /// How many buzzers to simulate. Their addresses count up from C01DC0FFEBEEF001
    #[arg(long, value_name = "COUNT", default_value_t = 0)]
    buzzers: u8,
    /// Press button 0 of one buzzer after the other, at this interval
    #[arg(long, value_name = "SECONDS", requires = "buzzers", value_parser = parse_interval)]
    press_every: Option<Duration>,
    /// The share of the radio's packets that is lost
    #[arg(long, value_name = "PERCENT", default_value_t = 0, value_parser = clap::value_parser!(u8).range(..=100))]
    loss_percent: u8,
}

fn parse_interval(text: &str) -> Result<Duration, &'static str> {
    let interval = Some(parse_seconds(text)?).filter(|interval| interval.as_millis() >= 200);
    interval.ok_or("expected at least 0.2, since a press and its release take that long")
}

pub(super) fn protocol() -> Protocol {
    let about_upload = "Load a compiled program into a buzzer, and start it";
    let about_list = "List the instructions of a buzzer's compiled program";
    Protocol {
        name: hsc2011_line::PROTOCOL,
        device: "EduBuzzer base station and radio buzzers",
        spelling: Spelling::Lines,
        is_hid: false,
        codec: Handler::new(codec),
        traffic: || Box::new(Streams::new(codec::plain::<CommandDecoder, ReplyDecoder>)),
        tabulator: hsc2011_line::tabulator,
        illustrator: None,
        send: Handler::new(send),
        send_examples: SEND_EXAMPLES,
        sim: Handler::new(sim),
        demo: demo::run,
        check: Check::new(check::run),
        extra_commands: vec![
            ExtraCommand::with_protocol("upload", about_upload, programs::upload),
            ExtraCommand::with_protocol("disassemble", about_list, programs::list),
        ],
    }
}

fn codec(options: CodecArgs, from: Direction) -> Outcome<Box<dyn Codec>> {
    let lines = Lines::new(codec::plain::<CommandDecoder, ReplyDecoder>(from));
    Ok(if options.disassemble { Box::new(Disassembling::new(lines)) } else { Box::new(lines) })
}

fn send(options: BaseArgs, sender: Sender) -> Outcome {
    sender.run(send::read, |recording| options.connect(recording))
}

fn sim(options: SimArgs, server: Server) -> Outcome {
    let loss = f64::from(options.loss_percent) / 100.0;
    let device = Simulator::new().buzzers(options.buzzers).radio_loss(loss, 0);
    match options.press_every {
        Some(_) if options.buzzers == 0 => {
            Err(Failure::usage("--press-every needs at least one buzzer"))
        }
        Some(interval) => server.serve(Players::new(device, options.buzzers, interval)),
        None => server.serve(device),
    }
}
