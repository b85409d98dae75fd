//! What a check finds out about a device.

use std::fmt::Display;
use std::time::Duration;

use serde::Serialize;
use transport::Instant;

use crate::failure::Outcome;

/// Exchanges that are timed for the round trip. An odd count has a median.
const ROUND_TRIPS: usize = 21;

#[derive(Debug, Serialize)]
#[serde(tag = "verdict", rename_all = "snake_case")]
pub(super) enum Verdict {
    Holds { seen: String },
    Differs { expected: String, got: String, meaning: String },
    NotTested { by_hand: String },
}

#[derive(Debug, Serialize)]
pub(super) struct RoundTrip {
    pub(super) median_ms: f64,
    pub(super) longest_ms: f64,
    pub(super) exchanges: usize,
    /// What to do about a slow link.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) advice: Option<String>,
}

/// The findings so far. An assumption's name is the one in the table on the device's page.
#[derive(Debug, Default)]
pub(crate) struct Report {
    pub(super) firmware: Option<String>,
    pub(super) round_trip: Option<RoundTrip>,
    pub(super) verdicts: Vec<(&'static str, Verdict)>,
}

impl Report {
    /// Notes the firmware's version, or as much of it as the device tells.
    pub(crate) fn firmware(&mut self, version: impl Display) {
        self.firmware = Some(version.to_string());
    }

    /// Times `exchange`, a harmless command and its reply. `advice` is shown if the median is
    /// longer than `slow`.
    pub(crate) fn round_trip<T>(
        &mut self,
        slow: Duration,
        advice: impl Display,
        mut exchange: impl FnMut() -> Outcome<T>,
    ) -> Outcome {
        let mut times = [Duration::ZERO; ROUND_TRIPS];
        for time in &mut times {
            let start = Instant::now();
            exchange()?;
            *time = Instant::now() - start;
        }
        times.sort();
        let (median, longest) = (times[ROUND_TRIPS / 2], times[ROUND_TRIPS - 1]);
        let in_ms = |time: Duration| time.as_micros() as f64 / 1e3;
        self.round_trip = Some(RoundTrip {
            median_ms: in_ms(median),
            longest_ms: in_ms(longest),
            exchanges: ROUND_TRIPS,
            advice: (median > slow).then(|| advice.to_string()),
        });
        Ok(())
    }

    /// The assumption holds, as `seen` shows.
    pub(crate) fn holds(&mut self, name: &'static str, seen: impl Display) {
        self.verdicts.push((name, Verdict::Holds { seen: seen.to_string() }));
    }

    /// The device is not as assumed. `meaning` tells the user what follows from that.
    pub(crate) fn differs(
        &mut self,
        name: &'static str,
        expected: impl Display,
        got: impl Display,
        meaning: impl Display,
    ) {
        let (expected, got, meaning) = (expected.to_string(), got.to_string(), meaning.to_string());
        self.verdicts.push((name, Verdict::Differs { expected, got, meaning }));
    }

    /// The assumption holds, as `got` shows, if `is_as_expected`. Otherwise it differs.
    pub(crate) fn expect(
        &mut self,
        name: &'static str,
        is_as_expected: bool,
        expected: impl Display,
        got: impl Display,
        meaning: impl Display,
    ) {
        if is_as_expected {
            self.holds(name, got)
        } else {
            self.differs(name, expected, got, meaning)
        }
    }

    /// The assumption holds if `got` is `expected`, and differs otherwise.
    pub(crate) fn compare<T: PartialEq + Display>(
        &mut self,
        name: &'static str,
        expected: T,
        got: T,
        meaning: impl Display,
    ) {
        self.expect(name, got == expected, expected, got, meaning);
    }

    /// The assumption was not tried. `by_hand` tells the user how to test it.
    pub(crate) fn not_tested(&mut self, name: &'static str, by_hand: impl Display) {
        self.verdicts.push((name, Verdict::NotTested { by_hand: by_hand.to_string() }));
    }

    /// The names of the assumptions that differ.
    pub(crate) fn differing(&self) -> Vec<&'static str> {
        let differing = self.verdicts.iter().filter(|it| matches!(it.1, Verdict::Differs { .. }));
        differing.map(|(name, _)| *name).collect()
    }
}

#[test]
fn only_a_slow_link_gets_advice() {
    let advice = |slow| {
        let mut report = Report::default();
        let exchange = || {
            std::thread::sleep(Duration::from_millis(1));
            Ok(())
        };
        report.round_trip(slow, "set the latency", exchange).unwrap();
        report.round_trip.unwrap().advice
    };
    assert_eq!(advice(Duration::from_micros(500)).as_deref(), Some("set the latency"));
    assert_eq!(advice(Duration::MAX), None);
}
