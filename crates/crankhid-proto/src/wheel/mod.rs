//! Trigger wheels, as their users describe them.

#[cfg(feature = "wheels")]
mod catalogue;
#[cfg(feature = "wheels")]
pub(crate) mod engine;
pub(crate) mod error;
#[cfg(feature = "wheels")]
mod export;
#[cfg(feature = "wheels")]
pub(crate) mod import;
#[cfg(feature = "serde")]
mod stored;

use crate::message::table::Table;
use crate::message::value::{Edge, Mode};
use crate::wheel::error::BadWheel;
#[cfg(feature = "serde")]
use crate::wheel::stored::StoredWheel;

const REVOLUTION_DEG: f64 = 360.0;
const CYCLE_DEG: f64 = 720.0;

/// A toothed wheel on the crankshaft or the camshaft. Its signal is high on a tooth.
///
/// Angles are crank degrees. A [`table`](Self::table) covers one four-stroke cycle of 720°, so a
/// crank wheel is in it twice. In serde a wheel has `turn_deg` (360 or 720) and the `teeth_deg` of
/// one turn, and may have `name` and `inverted`.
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
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(into = "StoredWheel", try_from = "StoredWheel"))]
pub struct Wheel {
    name: String,
    /// Where the teeth begin and end, in turn. They rise, by less than one turn of the wheel.
    edges_deg: Vec<f64>,
    /// Crank revolutions in one turn of the wheel.
    revolutions: u8,
    first_edge: Edge,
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
            let (gaps, positions) = (gaps.len(), gap_positions.len());
            return Err(BadWheel::GapPositions { gaps, positions });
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
        match teeth_deg.iter().find(|tooth| !(0.0..CYCLE_DEG).contains(&tooth.0)) {
            Some(&(start_deg, end_deg)) => Err(BadWheel::Tooth { start_deg, end_deg }),
            None => Self::from_teeth("cam".into(), teeth_deg.to_vec(), 2),
        }
    }

    /// A wheel with `teeth` in each turn. The earliest must begin within the first turn.
    fn from_teeth(
        name: String,
        mut teeth: Vec<(f64, f64)>,
        revolutions: u8,
    ) -> Result<Self, BadWheel> {
        teeth.sort_by(|a, b| a.0.total_cmp(&b.0));
        let turn_deg = f64::from(revolutions) * REVOLUTION_DEG;
        let first = teeth.first().ok_or(BadWheel::NoTeeth)?.0;
        let next_starts = teeth.iter().skip(1).map(|tooth| tooth.0).chain([first + turn_deg]);
        for (&(start_deg, end_deg), next) in teeth.iter().zip(next_starts) {
            if !((0.0..=turn_deg).contains(&first) && start_deg < end_deg && end_deg < next) {
                return Err(BadWheel::Tooth { start_deg, end_deg });
            }
        }
        let edges_deg = teeth.into_iter().flat_map(<[f64; 2]>::from).collect();
        Ok(Self { name, edges_deg, revolutions, first_edge: Edge::Rising })
    }

    /// The crank angle in which the wheel turns once: 360° on the crankshaft, 720° on a camshaft.
    pub fn turn_deg(&self) -> f64 {
        f64::from(self.revolutions) * REVOLUTION_DEG
    }

    /// Where the signal is high in a cycle of 720°, in order and as [`cam`](Self::cam) takes it.
    pub fn teeth_deg(&self) -> Vec<(f64, f64)> {
        let mut edges = self.edges_deg.clone();
        if self.first_edge == Edge::Falling {
            edges[0] += self.turn_deg();
            edges.rotate_left(1);
        }
        let mut teeth = Vec::new();
        for origin in [0.0, REVOLUTION_DEG].into_iter().step_by(self.revolutions.into()) {
            let tooth = |edges: &[f64]| within(CYCLE_DEG, (origin + edges[0], origin + edges[1]));
            teeth.extend(edges.chunks_exact(2).map(tooth));
        }
        teeth.sort_by(|a, b| a.0.total_cmp(&b.0));
        teeth
    }

    /// The wheel's teeth, whichever level they give.
    fn teeth_of_turn(&self) -> impl Iterator<Item = (f64, f64)> {
        self.edges_deg.chunks_exact(2).map(|edges| (edges[0], edges[1]))
    }

    /// The same wheel with every edge `angle_deg` later, or earlier if that is negative.
    pub fn shifted_deg(mut self, angle_deg: f64) -> Result<Self, BadWheel> {
        if !(-CYCLE_DEG..=CYCLE_DEG).contains(&angle_deg) {
            return Err(BadWheel::Shift(angle_deg));
        }
        let (first, turn_deg) = (self.edges_deg[0], self.turn_deg());
        let shift = (first + angle_deg).rem_euclid(turn_deg) - first;
        self.edges_deg.iter_mut().for_each(|edge| *edge += shift);
        Ok(self)
    }

    /// The same wheel as seen from its other side: the teeth come in the opposite order, and what
    /// lay at an angle after 0° lies as far before it.
    #[must_use]
    pub fn mirrored(mut self) -> Self {
        let last = self.edges_deg[self.edges_deg.len() - 1];
        let origin = (last / self.turn_deg()).ceil() * self.turn_deg();
        self.edges_deg = self.edges_deg.iter().rev().map(|edge| origin - edge).collect();
        self
    }

    /// The same wheel with every tooth `width_deg` wide. Each begins where it did.
    pub fn with_tooth_width_deg(self, width_deg: f64) -> Result<Self, BadWheel> {
        let teeth = self.teeth_of_turn().map(|(start, _)| (start, start + width_deg)).collect();
        self.with_teeth(teeth).ok_or(BadWheel::ToothWidth(width_deg))
    }

    /// The same wheel with one more tooth in each of its [turns](Self::turn_deg). A `12+1` wheel is
    /// `Wheel::crank("12")?.with_tooth_width_deg(5.0)?.with_extra_tooth(10.0, 15.0)`.
    pub fn with_extra_tooth(self, start_deg: f64, end_deg: f64) -> Result<Self, BadWheel> {
        let turn_deg = self.turn_deg();
        let teeth = self.teeth_of_turn().map(|tooth| within(turn_deg, tooth));
        let teeth = teeth.chain([(start_deg, end_deg)]).collect();
        let wheel = self.with_teeth(teeth).filter(|_| start_deg < turn_deg);
        wheel.ok_or(BadWheel::ExtraTooth { start_deg, end_deg, turn_deg })
    }

    fn with_teeth(self, teeth: Vec<(f64, f64)>) -> Option<Self> {
        let wheel = Self::from_teeth(self.name, teeth, self.revolutions).ok()?;
        Some(Self { first_edge: self.first_edge, ..wheel })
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
            let error = BadWheel::Ticks { ticks_per_revolution, at_deg, ticks };
            u32::try_from(ticks).ok().filter(|ticks| *ticks >= min).ok_or(error)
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

/// `tooth`, moved by whole turns so that it begins in the first.
fn within(turn_deg: f64, (start, end): (f64, f64)) -> (f64, f64) {
    let whole_turns = (start / turn_deg).floor() * turn_deg;
    (start - whole_turns, end - whole_turns)
}

/// Pasted text often has a dash or a minus sign for the hyphen.
fn is_dash(c: char) -> bool {
    matches!(c, '-' | '\u{2010}'..='\u{2014}' | '\u{2212}')
}

/// The numbers of a pattern.
fn parse(pattern: &str) -> Result<Vec<u16>, BadWheel> {
    let number = |text: &str| {
        let digits = Some(text.trim()).filter(|text| text.bytes().all(|b| b.is_ascii_digit()))?;
        digits.parse().ok().filter(|number| *number > 0)
    };
    let parts = pattern.split(is_dash);
    parts.map(number).collect::<Option<_>>().ok_or(BadWheel::Pattern)
}
