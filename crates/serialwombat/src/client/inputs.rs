//! The pin modes that measure.

use super::port::part;
use crate::host::within;
use crate::*;

/// The id of pin 0's word, scaled to mV.
const MILLIVOLT_IDS: u8 = 100;

/// The weak resistor on an input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Pull {
    /// None.
    None,
    /// To the supply.
    Up,
    /// To ground. Only a [`DigitalInput`] can have it.
    Down,
}

impl Pull {
    /// For the modes that have only a pull-up.
    fn is_up(self, pin: Pin) -> Result<bool, Invalid> {
        match self {
            Self::Down => {
                Err(Invalid::Pin { pin: pin.get(), problem: "has no pull-down in this mode" })
            }
            _ => Ok(self == Self::Up),
        }
    }
}

fn is_high(word: u16) -> bool {
    word != 0
}

/// Inputs.
impl<P: Port> Chip<P> {
    /// Makes `pin` a digital input, and lets go of it if it was an output.
    pub fn digital_input(&self, pin: u8, pull: Pull) -> P::Call<DigitalInput<P>> {
        let (state, pull_up, pull_down) = (PinState::Input, pull == Pull::Up, pull == Pull::Down);
        self.set_up(pin, |pin| {
            let mode = Command::DigitalConfig { pin, state, pull_up, pull_down, open_drain: false };
            Ok((Request::Send(mode), (pin,)))
        })
    }

    /// Makes `pin` (0 to 4, or 16 to 19) an analog input, sampled each millisecond.
    pub fn analog_input(&self, pin: u8) -> P::Call<AnalogInput<P>> {
        self.set_up(pin, |pin| Ok((Request::Send(Command::AnalogConfig { pin }), (pin,))))
    }

    /// Makes `pin` an input that follows its line once that has been steady for `debounce_ms`. So
    /// long must pass before the first reading counts, too.
    pub fn debounced_input(
        &self,
        pin: u8,
        debounce_ms: u8,
        pull: Pull,
    ) -> P::Call<DebouncedInput<P>> {
        self.set_up(pin, |pin| {
            let (debounce_ms, pull_up) = (debounce_ms.into(), pull.is_up(pin)?);
            let mode = Command::DebounceConfig { pin, debounce_ms, invert: false, pull_up };
            Ok((Request::Send(mode), (pin,)))
        })
    }

    /// Makes two pins the inputs of a quadrature encoder, which counts from 0. For a knob, the
    /// vendor uses [`EncoderMode::PolledBoth`], 10 ms and pull-ups.
    pub fn encoder(
        &self,
        [pin, second_pin]: [u8; 2],
        mode: EncoderMode,
        debounce_ms: u16,
        pull: Pull,
    ) -> P::Call<Encoder<P>> {
        self.set_up(pin, |pin| {
            let (second_pin, pull_up) = (Pin::new(second_pin)?, pull.is_up(pin)?);
            let mode = Command::EncoderConfig { pin, debounce_ms, second_pin, mode, pull_up };
            Ok((Request::Send(mode), (pin,)))
        })
    }

    /// Makes `pin` time and count the pulses on its line.
    pub fn pulse_timer(&self, pin: u8, unit: TimeUnit, pull: Pull) -> P::Call<PulseTimer<P>> {
        self.set_up(pin, |pin| {
            let mode = Command::PulseTimerConfig { pin, pull_up: pull.is_up(pin)?, unit };
            Ok((Request::Send(mode), (pin, unit)))
        })
    }
}

part!(
    /// A pin from [`Chip::digital_input`].
    #[derive(Clone)]
    DigitalInput { pin: Pin }
);

impl<P: Port> DigitalInput<P> {
    /// Whether the line is high.
    pub fn read(&self) -> P::Call<bool> {
        self.port.word(self.pin.get(), is_high)
    }
}

part!(
    /// A pin from [`Chip::analog_input`]. Its counts span 0 V to the supply, from 0 to 65535.
    ///
    /// A reply has no checksum, so a bad cable can change a reading unnoticed. Bound whatever a
    /// reading controls.
    #[derive(Clone)]
    AnalogInput { pin: Pin }
);

impl<P: Port> AnalogInput<P> {
    /// The voltage in mV.
    pub fn read_mv(&self) -> P::Call<u16> {
        self.port.word(MILLIVOLT_IDS + self.pin.get(), |mv| mv)
    }

    /// The voltage as a share of the supply, from 0 to 1: a potentiometer's position.
    pub fn read_fraction(&self) -> P::Call<f32> {
        self.port.word(self.pin.get(), |counts| f32::from(counts) / f32::from(u16::MAX))
    }

    /// The voltage in counts.
    pub fn read_counts(&self) -> P::Call<u16> {
        self.port.word(self.pin.get(), |counts| counts)
    }

