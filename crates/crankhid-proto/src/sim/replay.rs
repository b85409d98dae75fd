//! A recording played as the device, for a host that asks for input reports on a timer.

use std::collections::VecDeque;
use std::io::BufRead;

use transport::record::{self, Entry, ReadError, Reader};
use transport::report::Transfer;
use transport::sim::{Device, Outbox};
use transport::{Endpoint, Instant, LinkError};

use crate::wire::PROTOCOL;

/// Plays the device's part of a recording, and checks that the host gives the same commands.
///
/// It works as [`record::Replay`] does, but does not compare requests for input reports, which a
/// [watch](crate::Config::watch) makes on a timer. Each gets, at once, the next report that came
/// between the same two commands, or the latest one again if none is left.
#[derive(Debug)]
pub struct Replay {
    script: record::Replay,
    inputs: VecDeque<Input>,
    /// The latest input report's chunk, which is empty before the first.
    latest: Vec<u8>,
    commands_heard: u64,
    outbox: Outbox,
}

/// What came of a recorded request for an input report.
#[derive(Debug)]
struct Input {
    commands_before: u64,
    /// `None` if no report came.
    chunk: Option<Vec<u8>>,
}

impl Replay {
    /// Loads the rest of `recording`.
    pub fn new(recording: Reader<impl BufRead>) -> Result<Self, ReadError> {
        let (mut script, mut inputs, mut commands_before) = (Vec::new(), VecDeque::new(), 0);
        for entry in recording.of_protocol(PROTOCOL)? {
            let entry = entry?;
            let Entry::Chunk(_, chunk) = &entry.value else {
                script.push(entry);
                continue;
            };
            match Transfer::parse(chunk) {
                Some(Transfer::GetInput) => {
                    inputs.push_back(Input { commands_before, chunk: None })
                }
                Some(Transfer::Input(_)) => {
                    if inputs.back().is_some_and(|asked| asked.chunk.is_none()) {
                        inputs.pop_back();
                    }
                    inputs.push_back(Input { commands_before, chunk: Some(chunk.clone()) });
                }
                other => {
                    commands_before += u64::from(matches!(other, Some(Transfer::SetFeature(_))));
                    script.push(entry);
                }
            }
        }
        let (latest, commands_heard, outbox) = Default::default();
        Ok(Self { script: script.into_iter().collect(), inputs, latest, commands_heard, outbox })
    }

    /// Succeeds if the host has given all the recorded commands, and no others.
    pub fn verdict(&self) -> Result<(), LinkError> {
        self.script.verdict()
    }

    fn give_input(&mut self) {
        let heard = self.commands_heard;
        while self.inputs.front().is_some_and(|input| input.commands_before <= heard)
            && let Some(Input { commands_before, chunk }) = self.inputs.pop_front()
        {
            match chunk {
                Some(chunk) => self.latest = chunk,
                None if commands_before == heard => return,
                None => {}
            }
            if commands_before == heard {
                break;
            }
        }
        self.outbox.push(&self.latest);
    }
}

impl Endpoint for Replay {
    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        match Transfer::parse(bytes) {
            Some(Transfer::GetInput) => return self.give_input(),
            Some(Transfer::SetFeature(_)) => self.commands_heard += 1,
            _ => {}
        }
        self.script.handle_input(now, bytes);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.script.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        self.outbox.pop().or_else(|| self.script.poll_transmit(now))
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.script.poll_timeout()
    }
}

impl Device for Replay {
    const SENDS_REPORTS: bool = true;

    fn link_error(&self) -> Option<LinkError> {
        self.script.link_error()
    }
}
