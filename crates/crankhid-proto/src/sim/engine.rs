//! The simulated engine's speed and angle.

use std::time::Duration;

use transport::Instant;

use crate::message::setup::Step;

#[derive(Debug, Default)]
pub(super) struct Engine {
    pub(super) now: Instant,
    pub(super) speed_rpm: f64,
    pub(super) revolutions: f64,
    /// When the output was started, if it runs.
    pub(super) started: Option<Instant>,
    /// The gradient's step that is being played, and when it began.
    pub(super) playing: Option<(usize, Instant)>,
}

impl Engine {
    /// Runs up to `now`, through as many of `steps` as end by then.
    pub(super) fn advance(&mut self, now: Instant, steps: &[Step], may_reverse: bool) {
        let now = now.max(self.now);
        while let Some((index, since)) = self.playing {
            let Some(step) = steps.get(index) else {
                self.playing = None;
                break;
            };
            let end = since + Duration::from_millis(step.period_ms.into());
            let target = allowed(step.speed_rpm, may_reverse);
            if end > now {
                let share = (now - self.now).as_secs_f64() / (end - self.now).as_secs_f64();
                return self.ramp(now, self.speed_rpm + (target - self.speed_rpm) * share);
            }
            self.ramp(end, target);
            self.playing = Some((index + 1, end));
        }
        self.ramp(now, self.speed_rpm);
    }

    pub(super) fn set_speed(&mut self, speed_rpm: i16, may_reverse: bool) {
        (self.speed_rpm, self.playing) = (allowed(speed_rpm, may_reverse), None);
    }

    fn ramp(&mut self, until: Instant, speed_rpm: f64) {
        if self.started.is_some() {
            let minutes = (until - self.now).as_secs_f64() / 60.0;
            self.revolutions += (self.speed_rpm + speed_rpm) / 2.0 * minutes;
        }
        (self.now, self.speed_rpm) = (until, speed_rpm);
    }
}

fn allowed(speed_rpm: i16, may_reverse: bool) -> f64 {
    if speed_rpm < 0 && !may_reverse { 0.0 } else { speed_rpm.into() }
}
