//! A chip on an I2C bus, with no `std`, heap or thread.

use core::cell::RefCell;
use core::fmt;

use embedded_hal::delay::DelayNs;
use embedded_hal::i2c::I2c;
use embedded_hal::{digital, pwm};
use transport::Encode;

use crate::client::Chip;
use crate::client::mode::debounce::DebouncedInput;
use crate::client::mode::digital::{DigitalInput, DigitalOutput};
use crate::client::mode::pwm::Pwm;
use crate::client::port::{Part, Port, Requests};
use crate::message::command::Command;
use crate::message::field::within;
use crate::session::config::Config;
#[cfg(feature = "std")]
use crate::session::error::Interrupted;
use crate::session::error::{BadReply, Interruption, Invalid, Refusal, Setback};
use crate::session::host::Host;
use crate::session::operation::{Next, Operation};
use crate::session::request::{Request, Response, Stream};
use crate::wire::Packet;

/// The chip needs this long between transfers.
const GAP_US: u32 = 20;
/// How long the vendor's library leaves a chip alone after a reset.
const RESTART_MS: u32 = 250;

/// Why a call over I2C failed. `E` is the bus's error.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum I2cError<E> {
    /// We refused the call. The command at fault was not sent.
    #[error("{0}")]
    Invalid(Invalid),
    /// The chip refused the command.
    #[error("the device refused: {0}")]
    Refused(Refusal),
    /// The chip answered with something that makes no sense. The command may have taken effect.
    #[error("bad reply: {0}")]
    BadReply(BadReply),
    /// The bus failed. The command may have taken effect.
    #[error("the I2C bus failed: {0:?}")]
    Bus(E),
}

impl<E> From<Invalid> for I2cError<E> {
    fn from(cause: Invalid) -> Self {
        Self::Invalid(cause)
    }
}

/// A connected chip on any embedded-hal bus. Calls block, and give their results directly.
///
/// Handles borrow the port, so they stay on its thread. Digital, debounced and PWM pins implement
/// embedded-hal's `InputPin`, `OutputPin` and `SetDutyCycle`.
///
/// ```
/// use embedded_hal::digital::OutputPin;
/// use serialwombat::sim::{I2cDevice, Simulator};
/// use serialwombat::{Config, I2cPort};
///
/// let device = I2cDevice::new(Simulator::new(), 0x6b);
/// let (bus, delay) = (device.clone(), device.clone()); // On hardware: your HAL's.
///
/// let port = I2cPort::connect(bus, delay, 0x6b, Config::new())?;
/// let mut led = port.chip().digital_output(6, false)?;
/// led.set_high()?;
/// assert_eq!(device.with(|chip| chip.driven_level(6)), Some(true));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct I2cPort<B, D>(RefCell<Master<B, D>>);

#[derive(Debug)]
struct Master<B, D> {
    bus: B,
    delay: D,
    address: u8,
    host: Host,
}

impl<B: I2c, D: DelayNs> I2cPort<B, D> {
    /// Reads the version of the chip at `address`, which is 0x68 to 0x6b for an 18AB, 0x6c to 0x6f
    /// for a 4B, and 0x60 to 0x6f for an 8B. No pin is changed. To keep the bus after a failure,
    /// pass `&mut bus`.
    pub fn connect(
        bus: B,
        delay: D,
        address: u8,
        config: Config,
    ) -> Result<Self, I2cError<B::Error>> {
        within("I2C address", address, 0x08..=0x77).map_err(Invalid::from)?;
        config.validate()?;
        let port = Self(Master { bus, delay, address, host: Host::new(config, false) }.into());
        (&port).call(Ok(Request::Connect), Some)?;
        Ok(port)
    }

    /// The chip's methods and pin modes.
    pub fn chip(&self) -> Chip<&Self> {
        Chip::new(self)
    }

    /// Gives back the bus and the delay. The chip is left as it is.
    pub fn release(self) -> (B, D) {
        let Master { bus, delay, .. } = self.0.into_inner();
        (bus, delay)
    }

