#![doc = include_str!("../README.md")]
#![cfg_attr(not(feature = "std"), no_std)]
#![forbid(unsafe_code)]

mod builders;
mod checked;
mod codec;
mod command;
mod command_bytes;
mod error_code;
mod field;
mod reply;
mod reply_bytes;
mod version;

pub use checked::{Echoed, RawCommand, RawReply};
pub use codec::{CommandDecoder, DecodeError, ReplyDecoder};
pub use command::Command;
pub use error_code::ErrorCode;
pub use field::{
    AnalogOutput, Baud, DataSource, EncoderMode, FlashAddress, Pin, PinState, PulseOutput,
    QueueReadCount, QueueResult, QueueType, TimeUnit, UartNumber, UartReadCount,
};
pub use reply::Reply;
pub use transport::{self, OutOfRange, prelude};
pub use version::Version;

#[cfg(any(feature = "std", feature = "i2c"))]
mod chip;
#[cfg(feature = "std")]
mod client;
#[cfg(any(feature = "std", feature = "i2c"))]
mod host;
#[cfg(feature = "i2c")]
mod i2c;
#[cfg(feature = "std")]
mod session;
#[cfg(feature = "sim")]
pub mod sim;

#[cfg(feature = "i2c")]
pub use i2c::{I2cError, I2cPort};
#[cfg(any(feature = "std", feature = "i2c"))]
pub use {
    chip::{
        AfterTimeout, AnalogInput, Chip, Debounced, DebouncedInput, DigitalInput, DigitalOutput,
        Encoder, Port, Pull, PulseTimer, PulseTimes, Pwm, Queue, Servo, Uart, UserBuffer, Watchdog,
    },
    host::{
        BadReply, Config, Interrupted, Interruption, Invalid, Refusal, Request, Response, Stream,
    },
};
#[cfg(feature = "std")]
pub use {
    client::{Call, Client, ClientPort, Events},
    session::{Error, Event, Session},
};

/// The protocol's name in recordings, traces and the `labwire` tool.
pub const PROTOCOL: &str = "serialwombat";

/// How many bytes of the user buffer can be read and written: the chip's 8192 less the last, which
/// its commands cannot reach.
pub const USER_BUFFER_LEN: usize = 8191;

/// The chip's line settings: 115,200 baud, no parity.
#[cfg(feature = "serial")]
pub const SERIAL: transport::serial::Settings = transport::serial::Settings::new(115_200);

/// Opens the serial port at `path` with the chip's line settings.
#[cfg(feature = "serial")]
pub fn open_serial(
    path: impl AsRef<std::path::Path>,
) -> Result<transport::serial::SerialLink, transport::LinkError> {
    transport::serial::SerialLink::open(path, SERIAL)
}
