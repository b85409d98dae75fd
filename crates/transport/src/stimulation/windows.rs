//! Angle windows: each channel is on over its own part of a crank's turn.

use std::time::Duration;

use super::pattern::{BadPattern, Scale, Vary};
#[cfg(feature = "serde")]
use crate::codec::spelling::seconds;
use crate::system::time::Instant;

/// Where the crank's angle comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum AngleSource {
    /// The stimulator reports it, as a RehaStim2 does for its MOTomed.
    FromDevice,
    /// The program gives it to the client's `set_angle`.
    Supplied,
}

/// For each channel, the part of a crank's turn over which it is stimulated.
///
/// No pulse is given before the first angle has come. If angles then cease for longer than the
/// [`timeout`](Self::timeout), the stimulator pauses. A mistake is reported when the windows are
/// given to a client.
///
/// ```
/// use transport::stimulation::{AngleSource, Windows};
///
/// let windows = Windows::new(AngleSource::Supplied).channel(1, 220.0, 10.0).opposite(1, 5);
/// let windows = windows.edges_deg(10.0).min_cadence_rpm(5.0);
/// assert_eq!([0.0, 5.0, 100.0].map(|deg| windows.level(1, deg, 50.0)), [1.0, 0.5, 0.0]);
/// assert_eq!([50.0, 0.0].map(|rpm| windows.level(5, 100.0, rpm)), [1.0, 0.0]);
/// ```
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
#[must_use]
pub struct Windows {
    angles: AngleSource,
    channels: Vec<Window>,
    #[cfg_attr(feature = "serde", serde(default))]
    edges_deg: f64,
    #[cfg_attr(feature = "serde", serde(default))]
    vary: Vary,
    #[cfg_attr(feature = "serde", serde(rename = "advance_s", with = "seconds", default))]
    advance: Duration,
    #[cfg_attr(feature = "serde", serde(default))]
    min_cadence_rpm: Option<f64>,
    #[cfg_attr(feature = "serde", serde(rename = "timeout_s", with = "seconds"))]
    #[cfg_attr(feature = "serde", serde(default = "default_timeout"))]
    timeout: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
struct Window {
    channel: u8,
    start_deg: f64,
    end_deg: f64,
    /// The window lies half a turn on from these angles.
    #[cfg_attr(feature = "serde", serde(default))]
    opposite: bool,
}

impl Window {
    fn width_deg(self) -> f64 {
        self.end_deg - self.start_deg + if self.end_deg < self.start_deg { 360.0 } else { 0.0 }
    }
}

fn default_timeout() -> Duration {
    Duration::from_millis(200)
}

impl Windows {
    /// No windows yet. Give at least one [`channel`](Self::channel), and the
    /// [`min_cadence_rpm`](Self::min_cadence_rpm).
    pub fn new(angles: AngleSource) -> Self {
        Self {
            angles,
            channels: Vec::new(),
            edges_deg: 0.0,
            vary: Vary::Current,
            advance: Duration::ZERO,
            min_cadence_rpm: None,
            timeout: default_timeout(),
        }
    }

    /// `channel` is on from `start_deg` up to `end_deg`, through 0° if the end is the smaller.
    pub fn channel(mut self, channel: u8, start_deg: f64, end_deg: f64) -> Self {
        self.channels.push(Window { channel, start_deg, end_deg, opposite: false });
        self
    }

    /// `other_side` gets the window that `channel` was given before, half a turn later.
    pub fn opposite(mut self, channel: u8, other_side: u8) -> Self {
        let Some(window) = self.window(channel) else { return self.channel(channel, 0.0, 0.0) };
        self.channels.push(Window { channel: other_side, opposite: !window.opposite, ..window });
        self
    }

    /// Ramps the pulses up over the first `edges_deg` degrees of each window, and down over the last.
    /// By default there is no ramp.
    pub fn edges_deg(self, edges_deg: f64) -> Self {
        Self { edges_deg, ..self }
    }

    /// What the edges change: by default, the current.
    pub fn vary(self, vary: Vary) -> Self {
        Self { vary, ..self }
    }

    /// Every window comes earlier by the angle that the crank turns in this time, which may be up to
    /// a second. It makes up for the delay of link and muscle at any cadence.
    pub fn advance(self, advance: Duration) -> Self {
        Self { advance, ..self }
    }

    /// No pulses are given while the cadence is below `rpm`. This setting is required: with 0 or
    /// less, a crank that stands still inside a window keeps that channel on. Backward pedalling has
    /// a negative cadence, so it gives pulses only if `rpm` is negative.
    pub fn min_cadence_rpm(self, rpm: f64) -> Self {
        Self { min_cadence_rpm: Some(rpm), ..self }
    }

