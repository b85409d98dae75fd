//! HD44780 character display, on four data lines. Its own pin is E.

use transport::OutOfRange;

use crate::message::claim::{Claim, Role};
use crate::message::field::{Pin, within};
use crate::message::layout::{Rules, messages};

pub(crate) const MODE: u8 = 28;

messages! {
    /// A command for a character display.
    Command:
    /// Enters the mode, which takes 10 ms. `data_pins` are D4 to D7.
    "lcd_config" Config { pin: Pin, rs_pin: Pin, data_pins: [Pin; 4] }
        = [0xc8, pin, {MODE}, rs_pin, data_pins], once;
    /// Writes four characters from `address` on.
    "lcd_write_at" WriteAt { pin: Pin, address: u8, data: [u8; 4] }
        = [0xc9, pin, {MODE}, address, data], repeatable;
    /// Writes four rows of the custom characters from `address` on.
    "lcd_glyph" Glyph { pin: Pin, address: u8, data: [u8; 4] }
        = [0xca, pin, {MODE}, address, data], repeatable;
    /// Changes the display control (`register` 0) or the entry mode (1).
    "lcd_flags" Flags { pin: Pin, register: u8, and_mask: u8, or_mask: u8 }
        = [0xcb, pin, {MODE}, register, and_mask, or_mask], repeatable;
    /// Sends up to two bytes, each of `kind` 1 for a command or 2 for data.
    "lcd_send" Send { pin: Pin, kind: u8, value: u8, kind2: u8, value2: u8 }
        = [0xcc, pin, {MODE}, kind, value, kind2, value2], once;
    /// Writes five characters at the cursor.
    "lcd_write5" Write5 { pin: Pin, data: [u8; 5] } = [0xcd, pin, {MODE}, data], once;
    /// Shows 80 bytes of the user buffer from now on, in rows of `width`.
    "lcd_buffer" Buffer { pin: Pin, address: u16, width: u8 }
        = [0xce, pin, {MODE}, address, width], repeatable;
    /// Sets up the second controller of a display of 40 by 4.
    "lcd_second_enable" SecondEnable { pin: Pin, enable_pin: Pin }
        = [0xcf, pin, {MODE}, enable_pin], once;
    /// Says at which of the display's addresses a row begins.
    "lcd_row_address" RowAddress { pin: Pin, row: u8, address: u8 }
        = [0xd0, pin, {MODE}, row, address], repeatable;
}

impl Rules for Command {
    fn validate(command: &Command) -> Result<(), OutOfRange> {
        let Command::RowAddress { row, .. } = *command else { return Ok(()) };
        within("row", row, 0..=7)
    }

    fn claim(command: &Command) -> Option<Claim> {
        let Command::Config { pin, rs_pin, data_pins } = *command else { return None };
        Some(Claim::default().and([pin, rs_pin], Role::Low).and(data_pins, Role::Low))
    }
}
