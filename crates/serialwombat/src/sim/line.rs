//! The hardware behind a pin, and what a probe on it sees.

use std::ops::Range;

/// One step of the software timing that pins without a timer use: a 57,600th of a second.
pub(super) const TICK_US: f64 = 1e6 / 57_600.0;

/// What a chip does to a pin's line.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Probe {
    /// It leaves the line alone, but for any pull resistor.
    Floating,
    /// It drives the line low.
    Low,
    /// It drives the line high.
    High,
    /// It drives the line high and low in turn.
    Pulses {
        /// From one rising edge to the next, in µs.
        period_us: f64,
        /// From a rising edge to the falling one, in µs.
        high_us: f64,
    },
    /// It drives the line low between pulses, and leaves it floating during them.
    OpenDrainPulses {
        /// From the start of one pulse to the start of the next, in µs.
        period_us: f64,
        /// How long the line floats in each period, in µs.
        high_us: f64,
    },
}

impl Probe {
    pub(super) fn level(is_high: bool) -> Self {
        if is_high { Self::High } else { Self::Low }
    }

    pub(super) fn pulses(period_us: f64, high_us: f64) -> Self {
        match high_us {
            ..=0.0 => Self::Low,
            _ if high_us >= period_us => Self::High,
            _ => Self::Pulses { period_us, high_us },
        }
    }
}

/// Whether a timer, a UART or a constant 1 can be routed to `pin`.
pub(super) fn is_routable(pin: usize) -> bool {
    matches!(pin, 0..=4 | 7 | 9..=19)
}

pub(super) fn is_on_port_a(pin: usize) -> bool {
    matches!(pin, 0 | 5 | 6 | 8)
}

/// A pin's registers. They outlive the mode that set them.
#[derive(Clone, Copy, Debug)]
pub(super) struct Line {
    pub(super) is_output: bool,
    /// The port latch, which software timing switches.
    pub(super) latch: Probe,
    /// What is routed to the pin in place of the latch.
    pub(super) route: Option<Probe>,
    pub(super) pull_up: bool,
    pub(super) pull_down: bool,
    pub(super) open_drain: bool,
    /// Keeps the pin off the timers.
    pub(super) force_dma: bool,
    /// On a 4A or a 4B, an analog input has switched the digital one off, which then reads low.
    pub(super) is_analog: bool,
}

impl Line {
    pub(super) const AT_POWER_ON: Self = Self {
        is_output: false,
        latch: Probe::Low,
        route: None,
        pull_up: false,
        pull_down: false,
        open_drain: false,
        force_dma: false,
        is_analog: false,
    };

    pub(super) fn probe(&self) -> Probe {
        match self.route.unwrap_or(self.latch) {
            _ if !self.is_output => Probe::Floating,
            Probe::High if self.open_drain => Probe::Floating,
            Probe::Pulses { period_us, high_us } if self.open_drain => {
                Probe::OpenDrainPulses { period_us, high_us }
            }
            driven => driven,
        }
    }

    /// Drives `signal` from the latch.
    pub(super) fn drive_latch(&mut self, signal: Probe) {
        (self.is_output, self.latch, self.route) = (true, signal, None);
    }

    /// Stops the pulses in the latch. On a chip their phase decides the level that stays; this
    /// takes the worse one.
    pub(super) fn freeze_latch(&mut self) {
        if let Probe::Pulses { .. } = self.latch {
            self.latch = Probe::High;
        }
    }

    /// Switching the pull-up on switches the pull-down off.
    pub(super) fn set_pull_up(&mut self, is_on: bool) {
        (self.pull_up, self.pull_down) = (is_on, self.pull_down && !is_on);
    }

    /// Switching the pull-down on switches the pull-up off.
    pub(super) fn set_pull_down(&mut self, is_on: bool) {
        (self.pull_down, self.pull_up) = (is_on, self.pull_up && !is_on);
    }
}

/// The places in [`Timers`] of the two counters, in the order in which they are taken.
pub(super) const COUNTERS: [usize; 2] = [6, 0];

/// Which pin holds each of the six timers, and the one that can only count. The first three reach
/// longer periods.
#[derive(Debug, Default)]
pub(super) struct Timers([Option<usize>; 7]);

impl Timers {
    /// Gives `pin` the first of `timers` that is free or its own.
    pub(super) fn claim(&mut self, pin: usize, mut timers: Range<usize>) -> Option<usize> {
        let timer = timers.find(|timer| self.0[*timer].is_none_or(|holder| holder == pin))?;
        self.0[timer] = Some(pin);
        Some(timer)
    }

    pub(super) fn release(&mut self, timer: usize) {
        self.0[timer] = None;
    }

    pub(super) fn release_all_of(&mut self, pin: usize) {
        self.0 = self.0.map(|holder| holder.filter(|holder| *holder != pin));
    }
}
