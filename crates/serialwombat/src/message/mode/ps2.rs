//! PS/2 keyboard. Firmware 2.2.3 loses most of its bytes. Its own pin is the clock.

use transport::List;

use crate::message::field::Pin;
use crate::message::layout::{Rules, messages};
use crate::message::mode::uart::UartReadCount;

pub(crate) const MODE: u8 = 32;

messages! {
    /// A command for a PS/2 keyboard.
    Command:
    /// Enters the mode. `queue_mode` queues 0 characters, 1 make codes, 2 all bytes, or 3 none. The
    /// word is by `output` 0 the character, 1 the last code, or 2 the number of presses.
    "ps2_config" Config { pin: Pin, data_pin: Pin, queue_mode: u8, output: u8, pull_up: bool }
        = [0xc8, pin, {MODE}, data_pin, queue_mode, output, _, pull_up], once;
    /// Takes up to `max_count` bytes.
    "ps2_receive" Receive { pin: Pin, max_count: UartReadCount }
        = [0xca, pin, {MODE}, max_count], once;
    /// Asks how many bytes wait. The chip empties a full queue in doing so.
    "ps2_status" Status { pin: Pin } = [0xcb, pin, {MODE}], once;
    /// Receives into the queue at `address`.
    "ps2_queue" Queue { pin: Pin, address: u16 } = [0xce, pin, {MODE}, address], repeatable;
    /// Lists the keys that are down, from `first_code` up.
    "ps2_read_pressed" ReadPressed { pin: Pin, first_code: u8 }
        = [0xcf, pin, {MODE}, first_code], repeatable;
}

messages! {
    /// An answer from a PS/2 keyboard.
    Reply:
    /// Up to four bytes.
    "ps2_received" Received { pin: Pin, data: List<u8, 4> } = [0xca, pin, {MODE}, [data]];
    /// The number of bytes that wait, and the next.
    "ps2_state" Status { pin: Pin, available: u8, peek: u8 }
        = [0xcb, pin, {MODE}, [0], [available], [peek]];
    /// The queue has been taken.
    "ps2_queue_set" Queue { pin: Pin, address: u16 } = [0xce, pin, {MODE}, address, [0], [0]];
    /// The codes of keys that are down, and then zeros.
    "ps2_pressed" Pressed { pin: Pin, codes: [u8; 5] } = [0xcf, pin, {MODE}, [codes]];
}

impl Rules for Command {}
