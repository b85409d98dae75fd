//! A buzzer's lights, tone, buttons and event mask.

use transport::{Direction, OutOfRange};

use crate::wire::fields::{Fields, Read, Reader, Writer};

/// What an `S` packet changes. The default changes nothing.
///
/// ```
/// use hsc2011_line::StateChange;
///
/// let winner = StateChange::new().rgb([0, 255, 0]).tone_hz(440).leds([true; 4]);
/// let first_led_off = StateChange::new().leds([Some(false), None, None, None]);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(from = "Sparse"))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[must_use]
pub struct StateChange {
    /// The colour LED's red, green and blue.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    pub rgb: Option<[u8; 3]>,
    /// The tone in Hz; 0 is silence.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    pub tone_hz: Option<u16>,
    /// LEDs 0 to 3: on, off, or as they are.
    pub leds: [Option<bool>; 4],
    /// Which bits of the event mask change. If JSON has only `event_mask`, they all do.
    pub event_mask_mask: u8,
    /// What those bits become. See [`State::event_mask`].
    pub event_mask: u8,
}

/// A [`StateChange`] as it is read, where any field may be left out.
#[cfg(feature = "serde")]
#[derive(Default, serde::Deserialize)]
#[serde(default, deny_unknown_fields, rename = "StateChange")]
struct Sparse {
    rgb: Option<[u8; 3]>,
    tone_hz: Option<u16>,
    leds: [Option<bool>; 4],
    #[serde(deserialize_with = "given")]
    event_mask_mask: Option<u8>,
    #[serde(deserialize_with = "given")]
    event_mask: Option<u8>,
}

/// Reads a number that was written as a `u8`. Some formats would expect a marker before an `Option`.
#[cfg(feature = "serde")]
fn given<'de, D: serde::Deserializer<'de>>(from: D) -> Result<Option<u8>, D::Error> {
    serde::Deserialize::deserialize(from).map(Some)
}

#[cfg(feature = "serde")]
impl From<Sparse> for StateChange {
    fn from(Sparse { rgb, tone_hz, leds, event_mask_mask, event_mask }: Sparse) -> Self {
        let change = Self { rgb, tone_hz, leds, ..Self::new() };
        let change = event_mask.map_or(change, |event_mask| change.event_mask(event_mask));
        Self { event_mask_mask: event_mask_mask.unwrap_or(change.event_mask_mask), ..change }
    }
}

/// What a buzzer reports in an `s` packet.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct State {
    /// Which of LEDs 0 to 3 are on.
    pub leds: [bool; 4],
    /// Which of buttons 0 to 3 are held.
    pub buttons: [bool; 4],
    /// The tone in Hz; 0 is silence.
    pub tone_hz: u16,
    /// The colour LED's red, green and blue.
    pub rgb: [u8; 3],
    /// What is reported: bits 0 to 3 for a press of buttons 0 to 3, bits 4 to 7 for their release.
    pub event_mask: u8,
}

impl StateChange {
    /// No change.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the colour LED's red, green and blue.
    pub fn rgb(self, rgb: [u8; 3]) -> Self {
        Self { rgb: Some(rgb), ..self }
    }

    /// Sounds a tone until the next is set; 0 Hz is silence.
    pub fn tone_hz(self, tone_hz: u16) -> Self {
        Self { tone_hz: Some(tone_hz), ..self }
    }

    /// Switches LEDs 0 to 3. `None` leaves one as it is.
    pub fn leds(self, leds: [impl Into<Option<bool>>; 4]) -> Self {
        Self { leds: leds.map(Into::into), ..self }
    }

    /// Sets the whole [event mask](State::event_mask).
    pub fn event_mask(self, event_mask: u8) -> Self {
        Self { event_mask_mask: 0xff, event_mask, ..self }
    }

    /// What `state` becomes.
    pub fn apply(&self, state: State) -> State {
        State {
            leds: core::array::from_fn(|led| self.leds[led].unwrap_or(state.leds[led])),
            buttons: state.buttons,
            tone_hz: self.tone_hz.unwrap_or(state.tone_hz),
            rgb: self.rgb.unwrap_or(state.rgb),
            event_mask: state.event_mask & !self.event_mask_mask
                | self.event_mask & self.event_mask_mask,
        }
    }
}

/// Swaps on and off in a device's `S` line, since the firmware prints `y` and `n` swapped there.
fn swap_if_printed(leds: [Option<bool>; 4], from: Direction) -> [Option<bool>; 4] {
    leds.map(|led| led.map(|is_on| is_on != (from == Direction::FromDevice)))
}

fn read_rgb(line: &mut Reader<'_>) -> Read<[u8; 3]> {
    line.array(|line| line.byte("colour"))
}

impl Fields for StateChange {
    #[inline]
    fn read(line: &mut Reader<'_>) -> Read<Self> {
        Ok(Self {
            rgb: line.flag("colour")?.then(|| read_rgb(line)).transpose()?,
            tone_hz: line.optional_word("tone")?,
            leds: swap_if_printed(line.array(|line| line.tri_state("LED field"))?, line.from),
            event_mask_mask: line.byte("event mask")?,
            event_mask: line.byte("event mask")?,
        })
    }

    #[inline]
    fn write(&self, line: &mut Writer) {
        let leds = swap_if_printed(self.leds, line.from);
        line.flag(self.rgb.is_some()).each(self.rgb.into_iter().flatten(), Writer::byte).blank();
        line.optional_word(self.tone_hz).blank().each(leds, Writer::tri_state).blank();
        line.byte(self.event_mask_mask).byte(self.event_mask);
    }
}

/// An `s` packet has three spellings: the host's, the firmware's and the specification's.
impl State {
    /// A device's line has an ip in the specification's form, and a wide mask in the firmware's.
    #[inline]
    pub(crate) fn read_with_ip(line: &mut Reader<'_>) -> Read<(Self, Option<u16>)> {
        const DIGITS_WITH_IP: usize = 16;
        let leds = line.array(|line| line.flag("LED field"))?;
        let buttons = line.array(|line| line.flag("button field"))?;
        let is_printed = line.from == Direction::FromDevice;
        let digits = line.rest.iter().filter(|byte| byte.is_ascii_hexdigit());
        let has_ip = is_printed && digits.count() >= DIGITS_WITH_IP;
        let ip = has_ip.then(|| line.word("ip")).transpose()?;
        let (tone_hz, rgb) = (line.word("tone")?, read_rgb(line)?);
        let event_mask = if is_printed && !has_ip {
            let wide = line.word("event mask")?;
            u8::try_from(wide).map_err(|_| OutOfRange::new("event mask", wide.into(), 0, 255))?
        } else {
            line.byte("event mask")?
        };
        Ok((Self { leds, buttons, tone_hz, rgb, event_mask }, ip))
    }

    #[inline]
    pub(crate) fn write_with_ip(&self, ip: Option<u16>, line: &mut Writer) {
        line.each(self.leds, Writer::flag).blank().each(self.buttons, Writer::flag).blank();
        line.each(ip, |line, ip| line.word(ip).blank());
        line.word(self.tone_hz).blank().each(self.rgb, Writer::byte).blank();
        match (line.from, ip) {
            (Direction::FromDevice, None) => line.word(self.event_mask.into()),
            _ => line.byte(self.event_mask),
        };
    }
}

impl Fields for State {
    fn read(line: &mut Reader<'_>) -> Read<Self> {
        Self::read_with_ip(line).map(|(state, _)| state)
    }

    fn write(&self, line: &mut Writer) {
        self.write_with_ip(None, line);
    }
}
