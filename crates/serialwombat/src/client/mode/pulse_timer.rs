//! Pulse timer.

use crate::client::Chip;
use crate::client::port::{Port, handle, pick};
use crate::message::command::Command;
use crate::message::field::{Pin, Pull};
use crate::message::mode::pulse_timer::TimeUnit;
use crate::message::reply::Reply;
use crate::session::request::{Request, Step};

impl<P: Port> Chip<P> {
    /// Makes `pin` time and count the pulses on its line.
    pub fn pulse_timer(&self, pin: u8, unit: TimeUnit, pull: Pull) -> P::Call<PulseTimer<P>> {
        self.set_up(pin, |pin| {
            let mode = Command::PulseTimerConfig { pin, pull_up: pull.is_up(pin)?, unit };
            // What a former mode left in the pin's memory can pass for a pulse in the first frame.
            Ok((Request::run([mode.into(), Step::PauseMs(4), mode.into()]), (pin, unit)))
        })
    }
}

/// The latest pulse that a [`PulseTimer`] has seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PulseTimes {
    /// How long the line was high, in µs.
    pub high_us: u32,
    /// How long it was low, in µs.
    pub low_us: u32,
}

handle!(
    /// A pin from [`Chip::pulse_timer`].
    #[derive(Clone)]
    PulseTimer { pin: Pin, unit: TimeUnit }
);

impl<P: Port> PulseTimer<P> {
    /// The latest high and low times, which are 0 until a pulse has been counted. They are right
    /// only up to 65535 of the timer's [`TimeUnit`], and from the second pulse on.
    pub fn times(&self) -> P::Call<PulseTimes> {
        let unit_us = if self.unit == TimeUnit::Milliseconds { 1000 } else { 1 };
        let times = pick!(Reply::PulseTimes { high, low, .. } => {
            PulseTimes { high_us: u32::from(high) * unit_us, low_us: u32::from(low) * unit_us }
        });
        self.port.try_ask(Ok(Request::ReadPulse(self.pin)), times)
    }

    /// How many pulses there have been. It wraps around.
    pub fn count(&self) -> P::Call<u16> {
        let read = Command::PulseTimerReadCount { pin: self.pin };
        self.port.ask(read, pick!(Reply::PulseCount { pulses, .. } => pulses))
    }
}
