//! MAX7219 LED matrices.

use crate::client::Chip;
use crate::client::port::{Port, handle};
use crate::message::field::{Pin, within};
use crate::message::mode::max7219;
use crate::session::error::Invalid;
use crate::session::request::Request;

const MOST_MODULES: usize = 16;
const FIRST_ROW: u8 = 0x01;
const INTENSITY: u8 = 0x0a;

impl<P: Port> Chip<P> {
    /// Connects a chain of up to 16 `modules` of 8 by 8 LEDs, all off and at their dimmest. The
    /// three lines are open drain, and need pull-up resistors. `clock` and `data` must both be
    /// among pins 0, 5, 6 and 8, or neither. It needs firmware 2.1.2.
    pub fn max7219(&self, clock: u8, data: u8, select: u8, modules: u8) -> P::Call<Max7219<P>> {
        self.set_up(clock, |pin| {
            within("the number of modules", modules, 1..=MOST_MODULES as u8)?;
            let (data_pin, select_pin) = (Pin::new(data)?, Pin::new(select)?);
            let (flip_x, flip_y) = (false, false);
            let config =
                max7219::Command::Config { pin, data_pin, select_pin, modules, flip_x, flip_y };
            Ok((Request::run([config]), (pin, modules, [[0; MOST_MODULES]; 8])))
        })
    }
}

handle!(
    /// A chain from [`Chip::max7219`].
    ///
    /// With the feature `embedded-graphics` it is a `DrawTarget`. A row of pixels is then a row of
    /// [`set_row`](Self::set_row), with the highest bit of the farthest module at the left.
    Max7219 { pin: Pin, modules: u8, rows: [[u8; MOST_MODULES]; 8] }
);

impl<P: Port> Max7219<P> {
    /// Sets `row` (0 to 7) of all modules at once, by a byte for each. The farthest comes first.
    pub fn set_row(&mut self, row: u8, bytes: &[u8]) -> P::Call<()> {
        let modules = self.modules.into();
        let mut plan = || {
            within("row", row, 0..=7)?;
            within("the number of bytes in a row", bytes.len(), modules..=modules)?;
            self.rows[usize::from(row)][..bytes.len()].copy_from_slice(bytes);
            Ok(self.request(FIRST_ROW + row, self.rows[usize::from(row)]))
        };
        let request = plan();
        self.port.perform(request)
    }

    /// Sets the brightness of all modules, from 0 to 15.
    pub fn set_brightness(&self, brightness: u8) -> P::Call<()> {
        let is_valid = within("brightness", brightness, 0..=15).map_err(Invalid::from);
        self.port.perform(is_valid.map(|()| self.request(INTENSITY, [brightness; MOST_MODULES])))
    }

    /// Writes one `register` of each module. Only the last word latches, so a call that fails
    /// midway changes nothing, and the next one shifts its words out of the chain.
    fn request(&self, register: u8, values: [u8; MOST_MODULES]) -> Request {
        Request::run(values.into_iter().zip(1..=self.modules).map(|(value, number)| {
            let word = u16::from_be_bytes([register, value]);
            max7219::Command::Word { pin: self.pin, word, latch: number == self.modules }
        }))
    }
}

#[cfg(feature = "embedded-graphics")]
mod graphics {
    use embedded_graphics_core::Pixel;
    use embedded_graphics_core::draw_target::DrawTarget;
    use embedded_graphics_core::geometry::{Dimensions, OriginDimensions, Size};
    use embedded_graphics_core::pixelcolor::BinaryColor;

    use crate::client::mode::max7219::{FIRST_ROW, Max7219};
    use crate::client::port::Port;

    impl<P> OriginDimensions for Max7219<P> {
        fn size(&self) -> Size {
            Size::new(8 * u32::from(self.modules), 8)
        }
    }

    impl<P: Port> DrawTarget for Max7219<P> {
        type Color = BinaryColor;
        type Error = P::Error;

        /// Sends each row that has one of the pixels, once.
        fn draw_iter<I>(&mut self, pixels: I) -> Result<(), P::Error>
        where
            I: IntoIterator<Item = Pixel<BinaryColor>>,
        {
            let (screen, mut is_touched) = (self.bounding_box(), [false; 8]);
            for Pixel(point, color) in pixels.into_iter().filter(|it| screen.contains(it.0)) {
                let (x, y) = (point.x as usize, point.y as usize);
                let (byte, bit) = (&mut self.rows[y][x / 8], 0x80 >> (x % 8));
                *byte = if color.is_on() { *byte | bit } else { *byte & !bit };
                is_touched[y] = true;
            }
            (0..8).filter(|y| is_touched[*y]).try_for_each(|y| {
                P::wait(self.port.perform(Ok(self.request(FIRST_ROW + y as u8, self.rows[y]))))
            })
        }
    }
}
