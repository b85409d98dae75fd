//! An engine: the wheels that turn together, one for each channel.

use std::fmt;

use transport::OutOfRange;

use crate::message::table::Table;
use crate::wheel::error::{BadEngine, BadWheel};
#[cfg(feature = "serde")]
use crate::wheel::stored::{StoredEngine, StoredSignal};
use crate::wheel::{REVOLUTION_DEG, Wheel};

/// An engine's crank and cam signals, one to four, in the order of the channels that they go on.
///
/// ```
/// use crankhid_proto::Engine;
///
/// let engine = Engine::named("bmw-n20")?.reshaped("cam", |cam| cam.shifted_deg(-20.0))?;
/// let roles: Vec<_> = engine.signals().iter().map(|signal| signal.role()).collect();
/// assert_eq!(roles, ["crank", "cam", "cam2"]);
/// assert_eq!(engine.signals()[1].wheel().teeth_deg()[0], (70.0, 118.0));
/// # Ok::<(), crankhid_proto::BadEngine>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "StoredEngine"))]
pub struct Engine {
    pub(super) name: String,
    pub(super) description: String,
    pub(super) source: String,
    pub(super) confirmation: Option<Confirmation>,
    pub(super) note: String,
    pub(super) warnings: Vec<String>,
    pub(super) signals: Vec<Signal>,
}

/// One of an [`Engine`]'s signals.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(into = "StoredSignal", try_from = "StoredSignal"))]
pub struct Signal {
    pub(super) role: String,
    pub(super) wheel: Wheel,
    pub(super) has_nominal_widths: bool,
}

/// How far other sources bear out a wheel of the catalogue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Confirmation {
    /// For every signal, an independent source has the teeth within 6°.
    Confirmed,
    /// That holds for some of the signals.
    PartlyConfirmed,
    /// No independent source confirms the wheel.
    Unconfirmed,
    /// The source's own data looks wrong.
    Doubtful,
    /// The sources contradict each other.
    Disputed,
}

impl Confirmation {
    pub(super) const ALL: [Self; 5] =
        [Self::Confirmed, Self::PartlyConfirmed, Self::Unconfirmed, Self::Doubtful, Self::Disputed];
}

impl fmt::Display for Confirmation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Confirmed => "confirmed",
            Self::PartlyConfirmed => "partly confirmed",
            Self::Unconfirmed => "unconfirmed",
            Self::Doubtful => "doubtful",
            Self::Disputed => "disputed",
        })
    }
}

impl Engine {
    /// An engine of your own wheels, each with its role, such as `"crank"` or `"cam"`. A role
    /// that comes again gets its channel's number, as in `cam_2`.
    pub fn new<'a>(
        name: &str,
        wheels: impl IntoIterator<Item = (&'a str, Wheel)>,
    ) -> Result<Self, BadEngine> {
        let signal = |(role, wheel)| Signal::new(role, wheel);
        Self::from_signals(name, wheels.into_iter().map(signal).collect())
    }

    pub(super) fn from_signals(name: &str, mut signals: Vec<Signal>) -> Result<Self, BadEngine> {
        OutOfRange::check("the number of signals", signals.len(), 1..=4)?;
        for channel in 1..signals.len() {
            let (earlier, later) = signals.split_at_mut(channel);
            while earlier.iter().any(|it| it.role.eq_ignore_ascii_case(&later[0].role)) {
                later[0].role += &format!("_{channel}");
            }
        }
        let (description, source, confirmation, note, warnings) = Default::default();
        Ok(Self { name: name.into(), description, source, confirmation, note, warnings, signals })
    }

    /// The name in the catalogue or in the file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The catalogue's description, such as `GM 58X with 4X cam`. Other engines have none.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// The project that published the angles, or the format of the file that they were read from.
    pub fn source(&self) -> &str {
        &self.source
    }

    /// How well the angles are confirmed, if they come from the catalogue.
    pub fn confirmation(&self) -> Option<Confirmation> {
        self.confirmation
    }

    /// What else is known of the wheel, such as how much a log's cycles differ. It may be empty.
    pub fn note(&self) -> &str {
        &self.note
    }

    /// Reasons to distrust the angles. Show them to whoever chose the engine.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The signals, for channel 0 onwards.
    pub fn signals(&self) -> &[Signal] {
        &self.signals
    }

    /// Changes the wheel of the signal `role` with the function `change`. This shifts a cam by 20°:
    ///
    /// ```
    /// let engine = crankhid_proto::Engine::named("gm-58x")?;
    /// let advanced = engine.reshaped("cam", |cam| cam.shifted_deg(-20.0))?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn reshaped(
        mut self,
        role: &str,
        change: impl FnOnce(Wheel) -> Result<Wheel, BadWheel>,
    ) -> Result<Self, BadEngine> {
        let Some(signal) = self.signals.iter_mut().find(|it| it.role.eq_ignore_ascii_case(role))
        else {
            let choices = self.signals.into_iter().map(|signal| signal.role).collect();
            return Err(BadEngine::NotAmong { name: role.into(), choices });
        };
        signal.wheel = change(signal.wheel.clone())?;
        Ok(self)
    }

    /// Each signal's [table](Wheel::table).
    pub fn tables(&self, ticks_per_revolution: u32) -> Result<Vec<Table>, BadWheel> {
        self.signals.iter().map(|signal| signal.wheel.table(ticks_per_revolution)).collect()
    }
}

impl Signal {
    fn new(role: &str, wheel: Wheel) -> Self {
        Self { role: role.into(), wheel, has_nominal_widths: false }
    }

    /// A signal with these teeth in a cycle. Its wheel is put on the crankshaft if both revolutions
    /// are alike, unless the role says otherwise.
    pub(super) fn from_teeth(role: &str, teeth: Vec<(f64, f64)>) -> Result<Self, BadWheel> {
        const SAME_DEG: f64 = 1e-4;
        if teeth.len() > usize::from(u16::MAX / 2) {
            return Err(BadWheel::TooManyEdges(2 * teeth.len()));
        }
        let mut wheel = Wheel { name: role.into(), ..Wheel::cam(&teeth)? };
        let (first, second) = wheel.edges_deg.split_at(teeth.len());
        let repeats = teeth.len().is_multiple_of(2)
            && first.iter().zip(second).all(|(a, b)| (b - a - REVOLUTION_DEG).abs() < SAME_DEG);
        let is_on_cam = ["cam", "distributor"].iter().any(|it| role.to_lowercase().starts_with(it));
        if repeats && !is_on_cam {
            let teeth = wheel.teeth_of_turn().take(teeth.len() / 2).collect();
            wheel = Wheel::from_teeth(wheel.name, teeth, 1)?;
        }
        Ok(Self::new(role, wheel))
    }

    /// What the signal is: `crank`, `cam`, `cam2`, `distributor`, or its name in a capture.
    pub fn role(&self) -> &str {
        &self.role
    }

    /// The wheel that makes the signal.
    pub fn wheel(&self) -> &Wheel {
        &self.wheel
    }

    /// Whether the source gave only where each tooth begins, so that the widths are our choice.
    pub fn has_nominal_widths(&self) -> bool {
        self.has_nominal_widths
    }
}
