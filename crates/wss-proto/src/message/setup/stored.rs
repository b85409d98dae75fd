//! Set-ups with serde. They are checked on reading as they are when built.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::message::fields::{Ratio, Role, Shapes};
use crate::message::rule::BrokenRule;
use crate::message::setup::{ChannelSetup, Pulse, Setup};

impl<'de> Deserialize<'de> for Pulse {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(rename = "Pulse", deny_unknown_fields)]
        struct Unchecked {
            current_ma: f64,
            pulse_width_us: u16,
        }
        let Unchecked { current_ma, pulse_width_us } = Unchecked::deserialize(from)?;
        Self::new(current_ma, pulse_width_us).map_err(D::Error::custom)
    }
}

/// A channel as it is written, where what is left out has its default.
#[derive(Serialize, Deserialize)]
#[serde(rename = "ChannelSetup", deny_unknown_fields)]
struct Written {
    outputs: [Role; 4],
    period_ms: u16,
    current_ma: Option<f64>,
    pulse_width_us: Option<u16>,
    ipd_us: Option<u16>,
    shapes: Option<Shapes>,
    ratio: Option<Ratio>,
    leds: Option<u8>,
}

impl Serialize for ChannelSetup {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        // Without the output, it would read back as a sound channel.
        if let Some(output) = self.bad_output {
            return Err(serde::ser::Error::custom(BrokenRule::Output(output)));
        }
        let written = Written {
            outputs: self.outputs,
            period_ms: self.period_ms,
            current_ma: Some(self.current_ma),
            pulse_width_us: Some(self.pulse_width_us),
            ipd_us: Some(self.ipd_us),
            shapes: Some(self.shapes),
            ratio: Some(self.ratio),
            leds: Some(self.leds),
        };
        written.serialize(to)
    }
}

impl<'de> Deserialize<'de> for ChannelSetup {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let written = Written::deserialize(from)?;
        let usual = Self::every_ms(written.period_ms);
        let pulse = match (written.current_ma, written.pulse_width_us) {
            (None, None) => Pulse::OFF,
            (Some(ma), Some(us)) => Pulse::new(ma, us).map_err(D::Error::custom)?,
            (None, Some(_)) => return Err(D::Error::missing_field("current_ma")),
            (Some(_), None) => return Err(D::Error::missing_field("pulse_width_us")),
        };
        Ok(Self {
            outputs: written.outputs,
            ipd_us: written.ipd_us.unwrap_or(usual.ipd_us),
            shapes: written.shapes.unwrap_or(usual.shapes),
            ratio: written.ratio.unwrap_or(usual.ratio),
            leds: written.leds.unwrap_or(usual.leds),
            ..usual.pulse(pulse)
        })
    }
}

/// Unlike a map, it refuses a channel that is named twice.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a map from \"1\", \"2\" or \"3\" to a channel")]
struct Channels {
    #[serde(rename = "1")]
    first: Option<ChannelSetup>,
    #[serde(rename = "2")]
    second: Option<ChannelSetup>,
    #[serde(rename = "3")]
    third: Option<ChannelSetup>,
}

impl Serialize for Setup {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_map(self.channels().map(|(number, _, channel)| (number.to_string(), channel)))
    }
}

impl<'de> Deserialize<'de> for Setup {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let Channels { first, second, third } = Channels::deserialize(from)?;
        let given =
            (1..).zip([first, second, third]).filter_map(|(number, it)| Some((number, it?)));
        Self::new(&given.collect::<Vec<_>>()).map_err(D::Error::custom)
    }
}
