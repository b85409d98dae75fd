//! The participant's part: presses, releases, and a response to a cue.

use std::time::Duration;

use transport::{Instant, earliest};

use crate::message::state::State;

const PRESS_TIME: Duration = Duration::from_millis(100);

#[derive(Debug, Default)]
pub(super) struct Finger {
    release_at: [Option<Instant>; 4],
    /// The button to press in response to the next cue, and how long after.
    pub(super) response: Option<(usize, Duration)>,
    press_at: Option<(usize, Instant)>,
    /// Whether a light or the tone was on at the last look.
    saw_cue: bool,
}

impl Finger {
    pub(super) fn press(&mut self, now: Instant, button: usize, state: &mut State) {
        state.buttons[button] = true;
        self.release_at[button] = Some(now + PRESS_TIME);
    }

    pub(super) fn hold(&mut self, buttons: [bool; 4], state: &mut State) {
        (state.buttons, self.release_at) = (buttons, [None; 4]);
    }

    /// Looks for a cue, and presses and releases what is due.
    pub(super) fn run(&mut self, now: Instant, state: &mut State) {
        let has_cue = state.leds != [false; 4] || state.rgb != [0; 3] || state.tone_hz != 0;
        let is_onset = !std::mem::replace(&mut self.saw_cue, has_cue) && has_cue;
        if let Some((button, after)) = self.response.take_if(|_| is_onset) {
            self.press_at = Some((button, now + after));
        }
        for (is_held, release_at) in state.buttons.iter_mut().zip(&mut self.release_at) {
            *is_held &= release_at.take_if(|at| *at <= now).is_none();
        }
        if let Some((button, _)) = self.press_at.take_if(|(_, at)| *at <= now) {
            self.press(now, button, state);
        }
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        earliest([earliest(self.release_at), self.press_at.map(|(_, at)| at)])
    }
}
