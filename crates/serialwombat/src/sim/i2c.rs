//! The simulator on an I2C bus.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use embedded_hal::delay::DelayNs;
use embedded_hal::i2c::{ErrorKind, ErrorType, I2c, NoAcknowledgeSource, Operation};
use transport::Instant;

use crate::sim::Simulator;

/// Nine bits at 100 kHz.
const BYTE_TIME: Duration = Duration::from_micros(90);
const LEAST_GAP: Duration = Duration::from_micros(20);

/// A bus with one simulated chip on it, and the delay that goes with it. Clones share the chip.
///
/// Its clock is virtual: it moves with each transfer, at 100 kHz, and with each delay. A transfer
/// that the chip could not follow fails with [`ErrorKind::Other`]: one with a repeated start, or
/// one within 20 µs of the last.
#[derive(Clone, Debug)]
pub struct I2cDevice(Arc<Mutex<Bus>>);

#[derive(Debug)]
struct Bus {
    chip: Simulator,
    address: u8,
    now: Instant,
    free_at: Instant,
    reply: [u8; 8],
}

impl I2cDevice {
    /// Powers `chip` up at `address`.
    pub fn new(mut chip: Simulator, address: u8) -> Self {
        let now = Instant::ZERO;
        chip.firmware.board.world.is_on_i2c = true;
        chip.catch_up(now);
        Self(Arc::new(Mutex::new(Bus { chip, address, now, free_at: now, reply: [0; 8] })))
    }

    /// Lends the chip to `action`, to look at it or to work it.
    pub fn with<T>(&self, action: impl FnOnce(&mut Simulator) -> T) -> T {
        action(&mut self.after(Duration::ZERO).chip)
    }

    /// Lets `span` pass.
    pub fn run_for(&self, span: Duration) {
        drop(self.after(span));
    }

    fn after(&self, span: Duration) -> MutexGuard<'_, Bus> {
        let mut bus = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        bus.now += span;
        let now = bus.now;
        bus.chip.catch_up(now);
        bus
    }
}

impl ErrorType for I2cDevice {
    type Error = ErrorKind;
}

impl I2c for I2cDevice {
    fn transaction(
        &mut self,
        address: u8,
        operations: &mut [Operation<'_>],
    ) -> Result<(), ErrorKind> {
        let bus = &mut *self.after(Duration::ZERO);
        if address != bus.address || !bus.chip.catch_up(bus.now) {
            return Err(ErrorKind::NoAcknowledge(NoAcknowledgeSource::Address));
        }
        let len = match operations {
            _ if bus.now < bus.free_at => return Err(ErrorKind::Other),
            [] => 0,
            [Operation::Write(bytes)] => {
                // A short write is dropped.
                let reply =
                    bytes.first_chunk().and_then(|packet| bus.chip.execute(bus.now, *packet));
                bus.reply = reply.unwrap_or(bus.reply);
                bytes.len()
            }
            [Operation::Read(bytes)] => {
                bytes.iter_mut().zip(bus.reply).for_each(|(place, byte)| *place = byte);
                bytes.len()
            }
            _ => return Err(ErrorKind::Other),
        };
        bus.now += BYTE_TIME.saturating_mul(u32::try_from(len + 1).unwrap_or(u32::MAX));
        bus.free_at = bus.now + LEAST_GAP;
        Ok(())
    }
}

impl DelayNs for I2cDevice {
    fn delay_ns(&mut self, ns: u32) {
        self.run_for(Duration::from_nanos(ns.into()));
    }
}
