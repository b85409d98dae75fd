//! HD44780 character display.

use core::fmt;

use crate::client::Chip;
use crate::client::mode::no_glyph;
use crate::client::port::{Port, handle};
use crate::message::field::{Pin, within};
use crate::message::mode::lcd;
use crate::session::error::Invalid;
use crate::session::request::{Request, Step};

const INSTRUCTION: u8 = 1;
const DATA: u8 = 2;
const CLEAR: u8 = 0x01;
const SET_ADDRESS: u8 = 0x80;
const SECOND_LINE: u8 = 0x40;

impl<P: Port> Chip<P> {
    /// Connects and clears an HD44780 display, by its lines E, RS and D4 to D7. Its R/W line must
    /// be grounded. It has one or two `rows` of up to 40 `columns`, or four of up to 20.
    pub fn lcd(&self, enable: u8, rs: u8, data: [u8; 4], columns: u8, rows: u8) -> P::Call<Lcd<P>> {
        self.set_up(enable, |pin| {
            within("the number of rows", rows, 1..=4)?;
            within("the number of columns", columns, 1..=if rows > 2 { 20 } else { 40 })?;
            let [d4, d5, d6, d7] = data.map(Pin::new);
            let (rs_pin, data_pins) = (Pin::new(rs)?, [d4?, d5?, d6?, d7?]);
            let config =
                [lcd::Command::Config { pin, rs_pin, data_pins }.into(), Step::PauseMs(10)];
            Ok((Request::run(config.into_iter().chain(clear(pin))), (pin, columns, rows, (0, 0))))
        })
    }
}

/// The display takes no byte while it clears, and the chip does not wait for it.
fn clear(pin: Pin) -> [Step; 2] {
    let clear = lcd::Command::Send { pin, kind: INSTRUCTION, value: CLEAR, kind2: 0, value2: 0 };
    [clear.into(), Step::PauseMs(2)]
}

handle!(
    /// A display from [`Chip::lcd`]. Columns and rows are counted from 0.
    ///
    /// It is a [`fmt::Write`], which goes on where the last text ended, and begins the next row at
    /// a line feed. Text that does not fit into its row is an error.
    Lcd { pin: Pin, columns: u8, rows: u8, cursor: (u8, u8) }
);

impl<P: Port> Lcd<P> {
    /// Blanks the display. The next formatted text begins at the top left.
    pub fn clear(&mut self) -> P::Call<()> {
        self.cursor = (0, 0);
        self.port.perform(Ok(Request::run(clear(self.pin))))
    }

    /// Writes `text`, which must fit into the row. It can have printable ASCII, and `'\0'` to
    /// `'\x07'` for the characters from [`define`](Self::define).
    pub fn write_at(&mut self, column: u8, row: u8, text: &str) -> P::Call<()> {
        let request = self.request(column, row, text);
        if request.is_ok() {
            self.cursor = (column + text.len() as u8, row);
        }
        self.port.perform(request)
    }

    /// Draws the character with this `code` (0 to 7): a byte of five pixels for each row from the top.
    pub fn define(&self, code: u8, rows: [u8; 8]) -> P::Call<()> {
        let plan = || {
            within("code of the character", code, 0..=7)?;
            rows.iter().try_for_each(|row| within("row of five pixels", *row, 0..=0x1f))?;
            Ok(Request::run([0, 4].map(|first| lcd::Command::Glyph {
                pin: self.pin,
                address: 8 * code + first,
                data: core::array::from_fn(|at| rows[usize::from(first) + at]),
            })))
        };
        self.port.perform(plan())
    }

    fn request(&self, column: u8, row: u8, text: &str) -> Result<Request, Invalid> {
        if let Some(character) = text.chars().find(|it| !matches!(it, '\0'..='\x07' | ' '..='~')) {
            return Err(no_glyph("character of an LCD", character));
        }
        within("row", row, 0..=self.rows - 1)?;
        let end = i64::from(column) + text.len() as i64;
        within("column at which the text ends", end, 0..=self.columns.into())?;

        // The third and fourth rows continue the first and second in the display's memory.
        let (pin, start) = (self.pin, row % 2 * SECOND_LINE + row / 2 * self.columns + column);
        let (bytes, len) = (text.as_bytes(), text.len() as u8);
        let Some(last) = len.checked_sub(4) else {
            return Ok(Request::run(bytes.iter().zip(start..).map(|(byte, address)| {
                let (value, value2) = (SET_ADDRESS | address, *byte);
                lcd::Command::Send { pin, kind: INSTRUCTION, value, kind2: DATA, value2 }
            })));
        };
        // A packet has exactly four characters, so the last may overlap the one before.
        Ok(Request::run((0..last).step_by(4).chain([last]).map(|first| {
            let data = core::array::from_fn(|at| bytes[usize::from(first) + at]);
            lcd::Command::WriteAt { pin, address: start + first, data }
        })))
    }
}

impl<P: Port> fmt::Write for Lcd<P> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for (number, line) in text.split('\n').enumerate() {
            if number > 0 {
                self.cursor = (0, self.cursor.1.saturating_add(1));
            }
            if !line.is_empty() {
                P::wait(self.write_at(self.cursor.0, self.cursor.1, line))
                    .map_err(|_| fmt::Error)?;
            }
        }
        Ok(())
    }
}
