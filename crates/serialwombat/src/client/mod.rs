//! The methods and handles of an experiment.
//!
//! They are written once, on [`Chip`], for any [`Port`]: `serial` is the port of a UART's client,
//! and `i2c` that of a bus.

#[cfg(feature = "embedded-io")]
pub(crate) mod embedded_io;
#[cfg(feature = "i2c")]
pub(crate) mod i2c;
#[cfg(feature = "std")]
mod io;
pub(crate) mod memory;
pub(crate) mod mode;
pub(crate) mod port;
#[cfg(feature = "std")]
pub(crate) mod serial;

use crate::client::port::{Part, Port, pick};
use crate::message::command::Command;
use crate::message::field::Pin;
use crate::message::general::DataSource;
use crate::message::reply::Reply;
use crate::message::version::Version;
use crate::session::error::Invalid;
use crate::session::request::{Request, Response};

/// What a Serial Wombat can do, over any [`Port`]. A `Client` derefs to it, and an `I2cPort`
/// lends one.
///
/// Setting a pin's mode gives a handle in that mode's units. The chip has the last word on what a
/// pin is: after another mode is set, or a reset, an old handle reads and writes whatever the pin's
/// word means then.
///
/// A pin's *word* is its one 16-bit value: the reading of an input, or the setting of an output. An
/// *id* is the number by which a value is read. Ids 0 to 29 are the pins' words, 100 to 119 are pins
/// 0 to 19 in mV, and [`DataSource`] names others.
///
/// This function lights an LED while a button is pressed, over either link:
///
/// ```
/// use serialwombat::{Chip, Port, Pull};
///
/// fn copy_button<P: Port>(chip: &Chip<P>) -> Result<(), P::Error> {
///     let button = P::wait(chip.digital_input(0, Pull::Up))?;
///     let led = P::wait(chip.digital_output(1, false))?;
///     loop {
///         P::wait(led.set(!P::wait(button.read())?))?;
///     }
/// }
/// ```
#[derive(Clone, Debug)]
pub struct Chip<P> {
    port: P,
}

impl<P: Port> Chip<P> {
    pub(crate) fn new(port: P) -> Self {
        Self { port }
    }

    /// Sends one command, under the same checks as the other calls. An error packet is an error.
    ///
    /// Where the chip needs it, another packet goes first: a digital input is released from being
    /// an output, a PWM that comes down from a long period is set up again, a queue must exist and
    /// is not peeked at if it is full, and a UART whose pin is known is asked for room or bytes.
    /// The check before a peek makes that queue the one that [`Command::QueueAdd7`] adds to. A
    /// resync is answered with the version, and so is a reset, which is confirmed as in
    /// [`reset`](Self::reset).
    ///
    /// Unlike the methods that give handles, this leaves a pin the latch, pulls, open drain and
    /// timer of its former mode.
    pub fn send(&self, command: Command) -> P::Call<Reply> {
        self.port.ask(command, Some)
    }

    /// Asks for the model and the firmware.
    pub fn version(&self) -> P::Call<Version> {
        self.port.ask(Command::Version, pick!(Reply::Version { text } => text))
    }

    /// Restarts the chip, which forgets its pin modes and its user buffer. This takes a second on a
    /// UART and 250 ms on I2C. [`DataSource::Counter`] is read to confirm that it happened.
    pub fn reset(&self) -> P::Call<Version> {
        self.port.ask(Command::Reset, pick!(Reply::Version { text } => text))
    }

    /// The supply voltage in mV.
    pub fn supply_mv(&self) -> P::Call<u16> {
        self.read_source(DataSource::SupplyMv)
    }

    /// The chip's temperature in °C.
    pub fn temperature_c(&self) -> P::Call<f32> {
        self.port.word(DataSource::Temperature.code(), |word| f32::from(word as i16) / 100.0)
    }

    /// Reads one of the values that belong to no pin.
    pub fn read_source(&self, source: DataSource) -> P::Call<u16> {
        self.read_public_data(source.code())
    }

    /// Reads the word of a pin (0 to 29), or any other id. An id that the chip lacks reads 0.
    pub fn read_public_data(&self, id: u8) -> P::Call<u16> {
        self.port.word(id, |word| word)
    }

    /// Reads the words of pin `first` (0 to 27) and the next two. That is one packet on firmware
    /// 2.0.3, and three on any other.
    pub fn read_three_pins(&self, first: u8) -> P::Call<[u16; 3]> {
        self.port.call(pin(first).map(Request::ReadThree), pick!(Response::Words(words) => words))
    }

    /// Sets a pin's word. An input overwrites it within a millisecond. As the pin may be counting,
    /// this is never sent twice; an output's handle does retry.
    pub fn write_public_data(&self, pin: u8, value: u16) -> P::Call<()> {
        self.port.try_tell(Command::write_public_data(pin, value))
    }

    /// Sets a pin's word and gives the one it replaces, in one step. It needs firmware 2.0.8.
    pub fn replace_public_data(&self, pin: u8, value: u16) -> P::Call<u16> {
        self.port.replace(self::pin(pin), value, |old| old)
    }

    /// Reads the 24-bit word of program memory at an even `address`.
    pub fn read_flash(&self, address: u32) -> P::Call<u32> {
        let command = Command::read_flash(address).map_err(Invalid::from);
        self.port.try_ask(command.map(Request::Send), pick!(Reply::Flash { value, .. } => value))
    }

    /// Reads a byte of RAM or a register. It needs [`allow_dangerous_commands`](crate::Config::allow_dangerous_commands).
    pub fn read_ram(&self, address: u16) -> P::Call<u8> {
        self.port.ask(Command::ReadRam { address }, pick!(Reply::Ram { value, .. } => value))
    }

    /// Writes a byte of RAM or a register. It needs [`allow_dangerous_commands`](crate::Config::allow_dangerous_commands).
    pub fn write_ram(&self, address: u16, value: u8) -> P::Call<()> {
        self.port.tell(Command::WriteRam { address, value })
    }

    /// Sets up pin `number` by the plan made for it.
    fn set_up<H: Part<P>>(
        &self,
        number: u8,
        plan: impl FnOnce(Pin) -> Result<(Request, H::Place), Invalid>,
    ) -> P::Call<H> {
        self.port.set_up(pin(number).and_then(plan))
    }
}

fn pin(number: u8) -> Result<Pin, Invalid> {
    Ok(Pin::new(number)?)
}
