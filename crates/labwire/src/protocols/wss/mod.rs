//! The Wearable Stimulation System.

mod ble;
mod check;
mod codec;
mod currents;
mod demo;
mod direction;
mod message;
mod send;

use clap::{Args, ValueEnum};
use wss_proto::sim::{Quirk, Simulator};
use wss_proto::{Address, Firmware, Range};

use crate::commands::check::Check;
use crate::commands::extra::ExtraCommand;
use crate::commands::options::Handler;
use crate::commands::protocol::{Protocol, Spelling};
use crate::commands::sim::Server;
use crate::failure::{Failure, Outcome};

const SEND_EXAMPLES: &str = r#"Each unit is stopped and cleared when the tool begins, and stopped when it ends. A WSS has no known
watchdog: if the link is lost or the computer fails, switch the unit off by hand.

A message goes to the first unit, unless it has a "target" with another address (0x82 is 130, and 143
reaches every unit). Besides the protocol's own messages, you can send set_up, standard_set_up, update,
run, pause and resume, which take mA and µs. In a run, and in an update without a "target", channels 1
to 3 are the first unit's, 4 to 6 the second's, and 7 to 9 the third's.

With --vendor-files, the tool uploads the files' set-ups and starts nothing. You can then also send:
  {"type":"intensity","channel":1,"intensity":0.5}  sets a pulse between the channel's thresholds
  {"type":"magnitude","channel":1,"magnitude":0.5}  does the same, after applying the files' model
  {"type":"waveform","name":"NAME"}                 gives every channel the shapes in NAMEWF.json

Examples:
  labwire send wss --sim '{"type":"module_query","item":"settings"}'
  labwire send wss --sim --unit 0x81 --unit 0x82 '{"type":"echo","data":[18,171],"target":130}'
  labwire send wss --sim '{"type":"set_up","channels":{"1":{"outputs":["source","sink","unused","unused"],"period_ms":20}}}' '{"type":"start_stimulation"}' '{"type":"update","channel":1,"current_ma":2.5,"pulse_width_us":200}' '{"wait_s":0.2}' '{"type":"stop_stimulation"}'
  labwire send wss --sim --unit 0x81 --unit 0x82 '{"type":"standard_set_up","target":143}' '{"type":"start_stimulation","target":143}' '{"type":"update","channel":5,"current_ma":1,"pulse_width_us":200,"period_ms":25}' '{"type":"pause"}' '{"type":"resume"}'
  labwire send wss --sim '{"type":"standard_set_up"}' '{"type":"run","on_s":0.2,"rise_s":0.1,"off_s":0.1,"repeats":2,"steps":[[[1,{"current_ma":1,"pulse_width_us":200}]]]}'
  labwire send wss --port /dev/ttyUSB0 --firmware h03 --range 10 --max-current-ma 3 --max-pulse-width-us 250 --max-charge-nc 600 --max-rate-hz 50 '{"type":"echo","data":[1,2]}'"#;

#[derive(Clone, Copy, ValueEnum)]
enum FirmwareName {
    H03,
    J03,
}

impl From<FirmwareName> for Firmware {
    fn from(name: FirmwareName) -> Self {
        match name {
            FirmwareName::H03 => Self::H03,
            FirmwareName::J03 => Self::J03,
        }
    }
}

fn parse_range(text: &str) -> Result<Range, &'static str> {
    match text.to_ascii_lowercase().trim_end_matches("ma").trim() {
        "10" => Ok(Range::Ma10),
        "72" => Ok(Range::Ma72),
        _ => Err("expected 10 or 72, the highest current in mA that a unit is built for"),
    }
}

/// A decimal below 128 is refused, as `2` or `82` is more likely a slip than an address.
fn parse_address(text: &str) -> Result<Address, &'static str> {
    let number = match text.to_ascii_lowercase().strip_prefix("0x") {
        Some(digits) => u8::from_str_radix(digits, 16).ok(),
        None => text.parse().ok().filter(|number| *number >= 0x80),
    };
    number.map(Address).ok_or("expected an address such as 0x81 (the first unit), 0x82 or 0x83")
}

#[derive(Args)]
struct Addresses {
    /// A unit's address. Repeat the option for up to three units
    #[arg(long = "unit", value_name = "ADDRESS", default_value = "0x81", value_parser = parse_address)]
    units: Vec<Address>,
}

#[derive(Args)]
pub(super) struct CodecArgs {
    /// Also show each raw amplitude in mA, using the vendor's curve for a unit built for 10 or 72 mA
    #[arg(long, value_name = "MA", value_parser = parse_range)]
    range: Option<Range>,
}

#[derive(Args)]
pub(super) struct SimArgs {
    #[command(flatten)]
    addresses: Addresses,
    /// The simulated units' firmware
    #[arg(long, value_enum, ignore_case = true, default_value = "j03")]
    firmware: FirmwareName,
    /// The highest current that the simulated units are built for: 10 or 72 mA
    #[arg(long, value_name = "MA", default_value = "72", value_parser = parse_range)]
    range: Range,
    /// Answer a broadcast from the address 0x8f, which the vendor's software needs [default: each
    /// unit answers from its own address]
    #[arg(long)]
    answer_as_broadcast: bool,
}

pub(super) fn protocol() -> Protocol {
    let one_way = |options: CodecArgs, from| Ok(codec::one_way(from, options.range));
    let about_scan = "Listen for 10 seconds, and list the Bluetooth units in range";
    Protocol {
        name: wss_proto::PROTOCOL,
        device: "Wearable Stimulation System (WSS) nerve stimulator",
        spelling: Spelling::Hex,
        is_hid: false,
        codec: Handler::new(one_way),
        traffic: || Box::<codec::BothWays>::default(),
        tabulator: wss_proto::tabulator,
        illustrator: None,
        send: Handler::new(send::run),
        send_examples: SEND_EXAMPLES,
        sim: Handler::new(sim),
        demo: demo::run,
        check: Check::new(check::run),
        extra_commands: vec![ExtraCommand::with_protocol("scan", about_scan, ble::scan)],
    }
}

fn sim(options: SimArgs, server: Server) -> Outcome {
    let units = &options.addresses.units;
    if units.len() > 3 || (1..units.len()).any(|at| units[..at].contains(&units[at])) {
        return Err(Failure::usage("--unit takes up to three different addresses"));
    }
    let built = |unit: &Address| (*unit, options.firmware.into(), options.range);
    let simulator = Simulator::with_units(units.iter().map(built));
    let quirk = options.answer_as_broadcast.then_some(Quirk::AnswersAsBroadcast);
    server.serve(quirk.into_iter().fold(simulator, Simulator::quirk))
}
