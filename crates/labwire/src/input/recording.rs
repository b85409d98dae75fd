//! Reading a recording, with a word on whatever is odd about it.

use transport::record::{Entry, ReadError, Reader};
use transport::{Instant, Stamped};

use crate::input::Input;
use crate::output;

/// A recording's entries, with warnings of times that run backwards and of a missing end.
pub(crate) struct Entries {
    reader: Option<Reader<Input>>,
    /// What the warnings call the recording.
    name: String,
    latest: Instant,
    has_end: bool,
}

impl Entries {
    pub(crate) fn new(reader: Reader<Input>, name: &str) -> Self {
        Self { reader: Some(reader), name: name.into(), latest: Instant::ZERO, has_end: false }
    }

    fn warn(&self, problem: std::fmt::Arguments<'_>) {
        // The warning belongs after the lines so far. A failure shows at the next write.
        if output::flush().is_ok() {
            output::warning(format_args!("{} {problem}", self.name));
        }
    }
}

impl Iterator for Entries {
    type Item = Result<Stamped<Entry>, ReadError>;

    fn next(&mut self) -> Option<Self::Item> {
        let next = self.reader.as_mut()?.next();
        match &next {
            Some(Ok(Stamped { at, value })) => {
                if *at < std::mem::replace(&mut self.latest, *at) {
                    self.warn(format_args!("has a time that runs backwards to {at}"));
                }
                self.has_end = *value == Entry::End;
            }
            Some(Err(ReadError::Format { .. })) => {}
            Some(Err(_)) => self.reader = None,
            None => {
                self.reader = None;
                if !self.has_end {
                    self.warn(format_args!(
                        "has no end line: it was cut off, or is still being written. The device may have \
                         done more than it shows"
                    ));
                }
            }
        }
        next
    }
}
