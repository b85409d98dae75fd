//! What a session is told before it connects.

use std::time::Duration;

use transport::OutOfRange;
#[cfg(feature = "serde")]
use transport::spelling::{optional_seconds, seconds};
use transport::stimulation::Limits;

use crate::message::calibration::Calibration;
use crate::message::error_code::ErrorCode;
use crate::message::rule::BrokenRule;
use crate::message::settings::{Firmware, Range};
use crate::wire::Address;

pub(crate) const MAX_UNITS: usize = 3;

/// One stimulator on the link.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
#[must_use]
pub struct Unit {
    pub(crate) address: Address,
    pub(crate) firmware: Firmware,
    pub(crate) calibration: Option<Calibration>,
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "std::ops::Not::not"))]
    has_two_ranges: bool,
}

impl Unit {
    /// A unit with firmware H03, which cannot tell its `range`.
    pub fn h03(address: Address, range: Range) -> Self {
        Self { firmware: Firmware::H03, ..Self::j03(address) }.range(range)
    }

    /// A unit with firmware J03. Its range is read from it on connecting.
    pub fn j03(address: Address) -> Self {
        Self { address, firmware: Firmware::J03, calibration: None, has_two_ranges: false }
    }

    /// States the range. Connecting fails if the unit tells another, or if another was stated.
    pub fn range(self, range: Range) -> Self {
        let known = self.calibration.clone().filter(|curve| curve.range() == range);
        self.calibration(known.unwrap_or_else(|| Calibration::nominal(range)))
    }

    /// As [`range`](Self::range), with a curve of your own in place of the nominal one.
    pub fn calibration(mut self, calibration: Calibration) -> Self {
        let range = calibration.range();
        let earlier = self.calibration.replace(calibration);
        self.has_two_ranges |= earlier.is_some_and(|curve| curve.range() != range);
        self
    }
}

/// A session's settings.
///
/// ```
/// use std::time::Duration;
/// use wss_proto::{Address, Config, Limits, Range, Unit};
///
/// let limits = Limits::new().current_ma(5.0).pulse_width_us(250).charge_nc(1e3).rate_hz(50.0);
/// let config = Config::new(limits, Unit::j03(Address::WSS1))
///     .unit(Unit::h03(Address::WSS2, Range::Ma10))
///     .dead_man(Duration::from_millis(500));
/// ```
///
/// With serde the keys are `limits`, `units` and the names of the methods, with times in seconds.
/// What is left out has its default, and the whole is checked on connecting.
///
/// ```json
/// {"limits": {"current_ma": 5, "pulse_width_us": 250, "charge_nc": 1000, "rate_hz": 50},
///  "units": [{"address": 129, "firmware": "j03"},
///            {"address": 130, "firmware": "h03", "calibration": {"range": "10mA"}}],
///  "dead_man_s": 0.5}
/// ```
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default = "Config::blank", deny_unknown_fields))]
#[must_use]
pub struct Config {
    pub(crate) limits: Limits,
    pub(crate) units: Vec<Unit>,
    #[cfg_attr(feature = "serde", serde(rename = "host_address"))]
    pub(crate) host: Address,
    #[cfg_attr(feature = "serde", serde(rename = "broadcast_address"))]
    pub(crate) broadcast: Address,
    #[cfg_attr(feature = "serde", serde(rename = "dead_man_s", with = "optional_seconds"))]
    pub(crate) dead_man: Option<Duration>,
    #[cfg_attr(feature = "serde", serde(rename = "reply_timeout_s", with = "seconds"))]
    pub(crate) reply_timeout: Duration,
    #[cfg_attr(feature = "serde", serde(rename = "connect_timeout_s", with = "seconds"))]
    pub(crate) connect_timeout: Duration,
    #[cfg_attr(feature = "serde", serde(rename = "check_interval_s", with = "seconds"))]
    pub(crate) check_interval: Duration,
    #[cfg_attr(feature = "serde", serde(rename = "accept_stop_error"))]
    pub(crate) accepted_stop_error: Option<ErrorCode>,
    pub(crate) allow_unchecked: bool,
}

impl Config {
    /// The participant's limits, the first unit, and the defaults.
    pub fn new(limits: Limits, unit: Unit) -> Self {
        Self { limits, ..Self::blank() }.unit(unit)
    }

