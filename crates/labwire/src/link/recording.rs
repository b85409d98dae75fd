//! The option `--record`.

use std::path::Path;

use transport::Link;
use transport::record::{Recorder, SIMULATED};

use crate::failure::{Failure, Outcome};

/// A recording, if one was asked for.
pub(crate) struct Recording(Option<Recorder>);

impl Recording {
    pub(crate) fn start(path: Option<&Path>, protocol: &str) -> Outcome<Self> {
        let recorder = path.map(|path| Recorder::create(path, protocol)).transpose();
        recorder.map(Self).map_err(Failure::usage)
    }

    /// `link`, with its traffic recorded.
    pub(crate) fn tap(&self, link: impl Link) -> Box<dyn Link> {
        match &self.0 {
            Some(recorder) => Box::new(recorder.tap(link)),
            None => Box::new(link),
        }
    }

    /// As [`tap`](Self::tap), with a note that keeps the run from passing for a real one.
    pub(crate) fn tap_simulator(&self, link: impl Link) -> Outcome<Box<dyn Link>> {
        self.note(SIMULATED).map(|()| self.tap(link))
    }

    pub(crate) fn note(&self, text: &str) -> Outcome {
        Ok(self.0.iter().try_for_each(|recorder| recorder.note(text))?)
    }

    pub(crate) fn finish(self) -> Outcome {
        Ok(self.0.map_or(Ok(()), Recorder::finish)?)
    }
}
