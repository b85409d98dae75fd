//! WS2812 LED strip.

use transport::OutOfRange;

use crate::message::claim::{Claim, Needs, Role};
use crate::message::field::{Pin, within};
use crate::message::layout::{Rules, messages};

pub(crate) const MODE: u8 = 12;

/// The bytes of the user buffer that so many LEDs take.
pub(crate) fn buffer_len(count: u8) -> u16 {
    48 * u16::from(count) + 4
}

messages! {
    /// A command for an LED strip.
    Command:
    /// Enters the mode with all LEDs off. It takes 48 bytes for each, and 4 more, from `address`
    /// on.
    "ws2812_config" Config { pin: Pin, address: u16, count: u8 }
        = [0xc8, pin, {MODE}, address, count], once;
    /// Sets one LED.
    "ws2812_set" Set { pin: Pin, index: u8, blue: u8, green: u8, red: u8 }
        = [0xc9, pin, {MODE}, index, blue, green, red], repeatable;
    /// Asks how many bytes so many LEDs take.
    "ws2812_size" Size { pin: Pin, count: u8 } = [0xca, pin, {MODE}, count], repeatable;
    /// Sets one LED in a frame of the animation.
    "ws2812_frame_set" FrameSet { pin: Pin, frame: u8, index: u8, red: u8, green: u8, blue: u8 }
        = [0xcb, pin, {MODE}, frame, index, red, green, blue], repeatable;
    /// Places an animation of so many frames in the user buffer.
    "ws2812_animation" Animation { pin: Pin, address: u16, frames: u8 }
        = [0xcc, pin, {MODE}, address, frames], repeatable;
    /// Sets how long a frame shows.
    "ws2812_frame_delay" FrameDelay { pin: Pin, frame: u8, delay_ms: u16 }
        = [0xcd, pin, {MODE}, frame, delay_ms], repeatable;
    /// Shows 0 the LEDs as set, 1 the animation, 2 a test, or 3 the id `source` as a bar.
    "ws2812_show" Show { pin: Pin, show: u8, source: u8 }
        = [0xce, pin, {MODE}, show, source], repeatable;
    /// Sets the values at which the bar is empty and full.
    "ws2812_bar_range" BarRange { pin: Pin, min: u16, max: u16 }
        = [0xcf, pin, {MODE}, min, max], repeatable;
}

messages! {
    /// An answer from an LED strip.
    Reply:
    /// The bytes that the LEDs take.
    "ws2812_buffer_size" Size { pin: Pin, size: u16 } = [0xca, pin, {MODE}, [size]];
}

impl Rules for Command {
    fn validate(command: &Command) -> Result<(), OutOfRange> {
        let Command::Config { address, count, .. } = *command else { return Ok(()) };
        if address % 2 == 1 {
            return Err(OutOfRange::unknown_code("address of the LEDs (even)", address.into()));
        }
        let end = u32::from(address) + u32::from(buffer_len(count));
        within("end of the LEDs' bytes", end, 0..=8192)
    }

    fn claim(command: &Command) -> Option<Claim> {
        let Command::Config { pin, .. } = *command else { return None };
        Some(Claim { needs: Needs::Routable, ..Claim::new(pin, Role::Low) })
    }
}
