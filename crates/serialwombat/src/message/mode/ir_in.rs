//! Infrared receiver, for a demodulated NEC signal.

use transport::List;

use crate::message::claim::{Claim, Role};
use crate::message::field::Pin;
use crate::message::layout::{Rules, messages};
use crate::message::mode::uart::UartReadCount;

pub(crate) const MODE: u8 = 37;

messages! {
    /// A command for an infrared receiver.
    Command:
    /// Enters the mode. With `repeats`, a held key's command is queued again.
    "ir_config" Config { pin: Pin, repeats: bool, active_high: bool, address: u16 }
        = [0xc8, pin, {MODE}, _, repeats, active_high, address], once;
    /// Makes the word `timeout_value` so long after the last command. With `filter`, only the
    /// configured address counts.
    "ir_options" Options { pin: Pin, timeout_ms: u16, timeout_value: u16, filter: bool }
        = [0xc9, pin, {MODE}, timeout_ms, timeout_value, filter], repeatable;
    /// Takes up to `max_count` commands.
    "ir_receive" Receive { pin: Pin, max_count: UartReadCount }
        = [0xca, pin, {MODE}, max_count], once;
    /// Asks how many commands wait. The chip empties a full queue in doing so.
    "ir_status" Status { pin: Pin } = [0xcb, pin, {MODE}], once;
    /// Reads the last address, and the number of commands.
    "ir_read" Read { pin: Pin } = [0xcc, pin, {MODE}], repeatable;
    /// Chooses the word: 0 the last command, 1 the last address, or 2 the number of commands.
    "ir_output" Output { pin: Pin, output: u8 } = [0xcd, pin, {MODE}, output], repeatable;
}

messages! {
    /// An answer from an infrared receiver.
    Reply:
    /// Up to four commands.
    "ir_received" Received { pin: Pin, data: List<u8, 4> } = [0xca, pin, {MODE}, [data]];
    /// The room in the queue, the commands in it, and the next. The chip then repeats the count.
    "ir_state" Status { pin: Pin, free: u8, available: u8, peek: u8 }
        = [0xcb, pin, {MODE}, [free], [available], [peek], [0x55]];
    /// The last address, and the number of commands.
    "ir_counts" Counts { pin: Pin, address: u16, commands: u16 }
        = [0xcc, pin, {MODE}, [address], [commands]];
}

impl Rules for Command {
    fn claim(command: &Command) -> Option<Claim> {
        let Command::Config { pin, .. } = *command else { return None };
        Some(Claim { since: (2, 2, 1), ..Claim::new(pin, Role::Input) })
    }
}
