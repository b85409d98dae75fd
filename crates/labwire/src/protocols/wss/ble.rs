//! The option `--ble`, and `labwire scan wss`.

use clap::Args;
use transport::Link;
use wss_proto::sim::Simulator;

use crate::failure::Outcome;
use crate::link::recording::Recording;
use crate::link::target::SerialTarget;
pub(super) use bluetooth::scan;

/// Where a WSS is.
#[derive(Args)]
#[group(skip)]
pub(super) struct Target {
    #[command(flatten)]
    serial: SerialTarget,
    /// Connect over Bluetooth, by an id or name from `labwire scan wss`. If the tool is killed, the
    /// unit goes on stimulating
    #[arg(long, value_name = "UNIT", group = "target", value_parser = bluetooth::parse_unit)]
    ble: Option<String>,
}

impl Target {
    pub(super) fn is_simulated(&self) -> bool {
        self.serial.sim
    }

    pub(super) fn is_bluetooth(&self) -> bool {
        self.ble.is_some()
    }

    /// The link to the unit or to the simulator, with its traffic recorded.
    pub(super) fn open(
        &self,
        recording: &Recording,
        simulator: impl FnOnce() -> Simulator,
    ) -> Outcome<Box<dyn Link>> {
        match &self.ble {
            Some(unit) => Ok(recording.tap(bluetooth::open(unit)?)),
            None => self.serial.open(recording, wss_proto::open_serial, simulator),
        }
    }
}

#[cfg(feature = "ble")]
mod bluetooth {
    use wss_proto::ble::{self, BleLink, SCAN_TIME};

    use crate::commands::protocol::NoOptions;
    use crate::failure::Outcome;
    use crate::output::{self, Printable};

    pub(super) fn parse_unit(text: &str) -> Result<String, &'static str> {
        Ok(text.into())
    }

    pub(super) fn open(unit: &str) -> Outcome<BleLink> {
        Ok(ble::open(unit, SCAN_TIME)?)
    }

    pub(crate) fn scan(_: NoOptions) -> Outcome {
        let found = ble::scan(SCAN_TIME)?;
        if found.is_empty() {
            output::warning(
                "no unit was heard: check that it is switched on, in range, and not connected to another computer",
            );
        }
        found.into_iter().try_for_each(|unit| {
            let signal = unit.rssi_dbm.map_or("-".into(), |dbm| format!("{dbm} dBm"));
            let line = format!("{}  {signal:>8}  {}", unit.id, unit.name.unwrap_or_default());
            output::line(Printable(line.trim_end()))
        })
    }
}

#[cfg(not(feature = "ble"))]
mod bluetooth {
    use transport::Link;

    use crate::commands::protocol::NoOptions;
    use crate::failure::{Failure, Outcome};

    const MISSING: &str =
        "this labwire was built without Bluetooth: install it with `--features ble`";

    /// Refuses the option at once, before a recording's file is made.
    pub(super) fn parse_unit(_text: &str) -> Result<String, &'static str> {
        Err(MISSING)
    }

    pub(super) fn open(_unit: &str) -> Outcome<Box<dyn Link>> {
        Err(Failure::usage(MISSING))
    }

    pub(crate) fn scan(_: NoOptions) -> Outcome {
        Err(Failure::usage(MISSING))
    }
}