    /// How long angles may cease before the stimulator pauses: up to 2 s, by default 200 ms.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// The strength of `channel`, from 0 to 1, at this angle and cadence.
    pub fn level(&self, channel: u8, angle_deg: f64, cadence_rpm: f64) -> f64 {
        let is_turning = self.min_cadence_rpm.is_none_or(|least| cadence_rpm >= least);
        let Some(window) = self.window(channel).filter(|_| is_turning) else { return 0.0 };
        let ahead_deg = 6.0 * cadence_rpm * self.advance.as_secs_f64();
        let start_deg = window.start_deg + if window.opposite { 180.0 } else { 0.0 };
        let inside_deg = (angle_deg + ahead_deg - start_deg).rem_euclid(360.0);
        let left_deg = window.width_deg() - inside_deg;
        match left_deg > 0.0 {
            true if self.edges_deg > 0.0 => (inside_deg.min(left_deg) / self.edges_deg).min(1.0),
            is_inside => f64::from(u8::from(is_inside)),
        }
    }

    fn window(&self, channel: u8) -> Option<Window> {
        self.channels.iter().copied().find(|window| window.channel == channel)
    }

    fn validate(&self, channels: impl Iterator<Item = u8>) -> Result<(), BadPattern> {
        let mut unmatched: Vec<u8> = channels.collect();
        for window in &self.channels {
            let is_angle = |deg: f64| (0.0..=360.0).contains(&deg);
            if !(is_angle(window.start_deg) && is_angle(window.end_deg) && window.width_deg() > 0.0)
            {
                return Err(BadPattern::Window(window.channel));
            }
            let position = unmatched.iter().position(|channel| *channel == window.channel);
            unmatched.remove(position.ok_or(BadPattern::Channel(window.channel))?);
        }
        let problem = if let Some(channel) = unmatched.first() {
            return Err(BadPattern::Channel(*channel));
        } else if !(0.0..=180.0).contains(&self.edges_deg) {
            "the edges of a window can be 0° to 180° wide"
        } else if self.advance > Duration::from_secs(1) {
            "windows can be advanced by at most 1 s"
        } else if self.min_cadence_rpm.is_some_and(|rpm| !rpm.is_finite()) {
            "the least cadence must be a finite number"
        } else if self.timeout.is_zero() || self.timeout > Duration::from_secs(2) {
            "the timeout for angles must be above zero, and at most 2 s"
        } else if self.min_cadence_rpm.is_none() {
            "state `min_cadence_rpm`, or a crank that stands inside a window keeps that channel on"
        } else {
            return Ok(());
        };
        Err(BadPattern::Setting(problem))
    }
}

/// Windows that a session follows, with the latest angle. For the stimulators' crates; not a stable
/// interface.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Gate {
    windows: Windows,
    latest: Option<Reading>,
}

#[derive(Clone, Copy, Debug)]
struct Reading {
    at: Instant,
    angle_deg: f64,
    cadence_rpm: f64,
}

impl Gate {
    /// Checks `windows` against the `channels` that have pulses.
    pub fn new(windows: Windows, channels: impl Iterator<Item = u8>) -> Result<Self, BadPattern> {
        windows.validate(channels).map(|()| Self { windows, latest: None })
    }

    /// Where the angles must come from.
    pub fn angles(&self) -> AngleSource {
        self.windows.angles
    }

    /// Takes over the angle of the gate that this one replaces, so that the change leaves no gap.
    pub fn succeed(&mut self, earlier: &Self) {
        self.latest = earlier.latest.filter(|_| earlier.angles() == self.angles());
    }

    /// Forgets the angle, as after a pause.
    pub fn reset(&mut self) {
        self.latest = None;
    }

    /// Checks an angle that the program has supplied.
    pub fn validate_angle(angle_deg: f64, cadence_rpm: f64) -> Result<(), BadPattern> {
        (angle_deg.is_finite() && cadence_rpm.is_finite())
            .then_some(())
            .ok_or(BadPattern::NotFinite)
    }

    /// Takes an angle, if it is from the source that the windows follow. Both numbers are finite.
    pub fn handle_angle(
        &mut self,
        at: Instant,
        from: AngleSource,
        angle_deg: f64,
        cadence_rpm: f64,
    ) {
        if from == self.angles() {
            self.latest = Some(Reading { at, angle_deg, cadence_rpm });
        }
    }

    /// When angles will have ceased. The session must pause then.
    pub fn deadline(&self) -> Option<Instant> {
        self.latest.map(|latest| latest.at + self.windows.timeout)
    }

    /// What is left of `pulses` at the latest angle.
    pub fn apply<P: Scale>(&self, pulses: &P) -> P {
        let level =
            |channel, it: Reading| self.windows.level(channel, it.angle_deg, it.cadence_rpm);
        pulses.scaled(self.windows.vary, |channel| self.latest.map_or(0.0, |it| level(channel, it)))
    }
}
