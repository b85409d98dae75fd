//! Trigger wheels, as their users describe them.

use std::fmt;

use crate::message::table::Table;
use crate::message::value::{Edge, Mode};

const REVOLUTION_DEG: f64 = 360.0;
const CYCLE_DEG: f64 = 720.0;

/// A toothed wheel on the crankshaft or the camshaft. Its signal is high on a tooth.
///
/// Angles are crank degrees. A [`table`](Self::table) covers one four-stroke cycle of 720°, so a
/// crank wheel is in it twice.
///
/// ```
/// use crankhid_proto::{TICKS_PER_REVOLUTION, Wheel};
///
/// let crank = Wheel::crank_with_gaps("36-2-2-2", &[13, 16, 31])?.table(TICKS_PER_REVOLUTION)?;
/// let cam = Wheel::cam(&[(90.0, 450.0)])?.table(TICKS_PER_REVOLUTION)?;
/// assert_eq!(crank.periods_ticks().len(), 2 * 2 * 30);
/// assert_eq!([crank.cycle_ticks(), cam.cycle_ticks()], [30_720; 2]);
/// # Ok::<(), crankhid_proto::BadWheel>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Wheel {
    name: String,
    /// Where the teeth begin and end, in turn. They rise, by less than one turn of the wheel.
    edges_deg: Vec<f64>,
    /// Crank revolutions in one turn of the wheel.
    revolutions: u8,
    first_edge: Edge,
}

/// Why a wheel, or its table, could not be built.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum BadWheel {
    /// The text is no pattern.
    #[error(
        "a crank wheel is its number of tooth positions and the teeth missing in each gap, as in \
         \"60-2\" or \"36-1-1\"; give any other wheel by its angles"
    )]
    Pattern,
    /// The pattern does not tell where its gaps lie.
    #[error("the wheel has {gaps} gaps, and {positions} positions were given for them")]
    GapPositions {
        /// How many gaps the pattern has.
        gaps: usize,
        /// How many positions there were.
        positions: usize,
    },
    /// A gap lies past the last tooth position.
    #[error("a gap begins at position {position}, but the wheel has positions 0 to {last}")]
    GapOutside {
        /// Where it begins.
        position: u16,
        /// The wheel's last position.
        last: u16,
    },
    /// The gap at this position overlaps or touches another.
    #[error("the gap at position {0} has no tooth between it and the one before")]
    GapsTouch(u16),
    /// The wheel has no tooth.
    #[error("the wheel has no tooth")]
    NoTeeth,
    /// A tooth's angles are out of range or out of order.
    #[error(
        "a tooth from {start_deg}° to {end_deg}° is not possible: it must begin from 0° to under \
         720°, and end after it begins and before the next one does{}",
        AcrossZero(*.start_deg, *.end_deg)
    )]
    Tooth {
        /// Where it begins.
        start_deg: f64,
        /// Where it ends.
        end_deg: f64,
    },
    /// A shift by this angle was asked for.
    #[error("a shift of {0}° is outside the range -720 to 720")]
    Shift(f64),
    /// The table would have this many periods.
    #[error("the wheel has {0} edges in a cycle, and a table holds at most 65535")]
    TooManyEdges(usize),
    /// A period or the offset is too short or too long for a table.
    #[error(
        "at {ticks_per_revolution} ticks per revolution, the edge at {at_deg}° needs a value of \
         {ticks} ticks, outside the range 1 to 4294967295"
    )]
    Ticks {
        /// The resolution that was asked for.
        ticks_per_revolution: u32,
        /// The edge's angle.
        at_deg: f64,
        /// What the table would have to hold.
        ticks: u64,
    },
}

/// Says how to write a tooth that seems meant to span 0°, and nothing for any other. Such a tooth
/// is not simply taken, since two swapped angles look the same.
struct AcrossZero(f64, f64);

impl fmt::Display for AcrossZero {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (start, end) = (self.0.rem_euclid(CYCLE_DEG), self.1 + CYCLE_DEG);
        if self.0 > -CYCLE_DEG && self.0 < CYCLE_DEG && (0.0..start).contains(&self.1) {
            write!(f, "; for a tooth across 0°, write {start}° to {end}°")?;
        }
        Ok(())
    }
}

impl Wheel {
    /// A crank wheel with evenly spaced teeth and at most one gap: `"24"`, `"36-1"`, `"60-2"`.
    ///
    /// The first tooth after the gap begins at 0°. Each is half as wide as the spacing.
    pub fn crank(pattern: &str) -> Result<Self, BadWheel> {
        match parse(pattern)?[..] {
            [positions, missing] => {
                Self::crank_with_gaps(pattern, &[positions.saturating_sub(missing)])
            }
            _ => Self::crank_with_gaps(pattern, &[]),
        }
    }

