//! The options that choose a HID device or the simulator.

use clap::{ArgGroup, Args};
use crankhid_proto::sim::Simulator;
use crankhid_proto::{open_hid, open_hid_path};
use transport::Link;
use transport::sim::Simulation;

use crate::failure::Outcome;
use crate::link::recording::Recording;

#[derive(Args)]
#[command(group = ArgGroup::new("target").required(true))]
pub(crate) struct HidTarget {
    /// The device's path, such as /dev/hidraw0
    #[arg(long, value_name = "PATH", group = "target")]
    port: Option<String>,
    /// The device's USB ids in hex, as `labwire ports` prints them
    #[arg(long, value_name = "VENDOR:PRODUCT", group = "target", value_parser = parse_ids)]
    usb: Option<(u16, u16)>,
    /// Choose by serial number among several devices that have the ids of --usb
    #[arg(long, value_name = "TEXT", conflicts_with_all = ["port", "sim"])]
    serial_number: Option<String>,
    /// Use the built-in simulator instead of a device
    #[arg(long, group = "target")]
    sim: bool,
}

impl HidTarget {
    /// The link to the device, or with `--sim` to the one that `simulator` makes.
    pub(super) fn open(
        &self,
        recording: &Recording,
        simulator: impl FnOnce() -> Outcome<Simulation<Simulator>>,
    ) -> Outcome<Box<dyn Link>> {
        match (&self.port, self.usb) {
            (Some(path), _) => Ok(recording.tap(open_hid_path(path)?)),
            (_, Some((vendor, product))) => {
                Ok(recording.tap(open_hid(vendor, product, self.serial_number.as_deref())?))
            }
            _ => recording.tap_simulator(simulator()?.link()),
        }
    }
}

fn parse_ids(text: &str) -> Result<(u16, u16), &'static str> {
    let id = |text: &str| {
        let text = text.trim().to_ascii_lowercase();
        u16::from_str_radix(text.strip_prefix("0x").unwrap_or(&text), 16).ok()
    };
    let ids = text.split_once(':').and_then(|(vendor, product)| id(vendor).zip(id(product)));
    ids.ok_or("expected two ids of four hex digits with a colon between, such as 12ab:00cd")
}
