//! Prints what is decoded, and keeps in mind whether any frame was bad.

use transport::{Direction, Instant};

use crate::codec::Decoded;
use crate::commands::options::Options;
use crate::failure::{Failure, Outcome};
use crate::output::render::Format;

pub(super) struct Printer {
    pub(super) format: Format,
    /// The one sender whose messages are printed, if the user has named one.
    only: Option<Direction>,
    /// False if the input names no sender and has no times, so that offsets alone are shown.
    pub(super) shows_sender: bool,
    has_bad_frames: bool,
}

impl Printer {
    pub(super) fn new(options: &Options<'_>) -> Self {
        Self {
            format: options.format(),
            only: options.sender(),
            shows_sender: true,
            has_bad_frames: false,
        }
    }

    /// Prints messages with their time, or else with their offsets.
    pub(super) fn print(
        &mut self,
        at: Option<Instant>,
        from: Direction,
        messages: impl IntoIterator<Item = Decoded>,
    ) -> Outcome {
        if self.only.is_some_and(|only| only != from) {
            return Ok(());
        }
        let from = self.shows_sender.then_some(from);
        messages.into_iter().try_for_each(|found| {
            self.has_bad_frames |= found.result.is_err();
            match at {
                Some(at) => self.format.timed(at, from, &found.into_json()),
                None => self.format.at_offset(found.offset, from, &found.into_json()),
            }
        })
    }

    pub(super) fn finish(self) -> Outcome {
        if self.has_bad_frames { Err(Failure::Reported) } else { Ok(()) }
    }
}
