//! What may be sent, and what may be sent twice.

use core::ops::RangeInclusive;

use transport::Encode;

use crate::codec::NO_PIN;
use crate::*;

pub(super) const QUEUE_HEADER: u16 = 8;

pub(crate) fn within<T: Into<i64> + PartialOrd + Copy>(
    field: &'static str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<(), Invalid> {
    let (min, max) = ((*range.start()).into(), (*range.end()).into());
    range
        .contains(&value)
        .then_some(())
        .ok_or(OutOfRange::new(field, value.into(), min, max).into())
}

/// Refuses bytes that reach past address `end`.
pub(super) fn fits(address: u16, len: usize, end: usize) -> Result<(), Invalid> {
    let fits = usize::from(address).saturating_add(len) <= end;
    fits.then_some(()).ok_or(Invalid::OutsideBuffer { address, len })
}

fn require(pin: Pin, holds: bool, problem: &'static str) -> Result<(), Invalid> {
    holds.then_some(()).ok_or(Invalid::Pin { pin: pin.get(), problem })
}

impl Pin {
    pub(super) fn is_physical(self) -> bool {
        self.get() < 20
    }

    fn is_on_port_a(self) -> bool {
        matches!(self.get(), 0 | 5 | 6 | 8)
    }
}

/// The host's settings, and what it has learnt of its chip.
#[derive(Debug)]
pub(crate) struct Host {
    pub(crate) config: Config,
    pub(crate) version: Option<Version>,
    is_over_uart: bool,
    /// Which pin this host gave each UART to.
    pub(super) uart_pins: [Option<Pin>; 2],
}

impl Host {
    pub(crate) fn new(config: Config, is_over_uart: bool) -> Self {
        Self { config, version: None, is_over_uart, uart_pins: [None; 2] }
    }

    pub(super) fn firmware(&self) -> Option<(u8, u8, u8)> {
        self.version.as_ref().map(Version::firmware)
    }

    /// Notes what a confirmed `command` has changed.
    pub(super) fn learn(&mut self, command: &Command) {
        let [opcode, pin, ..] = command.encode();
        if opcode == 0xc8 || matches!(command, Command::UartClose { .. }) {
            self.uart_pins = self.uart_pins.map(|owner| owner.filter(|owner| owner.get() != pin));
        }
        if let Command::UartConfig { pin, uart, .. } = *command {
            self.uart_pins[usize::from(uart.get())] = Some(pin);
        }
    }

    /// The checks that the chip does not make, or makes only after the damage is done.
    pub(super) fn vet(&self, command: &Command) -> Result<(), Invalid> {
        use Command::*;
        let [opcode, ..] = command.encode();
        let is_dangerous = matches!(opcode, 0xa0 | 0xa3..=0xa6 | 0xb6 | 0xb7 | b'^' | b'B');
        if is_dangerous && !self.config.allow_dangerous_commands {
            return Err(Invalid::Dangerous(opcode));
        }
        match *command {
            WritePublicData { pin, second_pin, .. } => {
                let mut pins = [pin, second_pin].into_iter().filter(|pin| *pin != NO_PIN);
                Ok(pins.try_for_each(|pin| Pin::new(pin).map(drop))?)
            }
            ReadUserBuffer { address } => fits(address, 1, USER_BUFFER_LEN),
            WriteUserBuffer { address, data } => fits(address, data.len(), USER_BUFFER_LEN),
            QueueInit { address, size, .. } => {
                within("queue size (bytes)", size, 1..=8192 - QUEUE_HEADER)?;
                fits(address, (size + QUEUE_HEADER).into(), 8192)
            }
            SetPinHardware { pin, .. } => self.vet_off_link(pin),
            AnalogConfig { pin } => {
                let is_analog = matches!(pin.get(), 0..=4 | 16..=19);
                require(pin, is_analog, "has no analog input: pins 0 to 4 and 16 to 19 have")
            }
            ServoRange { min_us, span_us, .. } => {
                within("servo span (µs)", span_us, 0..=u16::MAX - min_us)
            }
            EncoderConfig { pin, second_pin, mode, .. } => {
                self.vet_extra_pin(second_pin)?;
                require(second_pin, second_pin != pin, "cannot be both of an encoder's pins")?;
                let is_polled = mode.code() >= EncoderMode::PolledFalling.code();
                let can_sample = is_polled || pin.is_on_port_a() == second_pin.is_on_port_a();
                require(second_pin, can_sample, "is on the other port: use a polled encoder mode")
            }
            EncoderLimits { min, max, .. } => within("encoder's upper limit", max, min..=u16::MAX),
            WatchdogConfig { timeout_ms, .. } => {
                within("watchdog timeout (ms)", timeout_ms, 1..=u16::MAX)
            }
            DebounceConfig { debounce_ms, .. } => {
                within("debounce time (ms)", debounce_ms, 0..=255)
            }
            PwmPeriod { period_us, .. } => within("PWM period (µs)", period_us, 1..=u32::MAX),
            UartConfig { uart, rx_pin, tx_pin, .. } => {
                self.vet_uart(uart)?;
                [rx_pin, tx_pin].into_iter().flatten().try_for_each(|pin| {
                    self.vet_extra_pin(pin)?;
                    require(pin, !matches!(pin.get(), 5 | 6 | 8), "cannot carry a UART")?;
                    require(pin, rx_pin != tx_pin, "cannot both receive and transmit")
                })
            }
            UartSend { uart, .. }
            | UartReceive { uart, .. }
            | UartClose { uart, .. }
            | UartWrite { uart, .. }
            | UartRead { uart } => self.vet_uart(uart),
            _ => Ok(()),
        }
    }

    pub(super) fn vet_uart(&self, uart: UartNumber) -> Result<(), Invalid> {
        (!self.is_over_uart || uart.get() != 0).then_some(()).ok_or(Invalid::UartIsLink)
    }

    fn vet_extra_pin(&self, pin: Pin) -> Result<(), Invalid> {
        require(pin, pin.is_physical(), "is virtual, and has no line")?;
        self.vet_off_link(pin)
    }

    /// The chip guards its link only against the first pin of a pin mode's command.
    fn vet_off_link(&self, pin: Pin) -> Result<(), Invalid> {
        // With the second interface, a chip on I2C is reached over its UART as well.
        let is_on_i2c = !self.is_over_uart || self.version.is_some_and(|v| v.model() == "18B");
        let is_link = match pin.get() {
            3 | 4 => is_on_i2c,
            7 | 9 => self.is_over_uart,
            _ => false,
        };
        require(pin, !is_link, "carries the command link")
    }
}

/// Whether sending `command` twice leaves the chip, and the reply, as sending it once does.
pub(super) fn is_repeatable(command: &Command) -> bool {
    use Command::*;
    match *command {
        ReadPublicData { id } => !matches!(
            DataSource::from_code(id),
            Ok(DataSource::Counter | DataSource::ResetCause | DataSource::Random)
        ),
        AnalogReadMinMax { reset, .. } | DebounceRead { reset, .. } => !reset,
        Echo { .. }
        | Version
        | ReadUserBuffer { .. }
        | WriteUserBuffer { .. }
        | ReadFlash { .. }
        | SetPinHardware { .. }
        | AnalogFilter { .. }
        | AnalogReadFiltered { .. }
        | ServoRange { .. }
        | EncoderIncrement { .. }
        | EncoderLimits { .. }
        | WatchdogHold { .. }
        | PwmPeriod { .. }
        | PulseTimerReadTimes { .. }
        | PulseTimerReadCount { .. }
        | PulseTimerOutput { .. }
        | UartStatus { .. } => true,
        _ => false,
    }
}
