//! Options of `send` that several protocols have.

use std::time::Duration;

use clap::Args;
use transport::stimulation::Limits;
use transport::{Link, LinkError};

use crate::failure::Outcome;
use crate::link::recording::Recording;

/// Where a serial device is.
#[derive(Args)]
#[group(required = true, multiple = false)]
pub(crate) struct SerialTarget {
    /// The serial port, such as /dev/ttyUSB0 or COM3
    #[arg(long, value_name = "PATH")]
    port: Option<String>,
    /// Use the built-in simulator
    #[arg(long)]
    pub(crate) sim: bool,
}

impl SerialTarget {
    pub(crate) fn open<'a, P: Link, S: Link>(
        &'a self,
        recording: &Recording,
        port: impl FnOnce(&'a str) -> Result<P, LinkError>,
        simulator: impl FnOnce() -> S,
    ) -> Outcome<Box<dyn Link>> {
        match &self.port {
            Some(path) => Ok(recording.tap(port(path)?)),
            None => recording.note("simulated device").map(|()| recording.tap(simulator())),
        }
    }
}

/// A participant's limits. A real stimulator is not touched without them.
#[derive(Args)]
#[command(next_help_heading = "The participant's limits (required unless --sim)")]
pub(crate) struct LimitOptions {
    /// The highest current, in mA
    #[arg(long, value_name = "MA", required_unless_present = "sim", value_parser = parse_amount)]
    max_current_ma: Option<f64>,
    /// The longest phase, in µs
    #[arg(long, value_name = "US", required_unless_present = "sim")]
    max_pulse_width_us: Option<u16>,
    /// The most charge in one phase, in nC (mA × µs)
    #[arg(long, value_name = "NC", required_unless_present = "sim", value_parser = parse_amount)]
    max_charge_nc: Option<f64>,
    /// The most pulses a second on one channel
    #[arg(long, value_name = "HZ", required_unless_present = "sim", value_parser = parse_amount)]
    max_rate_hz: Option<f64>,
}

impl LimitOptions {
    /// What is not stated, which can only be with a simulator, is not limited.
    pub(crate) fn limits(&self) -> Limits {
        Limits::new()
            .current_ma(self.max_current_ma.unwrap_or(f64::MAX))
            .pulse_width_us(self.max_pulse_width_us.unwrap_or(u16::MAX))
            .charge_nc(self.max_charge_nc.unwrap_or(f64::MAX))
            .rate_hz(self.max_rate_hz.unwrap_or(f64::MAX))
    }
}

fn parse_amount(text: &str) -> Result<f64, &'static str> {
    let amount = text.parse().ok().filter(|amount: &f64| amount.is_finite() && *amount >= 0.0);
    amount.ok_or("expected a number that is not negative, such as 12.5")
}

pub(crate) fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    Duration::try_from_secs_f64(parse_amount(text)?).map_err(|_| "that is too long")
}
