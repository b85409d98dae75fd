#![doc = include_str!("../README.md")]
#![cfg_attr(not(feature = "std"), no_std)]
#![forbid(unsafe_code)]

#[cfg(any(feature = "std", feature = "i2c"))]
mod client;
mod message;
#[cfg(any(feature = "std", feature = "i2c"))]
mod session;
#[cfg(feature = "sim")]
pub mod sim;
#[cfg(feature = "record")]
mod table;
mod wire;

pub use message::command::Command;
pub use message::decoder::{CommandDecoder, ReplyDecoder};
pub use message::error_code::ErrorCode;
pub use message::field::{Pin, PinState, Pull};
pub use message::general::{DataSource, FlashAddress};
pub use message::memory::{QueueReadCount, QueueResult, QueueType, USER_BUFFER_LEN};
pub use message::mode;
pub use message::mode::analog::AnalogOutput;
pub use message::mode::encoder::EncoderMode;
pub use message::mode::pulse_timer::{PulseOutput, TimeUnit};
pub use message::mode::uart::{Baud, UartNumber, UartReadCount};
pub use message::raw::{Echoed, RawCommand, RawReply};
pub use message::reply::Reply;
pub use message::version::Version;
#[cfg(feature = "record")]
pub use table::tabulator;
pub use transport::{self, OutOfRange, prelude};
pub use wire::{DecodeError, PROTOCOL};

#[cfg(all(feature = "embedded-io", any(feature = "std", feature = "i2c")))]
pub use client::embedded_io::UartError;
#[cfg(feature = "i2c")]
pub use client::i2c::{I2cError, I2cPort};
#[cfg(all(feature = "embedded-hal", any(feature = "std", feature = "i2c")))]
pub use client::mode::spi::hal::SpiError;
#[cfg(feature = "serial")]
pub use client::serial::{SERIAL, open_serial};
#[cfg(any(feature = "std", feature = "i2c"))]
pub use {
    client::Chip,
    client::memory::{Queue, UserBuffer},
    client::mode::analog::AnalogInput,
    client::mode::blink::Blink,
    client::mode::change::{Condition, PulseOnChange},
    client::mode::clock::ClockOutput,
    client::mode::counter::FastCounter,
    client::mode::debounce::{Debounced, DebouncedInput},
    client::mode::digital::{DigitalInput, DigitalOutput},
    client::mode::encoder::Encoder,
    client::mode::fast_servo::FastServo,
    client::mode::frequency::FrequencyOutput,
    client::mode::h_bridge::HBridge,
    client::mode::ir_in::IrReceiver,
    client::mode::ir_out::IrTransmitter,
    client::mode::keypad::Keypad,
    client::mode::lcd::Lcd,
    client::mode::logger::Logger,
    client::mode::max7219::Max7219,
    client::mode::pid::Pid,
    client::mode::processing::Processing,
    client::mode::processor::Processor,
    client::mode::protected::{ProtectedOutput, Trip},
    client::mode::pulse_timer::{PulseTimer, PulseTimes},
    client::mode::pulses::PulsePattern,
    client::mode::pwm::Pwm,
    client::mode::resistance::ResistanceInput,
    client::mode::scaling::Scaling,
    client::mode::servo::Servo,
    client::mode::soft_uart::SoftUart,
    client::mode::spi::{Spi, SpiMode},
    client::mode::tm1637::Tm1637,
    client::mode::touch::{TouchButton, TouchInput},
    client::mode::uart::Uart,
    client::mode::ultrasonic::Ultrasonic,
    client::mode::vga::Vga,
    client::mode::watchdog::{AfterTimeout, Watchdog},
    client::mode::ws2812::LedStrip,
    client::port::Port,
    session::config::Config,
    session::error::{BadReply, Interrupted, Interruption, Invalid, Refusal},
    session::request::{Request, Response, Step, Stream},
    session::sample::Sample,
};
#[cfg(feature = "std")]
pub use {
    client::serial::{Call, Client, ClientPort, Events},
    session::request::Event,
    session::serial::{Error, Session},
};
