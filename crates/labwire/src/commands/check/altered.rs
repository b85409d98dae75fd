//! A simulator that is made to differ from its device, for the tests of the checks.

use std::collections::VecDeque;
use std::time::Duration;

use transport::sim::Device;
use transport::{Direction, Endpoint, Instant, earliest};

/// Changes a chunk of the traffic, given the device and the chunk's sender.
type Alter<D> = Box<dyn FnMut(&D, Direction, &mut Vec<u8>) + Send>;

pub(crate) struct Altered<D> {
    pub(crate) device: D,
    pub(crate) alter: Alter<D>,
    /// How late the device's chunks arrive.
    pub(crate) lag: Duration,
    late: VecDeque<(Instant, Vec<u8>)>,
    chunk: Vec<u8>,
}

impl<D> Altered<D> {
    pub(crate) fn new(device: D, alter: Alter<D>) -> Self {
        Self { device, alter, lag: Duration::ZERO, late: VecDeque::new(), chunk: Vec::new() }
    }
}

impl<D: Device> Endpoint for Altered<D> {
    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        let mut chunk = bytes.to_vec();
        (self.alter)(&self.device, Direction::FromHost, &mut chunk);
        self.device.handle_input(now, &chunk);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.device.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        while let Some(mut chunk) = self.device.poll_transmit(now).map(Vec::from) {
            (self.alter)(&self.device, Direction::FromDevice, &mut chunk);
            self.late.push_back((now + self.lag, chunk));
        }
        self.late.front().filter(|(at, _)| *at <= now)?;
        self.chunk = self.late.pop_front()?.1;
        Some(&self.chunk)
    }

    fn poll_timeout(&self) -> Option<Instant> {
        earliest([self.device.poll_timeout(), self.late.front().map(|(at, _)| *at)])
    }
}

impl<D: Device> Device for Altered<D> {
    const SENDS_REPORTS: bool = D::SENDS_REPORTS;
}
