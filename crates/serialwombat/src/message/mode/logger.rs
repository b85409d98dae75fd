//! The data logger, which queues records of pins' words by the chip's own clock.

use transport::OutOfRange;

use crate::message::field::{Pin, within};
use crate::message::layout::{Rules, messages};

messages! {
    /// A command for the data logger.
    Command:
    /// Stops the logger and deselects all pins. It is to add a record to the queue at `address` in
    /// each 2 to the `period_log2` frames, or else `on_change`. With `timestamp`, a record begins with
    /// the low word of the frame's number.
    "logger_config" Config { address: u16, period_log2: u8, timestamp: bool, on_change: bool }
        = [0x96, 0, address, period_log2, timestamp, on_change], repeatable;
    /// Starts or stops the logger.
    "logger_enable" Enable { enable: bool } = [0x96, 1, enable], repeatable if !enable;
    /// Chooses which bytes of a pin's word go into a record.
    "logger_pin" Pin { pin: Pin, low_byte: bool, high_byte: bool }
        = [0x96, 2, pin, low_byte, high_byte], repeatable;
}

impl Rules for Command {
    fn validate(command: &Command) -> Result<(), OutOfRange> {
        let Command::Config { period_log2, .. } = *command else { return Ok(()) };
        within("logger period (power of two)", period_log2, 0..=16)
    }
}
