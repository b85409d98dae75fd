//! Prints what is decoded, and keeps in mind whether any frame was bad.

use transport::{Direction, Instant};

use crate::codec::Decoded;
use crate::failure::{Failure, Outcome};
use crate::output::render::Format;

pub(super) struct Printer {
    pub(super) format: Format,
    has_bad_frames: bool,
}

impl Printer {
    pub(super) fn new(format: Format) -> Self {
        Self { format, has_bad_frames: false }
    }

    /// Prints a message with its time, or else with its offset.
    pub(super) fn print(
        &mut self,
        at: Option<Instant>,
        from: Option<Direction>,
        found: Decoded,
    ) -> Outcome {
        self.has_bad_frames |= found.result.is_err();
        match at {
            Some(at) => self.format.timed(at, from, &found.into_json()),
            None => self.format.at_offset(found.offset, from, &found.into_json()),
        }
    }

    pub(super) fn finish(self) -> Outcome {
        if self.has_bad_frames { Err(Failure::Reported) } else { Ok(()) }
    }
}