    /// A crank wheel such as `"36-2-2-2"`, with the position of each gap's first missing tooth.
    ///
    /// Positions count from 0, which lies at 0°.
    pub fn crank_with_gaps(pattern: &str, gap_positions: &[u16]) -> Result<Self, BadWheel> {
        let numbers = parse(pattern)?;
        let (&positions, gaps) = numbers.split_first().ok_or(BadWheel::Pattern)?;
        if gaps.iter().copied().map(u64::from).sum::<u64>() >= positions.into() {
            return Err(BadWheel::NoTeeth);
        }
        if gaps.len() != gap_positions.len() {
            return Err(BadWheel::GapPositions {
                gaps: gaps.len(),
                positions: gap_positions.len(),
            });
        }
        if let Some(&position) = gap_positions.iter().find(|position| **position >= positions) {
            return Err(BadWheel::GapOutside { position, last: positions - 1 });
        }
        let count = usize::from(positions);
        let mut gaps_at = vec![0u16; count];
        for (&position, &missing) in gap_positions.iter().zip(gaps) {
            (0..usize::from(missing))
                .for_each(|n| gaps_at[(usize::from(position) + n) % count] += 1);
        }
        // Of two gaps that meet, one begins in the other or right after it.
        let meets = |at: usize| gaps_at[at] > 1 || gaps_at[(at + count - 1) % count] > 0;
        if let Some(&position) = gap_positions.iter().find(|position| meets((**position).into())) {
            return Err(BadWheel::GapsTouch(position));
        }
        let angle = |position: f64| position * REVOLUTION_DEG / f64::from(positions);
        let teeth = (0..positions).filter(|at| gaps_at[usize::from(*at)] == 0).map(f64::from);
        Ok(Self {
            name: numbers.iter().map(u16::to_string).collect::<Vec<_>>().join("-"),
            edges_deg: teeth.flat_map(|at| [angle(at), angle(at + 0.5)]).collect(),
            revolutions: 1,
            first_edge: Edge::Rising,
        })
    }

    /// Any wheel, by the angles at which each tooth begins and ends in a cycle of 720°.
    ///
    /// The teeth may come in any order. One that spans 0° ends past 720°: `(700.0, 740.0)`.
    pub fn cam(teeth_deg: &[(f64, f64)]) -> Result<Self, BadWheel> {
        let mut teeth = teeth_deg.to_vec();
        teeth.sort_by(|a, b| a.0.total_cmp(&b.0));
        let again = teeth.first().ok_or(BadWheel::NoTeeth)?.0 + CYCLE_DEG;
        let next_starts = teeth.iter().skip(1).map(|tooth| tooth.0).chain([again]);
        for (&(start_deg, end_deg), next) in teeth.iter().zip(next_starts) {
            let is_possible =
                (0.0..CYCLE_DEG).contains(&start_deg) && start_deg < end_deg && end_deg < next;
            if !is_possible {
                return Err(BadWheel::Tooth { start_deg, end_deg });
            }
        }
        let edges_deg = teeth.into_iter().flat_map(<[f64; 2]>::from).collect();
        Ok(Self { name: "cam".into(), edges_deg, revolutions: 2, first_edge: Edge::Rising })
    }

    /// The same wheel with every edge `angle_deg` later, or earlier if that is negative.
    pub fn shifted_deg(mut self, angle_deg: f64) -> Result<Self, BadWheel> {
        if !(-CYCLE_DEG..=CYCLE_DEG).contains(&angle_deg) {
            return Err(BadWheel::Shift(angle_deg));
        }
        let (first, turn_deg) = (self.edges_deg[0], f64::from(self.revolutions) * REVOLUTION_DEG);
        let shift = (first + angle_deg).rem_euclid(turn_deg) - first;
        self.edges_deg.iter_mut().for_each(|edge| *edge += shift);
        Ok(self)
    }

    /// The same wheel with high and low swapped.
    #[must_use]
    pub fn inverted(self) -> Self {
        Self { first_edge: self.first_edge.opposite(), ..self }
    }

    /// The angular table for a device that counts `ticks_per_revolution` in 360°. The device's
    /// figure is [`TICKS_PER_REVOLUTION`](crate::TICKS_PER_REVOLUTION).
    ///
    /// Each edge lies on the tick nearest to its angle, and the periods add up to exactly two
    /// revolutions. The table is named after the pattern, if that fits.
    pub fn table(&self, ticks_per_revolution: u32) -> Result<Table, BadWheel> {
        let per_revolution = f64::from(ticks_per_revolution);
        let tick_at = |deg: &f64| (deg * per_revolution / REVOLUTION_DEG).round() as u64;
        let fit = |ticks: u64, min: u32, at_deg: f64| {
            u32::try_from(ticks).ok().filter(|ticks| *ticks >= min).ok_or(BadWheel::Ticks {
                ticks_per_revolution,
                at_deg,
                ticks,
            })
        };
        let first = tick_at(&self.edges_deg[0]);
        let again = first + u64::from(self.revolutions) * u64::from(ticks_per_revolution);
        let ends = self.edges_deg.iter().skip(1).map(tick_at).chain([again]);
        let period = |(deg, end): (&f64, u64)| fit(end.saturating_sub(tick_at(deg)), 1, *deg);
        let turn = self.edges_deg.iter().zip(ends).map(period).collect::<Result<Vec<_>, _>>()?;

        let periods = turn.repeat((2 / self.revolutions).into());
        let (edges, offset_ticks) = (periods.len(), fit(first, 0, self.edges_deg[0])?);
        let table = Table::new(Mode::Angular, self.first_edge, offset_ticks, periods)
            .map_err(|_| BadWheel::TooManyEdges(edges))?;
        Ok(table.clone().named(&self.name).unwrap_or(table))
    }
}

/// The numbers of a pattern. Pasted text often has a dash or a minus sign for the hyphen.
fn parse(pattern: &str) -> Result<Vec<u16>, BadWheel> {
    let number = |text: &str| {
        let digits = Some(text.trim()).filter(|text| text.bytes().all(|b| b.is_ascii_digit()))?;
        digits.parse().ok().filter(|number| *number > 0)
    };
    let parts = pattern.split(|c| matches!(c, '-' | '\u{2010}'..='\u{2014}' | '\u{2212}'));
    parts.map(number).collect::<Option<_>>().ok_or(BadWheel::Pattern)
}
