//! I2C controller. It does not work in firmware 2.2.3, and can crash it. Its own pin is SCL.

use crate::message::field::Pin;
use crate::message::layout::{Rules, messages};

pub(crate) const MODE: u8 = 33;

messages! {
    /// A command for the I2C controller.
    Command:
    /// Enters the mode.
    "i2c_config" Config { pin: Pin, sda_pin: Pin, bytes_per_frame: u8 }
        = [0xc8, pin, {MODE}, sda_pin, bytes_per_frame], once;
    /// Takes one `step` of a transfer: 0 to 5 set it up, 7 starts it, and 8 to 10 read its state
    /// and bytes.
    "i2c_step" Step { pin: Pin, step: u8, data: [u8; 4] } = [0xd4, pin, {MODE}, step, data], once;
}

messages! {
    /// An answer from the I2C controller.
    Reply:
    /// What a step read, or else its own data.
    "i2c_stepped" Stepped { pin: Pin, step: u8, data: [u8; 4] } = [0xd4, pin, {MODE}, step, [data]];
}

impl Rules for Command {}
