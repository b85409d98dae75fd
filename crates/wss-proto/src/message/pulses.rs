//! Pulses for several channels: of one unit, numbered across all units, or in a stream frame.

use transport::OutOfRange;
use transport::stimulation::{FromPhase, Scale, Vary};

use crate::message::command::Command;
use crate::message::rule::BrokenRule;
use crate::message::setup::{CHANNELS, Pulse, by_channel};

/// Channels are numbered through up to three units.
const ALL_CHANNELS: usize = 3 * CHANNELS;

/// Sorts pairs of a channel and a pulse that a stream frame can carry.
fn streamable<const N: usize>(pairs: &[(u8, Pulse)]) -> Result<[Option<Pulse>; N], BrokenRule> {
    let pulses = by_channel(pairs)?;
    let too_wide = pairs.iter().find(|(_, pulse)| u8::try_from(pulse.pulse_width_us()).is_err());
    too_wide.map_or(Ok(pulses), |(channel, _)| Err(BrokenRule::TooWideToStream(*channel)))
}

macro_rules! pairs {
    ($(#[$doc:meta])* $name:ident, $channels:ident) => {
        $(#[$doc])*
        ///
        /// With serde it is a list of pairs, as for [`new`](Self::new).
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub struct $name(pub(crate) [Option<Pulse>; $channels]);

        #[cfg(feature = "serde")]
        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
                let pairs = (1u8..).zip(self.0).filter_map(|(number, pulse)| Some((number, pulse?)));
                pairs.collect::<Vec<_>>().serialize(to)
            }
        }

        #[cfg(feature = "serde")]
        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                Self::new(&Vec::deserialize(from)?).map_err(serde::de::Error::custom)
            }
        }

        /// One to three channels, as more would seldom all be set up.
        #[cfg(feature = "arbitrary")]
        impl arbitrary::Arbitrary<'_> for $name {
            fn arbitrary(source: &mut arbitrary::Unstructured<'_>) -> arbitrary::Result<Self> {
                let mut pulses = [None; $channels];
                for _ in 0..source.int_in_range(1..=3)? {
                    let pulse: Pulse = source.arbitrary()?;
                    let pulse = if pulse.pulse_width_us() <= 255 { pulse } else { Pulse::OFF };
                    pulses[source.choose_index($channels)?] = Some(pulse);
                }
                Ok(Self(pulses))
            }
        }
    };
}

pairs!(
    /// New currents and widths for some channels of a running unit.
    Update,
    CHANNELS
);
pairs!(
    /// Pulses for some of channels 1 to 9. As in the vendor's software, 1 to 3 are the channels of
    /// the configuration's first unit, 4 to 6 those of the second, and 7 to 9 those of the third.
    Pulses,
    ALL_CHANNELS
);

impl Update {
    /// Pairs of a channel, 1 to 3, and its new pulse, of at most 255 µs.
    pub fn new(changes: &[(u8, Pulse)]) -> Result<Self, BrokenRule> {
        streamable(changes).map(Self)
    }
}

impl Pulses {
    /// One or more pairs of a channel, 1 to 9, and its pulse, of at most 255 µs.
    pub fn new(pulses: &[(u8, Pulse)]) -> Result<Self, BrokenRule> {
        OutOfRange::check("number of channels", pulses.len(), 1..=ALL_CHANNELS)?;
        streamable(pulses).map(Self)
    }

    /// The numbers of the channels that have a pulse.
    pub(crate) fn channels(&self) -> impl Iterator<Item = u8> + use<> {
        (1..).zip(self.0).filter_map(|(number, pulse)| pulse.and(Some(number)))
    }

    /// The share of the unit at `position`, if it has one.
    pub(crate) fn of_unit(&self, position: usize) -> Option<Update> {
        let own = *self.0.as_chunks().0.get(position)?;
        (own != [None; CHANNELS]).then_some(Update(own))
    }

