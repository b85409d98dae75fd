//! Where a 4A, a 4B or an 8B needs another packet than the 18AB for the same thing.
//!
//! Plans and records are in the 18AB's terms. A command is put into the chip's own only on its way
//! out, and its reply is put back.

use transport::List;

use crate::message::command::Command;
use crate::message::field::Pin;
use crate::message::mode::scaling;
use crate::message::model::{Model, mode_name};
use crate::message::raw::RawCommand;
use crate::message::reply::Reply;
use crate::session::error::Invalid;
use crate::session::host::Host;
use crate::wire::PAD;

/// The pins of an 8B's UART. The first has the mode.
pub(super) const EIGHT_RX_PIN: Pin = Pin::constant(5);
pub(super) const EIGHT_TX_PIN: Pin = Pin::constant(4);

/// The byte by which a 4A or a 4B is given this PWM period. Its high half is a divider's exponent,
/// and its low half picks a clock of 8 MHz (1), 500 kHz (5) or 31.25 kHz (6).
pub(super) fn period_code(period_us: u32) -> Option<u32> {
    match period_us.checked_ilog2().filter(|_| period_us.is_power_of_two())? {
        exponent @ 5..=12 => Some((exponent - 5) << 4 | 1),
        exponent @ 13..=16 => Some((exponent - 9) << 4 | 5),
        exponent @ 17..=20 => Some((exponent - 13) << 4 | 6),
        _ => None,
    }
}

/// The supply in mV, or with a `word` that pin's voltage, from what the ADC reads for 1024 mV.
pub(super) fn millivolts(reference: u16, word: Option<u16>) -> Option<u16> {
    (word.map_or(0x10000, u32::from) * 1024).checked_div(reference.into())?.try_into().ok()
}

/// Something that only some builds of the 8B have. The version does not name the build.
#[derive(Clone, Copy, Debug)]
pub(super) enum Feature {
    Mode(u8),
    /// The controls and filters of the scaling of this pin, which is in this mode. A build without
    /// them takes a slew limit, and ignores it.
    Controls(Pin, u8),
}

impl Feature {
    /// A command that changes nothing, and that the chip refuses in one way if it lacks this.
    pub(super) fn probe(self) -> Command {
        match self {
            Self::Mode(mode) => {
                Command::Raw { bytes: RawCommand([0xda, 1, mode, PAD, PAD, PAD, PAD, PAD]) }
            }
            Self::Controls(pin, mode) => scaling::Command::ReadTarget { pin, mode }.into(),
        }
    }

    pub(super) fn expect(self, reply: Reply) -> Result<(), Invalid> {
        let Reply::Error(code) = reply else { return Ok(()) };
        let feature = match (self, code.get()) {
            (Self::Mode(mode), 3) => mode_name(mode),
            (Self::Controls(..), 44) => "slew limit, hysteresis, ramp or PID control",
            _ => return Ok(()),
        };
        Err(Invalid::Unsupported { chip: "this build of the 8B", feature })
    }
}

impl Host {
    /// What must be probed for before any pin is changed for `command`.
    pub(super) fn feature_of(&self, command: &Command) -> Option<Feature> {
        use scaling::Command::{Filter, HysteresisStart, PidGains, Ramp};
        match (*command, transport::Encode::encode(command)) {
            _ if self.model() != Model::Eight => None,
            (
                Command::Scaling(
                    Filter { pin, mode, .. }
                    | HysteresisStart { pin, mode, .. }
                    | Ramp { pin, mode, .. }
                    | PidGains { pin, mode, .. },
                ),
                _,
            ) => Some(Feature::Controls(pin, mode)),
            (_, [0xc8, _, mode @ 1..=255, ..]) => Some(Feature::Mode(mode)),
            _ => None,
        }
    }

    /// The packet by which this chip is told `command`.
    pub(super) fn in_dialect(&self, mut command: Command) -> Command {
        match (&mut command, self.model()) {
            (Command::PwmPeriod { period_us, .. }, Model::FourA | Model::FourB) => {
                *period_us = period_code(*period_us).expect("the period has been validated");
            }
            // The status would empty a full receive buffer. Sending no byte gives the same counts.
            (&mut Command::UartStatus { uart, .. }, Model::Eight) => {
                return Command::UartSend { pin: EIGHT_RX_PIN, uart, data: List::new() };
            }
            (
                Command::UartConfig { pin, .. }
                | Command::UartSend { pin, .. }
                | Command::UartReceive { pin, .. },
                Model::Eight,
            ) => *pin = EIGHT_RX_PIN,
            _ => {}
        }
        command
    }
}

/// What an 18AB would have answered to `command`, for which this chip gave `reply`.
pub(super) fn from_dialect(command: &Command, reply: Reply) -> Reply {
    match (*command, reply) {
        (Command::UartStatus { pin, uart }, Reply::UartSent { tx_free, rx_available, .. }) => {
            Reply::UartStatus { pin, uart, tx_free, rx_available, peek: 0 }
        }
        _ => reply,
    }
}
