//! The two series of sequence numbers between the host and a buzzer.

const FIRST_AFTER_POWER_UP: u8 = 1;

/// Tells a buzzer's new logins and events from its repeats. It numbers both with one counter.
#[derive(Debug, Default)]
pub(super) struct Reports {
    last: Option<u8>,
    /// Nothing but a login has come since the last login. Otherwise any login is new, as the
    /// counter starts again at each power-up.
    is_logging_in: bool,
}

impl Reports {
    /// How many numbers the login has skipped that may have been events. `None` if it is a repeat.
    ///
    /// `has_given_up` says that nothing but an unanswered event or a power-up explains the login.
    pub(super) fn missed_before_login(&mut self, seq: u8, has_given_up: bool) -> Option<u8> {
        let before = std::mem::replace(self, Self { last: Some(seq), is_logging_in: true });
        match before.last {
            Some(last) if before.is_logging_in => (last != seq).then_some(0),
            _ if seq == FIRST_AFTER_POWER_UP => Some(0),
            Some(last) => Some(seq.wrapping_sub(last).saturating_sub(1)),
            None => Some(has_given_up.into()),
        }
    }

    pub(super) fn end_login(&mut self) {
        self.is_logging_in = false;
    }

    /// How many numbers the event has skipped. `None` if it is a repeat.
    pub(super) fn missed_before_event(&mut self, seq: u8) -> Option<u8> {
        self.end_login();
        self.last.replace(seq).map_or(Some(0), |last| seq.wrapping_sub(last).checked_sub(1))
    }
}

/// Numbers the commands to a buzzer.
///
/// The buzzer remembers the number of its last `S`, `V` or `W`, and acknowledges another with that
/// number without carrying it out.
#[derive(Debug, Default)]
pub(super) struct Commands {
    counter: u8,
    remembered: Remembered,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Remembered {
    #[default]
    Unknown,
    Nothing,
    Seq(u8),
}

impl Commands {
    /// A number that is not taken for a repeat, unless [that is in doubt](Self::is_in_doubt).
    pub(super) fn next(&mut self) -> u8 {
        self.counter = self.counter.wrapping_add(1);
        if self.remembered == Remembered::Seq(self.counter) { self.next() } else { self.counter }
    }

    /// An `S`, `V` or `W` was acknowledged. If we did not send it, it was damaged or another host's.
    pub(super) fn note_ack(&mut self, seq: u8, was_expected: bool) {
        if was_expected {
            self.remembered = Remembered::Seq(seq);
        } else if self.remembered != Remembered::Seq(seq) {
            self.doubt();
        }
    }

    /// The buzzer was reset.
    pub(super) fn forget(&mut self) {
        self.remembered = Remembered::Nothing;
    }

    pub(super) fn doubt(&mut self) {
        self.remembered = Remembered::Unknown;
    }

    pub(super) fn is_in_doubt(&self) -> bool {
        self.remembered == Remembered::Unknown
    }
}
