//! The one command in flight to a buzzer, and its sequence number.

use std::time::Duration;

use crate::message::payload::Payload;

/// How long the air is kept free for an acknowledgement. A round trip takes up to 60 ms; the rest
/// is for the serial line and its adapter.
pub(super) const ACK_WINDOW: Duration = Duration::from_millis(150);

/// A command that is sent until it is acknowledged. Its retries keep its number.
#[derive(Clone, Copy, Debug)]
pub(super) struct Exchange {
    pub(super) payload: Payload,
    pub(super) purpose: Purpose,
    pub(super) seq: u8,
    /// How often it has been sent.
    pub(super) attempts: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Purpose {
    /// Sets the buzzer's remembered sequence number to a known value. The command changes nothing
    /// else, so it does not matter if the buzzer takes it for a repeat.
    Resync,
    SetUp,
    Call,
}

/// Numbers the commands to a buzzer.
///
/// The buzzer remembers the number of its last `S`, `V` or `W`, and acknowledges another with that
/// number without carrying it out.
#[derive(Debug, Default)]
pub(super) struct Numbering {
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

impl Numbering {
    /// A number that the buzzer will not take for a repeat, unless a resync is needed.
    pub(super) fn next(&mut self) -> u8 {
        self.counter = self.counter.wrapping_add(1);
        if self.remembered == Remembered::Seq(self.counter) { self.next() } else { self.counter }
    }

    /// Notes the acknowledgement of an `S`, `V` or `W`. One that was not expected is late, damaged, or
    /// meant for another host.
    pub(super) fn note_ack(&mut self, seq: u8, was_expected: bool) {
        if was_expected {
            self.remembered = Remembered::Seq(seq);
        } else if self.remembered != Remembered::Seq(seq) {
            self.lose_sync();
        }
    }

    /// Notes that the buzzer was reset, and so remembers no number.
    pub(super) fn note_reset(&mut self) {
        self.remembered = Remembered::Nothing;
    }

    /// A command may or may not have arrived, so the remembered number is unknown.
    pub(super) fn lose_sync(&mut self) {
        self.remembered = Remembered::Unknown;
    }

    pub(super) fn needs_resync(&self) -> bool {
        self.remembered == Remembered::Unknown
    }
}