    /// Makes the reads give the mean of each block of so many samples, a millisecond apart. They
    /// give an older mean until the first block is complete.
    pub fn average_over(&self, samples: u16) -> P::Call<()> {
        match within("the number of samples to average", samples, 1..=u16::MAX) {
            Ok(()) => self.filter(samples, 0, AnalogOutput::Averaged),
            Err(cause) => self.port.call(Err(cause), |_| None),
        }
    }

    /// Makes the reads pass a first-order low-pass filter with about this time constant in ms.
    pub fn low_pass_ms(&self, time_constant_ms: u16) -> P::Call<()> {
        // Each millisecond the filter keeps τ / (τ + 1) of its value.
        let tau = u32::from(time_constant_ms);
        self.filter(0, ((tau << 16) / (tau + 1)) as u16, AnalogOutput::Filtered)
    }

    /// The lowest and the highest sample since the last take, in counts. Within a millisecond
    /// of that there may be none.
    pub fn take_extremes(&self) -> P::Call<Option<(u16, u16)>> {
        let command = Command::AnalogReadMinMax { pin: self.pin, reset: true };
        self.port.ask(command, |reply| match reply {
            Reply::AnalogMinMax { min, max, .. } => Some((min <= max).then_some((min, max))),
            _ => None,
        })
    }

    fn filter(&self, samples: u16, filter_constant: u16, output: AnalogOutput) -> P::Call<()> {
        let (pin, average_samples) = (self.pin, samples);
        self.port.tell(Command::AnalogFilter { pin, average_samples, filter_constant, output })
    }
}

part!(
    /// A pin from [`Chip::debounced_input`].
    #[derive(Clone)]
    DebouncedInput { pin: Pin }
);

/// What a [`DebouncedInput`] has seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Debounced {
    /// The level now.
    pub is_high: bool,
    /// How often it has changed since the last take.
    pub transitions: u16,
    /// How long it has lasted, in ms, up to 65535.
    pub stable_ms: u16,
}

impl<P: Port> DebouncedInput<P> {
    /// Whether the debounced level is high.
    pub fn read(&self) -> P::Call<bool> {
        self.port.word(self.pin.get(), is_high)
    }

    /// The level and its changes since the last take, so that no short press is missed.
    pub fn take(&self) -> P::Call<Debounced> {
        self.port.ask(Command::DebounceRead { pin: self.pin, reset: true }, |reply| match reply {
            Reply::Debounce { level, transitions, stable_ms, .. } => {
                Some(Debounced { is_high: level, transitions, stable_ms })
            }
            _ => None,
        })
    }
}

part!(
    /// Two pins from [`Chip::encoder`].
    #[derive(Clone)]
    Encoder { pin: Pin }
);

impl<P: Port> Encoder<P> {
    /// The count. It wraps around unless it has limits.
    pub fn count(&self) -> P::Call<u16> {
        self.port.word(self.pin.get(), |count| count)
    }

    /// Sets the count and gives the old one, missing no edge in between. It needs firmware 2.0.8.
    pub fn replace(&self, count: u16) -> P::Call<u16> {
        self.port.replace(Ok(self.pin), count, |old| old)
    }

    /// How far an encoder without limits has counted, up or down, since the last take.
    pub fn take_change(&self) -> P::Call<i16> {
        self.port.replace(Ok(self.pin), 0, |old| old as i16)
    }

    /// Sets how much each edge counts.
    pub fn set_increment(&self, increment: u16) -> P::Call<()> {
        self.port.tell(Command::EncoderIncrement { pin: self.pin, increment })
    }

    /// Keeps the count from `min` to `max`.
    pub fn set_limits(&self, min: u16, max: u16) -> P::Call<()> {
        self.port.tell(Command::EncoderLimits { pin: self.pin, min, max })
    }
}

part!(
    /// A pin from [`Chip::pulse_timer`].
    #[derive(Clone)]
    PulseTimer { pin: Pin, unit: TimeUnit }
);

/// The latest pulse that a [`PulseTimer`] has seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PulseTimes {
    /// How long the line was high, in µs.
    pub high_us: u32,
    /// How long it was low, in µs.
    pub low_us: u32,
}

impl<P: Port> PulseTimer<P> {
    /// The latest high and low times. They are right only up to 65535 of the timer's [`TimeUnit`].
    pub fn times(&self) -> P::Call<PulseTimes> {
        let unit_us = if self.unit == TimeUnit::Milliseconds { 1000 } else { 1 };
        self.port.ask(Command::PulseTimerReadTimes { pin: self.pin }, move |reply| match reply {
            Reply::PulseTimes { high, low, .. } => Some(PulseTimes {
                high_us: u32::from(high) * unit_us,
                low_us: u32::from(low) * unit_us,
            }),
            _ => None,
        })
    }

    /// How many pulses there have been. It wraps around.
    pub fn count(&self) -> P::Call<u16> {
        self.port.ask(Command::PulseTimerReadCount { pin: self.pin }, |reply| match reply {
            Reply::PulseCount { pulses, .. } => Some(pulses),
            _ => None,
        })
    }
}
