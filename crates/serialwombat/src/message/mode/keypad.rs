//! Matrix keypad of up to four rows and columns. A key is 4 times its row plus its column.

use transport::{List, OutOfRange};

use crate::message::claim::{Claim, Role};
use crate::message::field::{Pin, within};
use crate::message::format::Lenient;
use crate::message::layout::{Rules, messages};
use crate::message::mode::uart::UartReadCount;

pub(crate) const MODE: u8 = 15;

messages! {
    /// A command for a keypad.
    Command:
    /// Enters the mode on the pin of row 0, with the rows and the first column.
    "keypad_config" Config { pin: Pin, rows: [Option<Pin>; 4], column0: Pin }
        = [0xc8, pin, {MODE}, rows, column0], once;
    /// Gives the other columns, and starts to scan. The word is by `output` 0 a bit for each key, 1
    /// the lowest key or 16, 2 the last key, or 3 its character. The queue begins with 32 zeros.
    "keypad_start" Start { pin: Pin, columns: [Option<Pin>; 3], output: u8, queue_ascii: bool }
        = [0xcd, pin, {MODE}, columns, output, queue_ascii], once;
    /// Takes up to `max_count` presses.
    "keypad_receive" Receive { pin: Pin, max_count: UartReadCount }
        = [0xca, pin, {MODE}, max_count], once;
    /// Asks how many presses wait.
    "keypad_status" Status { pin: Pin } = [0xcb, pin, {MODE}], repeatable;
    /// Reads one key, and with `reset` counts its changes anew.
    "keypad_read_key" ReadKey { pin: Pin, reset: bool, key: u8 }
        = [0xce, pin, {MODE}, (reset as Lenient), key], repeatable if !reset;
    /// Chooses the keys whose presses are queued, a bit each.
    "keypad_mask" Mask { pin: Pin, mask: u16 } = [0xcf, pin, {MODE}, mask], repeatable;
    /// Sets how long each row is given to settle.
    "keypad_row_delay" RowDelay { pin: Pin, delay_ms: u8 }
        = [0xd0, pin, {MODE}, delay_ms], repeatable;
    /// Sets a key's character.
    "keypad_set_ascii" SetAscii { pin: Pin, key: u8, ascii: u8 }
        = [0xd1, pin, {MODE}, key, ascii], repeatable;
}

messages! {
    /// An answer from a keypad.
    Reply:
    /// Up to four presses.
    "keypad_received" Received { pin: Pin, data: List<u8, 4> } = [0xca, pin, {MODE}, [data]];
    /// The number of presses that wait, and the next.
    "keypad_state" Status { pin: Pin, available: u8, peek: u8 }
        = [0xcb, pin, {MODE}, [0], [available], [peek]];
    /// Whether a key is down, how often that has changed, and for how many scans it has not.
    "keypad_key" Key { pin: Pin, pressed: bool, transitions: u16, stable_scans: u16 }
        = [0xce, pin, {MODE}, [pressed], [transitions], [stable_scans]];
}

impl Rules for Command {
    fn validate(command: &Command) -> Result<(), OutOfRange> {
        let Command::Start { columns, .. } = command else { return Ok(()) };
        // The mode keeps its state in three columns' memory, and with fewer takes another pin's.
        within("the number of columns", 1 + columns.iter().flatten().count() as u8, 3..=4)
    }

    fn claim(command: &Command) -> Option<Claim> {
        let Command::Config { pin, rows, column0 } = *command else { return None };
        let is_other = |line: &Pin| *line != pin;
        let (rows, column) = (rows.into_iter().flatten(), Some(column0).filter(is_other));
        let claim = Claim::new(pin, Role::Low).and(rows.filter(is_other), Role::Low);
        Some(claim.and(column, Role::PulledInput(true)))
    }
}
