//! The USB crank and cam signal simulator.

mod check;
mod demo;
mod lines;
mod reports;
mod send;
mod target;
mod wheel;

use clap::Args;
use crankhid_proto::{CommandDecoder, InputDecoder, ReplyDecoder};
use transport::Direction;
use transport::record::table::Tabulate;

use crate::codec::{self, Codec, Traffic};
use crate::commands::check::Check;
use crate::commands::extra::ExtraCommand;
use crate::commands::protocol::{NoOptions, Protocol};
use crate::commands::send::Sender;
use crate::commands::sim::Server;
use crate::failure::{Failure, Outcome};
use crate::link::recording::Recording;
use crate::output::figure::Illustrator;

pub(super) struct CrankHid;

#[derive(Args)]
pub(super) struct CodecArgs {
    /// Take the bytes as the device's 3-byte input reports instead of 32-byte feature reports
    #[arg(long)]
    input_reports: bool,
}

impl Protocol for CrankHid {
    const NAME: &'static str = crankhid_proto::PROTOCOL;
    const DEVICE: &'static str = "USB HID crank and cam signal simulator";
    const IS_HID: bool = true;
    const SEND_EXAMPLES: &'static str = r#"The device goes on giving its signals after the tool ends.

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

    type CodecOptions = CodecArgs;
    type SendOptions = send::SendArgs;
    type SimOptions = NoOptions;

    fn codec(options: CodecArgs, from: Direction) -> Outcome<Box<dyn Codec>> {
        match (from, options.input_reports) {
            (Direction::FromHost, false) => Ok(lines::checked(codec::plain::<CommandDecoder>())),
            (Direction::FromHost, true) => {
                Err(Failure::usage("input reports come from the device: use --from device"))
            }
            (Direction::FromDevice, false) => {
                Ok(lines::checked(reports::from_device(codec::plain::<ReplyDecoder>())))
            }
            (Direction::FromDevice, true) => {
                Ok(reports::from_device(codec::plain::<InputDecoder>()))
            }
        }
    }

    fn traffic() -> Box<dyn Traffic> {
        Box::<reports::Transfers>::default()
    }

    fn tabulator() -> Box<dyn Tabulate> {
        crankhid_proto::tabulator()
    }

    fn send(options: send::SendArgs, sender: Sender<'_>) -> Outcome {
        send::run(options, sender)
    }

    fn sim(_: NoOptions, _: Server) -> Outcome {
        Err(Failure::usage(
            "a HID device cannot be served on a pseudo-terminal; use `labwire send crankhid --sim`",
        ))
    }

    fn demo(recording: &Recording) -> Outcome {
        demo::run(recording)
    }

    fn check() -> Check {
        Check::new(check::run)
    }

    fn extra_commands() -> Vec<ExtraCommand> {
        vec![ExtraCommand::alone(
            "wheel",
            "List, import, draw and export trigger wheels",
            wheel::run,
        )]
    }

    fn illustrator() -> Option<Box<dyn Illustrator>> {
        Some(Box::<wheel::recorded::Tables>::default())
    }
}