    fn run(
        &self,
        plan: impl FnOnce(&Host) -> Result<Operation, Invalid>,
        source: &[u8],
        sink: &mut [u8],
    ) -> Result<Response, I2cError<B::Error>> {
        let mut master = self.0.borrow_mut();
        let mut operation = plan(&master.host)?;
        master.run(&mut operation, source, sink).map_err(|error| {
            let cause = match error {
                I2cError::Refused(refusal) => Interruption::Refused(refusal),
                I2cError::Bus(_) => Interruption::Link,
                _ => Interruption::BadReply,
            };
            let interrupted = operation.interrupted(cause).map(BadReply::Interrupted);
            interrupted.map_or(error, I2cError::BadReply)
        })
    }
}

impl<B: I2c, D: DelayNs> Master<B, D> {
    fn run(
        &mut self,
        operation: &mut Operation,
        source: &[u8],
        sink: &mut [u8],
    ) -> Result<Response, I2cError<B::Error>> {
        loop {
            match operation.next(&self.host, source) {
                Next::Done(response) => return Ok(response),
                Next::Exchange(command) => {
                    self.exchange(operation, &command, sink)?;
                    continue;
                }
                Next::Restart => {
                    self.write(&Command::Reset).map_err(I2cError::Bus)?;
                    self.delay.delay_ms(RESTART_MS);
                }
                Next::Pause(span) => self.delay.delay_us(span.as_micros() as u32),
                // Each transfer is a whole packet, so the chip cannot be out of step.
                Next::Resync => {}
            }
            operation.proceed(&self.host);
        }
    }

    /// Succeeds if the operation goes on, forward or for another attempt.
    fn exchange(
        &mut self,
        operation: &mut Operation,
        command: &Command,
        sink: &mut [u8],
    ) -> Result<(), I2cError<B::Error>> {
        let keep = |at: usize, bytes: &[u8]| sink[at..][..bytes.len()].copy_from_slice(bytes);
        let got = self.write(command).and_then(|()| self.read());
        let handled = got.map(|got| operation.handle_reply(&mut self.host, command, got, keep));
        let error = match handled {
            Ok(Ok(())) => return Ok(()),
            Ok(Err(Setback::Invalid(cause))) => return Err(I2cError::Invalid(cause)),
            Ok(Err(Setback::Refused(cause))) => return Err(I2cError::Refused(cause)),
            Ok(Err(Setback::BadReply(cause))) => return Err(I2cError::BadReply(cause)),
            Ok(Err(Setback::Uncertain(cause))) => I2cError::BadReply(cause),
            Err(cause) => I2cError::Bus(cause),
        };
        operation.may_retry(&mut self.host, true).then_some(()).ok_or(error)
    }

    fn write(&mut self, command: &Command) -> Result<(), B::Error> {
        self.delay.delay_us(GAP_US);
        self.bus.write(self.address, &command.encode())
    }

    /// The chip wants a transfer of its own for this, so it is no `write_read`.
    fn read(&mut self) -> Result<Packet, B::Error> {
        let mut packet = [0; 8];
        self.delay.delay_us(GAP_US);
        self.bus.read(self.address, &mut packet).map(|()| packet)
    }
}

impl<B: I2c, D: DelayNs> Port for &I2cPort<B, D> {
    type Call<T> = Result<T, Self::Error>;
    type Error = I2cError<B::Error>;

    fn wait<T>(call: Self::Call<T>) -> Result<T, Self::Error> {
        call
    }
}

fn moved<E>(response: Response) -> Result<usize, I2cError<E>> {
    match response {
        Response::Moved(count) => Ok(count),
        _ => Err(I2cError::BadReply(BadReply::Mismatch)),
    }
}

impl<B: I2c, D: DelayNs> Requests<Self> for &I2cPort<B, D> {
    fn call<T>(
        &self,
        request: Result<Request, Invalid>,
        read: impl FnOnce(Response) -> Option<T> + Send + 'static,
    ) -> Result<T, I2cError<B::Error>> {
        let response = self.run(|host| Operation::new(host, &request?), &[], &mut [])?;
        read(response).ok_or(I2cError::BadReply(BadReply::Mismatch))
    }

