//! Named channels, and intensities from 0 to 1 between a participant's two thresholds.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

/// A participant's channels by name, each with its lowest and highest pulse.
///
/// An intensity of 0 gives no current. Anything above it, up to 1, lies evenly between the two
/// thresholds. Thresholds are not limits: the session checks each pulse against those as usual.
///
/// ```
/// use transport::stimulation::Thresholds;
///
/// let mut thresholds = Thresholds::new();
/// thresholds.vary_width("thumb", 1, 1.0, 160..=250)?;
/// thresholds.vary_current("biceps", 2, 10.0..=30.0, 300)?;
/// assert_eq!(thresholds.pulse("thumb", 0.5)?, (1, (1.0, 205)));
/// assert!(thresholds.pulse::<(f64, u16)>("biceps", 1.1).is_err());
/// # Ok::<(), transport::stimulation::BadThresholds>(())
/// ```
///
/// With serde they are saved like this, and checked when they are loaded:
///
/// ```json
/// {"biceps": {"channel": 2, "current_ma": [10, 30], "pulse_width_us": [300, 300]},
///  "thumb": {"channel": 1, "current_ma": [1, 1], "pulse_width_us": [160, 250]}}
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(transparent))]
pub struct Thresholds(BTreeMap<String, Span>);

/// The pulses of one channel at the lower and at the upper threshold.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
struct Span {
    channel: u8,
    current_ma: [f64; 2],
    pulse_width_us: [u16; 2],
}

/// A device's type of pulse, as [`Thresholds::pulse`] makes it. For the stimulators' crates; not a
/// stable interface.
#[doc(hidden)]
pub trait FromPhase: Sized {
    /// The pulse with this current and width in each phase, or why the device has none.
    fn from_phase(current_ma: f64, pulse_width_us: u16) -> Result<Self, String>;
}

impl FromPhase for (f64, u16) {
    fn from_phase(current_ma: f64, pulse_width_us: u16) -> Result<Self, String> {
        Ok((current_ma, pulse_width_us))
    }
}

/// Thresholds or an intensity were refused. The text names the channel and the cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("channel {name:?}: {cause}")]
pub struct BadThresholds {
    name: String,
    cause: String,
}

fn refuse<T>(name: &str, cause: impl ToString) -> Result<T, BadThresholds> {
    Err(BadThresholds { name: name.to_owned(), cause: cause.to_string() })
}

impl Thresholds {
    /// No channels yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds or changes a channel whose intensity varies the width, at a fixed current.
    pub fn vary_width(
        &mut self,
        name: &str,
        channel: u8,
        current_ma: f64,
        pulse_width_us: RangeInclusive<u16>,
    ) -> Result<(), BadThresholds> {
        let pulse_width_us = pulse_width_us.into_inner().into();
        self.set(name, Span { channel, current_ma: [current_ma; 2], pulse_width_us })
    }

    /// Adds or changes a channel whose intensity varies the current, at a fixed width.
    pub fn vary_current(
        &mut self,
        name: &str,
        channel: u8,
        current_ma: RangeInclusive<f64>,
        pulse_width_us: u16,
    ) -> Result<(), BadThresholds> {
        let current_ma = current_ma.into_inner().into();
        self.set(name, Span { channel, current_ma, pulse_width_us: [pulse_width_us; 2] })
    }

    /// Each name with its channel's number, in the order of the names.
    pub fn channels(&self) -> impl Iterator<Item = (&str, u8)> {
        self.0.iter().map(|(name, span)| (name.as_str(), span.channel))
    }

    /// Gives the number of the channel `name` and its pulse at `intensity`, ready for a client's
    /// `update` (on a WSS, `update_channels`). `P` is the `Pulse` of either stimulator's crate, or
    /// `(f64, u16)` for plain mA and µs. The width is rounded to whole µs, a half to the even one.
    pub fn pulse<P: FromPhase>(
        &self,
        name: &str,
        intensity: f64,
    ) -> Result<(u8, P), BadThresholds> {
        let Some(span) = self.0.get(name) else {
            return refuse(
                name,
                format!("no channel has this name; the names are {:?}", self.0.keys()),
            );
        };
        if !(0.0..=1.0).contains(&intensity) {
            return refuse(name, format!("an intensity of {intensity} is outside 0 to 1"));
        }
        // The minimum keeps a rounding error from passing the upper threshold.
        let between = |[low, high]: [f64; 2]| (low + intensity * (high - low)).min(high);
        let current_ma = if intensity == 0.0 { 0.0 } else { between(span.current_ma) };
        let width_us = between(span.pulse_width_us.map(f64::from)).round_ties_even() as u16;
        let pulse = P::from_phase(current_ma, width_us).or_else(|cause| refuse(name, cause))?;
        Ok((span.channel, pulse))
    }

    fn set(&mut self, name: &str, span: Span) -> Result<(), BadThresholds> {
        let ([low_ma, high_ma], [low_us, high_us]) = (span.current_ma, span.pulse_width_us);
        if !(low_ma >= 0.0 && high_ma.is_finite()) {
            return refuse(name, "a current must be a finite number, and not negative");
        }
        if low_ma > high_ma || low_us > high_us {
            return refuse(name, "the lower threshold is above the upper one");
        }
        let is_taken = |&(other, channel): &(&str, u8)| other != name && channel == span.channel;
        if let Some((other, channel)) = self.channels().find(is_taken) {
            return refuse(name, format!("number {channel} already has the name {other:?}"));
        }
        self.0.insert(name.to_owned(), span);
        Ok(())
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for Thresholds {
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        use serde::de::{Error, MapAccess, Visitor};

        /// Reads entry by entry, since a map would silently keep the last of two equal names.
        struct Entries;

        impl<'de> Visitor<'de> for Entries {
            type Value = Thresholds;

            fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str("a map from names to thresholds")
            }

            fn visit_map<M: MapAccess<'de>>(self, mut map: M) -> Result<Thresholds, M::Error> {
                let mut thresholds = Thresholds::new();
                while let Some((name, span)) = map.next_entry::<String, Span>()? {
                    match thresholds.0.contains_key(&name) {
                        true => refuse(&name, "the name is given twice"),
                        false => thresholds.set(&name, span),
                    }
                    .map_err(M::Error::custom)?;
                }
                Ok(thresholds)
            }
        }

        from.deserialize_map(Entries)
    }
}
