//! The option `--press-every` of `labwire sim`.

use std::time::Duration;

use hsc2011_line::sim::{Simulator, buzzer_address};
use transport::sim::Device;
use transport::{Endpoint, Instant, earliest};

/// A simulator whose buzzers are pressed in turn.
pub(super) struct Players {
    device: Simulator,
    count: u8,
    interval: Duration,
    last: u8,
    next_at: Option<Instant>,
}

impl Players {
    /// `device` has buzzers 1 to `count`, and at least one.
    pub(super) fn new(device: Simulator, count: u8, interval: Duration) -> Self {
        Self { device, count, interval, last: 0, next_at: None }
    }
}

impl Endpoint for Players {
    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        self.device.handle_input(now, bytes);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.device.handle_timeout(now);
        if self.next_at.take_if(|at| *at <= now).is_some() {
            self.last = self.last % self.count + 1;
            self.device.press(buzzer_address(self.last), 0);
        }
        self.next_at.get_or_insert(now + self.interval);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        self.device.poll_transmit(now)
    }

    fn poll_timeout(&self) -> Option<Instant> {
        earliest([self.device.poll_timeout(), self.next_at])
    }
}

impl Device for Players {}
