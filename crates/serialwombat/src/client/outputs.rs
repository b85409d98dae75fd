//! The pin modes that drive a line.

use core::ops::RangeInclusive;

use super::port::part;
use crate::host::within;
use crate::*;

/// What a [`Watchdog`] does once it has timed out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AfterTimeout {
    /// The pin stays in its timeout state until it is set up again.
    Latch,
    /// The pin returns to its normal state after so many ms, at most 65534.
    RecoverAfterMs(u16),
    /// The chip restarts after so many ms, at most 65534, which makes every pin an input.
    ResetChipAfterMs(u16),
}

/// Outputs.
impl<P: Port> Chip<P> {
    /// Makes `pin` a digital output that begins high or low.
    pub fn digital_output(&self, pin: u8, is_high: bool) -> P::Call<DigitalOutput<P>> {
        self.output(pin, is_high, false)
    }

    /// The same, but the pin only ever pulls its line low.
    pub fn open_drain_output(&self, pin: u8, is_high: bool) -> P::Call<DigitalOutput<P>> {
        self.output(pin, is_high, true)
    }

    fn output(&self, pin: u8, is_high: bool, open_drain: bool) -> P::Call<DigitalOutput<P>> {
        let state = if is_high { PinState::High } else { PinState::Low };
        self.set_up(pin, |pin| {
            let mode =
                Command::DigitalConfig { pin, state, pull_up: false, pull_down: false, open_drain };
            Ok((Request::Send(mode), (pin,)))
        })
    }

    /// Makes `pin` a PWM output with this period in µs, and a duty cycle of 0.
    pub fn pwm(&self, pin: u8, period_us: u32) -> P::Call<Pwm<P>> {
        self.set_up(pin, |pin| {
            let mode = Command::PwmConfig { pin, duty: 0, invert: false };
            Ok((Request::SendBoth(mode, Command::PwmPeriod { pin, period_us }), (pin,)))
        })
    }

    /// Makes `pin` a servo output whose pulses span `range_us`, beginning at `pulse_us`.
    ///
    /// This takes four packets, and the pulses have that length from the first on. If it lies
    /// outside the chip's default range, 500 to 2500 µs, they have the nearer end's until the second.
    pub fn servo(
        &self,
        pin: u8,
        range_us: RangeInclusive<u16>,
        pulse_us: u16,
    ) -> P::Call<Servo<P>> {
        let (min_us, max_us) = range_us.into_inner();
        self.set_up(pin, |pin| {
            let shortest_max = i64::from(min_us) + 1;
            within("longest servo pulse (µs)", max_us.into(), shortest_max..=u16::MAX.into())?;
            let position = servo_position(min_us, max_us, pulse_us)?;
            let mode = Command::ServoConfig { pin, position, reverse: false };
            let range = Command::ServoRange { pin, min_us, span_us: max_us - min_us };
            Ok((Request::SendBoth(mode, range), (pin, min_us, max_us)))
        })
    }

    /// Makes `pin` a watchdog: it goes from `normal_state` to `timeout_state` unless it is fed
    /// every `timeout_ms`. The chip keeps the time, so this holds if the program or the link dies.
    ///
    /// The time runs from the first of three packets. If it is over before the last, the call fails
    /// with [`BadReply::WatchdogRanOut`]. A feed waits for the calls before it, a long transfer too.
    pub fn watchdog(
        &self,
        pin: u8,
        timeout_ms: u16,
        normal_state: PinState,
        timeout_state: PinState,
        after: AfterTimeout,
    ) -> P::Call<Watchdog<P>> {
        self.set_up(pin, |pin| {
            let hold_ms = match after {
                AfterTimeout::Latch => u16::MAX,
                AfterTimeout::RecoverAfterMs(ms) | AfterTimeout::ResetChipAfterMs(ms) => {
                    within("watchdog hold time (ms)", ms, 0..=u16::MAX - 1).map(|()| ms)?
                }
            };
            let reset_chip = matches!(after, AfterTimeout::ResetChipAfterMs(_));
            let mode = Command::WatchdogConfig {
                pin,
                normal_state,
                timeout_state,
                timeout_ms,
                reset_chip,
            };
            Ok((Request::SendBoth(mode, Command::WatchdogHold { pin, hold_ms }), (pin, timeout_ms)))
        })
    }
}

