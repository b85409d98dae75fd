//! What a buzzer keeps for the measurement that it takes part in.

use std::time::Duration;

use transport::Instant;

use crate::program::timing::{CALIBRATION_RUNS, HELLO, MARKS, calibrated_poll_period};
use crate::session::error::Error;
use crate::session::request::Response;

/// While a buzzer is held it serves no other call, and its event mask is left as it is.
#[derive(Debug, Default)]
pub(super) struct Hold {
    /// How the buzzer's latest operation has ended.
    pub(super) outcome: Option<Result<Response, Error>>,
    /// The buzzer has confirmed that it has its event mask back.
    pub(super) is_restored: bool,
    /// The position of the latest mark in [`MARKS`], and when it came.
    latest_mark: Option<(usize, Instant)>,
    /// The times seen for a calibration's short count, and for its long one.
    counts: [Vec<Duration>; 2],
}

impl Hold {
    /// Takes a user event if it comes from the measurement's program, and says whether it does.
    pub(super) fn take_event(&mut self, now: Instant, payload: u16) -> bool {
        let Some(mark) = MARKS.iter().position(|mark| *mark == payload) else {
            return payload == HELLO;
        };
        if let Some((before, at)) = self.latest_mark.replace((mark, now))
            && before + 1 == mark
            && self.counts[before].len() < CALIBRATION_RUNS
        {
            self.counts[before].push(now - at);
            self.counts[before].sort();
        }
        true
    }

    pub(super) fn has_calibrated(&self) -> bool {
        self.counts[1].len() == CALIBRATION_RUNS
    }

    /// The poll period, by the second shortest time of each count. A lost packet makes a time longer,
    /// which is common, and a mark that is held up on its way to the session makes the next one shorter.
    pub(super) fn poll_period(&self) -> Option<Duration> {
        Some(calibrated_poll_period(*self.counts[0].get(1)?, *self.counts[1].get(1)?))
    }
}