    fn set_up<H: Part<Self>>(
        &self,
        plan: Result<(Request, H::Place), Invalid>,
    ) -> Result<H, I2cError<B::Error>> {
        let (request, place) = plan?;
        self.call(Ok(request), Some).map(|response| H::new(self, place, response))
    }

    fn write(&self, to: Stream, data: &[u8]) -> Result<usize, I2cError<B::Error>> {
        moved(self.run(|host| Operation::write(host, to, data.len()), data, &mut [])?)
    }

    fn read_into(&self, from: Stream, buffer: &mut [u8]) -> Result<usize, I2cError<B::Error>> {
        let len = buffer.len();
        moved(self.run(|host| Operation::read(host, from, len), &[], buffer)?)
    }

    fn queue_bytes_per_s(&self) -> u32 {
        // Six bytes come of two transfers, each of an address and eight bytes of nine bits.
        let exchange_us = 162_000_000 / self.0.borrow().host.config.i2c_clock_hz + 2 * GAP_US;
        6_000_000 / exchange_us
    }

    fn bad_reply(cause: BadReply) -> I2cError<B::Error> {
        I2cError::BadReply(cause)
    }

    #[cfg(feature = "std")]
    fn interrupted(error: &I2cError<B::Error>) -> Option<&Interrupted> {
        match error {
            I2cError::BadReply(BadReply::Interrupted(interrupted)) => Some(interrupted),
            _ => None,
        }
    }

    #[cfg(feature = "std")]
    fn io_kind(error: &I2cError<B::Error>) -> std::io::ErrorKind {
        match error {
            I2cError::Invalid(_) => std::io::ErrorKind::InvalidInput,
            I2cError::BadReply(BadReply::Interrupted(interrupted))
                if interrupted.cause() != Interruption::BadReply =>
            {
                std::io::ErrorKind::Other
            }
            I2cError::BadReply(_) => std::io::ErrorKind::InvalidData,
            _ => std::io::ErrorKind::Other,
        }
    }
}

impl<E: fmt::Debug> digital::Error for I2cError<E> {
    fn kind(&self) -> digital::ErrorKind {
        digital::ErrorKind::Other
    }
}

impl<E: fmt::Debug> pwm::Error for I2cError<E> {
    fn kind(&self) -> pwm::ErrorKind {
        pwm::ErrorKind::Other
    }
}

macro_rules! input_pin {
    ($handle:ident) => {
        impl<B: I2c, D: DelayNs> digital::ErrorType for $handle<&I2cPort<B, D>> {
            type Error = I2cError<B::Error>;
        }

        impl<B: I2c, D: DelayNs> digital::InputPin for $handle<&I2cPort<B, D>> {
            fn is_high(&mut self) -> Result<bool, Self::Error> {
                self.read()
            }

            fn is_low(&mut self) -> Result<bool, Self::Error> {
                self.read().map(|is_high| !is_high)
            }
        }
    };
}

input_pin!(DigitalInput);
input_pin!(DebouncedInput);

impl<B: I2c, D: DelayNs> digital::ErrorType for DigitalOutput<&I2cPort<B, D>> {
    type Error = I2cError<B::Error>;
}

impl<B: I2c, D: DelayNs> digital::OutputPin for DigitalOutput<&I2cPort<B, D>> {
    fn set_low(&mut self) -> Result<(), Self::Error> {
        self.set(false)
    }

    fn set_high(&mut self) -> Result<(), Self::Error> {
        self.set(true)
    }
}

impl<B: I2c, D: DelayNs> pwm::ErrorType for Pwm<&I2cPort<B, D>> {
    type Error = I2cError<B::Error>;
}

impl<B: I2c, D: DelayNs> pwm::SetDutyCycle for Pwm<&I2cPort<B, D>> {
    fn max_duty_cycle(&self) -> u16 {
        u16::MAX
    }

    fn set_duty_cycle(&mut self, duty: u16) -> Result<(), Self::Error> {
        self.set_duty(duty)
    }
}
