//! H-bridge.

use crate::client::Chip;
use crate::client::mode::share_of_word;
use crate::client::port::{Port, handle};
use crate::message::field::{Pin, within};
use crate::message::mode::{h_bridge, scaling};
use crate::session::error::Invalid;
use crate::session::request::Request;

/// The period with which the mode begins.
const FIRST_PERIOD_US: u16 = 1000;

impl<P: Port> Chip<P> {
    /// Makes two pins drive an H-bridge, stopped: the first has the PWM for forward, and the second
    /// for reverse. The idle one is low. The period is 278 to 30,000 µs, and the second pin works
    /// in steps of 17.4 µs. While an 18AB drives a servo, only a period of 1000 µs can be set up.
    pub fn h_bridge(&self, [pin, second_pin]: [u8; 2], period_us: u16) -> P::Call<HBridge<P>> {
        self.set_up(pin, |pin| {
            within("H-bridge period (µs)", period_us, 278..=30_000)?;
            let config =
                h_bridge::Command::Config { pin, second_pin: Pin::new(second_pin)?, driver: 0 };
            let period = h_bridge::Command::Period { pin, period_us };
            let period = (period_us != FIRST_PERIOD_US).then_some(period);
            Ok((Request::run([config].into_iter().chain(period)), (pin,)))
        })
    }
}

handle!(
    /// Two pins from [`Chip::h_bridge`].
    #[derive(Clone)]
    HBridge { pin: Pin }
);

impl<P: Port> HBridge<P> {
    /// Sets the drive, from -1 (full reverse) to 1 (full forward). When the direction changes,
    /// this call holds both lines low for a few ms, because the chip does not.
    pub fn set_drive(&self, drive: f32) -> P::Call<()> {
        let word =
            share_of_word("size of the drive (%)", drive.abs()).map(|size| match drive < 0.0 {
                true => h_bridge::STOPPED - size.div_ceil(2),
                false => h_bridge::STOPPED + size / 2,
            });
        self.port.set_output(self.pin, word)
    }

    /// Has the chip stop the motor whenever the drive has not been set for `timeout_ms`.
    pub fn stop_after_ms(&self, timeout_ms: u16) -> P::Call<()> {
        let (pin, mode, source) = (self.pin, h_bridge::MODE, self.pin.get());
        let request = Request::run([
            scaling::Command::Timeout { pin, mode, timeout_ms, value: h_bridge::STOPPED },
            scaling::Command::Enable { pin, mode, enable: true, source, reset: false },
        ]);
        let is_valid = within("H-bridge timeout (ms)", timeout_ms, 1..=u16::MAX);
        self.port.perform(is_valid.map(|()| request).map_err(Invalid::from))
    }
}
