//! `labwire send wss`.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use serde_json::{Value, json};
use wss_proto::sim::Simulator;
use wss_proto::{
    Address, Client, Command, Config, Error, ErrorCode, Event, Fault, Firmware, Range, Session,
    Unit, VendorFiles,
};

use super::ble::Target;
use super::currents::Ranges;
use super::message::Message;
use super::{Addresses, FirmwareName, parse_range};
use crate::codec::BAD_FRAME;
use crate::commands::options::parse_seconds;
use crate::commands::send::limits::LimitOptions;
use crate::commands::send::{Connection, Sender};
use crate::failure::{Failure, Outcome};

#[derive(Args)]
pub(crate) struct SendArgs {
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    addresses: Addresses,
    /// The units' firmware. You must state it, because a unit does not report it [default with --sim: j03]
    #[arg(long, value_enum, ignore_case = true, required_unless_present_any = ["sim", "vendor_files"])]
    firmware: Option<FirmwareName>,
    /// The highest current that the units are built for: 10 or 72 mA. Firmware h03 needs this, and
    /// j03 reports it itself
    #[arg(long, value_name = "MA", value_parser = parse_range)]
    range: Option<Range>,
    /// Take the units, their curves, set-ups and thresholds from the vendor's JSON files in this folder
    #[arg(long, value_name = "DIR", conflicts_with_all = ["units", "firmware"])]
    vendor_files: Option<PathBuf>,
    /// Allow unknown commands, and writes to a unit's settings. The limits cannot be applied to these
    #[arg(long)]
    allow_unchecked: bool,
    /// How long to wait for each reply, from 0.02 to 2 [default: 0.5]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    reply_timeout: Option<Duration>,
    /// How long to wait for a unit's first answer, from 0.1 to 60 [default: 6]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    connect_timeout: Option<Duration>,
    /// Connect although a unit answers the first stop with this error, such as 0x06 or no_setup.
    /// First make sure that it is not stimulating
    #[arg(long, value_name = "CODE", value_parser = parse_error_code)]
    accept_stop_error: Option<ErrorCode>,
    #[command(flatten)]
    limits: LimitOptions,
}

/// A bare number is refused, as `19` could be either of two codes.
fn parse_error_code(text: &str) -> Result<ErrorCode, &'static str> {
    let text = text.to_ascii_lowercase();
    let code = match text.strip_prefix("0x") {
        Some(digits) => u8::from_str_radix(digits, 16).ok().map(ErrorCode),
        None => (0..=u8::MAX).map(ErrorCode).find(|code| code.name() == Some(&text)),
    };
    code.ok_or("expected an error's code or name, such as 0x06 or no_setup")
}

/// Adds to an unconfirmed stop what the unit answered, if that was an error.
fn explain(client: &Client, error: Error) -> Failure {
    match (&error, client.fault()) {
        (Error::StopUnconfirmed, Some(Fault::Device(refusal))) => {
            Failure::failed(error).within(refusal)
        }
        _ => error.into(),
    }
}

impl SendArgs {
    /// The units' addresses and firmware, and their configuration, by the options or by `files`.
    fn units(&self, files: Option<&VendorFiles>) -> Outcome<(Vec<Address>, Firmware, Config)> {
        let limits = self.limits.limits();
        if let Some(files) = files {
            let range = self.range.or(self.target.is_simulated().then_some(Range::Ma72));
            let config = files
                .config(limits, range)
                .map_err(|cause| Failure::usage(format_args!("{cause} with --range")))?;
            return Ok((files.units().collect(), files.firmware(), config));
        }
        // Only a simulator, which is then built this way, can lack the option.
        let firmware = self.firmware.unwrap_or(FirmwareName::J03);
        let unit = |address| match (firmware, self.range) {
            (FirmwareName::H03, Some(range)) => Ok(Unit::h03(address, range)),
            (FirmwareName::H03, None) => Err(Failure::usage(
                "firmware h03 cannot tell whether it is built for 10 or 72 mA: give --range",
            )),
            (FirmwareName::J03, Some(range)) => Ok(Unit::j03(address).range(range)),
            (FirmwareName::J03, None) => Ok(Unit::j03(address)),
        };
        let addresses = &self.addresses.units;
        let mut config = Config::new(limits, unit(addresses[0])?);
        for address in &addresses[1..] {
            config = config.unit(unit(*address)?);
        }
        Ok((addresses.clone(), firmware.into(), config))
    }
}

pub(super) fn run(options: SendArgs, sender: Sender) -> Outcome {
    let files = options.vendor_files.as_ref().map(VendorFiles::read);
    let files = files.transpose().map_err(Failure::usage)?;
    let (addresses, firmware, mut config) = options.units(files.as_ref())?;
    config = options.reply_timeout.into_iter().fold(config, Config::reply_timeout);
    config = options.connect_timeout.into_iter().fold(config, Config::connect_timeout);
    config = options.accept_stop_error.into_iter().fold(config, Config::accept_stop_error);
    let read = |json| Message::read(json, addresses[0], files.as_ref());
    sender.run(read, |recording| {
        let built = |unit: &Address| (*unit, firmware, options.range.unwrap_or(Range::Ma72));
        let simulator = || Simulator::with_units(addresses.iter().map(built));
        let link = options.target.open(recording, simulator)?;
        let client =
            Client::connect(link, config.allow_unchecked(options.allow_unchecked)).wait()?;
        for &unit in &addresses {
            let Some(curve) = client.calibration(unit) else { continue };
            recording.note(&Ranges::note_for(unit, curve.range()))?;
        }
        for (unit, setup) in files.iter().flat_map(VendorFiles::setups) {
            let place = format!("the files' set-up of unit {unit}");
            client.set_up(*unit, setup).wait().map_err(|it| Failure::failed(it).within(place))?;
        }
        Ok(client)
    })
}

impl Connection for Client {
    type Session = Session;
    type Message = Message;

    fn send(&self, message: Message) -> Outcome<Option<Value>> {
        message.send(self).map_err(|error| explain(self, error))
    }

    fn events(&self) -> wss_proto::Events {
        Client::events(self)
    }

    fn describe(event: Event) -> Result<Value, Value> {
        match event {
            Event::Unmatched(packet) => Ok(json!({"type": "unmatched", "message": packet})),
            Event::Train(train) => Ok(json!({"type": "train", "event": train})),
            Event::BadFrame(error) => Ok(json!({"type": BAD_FRAME, "error": error.to_string()})),
            Event::Fault(fault) => Err(json!({"type": "fault", "error": fault.to_string()})),
            other => Ok(json!({"type": "event", "text": format!("{other:?}")})),
        }
    }

    fn is_housekeeping(message: &Message) -> bool {
        let before_a_stop = Command::StreamChangeNoIpi { amplitudes: [0; 3], pw_us: [0; 3] };
        matches!(message, Message::Raw(Address::BROADCAST, command) if *command == before_a_stop)
    }

    fn close(&self) -> Outcome {
        Client::close(self).wait().map(drop).map_err(|error| explain(self, error))
    }
}
