use std::fmt;
use std::ops::{Deref, DerefMut};

use super::Device;
use crate::codec::Direction;
use crate::link::error::LinkError;
use crate::session::Endpoint;
use crate::system::time::Instant;

type Observer = Box<dyn FnMut(Instant, Direction, &[u8]) + Send>;

/// Shows an observer every chunk that a device takes or gives. It derefs to the device.
pub struct Tap<D> {
    device: D,
    observer: Observer,
}

impl<D> Tap<D> {
    /// Wraps `device`.
    pub fn new(
        device: D,
        observer: impl FnMut(Instant, Direction, &[u8]) + Send + 'static,
    ) -> Self {
        Self { device, observer: Box::new(observer) }
    }
}

impl<D: Endpoint> Endpoint for Tap<D> {
    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        (self.observer)(now, Direction::FromHost, bytes);
        self.device.handle_input(now, bytes);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.device.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        let bytes = self.device.poll_transmit(now)?;
        (self.observer)(now, Direction::FromDevice, bytes);
        Some(bytes)
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.device.poll_timeout()
    }
}

impl<D: Device> Device for Tap<D> {
    const SENDS_REPORTS: bool = D::SENDS_REPORTS;

    fn link_error(&self) -> Option<LinkError> {
        self.device.link_error()
    }
}

impl<D> Deref for Tap<D> {
    type Target = D;

    fn deref(&self) -> &D {
        &self.device
    }
}

impl<D> DerefMut for Tap<D> {
    fn deref_mut(&mut self) -> &mut D {
        &mut self.device
    }
}

impl<D: fmt::Debug> fmt::Debug for Tap<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Tap").field(&self.device).finish()
    }
}