    /// These pulses, and those of `older` for the other channels.
    pub(crate) fn over(&self, older: &Self) -> Self {
        Self(std::array::from_fn(|at| self.0[at].or(older.0[at])))
    }
}

impl Scale for Pulses {
    fn scaled(&self, vary: Vary, level: impl Fn(u8) -> f64) -> Self {
        Self(std::array::from_fn(|at| {
            let (pulse, level) = (self.0[at]?, level(at as u8 + 1));
            let (current_ma, width_us) = (pulse.current_ma, pulse.pulse_width_us());
            let weaker = match vary {
                _ if level == 0.0 => Ok(Pulse::OFF),
                Vary::Width => Pulse::new(current_ma, (f64::from(width_us) * level).round() as u16),
                _ => Pulse::new(current_ma * level, width_us),
            };
            Some(weaker.unwrap_or(Pulse::OFF))
        }))
    }
}

impl FromPhase for Pulse {
    fn from_phase(current_ma: f64, pulse_width_us: u16) -> Result<Self, String> {
        Self::new(current_ma, pulse_width_us).map_err(|rule| rule.to_string())
    }
}

/// The three groups of a stream frame.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Levels {
    pub(crate) amplitudes: Option<[u8; 3]>,
    pub(crate) widths_us: Option<[u8; 3]>,
    /// Periods restart the schedules, so they are sent once and never repeated.
    pub(crate) periods_ms: Option<[u8; 3]>,
}

impl Levels {
    /// `None` if `command` is no stream message.
    pub(crate) fn of(command: &Command) -> Option<Self> {
        let (amplitudes, widths_us, periods_ms) = match *command {
            Command::StreamChangeAll { amplitudes, pw_us, ipi_ms } => {
                (Some(amplitudes), Some(pw_us), Some(ipi_ms))
            }
            Command::StreamChangeNoIpi { amplitudes, pw_us } => {
                (Some(amplitudes), Some(pw_us), None)
            }
            Command::StreamChangeNoPw { amplitudes, ipi_ms } => {
                (Some(amplitudes), None, Some(ipi_ms))
            }
            Command::StreamChangeNoPa { pw_us, ipi_ms } => (None, Some(pw_us), Some(ipi_ms)),
            _ => return None,
        };
        Some(Self { amplitudes, widths_us, periods_ms })
    }

    /// `None` if no stream message has exactly these groups.
    pub(crate) fn command(&self) -> Option<Command> {
        Some(match (self.amplitudes, self.widths_us, self.periods_ms) {
            (Some(amplitudes), Some(pw_us), None) => {
                Command::StreamChangeNoIpi { amplitudes, pw_us }
            }
            (Some(amplitudes), Some(pw_us), Some(ipi_ms)) => {
                Command::StreamChangeAll { amplitudes, pw_us, ipi_ms }
            }
            (Some(amplitudes), None, Some(ipi_ms)) => {
                Command::StreamChangeNoPw { amplitudes, ipi_ms }
            }
            (None, Some(pw_us), Some(ipi_ms)) => Command::StreamChangeNoPa { pw_us, ipi_ms },
            _ => return None,
        })
    }

    /// Whether these groups make a stream message.
    pub(crate) fn has_frame(&self) -> bool {
        self.periods_ms.is_some() || self.amplitudes.is_some() && self.widths_us.is_some()
    }

    /// Whether any amplitude or width is above that of `other`.
    pub(crate) fn exceeds(&self, other: &Self) -> bool {
        let values =
            |levels: &Self| [levels.amplitudes, levels.widths_us].into_iter().flatten().flatten();
        values(self).zip(values(other)).any(|(own, others)| own > others)
    }

    /// These groups, and those of `older` that they lack.
    pub(crate) fn over(self, older: Self) -> Self {
        Self {
            amplitudes: self.amplitudes.or(older.amplitudes),
            widths_us: self.widths_us.or(older.widths_us),
            periods_ms: self.periods_ms.or(older.periods_ms),
        }
    }
}
