//! The USB crank and cam signal simulator.

mod check;
mod demo;
mod lines;
mod reports;
mod send;
mod target;
mod wheel;

use clap::Args;
use crankhid_proto::{Command, CommandDecoder, InputDecoder, ReplyDecoder};
use transport::Direction;

use crate::codec::{self, Codec, Plain};
use crate::commands::check::Check;
use crate::commands::extra::ExtraCommand;
use crate::commands::options::Handler;
use crate::commands::protocol::{NoOptions, Protocol, Spelling};
use crate::commands::sim::Server;
use crate::failure::{Failure, Outcome};

const SEND_EXAMPLES: &str = r#"The device goes on giving its signals after the tool ends.

Besides the protocol's own commands, you can send these messages, which each do a whole job:
stop_and_write_engine, stop_and_write_crank, stop_and_write_cam, stop_and_write_channel, read_channel,
write_gradient, write_sweep, write_cranking, read_gradient, save_nvram, load_nvram, clear_nvram and
input_report. stop_and_write_engine takes the options of `labwire wheel show` as its fields.

The device counts angles in ticks, with 15360 to a revolution. If your hardware differs, add
"ticks_per_revolution" to the wheel. It counts times in ticks of 10 ns.

Examples:
  labwire send crankhid --sim '{"type":"get_revision"}'
  labwire send crankhid --sim '{"type":"stop_and_write_engine","engine":"gm-58x"}' '{"type":"set_speed","speed_rpm":800}' '{"type":"start"}'
  labwire send crankhid --sim '{"type":"stop_and_write_engine","engine":"bmw-n20","signal":"cam","shift_deg":-20}'
  labwire send crankhid --sim '{"type":"write_sweep","from_rpm":800,"to_rpm":6000,"period_ms":4000,"count":100}' '{"type":"start_gradient"}'
  labwire send crankhid --sim '{"type":"write_cranking","mean_rpm":200,"ripple_rpm":50,"cylinders":4,"duration_ms":3000}' '{"type":"start_gradient"}'
  labwire send crankhid --sim '{"type":"stop_and_write_crank","channel":0,"pattern":"60-2"}' '{"type":"set_speed","speed_rpm":800}' '{"type":"start"}' '{"type":"save_nvram"}'
  labwire send crankhid --sim '{"type":"stop_and_write_crank","channel":0,"pattern":"36-2-2-2","gap_positions":[13,16,31]}'
  labwire send crankhid --sim '{"type":"stop_and_write_cam","channel":1,"teeth_deg":[[90,450]]}' '{"type":"read_channel","channel":1}'
  labwire send crankhid --sim --watch 0.1 --wait 0.5 '{"type":"write_gradient","steps":[{"period_ms":400,"speed_rpm":6000}]}' '{"type":"start_gradient"}'
  labwire send crankhid --port /dev/hidraw0 '{"type":"input_report"}'"#;

#[derive(Args)]
pub(super) struct CodecArgs {
    /// Take the bytes as the device's 3-byte input reports instead of 32-byte feature reports
    #[arg(long)]
    input_reports: bool,
}

pub(super) fn protocol() -> Protocol {
    let about_wheel = "List, import, draw and export trigger wheels";
    Protocol {
        name: crankhid_proto::PROTOCOL,
        device: "USB HID crank and cam signal simulator",
        spelling: Spelling::Hex,
        is_hid: true,
        codec: Handler::new(codec),
        traffic: || Box::<reports::Transfers>::default(),
        tabulator: crankhid_proto::tabulator,
        illustrator: Some(|| Box::<wheel::recorded::Tables>::default()),
        send: Handler::new(send::run),
        send_examples: SEND_EXAMPLES,
        sim: Handler::new(sim),
        demo: demo::run,
        check: Check::new(check::run),
        extra_commands: vec![ExtraCommand::alone("wheel", about_wheel, wheel::run)],
    }
}

fn codec(options: CodecArgs, from: Direction) -> Outcome<Box<dyn Codec>> {
    Ok(match from {
        Direction::FromHost if options.input_reports => {
            return Err(Failure::usage("input reports come from the device: use --from device"));
        }
        Direction::FromHost => {
            lines::checked(Plain(CommandDecoder::default(), codec::encode::<Command>))
        }
        _ if options.input_reports => Box::new(Plain(InputDecoder::default(), reports::encode)),
        Direction::FromDevice => lines::checked(Plain(ReplyDecoder::default(), reports::encode)),
    })
}

fn sim(_: NoOptions, _: Server) -> Outcome {
    Err(Failure::usage(
        "a HID device cannot be served on a pseudo-terminal; use `labwire send crankhid --sim`",
    ))
}
