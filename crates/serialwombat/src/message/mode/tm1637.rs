//! TM1637 display of up to six digits. Its own pin is the clock.

use transport::{List, OutOfRange};

use crate::message::claim::{Claim, Needs, Role};
use crate::message::field::{Pin, within};
use crate::message::layout::{Rules, messages};

pub(crate) const MODE: u8 = 11;

messages! {
    /// A command for a TM1637 display.
    Command:
    /// Enters the mode. It shows the id `source` 0 in decimal or 1 in hex, 2 text, 3 raw segments,
    /// or 4 an animation.
    "tm1637_config" Config {
        pin: Pin, data_pin: Pin, digits: u8, show: u8, source: u8, brightness: u8
    } = [0xc8, pin, {MODE}, data_pin, digits, show, source, brightness], once;
    /// Says which of the six cells each of the first five positions shows.
    "tm1637_order" Order { pin: Pin, order: [u8; 5] } = [0xc9, pin, {MODE}, order], repeatable;
    /// The same for the sixth position.
    "tm1637_order_last" OrderLast { pin: Pin, order: u8 } = [0xca, pin, {MODE}, order], repeatable;
    /// Sets the brightness (0 to 7), and whether leading zeros are hidden. 85 leaves either as it
    /// is.
    "tm1637_options" Options { pin: Pin, brightness: u8, hide_zeros: u8 }
        = [0xcb, pin, {MODE}, brightness, hide_zeros], repeatable;
    /// Sets the first five cells.
    "tm1637_data" Data { pin: Pin, data: [u8; 5] } = [0xcc, pin, {MODE}, data], repeatable;
    /// Sets the sixth cell.
    "tm1637_data_last" DataLast { pin: Pin, data: u8 } = [0xcd, pin, {MODE}, data], repeatable;
    /// Lights the decimal points, a bit each.
    "tm1637_points" Points { pin: Pin, mask: u8 } = [0xce, pin, {MODE}, mask], repeatable;
    /// Makes cells blink, a bit each.
    "tm1637_blink" Blink { pin: Pin, mask: u8 } = [0xcf, pin, {MODE}, mask], repeatable;
    /// Shifts characters in from the right.
    "tm1637_push" Push { pin: Pin, data: List<u8, 4> } = [0xd0, pin, {MODE}, data], once;
}

impl Rules for Command {
    fn validate(command: &Command) -> Result<(), OutOfRange> {
        // The chip indexes its six cells by each of these.
        let cell = |cell| within("cell", cell, 0..=5);
        match *command {
            Command::Config { digits, .. } => within("the number of digits", digits, 1..=6),
            Command::Order { order, .. } => order.into_iter().try_for_each(cell),
            Command::OrderLast { order, .. } => cell(order),
            _ => Ok(()),
        }
    }

    fn claim(command: &Command) -> Option<Claim> {
        let Command::Config { pin, data_pin, .. } = *command else { return None };
        let claim = Claim::default().and([pin, data_pin], Role::Low);
        Some(Claim { needs: Needs::OnePort, sets_latches: true, ..claim })
    }
}
