//! VGA output.

use core::ops::RangeInclusive;

use transport::OutOfRange;

use crate::client::Chip;
use crate::client::port::{Port, handle};
use crate::message::field::{Pin, PinState, within};
use crate::message::mode::{digital, vga};
use crate::session::request::{Request, Step};

const WIDTH: u8 = 160;
const HEIGHT: u8 = 120;
const VERTICAL_SYNC_PIN: u8 = 18;
/// The chip keeps the colours of the lines here. The image is put right behind them.
const COLORS_ADDRESS: u16 = 2520;
const COLORS_LEN: u16 = 60;
const IMAGE_LEN: u16 = 2520;

impl<P: Port> Chip<P> {
    /// Starts a blank VGA picture of 160 by 120 pixels. Pin 18 is vertical sync, 17 horizontal sync,
    /// and 16, 15 and 14 are red, green and blue. It needs firmware 2.1.0.
    ///
    /// **Only a reset stops it.** It takes bytes 2520 to 5099 of the user buffer, so the logger
    /// cannot run beside it, and neither can an LED strip. It also takes the second and the fourth
    /// timer: call this before other modes have them, or the chip refuses it.
    pub fn vga(&self) -> P::Call<Vga<P>> {
        self.set_up(VERTICAL_SYNC_PIN, |pin| {
            // The chip leaves these pins' modes running, and only an input's keeps off the line.
            let clean =
                |pin| [PinState::Low, PinState::Input].map(|to| digital::config(pin, to, false));
            let cleaning = vga::FIXED_PINS.into_iter().flat_map(clean).map(Step::Send);
            let start = [
                Step::Reserve { address: COLORS_ADDRESS, len: COLORS_LEN + IMAGE_LEN },
                vga::Command::Config { pin, address: COLORS_ADDRESS + COLORS_LEN }.into(),
                vga::Command::Fill { pin, on: false }.into(),
            ];
            Ok((Request::run(cleaning.chain(start)), (pin,)))
        })
    }
}

handle!(
    /// The picture from [`Chip::vga`]. Pixels are counted from 0 at the top left. With the feature
    /// `embedded-graphics` it is a `DrawTarget`, on which each single pixel takes a packet.
    #[derive(Clone)]
    Vga { pin: Pin }
);

/// The ends of a `range` of pixels, which must lie within `len`.
fn ends(field: &'static str, range: RangeInclusive<u8>, len: u8) -> Result<(u8, u8), OutOfRange> {
    let (first, last) = range.into_inner();
    within(field, first, 0..=len - 1).and(within(field, last, first..=len - 1))?;
    Ok((first, last))
}

impl<P: Port> Vga<P> {
    /// Lights one pixel, or darkens it.
    pub fn set_pixel(&self, x: u8, y: u8, on: bool) -> P::Call<()> {
        let is_inside = within("x", x, 0..=WIDTH - 1).and(within("y", y, 0..=HEIGHT - 1));
        self.port.try_tell(is_inside.map(|()| vga::Command::Pixel { pin: self.pin, x, y, on }))
    }

    /// Lights a rectangle, or darkens it.
    pub fn fill(&self, x: RangeInclusive<u8>, y: RangeInclusive<u8>, on: bool) -> P::Call<()> {
        let pin = self.pin;
        self.port.try_tell(ends("x", x, WIDTH).and_then(|(x0, x1)| {
            let (y0, y1) = ends("y", y, HEIGHT)?;
            Ok(match (x0, y0, WIDTH - 1 - x1, HEIGHT - 1 - y1) {
                // The chip draws a rectangle pixel by pixel, and the whole picture by bytes.
                (0, 0, 0, 0) => vga::Command::Fill { pin, on },
                _ if on => vga::Command::FillRect { pin, x0, y0, x1, y1 },
                _ => vga::Command::ClearRect { pin, x0, y0, x1, y1 },
            })
        }))
    }

    /// Says whether the lit pixels of the lines `y` have red, green and blue. At first they are white.
    pub fn set_color(&self, y: RangeInclusive<u8>, rgb: [bool; 3]) -> P::Call<()> {
        let (pin, color) =
            (self.pin, rgb.iter().fold(0, |bits, is_on| bits << 1 | u8::from(*is_on)));
        let command = |(first, last)| vga::Command::LineColor { pin, first, last, color };
        self.port.try_tell(ends("y", y, HEIGHT).map(command))
    }
}

#[cfg(feature = "embedded-graphics")]
mod graphics {
    use embedded_graphics_core::Pixel;
    use embedded_graphics_core::draw_target::DrawTarget;
    use embedded_graphics_core::geometry::{Dimensions, OriginDimensions, Size};
    use embedded_graphics_core::pixelcolor::BinaryColor;
    use embedded_graphics_core::primitives::Rectangle;

    use crate::client::mode::vga::{HEIGHT, Vga, WIDTH};
    use crate::client::port::Port;

    impl<P> OriginDimensions for Vga<P> {
        fn size(&self) -> Size {
            Size::new(WIDTH.into(), HEIGHT.into())
        }
    }

    impl<P: Port> DrawTarget for Vga<P> {
        type Color = BinaryColor;
        type Error = P::Error;

        fn draw_iter<I>(&mut self, pixels: I) -> Result<(), P::Error>
        where
            I: IntoIterator<Item = Pixel<BinaryColor>>,
        {
            let screen = self.bounding_box();
            pixels.into_iter().filter(|it| screen.contains(it.0)).try_for_each(
                |Pixel(at, color)| P::wait(self.set_pixel(at.x as u8, at.y as u8, color.is_on())),
            )
        }

        fn fill_solid(&mut self, area: &Rectangle, color: BinaryColor) -> Result<(), P::Error> {
            let area = area.intersection(&self.bounding_box());
            let (first, Some(last)) = (area.top_left, area.bottom_right()) else { return Ok(()) };
            let (x, y) = (first.x as u8..=last.x as u8, first.y as u8..=last.y as u8);
            P::wait(self.fill(x, y, color.is_on()))
        }
    }
}
