//! Input processor: a pin, mostly a virtual one, that processes any id.

use crate::message::field::Pin;
use crate::message::layout::{Rules, messages};

pub(crate) const MODE: u8 = 14;

messages! {
    /// A command for an input processor.
    Command:
    /// Enters the mode. Its samples are the id `source`, or `constant` if that is 255.
    "processor_config" Config { pin: Pin, source: u8, constant: u16 }
        = [0xc8, pin, {MODE}, source, constant], repeatable;
}

impl Rules for Command {}
