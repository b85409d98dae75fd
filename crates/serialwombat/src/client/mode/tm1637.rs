//! TM1637 seven-segment display.

use core::fmt;

use crate::client::Chip;
use crate::client::mode::no_glyph;
use crate::client::port::{Port, handle};
use crate::message::field::{Pin, within};
use crate::message::mode::tm1637;
use crate::session::error::Invalid;
use crate::session::request::{Request, Step};

const SHOW_DECIMAL: u8 = 0;
const SHOW_TEXT: u8 = 2;
/// In a text, this bit marks a byte as segments. Among segments, it is the decimal point.
const HIGH_BIT: u8 = 0x80;
/// Leaves an option as it is.
const UNCHANGED: u8 = 0x55;

impl<P: Port> Chip<P> {
    /// Connects a display of 1 to 6 `digits`, with a `brightness` from 0 to 7. It shows zeros for a
    /// moment, and is then blank. Both pins must be among 0, 5, 6 and 8, or neither.
    pub fn tm1637(&self, clock: u8, data: u8, digits: u8, brightness: u8) -> P::Call<Tm1637<P>> {
        self.set_up(clock, |pin| {
            within("the number of digits", digits, 1..=6)?;
            within("brightness", brightness, 0..=7)?;
            let (data_pin, cells) = (Pin::new(data)?, Cells::BLANK);
            let setup = Setup { pin, data_pin, digits, brightness, order: [0, 1, 2, 3, 4, 5] };
            let steps = setup.enter(SHOW_TEXT, 0).into_iter().chain(cells.steps(pin));
            Ok((Request::run(steps), (setup, cells)))
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Setup {
    pin: Pin,
    data_pin: Pin,
    digits: u8,
    brightness: u8,
    order: [u8; 6],
}

impl Setup {
    /// The chip sends only what differs from the last image, which it takes to be blank at first.
    /// So it is given time to send its first one, which has no blank.
    fn enter(&self, show: u8, source: u8) -> [Step; 2] {
        let Self { pin, data_pin, digits, brightness, .. } = *self;
        let config = tm1637::Command::Config { pin, data_pin, digits, show, source, brightness };
        [config.into(), Step::PauseMs(2)]
    }

    /// Puts the chip's cells on the display from the `first` on.
    fn order_steps(&self, first: u8) -> [Step; 2] {
        let (pin, [order @ .., last]) = (self.pin, self.order.map(|digit| (digit + first) % 6));
        [
            tm1637::Command::Order { pin, order }.into(),
            tm1637::Command::OrderLast { pin, order: last }.into(),
        ]
    }
}

/// The chip's six bytes of text, and a bit for each one's decimal point.
#[derive(Clone, Copy, Debug)]
pub struct Cells {
    bytes: [u8; 6],
    points: u8,
}

impl Cells {
    const BLANK: Self = Self { bytes: [b' '; 6], points: 0 };

    /// Shifts `text` in from the right of so many `digits`, and says how many cells it takes.
    fn push(&mut self, text: &str, digits: u8) -> Result<i64, Invalid> {
        let (last, mut taken) = (usize::from(digits - 1), 0);
        for character in text.chars() {
            if !matches!(character, ' '..='~') {
                return Err(no_glyph("character of a TM1637", character));
            }
            if character != '.' || self.points & 1 << last != 0 {
                self.bytes[..=last].rotate_left(1);
                self.bytes[last] = if character == '.' { b' ' } else { character as u8 };
                (self.points, taken) = (self.points >> 1, taken + 1);
            }
            self.points |= u8::from(character == '.') << last;
        }
        Ok(taken)
    }

    fn steps(&self, pin: Pin) -> [Step; 3] {
        let [data @ .., last] = self.bytes;
        [
            tm1637::Command::Data { pin, data }.into(),
            tm1637::Command::DataLast { pin, data: last }.into(),
            tm1637::Command::Points { pin, mask: self.points }.into(),
        ]
    }
}

handle!(
    /// A display from [`Chip::tm1637`]. The chip brings it up to date every 21 ms or so.
    ///
    /// It is a [`fmt::Write`] whose text enters at the right, and pushes the rest out at the left.
    Tm1637 { setup: Setup, cells: Cells }
);

impl<P: Port> Tm1637<P> {
    /// Shows `text` at the right, as well as seven segments can. It must be printable ASCII, and
    /// must fit. A full stop lights the point of the character before it.
    pub fn show_text(&mut self, text: &str) -> P::Call<()> {
        let (mut cells, digits) = (Cells::BLANK, self.setup.digits);
        let fits = |taken| Ok(within("the number of characters", taken, 0..=digits.into())?);
        let pushed = cells.push(text, digits).and_then(fits);
        self.show(pushed.map(|()| cells))
    }

    /// Shows a byte for each digit, from the left. Bits 0 to 6 are segments a to g, and bit 7 is
    /// the point.
    pub fn show_segments(&mut self, segments: &[u8]) -> P::Call<()> {
        let (mut cells, digits) = (Cells::BLANK, self.setup.digits.into());
        for (byte, at) in segments.iter().zip(0..6) {
            cells.bytes[at] = byte | HIGH_BIT;
            cells.points |= byte >> 7 << at;
        }
        let fits = within("the number of digits", segments.len(), digits..=digits);
        self.show(fits.map(|()| cells).map_err(Invalid::from))
    }

    /// Sets the brightness, from 0 to 7. The chip sends it with the next change of a digit.
    pub fn set_brightness(&mut self, brightness: u8) -> P::Call<()> {
        self.port.try_tell(within("brightness", brightness, 0..=7).map(|()| {
            self.setup.brightness = brightness;
            tm1637::Command::Options { pin: self.setup.pin, brightness, hide_zeros: UNCHANGED }
        }))
    }

    /// Says to which digit, counted from the left, each of the TM1637's outputs is wired. Some
    /// modules of six digits need `[2, 1, 0, 5, 4, 3]`.
    pub fn set_order(&mut self, order: &[u8]) -> P::Call<()> {
        let (setup, digits) = (&mut self.setup, order.len());
        let mut plan = || {
            within("the number of digits", digits, setup.digits.into()..=setup.digits.into())?;
            order.iter().try_for_each(|digit| within("digit", *digit, 0..=setup.digits - 1))?;
            setup.order[..digits].copy_from_slice(order);
            Ok(Request::run(setup.order_steps(0)))
        };
        self.port.perform(plan())
    }

    /// Has the chip show the value whose id is `source` from now on, in decimal and with no program
    /// running. A display of fewer than five digits shows only the value's last ones.
    pub fn show_value(self, source: u8) -> P::Call<()> {
        let Setup { pin, digits, .. } = self.setup;
        // On a shorter display the chip would hide the wrong zeros.
        let hide_zeros = u8::from(digits == 6);
        let options = tm1637::Command::Options { pin, brightness: UNCHANGED, hide_zeros };
        let steps = [self.setup.enter(SHOW_DECIMAL, source), self.setup.order_steps(6 - digits)];
        self.port.perform(Ok(Request::run(steps.into_iter().flatten().chain([options.into()]))))
    }

    fn show(&mut self, cells: Result<Cells, Invalid>) -> P::Call<()> {
        self.cells = cells.unwrap_or(self.cells);
        self.port.perform(cells.map(|cells| Request::run(cells.steps(self.setup.pin))))
    }
}

impl<P: Port> fmt::Write for Tm1637<P> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let mut cells = self.cells;
        let pushed = cells.push(text, self.setup.digits);
        P::wait(self.show(pushed.map(|_| cells))).map_err(|_| fmt::Error)
    }
}
