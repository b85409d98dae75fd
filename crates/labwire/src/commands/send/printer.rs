//! Prints on a thread of its own, so that a paused terminal or a full pipe never holds up a stop.

use std::sync::mpsc::{SyncSender, TrySendError, sync_channel};
use std::thread::JoinHandle;

use transport::{Direction, Instant};

use crate::failure::{Failure, Outcome};
use crate::output;
use crate::output::json::Json;
use crate::output::render::Format;

/// Lines that may wait for the reader: over five minutes of MOTomed values.
const BACKLOG: usize = 16_384;

pub(super) struct Printer {
    lines: SyncSender<(Instant, Json)>,
    thread: JoinHandle<Outcome>,
}

impl Printer {
    pub(super) fn start(format: Format) -> Self {
        let ((lines, waiting), start) = (sync_channel::<(Instant, Json)>(BACKLOG), Instant::now());
        let thread = std::thread::spawn(move || {
            waiting.iter().try_for_each(|(at, json)| {
                format.timed(Instant::ZERO + (at - start), Some(Direction::FromDevice), &json)?;
                output::flush()
            })
        });
        Self { lines, thread }
    }

    pub(super) fn print(&self, at: Instant, json: Json) -> Outcome {
        self.lines.try_send((at, json)).map_err(|error| match error {
            TrySendError::Full(_) => {
                Failure::failed("the output is not being read, so the run was ended")
            }
            // `finish` tells if there was more to it.
            TrySendError::Disconnected(_) => Failure::ClosedPipe,
        })
    }

    pub(super) fn finish(self) -> Outcome {
        drop(self.lines);
        self.thread.join().unwrap_or(Err(Failure::Reported))
    }
}
