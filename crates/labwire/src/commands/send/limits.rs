//! The options of `send` that give a stimulator its limits.

use clap::Args;
use transport::stimulation::Limits;

use crate::commands::options::parse_amount;

/// A participant's limits. A real stimulator is not touched without them.
#[derive(Args)]
#[command(next_help_heading = "The participant's limits (required unless --sim)")]
pub(crate) struct LimitOptions {
    /// The highest current that may be sent, in mA
    #[arg(long, value_name = "MA", required_unless_present = "sim", value_parser = parse_amount)]
    max_current_ma: Option<f64>,
    /// The longest pulse width (of one phase), in µs
    #[arg(long, value_name = "US", required_unless_present = "sim")]
    max_pulse_width_us: Option<u16>,
    /// The highest charge in one phase of a pulse, in nC (mA × µs)
    #[arg(long, value_name = "NC", required_unless_present = "sim", value_parser = parse_amount)]
    max_charge_nc: Option<f64>,
    /// The highest pulse rate on one channel, in Hz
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
