//! WS2812 LED strip.

use core::ops::RangeInclusive;

use crate::client::Chip;
use crate::client::port::{Port, handle};
use crate::message::field::{Pin, above, within};
use crate::message::mode::ws2812;
use crate::session::error::Invalid;
use crate::session::request::{Request, Step};

/// As many as fit into the user buffer above the part that is the user's.
const MOST_LEDS: u8 = 117;
const SHOW_BAR: u8 = 3;

impl<P: Port> Chip<P> {
    /// Connects a strip of up to 117 WS2812 LEDs, all off, to any pin but 5, 6 and 8. Give the
    /// strip's true `count`, as further LEDs may show junk.
    ///
    /// Each LED takes 48 bytes of the user buffer, as high up as there is room, until the pin gets
    /// another mode. Up to 29 LEDs leave room for the logger.
    pub fn led_strip(&self, pin: u8, count: u8) -> P::Call<LedStrip<P>> {
        self.set_up(pin, |pin| {
            within("the number of LEDs", count, 1..=MOST_LEDS)?;
            let config = ws2812::Command::Config { pin, address: 0, count };
            Ok((Request::run([Step::Place(config.into())]), (pin, count)))
        })
    }
}

handle!(
    /// A strip from [`Chip::led_strip`]. With the feature `smart-leds` it is a `SmartLedsWrite`.
    ///
    /// Each LED takes a packet and changes at once, so a whole strip does not change in one step.
    LedStrip { pin: Pin, count: u8 }
);

impl<P: Port> LedStrip<P> {
    /// Sets the red, green and blue of the LED at `index`, counted from 0.
    pub fn set(&self, index: u8, rgb: [u8; 3]) -> P::Call<()> {
        self.port.try_tell(self.command(index, rgb))
    }

    /// Has the chip show the value whose id is `source` as a bar from now on, with no program
    /// running. The bar is empty at the start of `range`, and full at its end. It needs two LEDs.
    pub fn show_bar(
        self,
        source: u8,
        range: RangeInclusive<u16>,
        off_rgb: [u8; 3],
        on_rgb: [u8; 3],
    ) -> P::Call<()> {
        let (pin, (min, max)) = (self.pin, range.into_inner());
        let plan = || {
            within("the number of LEDs in a bar", self.count, 2..=MOST_LEDS)?;
            above("end of the bar's range", max, min)?;
            // The bar takes its two colours from the first two LEDs.
            Ok(Request::run([
                self.command(0, off_rgb)?,
                self.command(1, on_rgb)?,
                ws2812::Command::BarRange { pin, min, max },
                ws2812::Command::Show { pin, show: SHOW_BAR, source },
            ]))
        };
        self.port.perform(plan())
    }

    fn command(&self, index: u8, [red, green, blue]: [u8; 3]) -> Result<ws2812::Command, Invalid> {
        within("index of the LED", index, 0..=self.count - 1)?;
        Ok(ws2812::Command::Set { pin: self.pin, index, blue, green, red })
    }
}

#[cfg(feature = "smart-leds")]
impl<P: Port> smart_leds_trait::SmartLedsWrite for LedStrip<P> {
    type Error = P::Error;
    type Color = smart_leds_trait::RGB8;

    /// Sets the LEDs from the first on. A colour past the strip's end is an error.
    fn write<T, I>(&mut self, colors: T) -> Result<(), P::Error>
    where
        T: IntoIterator<Item = I>,
        I: Into<Self::Color>,
    {
        let mut colors = (0..=u8::MAX).zip(colors.into_iter().map(Into::into));
        colors.try_for_each(|(index, color)| P::wait(self.set(index, [color.r, color.g, color.b])))
    }
}
