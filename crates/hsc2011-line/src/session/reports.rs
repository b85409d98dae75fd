//! The sequence numbers of a buzzer's logins and events.

const FIRST_AFTER_POWER_UP: u8 = 1;

/// Tells a buzzer's new logins and events from its repeats, and finds gaps. The buzzer numbers
/// both with one counter.
#[derive(Debug, Default)]
pub(crate) struct Reports {
    last: Option<u8>,
    /// Nothing but a login has come since the last login. Otherwise any login is new, as the
    /// counter starts again at each power-up.
    is_logging_in: bool,
}

impl Reports {
    /// How many numbers the login has skipped that may have been events. `None` if it is a repeat.
    ///
    /// `has_given_up` says that nothing but an unanswered event or a power-up explains the login.
    pub(crate) fn missed_before_login(&mut self, seq: u8, has_given_up: bool) -> Option<u8> {
        let before = std::mem::replace(self, Self { last: Some(seq), is_logging_in: true });
        match before.last {
            Some(last) if before.is_logging_in => (last != seq).then_some(0),
            _ if seq == FIRST_AFTER_POWER_UP => Some(0),
            Some(last) => Some(seq.wrapping_sub(last).saturating_sub(1)),
            None => Some(has_given_up.into()),
        }
    }

    pub(crate) fn end_login(&mut self) {
        self.is_logging_in = false;
    }

    /// How many numbers the event has skipped. `None` if it is a repeat.
    pub(crate) fn missed_before_event(&mut self, seq: u8) -> Option<u8> {
        self.end_login();
        self.last.replace(seq).map_or(Some(0), |last| seq.wrapping_sub(last).checked_sub(1))
    }
}
