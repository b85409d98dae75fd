//! The options `--port` and `--sim`. Every command opens its serial device here.

use clap::Args;
use transport::sim::{Device, Simulation};
use transport::{Link, LinkError};

use crate::failure::Outcome;
use crate::link::recording::Recording;

/// Where a serial device is.
#[derive(Args)]
#[group(id = "target", required = true, multiple = false)]
pub(crate) struct SerialTarget {
    /// The serial port, such as /dev/ttyUSB0, COM3 or tcp://HOST:PORT
    #[arg(long, value_name = "PATH")]
    port: Option<String>,
    /// Use the built-in simulator instead of a device
    #[arg(long)]
    pub(crate) sim: bool,
}

impl SerialTarget {
    /// The link to the port or to the simulator, with its traffic recorded.
    pub(crate) fn open<'a, P: Link, D: Device>(
        &'a self,
        recording: &Recording,
        port: impl FnOnce(&'a str) -> Result<P, LinkError>,
        simulator: impl FnOnce() -> D,
    ) -> Outcome<Box<dyn Link>> {
        match &self.port {
            Some(path) => Ok(recording.tap(port(path)?)),
            None => recording.tap_simulator(Simulation::new(simulator()).link()),
        }
    }
}
