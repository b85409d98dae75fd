//! VGA output of 160 by 120 pixels. It also takes pins 14 to 17, and only a reset stops it.

use transport::OutOfRange;

use crate::message::claim::{Claim, Needs, Role};
use crate::message::field::{Pin, within};
use crate::message::layout::{Rules, messages};

pub(crate) const MODE: u8 = 31;
/// The pins of horizontal sync, red, green and blue, which cannot be chosen.
pub(crate) const FIXED_PINS: [Pin; 4] =
    [Pin::constant(17), Pin::constant(16), Pin::constant(15), Pin::constant(14)];

messages! {
    /// A command for the VGA output.
    Command:
    /// Enters the mode on the pin of vertical sync. The image is at `address`: 0, or 2580 to 5672.
    "vga_config" Config { pin: Pin, address: u16 } = [0xc8, pin, {MODE}, _, _, address], once;
    /// Sets one pixel.
    "vga_pixel" Pixel { pin: Pin, x: u8, y: u8, on: bool }
        = [0xc9, pin, {MODE}, 0, x, y, on], repeatable;
    /// Sets all pixels.
    "vga_fill" Fill { pin: Pin, on: bool } = [0xc9, pin, {MODE}, 1, on], repeatable;
    /// Lights a rectangle, its corners included.
    "vga_fill_rect" FillRect { pin: Pin, x0: u8, y0: u8, x1: u8, y1: u8 }
        = [0xc9, pin, {MODE}, 2, x0, y0, x1, y1], repeatable;
    /// Clears a rectangle, its corners included.
    "vga_clear_rect" ClearRect { pin: Pin, x0: u8, y0: u8, x1: u8, y1: u8 }
        = [0xc9, pin, {MODE}, 3, x0, y0, x1, y1], repeatable;
    /// Colours some lines: bits 2, 1 and 0 are red, green and blue.
    "vga_line_color" LineColor { pin: Pin, first: u8, last: u8, color: u8 }
        = [0xca, pin, {MODE}, first, last, color], repeatable;
}

impl Rules for Command {
    fn validate(command: &Command) -> Result<(), OutOfRange> {
        match *command {
            // 255 hangs the chip.
            Command::FillRect { x1, y1, .. } | Command::ClearRect { x1, y1, .. } => {
                within("corner of the rectangle", x1.max(y1), 0..=254)
            }
            // The colours of the lines are always at 2520 to 2579.
            Command::Config { address: address @ 1.., .. } => {
                within("address of the image (or 0)", address, 2580..=5672)
            }
            _ => Ok(()),
        }
    }

    fn claim(command: &Command) -> Option<Claim> {
        let Command::Config { pin, .. } = *command else { return None };
        let claim = Claim::new(pin, Role::Low).and(FIXED_PINS, Role::Low);
        Some(Claim { needs: Needs::Routable, since: (2, 1, 0), ..claim })
    }
}