    /// The defaults, with no unit and limits that allow nothing.
    pub(crate) fn blank() -> Self {
        Self {
            limits: Limits::new(),
            units: Vec::new(),
            host: Address::HOST,
            broadcast: Address::BROADCAST,
            dead_man: None,
            reply_timeout: Duration::from_millis(500),
            connect_timeout: Duration::from_secs(6),
            check_interval: Duration::from_secs(1),
            accepted_stop_error: None,
            allow_unchecked: false,
        }
    }

    /// Adds a second or third unit, under the same limits.
    pub fn unit(mut self, unit: Unit) -> Self {
        self.units.push(unit);
        self
    }

    /// Stops and disarms if the program makes no call for `timeout` while a unit runs or a timed
    /// run is under way. Off by default. Waiting for a call is no sign of life, so allow for the
    /// slowest, or call `heartbeat` meanwhile.
    pub fn dead_man(self, timeout: Duration) -> Self {
        Self { dead_man: Some(timeout), ..self }
    }

    /// How long to wait for each reply: 20 to 2000 ms, by default 500.
    pub fn reply_timeout(self, reply_timeout: Duration) -> Self {
        Self { reply_timeout, ..self }
    }

    /// How long connecting waits for each unit's first answer: 0.1 to 60 s, by default 6 s. Some
    /// serial boards restart for about 2 s when their port is opened.
    pub fn connect_timeout(self, connect_timeout: Duration) -> Self {
        Self { connect_timeout, ..self }
    }

    /// Connects to a unit that answers the first stop with `code`, because it has nothing to stop.
    /// **First make sure that the unit is not stimulating,** as nothing then confirms that.
    ///
    /// Once the session has started a unit, no error counts as a stop. [`ErrorCode::FAULT`] and the
    /// codes for a damaged or misaddressed frame never do, and are refused here.
    pub fn accept_stop_error(self, code: ErrorCode) -> Self {
        Self { accepted_stop_error: Some(code), ..self }
    }

    /// How often a running unit must answer a check: every 0.1 to 60 s, by default every second.
    /// Each check takes the place of one stream frame.
    pub fn check_interval(self, check_interval: Duration) -> Self {
        Self { check_interval, ..self }
    }

    /// Allows commands whose effect **the limits cannot be applied to**: unknown ones, those that write,
    /// load or save a unit's settings, and waveforms for slots other than 0 to 2.
    pub fn allow_unchecked(self, allow_unchecked: bool) -> Self {
        Self { allow_unchecked, ..self }
    }

    /// The host's own address, if it is not [`Address::HOST`].
    pub fn host_address(self, host: Address) -> Self {
        Self { host, ..self }
    }

    /// The address of all units, if it is not [`Address::BROADCAST`].
    pub fn broadcast_address(self, broadcast: Address) -> Self {
        Self { broadcast, ..self }
    }

    pub(crate) fn validate(&self) -> Result<(), BrokenRule> {
        OutOfRange::check("number of units", self.units.len(), 1..=MAX_UNITS)?;
        OutOfRange::check("reply timeout (ms)", self.reply_timeout.as_millis(), 20..=2000)?;
        OutOfRange::check("check interval (ms)", self.check_interval.as_millis(), 100..=60_000)?;
        OutOfRange::check("connect timeout (ms)", self.connect_timeout.as_millis(), 100..=60_000)?;
        if let Some(code) = self.accepted_stop_error.filter(|code| !code.may_mean_idle()) {
            return Err(OutOfRange::unknown_code("accepted stop error", code.0.into()).into());
        }
        if let Some(unit) = self.units.iter().find(|unit| unit.has_two_ranges) {
            return Err(BrokenRule::TwoRanges(unit.address));
        }
        let lacks_range =
            |unit: &&Unit| unit.firmware == Firmware::H03 && unit.calibration.is_none();
        if let Some(unit) = self.units.iter().find(lacks_range) {
            return Err(BrokenRule::NoRange(unit.address));
        }
        let all = || self.units.iter().map(|unit| unit.address).chain([self.host, self.broadcast]);
        let shared = all().find(|address| all().filter(|other| other == address).count() > 1);
        shared.map_or(Ok(()), |address| Err(BrokenRule::SharedAddress(address)))
    }
}