/// The chip rounds down in turning a position into a pulse, so this rounds up. Its last position
/// falls a 65536th of the span short of `max_us`.
fn servo_position(min_us: u16, max_us: u16, pulse_us: u16) -> Result<u16, Invalid> {
    within("servo pulse (µs)", pulse_us, min_us..=max_us)?;
    let position = (u32::from(pulse_us - min_us) << 16).div_ceil((max_us - min_us).into());
    Ok(position.try_into().unwrap_or(u16::MAX))
}

/// `fraction`, from 0 to 1, of a whole word.
fn share_of_word(field: &'static str, fraction: f32) -> Result<u16, Invalid> {
    if (0.0..=1.0).contains(&fraction) {
        return Ok((fraction * f32::from(u16::MAX) + 0.5) as u16);
    }
    // The message must not show a number that is within the range.
    let percent = (fraction * 100.0) as i64;
    let percent = if fraction > 1.0 { percent.max(101) } else { percent.min(-1) };
    Err(match fraction.is_nan() {
        true => Invalid::NotANumber(field),
        false => OutOfRange::new(field, percent, 0, 100).into(),
    })
}

part!(
    /// A pin from [`Chip::digital_output`] or [`Chip::open_drain_output`].
    #[derive(Clone)]
    DigitalOutput { pin: Pin }
);

impl<P: Port> DigitalOutput<P> {
    /// Sets the level.
    pub fn set(&self, is_high: bool) -> P::Call<()> {
        self.port.set_output(self.pin, Ok(if is_high { u16::MAX } else { 0 }))
    }
}

part!(
    /// A pin from [`Chip::pwm`].
    #[derive(Clone)]
    Pwm { pin: Pin }
);

impl<P: Port> Pwm<P> {
    /// Sets the share of each period that the line is high, from 0 to 1.
    pub fn set_fraction(&self, fraction: f32) -> P::Call<()> {
        self.port.set_output(self.pin, share_of_word("duty cycle (%)", fraction))
    }

    /// The same, from 0 to 65535.
    pub fn set_duty(&self, duty: u16) -> P::Call<()> {
        self.port.set_output(self.pin, Ok(duty))
    }

    /// Sets the period in µs.
    pub fn set_period_us(&self, period_us: u32) -> P::Call<()> {
        self.port.tell(Command::PwmPeriod { pin: self.pin, period_us })
    }
}

part!(
    /// A pin from [`Chip::servo`]. It gives a pulse about every 20 ms.
    #[derive(Clone)]
    Servo { pin: Pin, min_us: u16, max_us: u16 }
);

impl<P: Port> Servo<P> {
    /// Sets the pulse's length in µs, within the servo's range. The chip falls short of the
    /// range's upper end by a 65536th of its span.
    pub fn set_pulse_us(&self, pulse_us: u16) -> P::Call<()> {
        self.port.set_output(self.pin, servo_position(self.min_us, self.max_us, pulse_us))
    }

    /// Sets the position within the range, from 0 to 1.
    pub fn set_fraction(&self, fraction: f32) -> P::Call<()> {
        self.port.set_output(self.pin, share_of_word("servo position (%)", fraction))
    }
}

part!(
    /// A pin from [`Chip::watchdog`].
    #[derive(Clone)]
    Watchdog { pin: Pin, timeout_ms: u16 }
);

impl<P: Port> Watchdog<P> {
    /// Starts the timeout anew. To undo a timeout that has happened, set the pin up again.
    pub fn feed(&self) -> P::Call<()> {
        let feed = Command::write_public_data(self.pin.get(), self.timeout_ms);
        self.port.call(feed.map(Request::Send).map_err(Invalid::from), |_| Some(()))
    }

    /// The time left in ms; 0 from a timeout until the next feed.
    pub fn remaining_ms(&self) -> P::Call<u16> {
        self.port.word(self.pin.get(), |ms| ms)
    }
}
