//! Why a wheel or an engine could not be built.

use crate::wheel::CYCLE_DEG;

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
        across_zero(*.start_deg, *.end_deg)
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
    /// Teeth of this width were asked for.
    #[error(
        "a tooth width of {0}° is not possible: it must be over 0°, and less than the closest spacing"
    )]
    ToothWidth(f64),
    /// An extra tooth has no room.
    #[error(
        "an extra tooth from {start_deg}° to {end_deg}° is not possible: it must begin from 0° to under \
         {turn_deg}°, end after it begins, and touch no other tooth"
    )]
    #[non_exhaustive]
    ExtraTooth {
        /// Where it begins.
        start_deg: f64,
        /// Where it ends.
        end_deg: f64,
        /// The crank angle of one turn of the wheel.
        turn_deg: f64,
    },
}

/// Why an engine could not be found, read or built.
#[cfg(feature = "wheels")]
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum BadEngine {
    /// The catalogue has no such name.
    #[error("the catalogue has no wheel {name:?}{}", list("; did you mean ", .similar, "?"))]
    #[non_exhaustive]
    Unknown {
        /// What was asked for.
        name: String,
        /// The names of engines that come close.
        similar: Vec<String>,
    },
    /// The name describes wheels of the catalogue, but does not settle on one.
    #[error("{name:?} is not enough to choose one wheel{}", list("; it could be ", .candidates, ""))]
    #[non_exhaustive]
    Ambiguous {
        /// What was asked for.
        name: String,
        /// The names of the engines that it fits.
        candidates: Vec<String>,
    },
    /// The file has no wheel or signal of this name, or the engine no such signal.
    #[error("there is no wheel or signal {name:?}{}", list("; the choices are ", .choices, ""))]
    #[non_exhaustive]
    NotAmong {
        /// What was asked for.
        name: String,
        /// The names that there are.
        choices: Vec<String>,
    },
    /// The file leaves something open, or does not fit a setting that was given.
    #[error("{problem}: set {}", .settings.join(" or "))]
    #[non_exhaustive]
    Needs {
        /// What is open.
        problem: String,
        /// The methods of [`Import`](crate::Import) that can settle it.
        settings: &'static [&'static str],
    },
    /// The file cannot be read.
    #[error("{}{problem}", .line.map(|line| format!("line {line}: ")).unwrap_or_default())]
    #[non_exhaustive]
    File {
        /// The line at fault, from 1, if there is one.
        line: Option<usize>,
        /// What is wrong.
        problem: String,
    },
    /// One of the wheels is not possible.
    #[error(transparent)]
    Wheel(#[from] BadWheel),
    /// There are no signals, or more than four.
    #[error(transparent)]
    OutOfRange(#[from] transport::OutOfRange),
}

/// `names` between two texts, or nothing if there are none.
#[cfg(feature = "wheels")]
fn list(before: &str, names: &[String], after: &str) -> String {
    if names.is_empty() { String::new() } else { format!("{before}{}{after}", names.join(", ")) }
}

/// Says how to write a tooth that seems meant to span 0°, and nothing for any other. Such a tooth
/// is not simply taken, since two swapped angles look the same.
fn across_zero(start_deg: f64, end_deg: f64) -> String {
    let (start, end) = (start_deg.rem_euclid(CYCLE_DEG), end_deg + CYCLE_DEG);
    match start_deg.abs() < CYCLE_DEG && (0.0..start).contains(&end_deg) {
        true => format!("; for a tooth across 0°, write {start}° to {end}°"),
        false => String::new(),
    }
}
