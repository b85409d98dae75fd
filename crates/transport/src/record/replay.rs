use std::collections::VecDeque;
use std::io::BufRead;

use super::{Entry, ReadError, Reader};
use crate::codec::{Direction, Hex};
use crate::link::error::{LinkError, LinkErrorKind};
use crate::session::Endpoint;
use crate::sim::Device;
use crate::system::time::{Instant, Stamped};

/// Plays the device's part of a recording, and checks that the host says what it said then.
///
/// Host it like any simulator: [`Simulation::link`](crate::sim::Simulation::link) makes it a link
/// for a client, and a [`Rig`](crate::sim::Rig) replays hours in milliseconds. Each chunk from the
/// device waits for the host's bytes that came before it, then for its recorded delay. At the first
/// byte that differs, the link fails with an error that shows both versions.
///
/// The comparison is exact. The stimulators' sessions also send on timers, which never fall the
/// same way twice, so their crates have a `sim::Replay` that allows for that. The recording is held
/// in memory.
#[derive(Debug)]
pub struct Replay {
    script: VecDeque<Stamped<Entry>>,
    /// Host bytes that came before their turn.
    heard: VecDeque<u8>,
    /// The last entry's recorded time, and when it was played.
    anchor: Option<(Instant, Instant)>,
    playing: Vec<u8>,
    failure: Option<LinkError>,
}

impl Replay {
    /// The host may be this many bytes ahead of the recording.
    const MAX_AHEAD: usize = 64 * 1024;

    /// Loads the rest of `recording`.
    pub fn new(recording: Reader<impl BufRead>) -> Result<Self, ReadError> {
        recording.collect()
    }

    /// Succeeds if the host has said all that it said then, and nothing else.
    pub fn verdict(&self) -> Result<(), LinkError> {
        if let Some(failure) = self.failure.clone().filter(|f| f.kind() == LinkErrorKind::Other) {
            return Err(failure);
        }
        let unplayed = self.script.iter().flat_map(|entry| match &entry.value {
            Entry::Chunk(Direction::FromHost, bytes) => &bytes[..],
            _ => &[],
        });
        match self.script.front() {
            Some(next) if !unplayed.eq(&self.heard) => {
                Err(departure(next.at, "the host did not say the rest"))
            }
            _ => Ok(()),
        }
    }

    fn compare(&mut self, now: Instant) {
        while self.failure.is_none() && !self.heard.is_empty() {
            let heard = self.heard.make_contiguous();
            let (at, expected) = match self.script.front_mut() {
                Some(Stamped { at, value: Entry::Chunk(Direction::FromHost, bytes) }) => {
                    (*at, bytes)
                }
                Some(_) if heard.len() <= Self::MAX_AHEAD => return,
                _ => {
                    let at = self.anchor.map_or(Instant::ZERO, |(recorded, _)| recorded);
                    let why =
                        format!("the host went on with {}", Hex(&heard[..heard.len().min(64)]));
                    return self.failure = Some(departure(at, &why));
                }
            };
            let len = expected.len().min(heard.len());
            if expected[..len] != heard[..len] {
                let why = format!("the host sent {}, not {}", Hex(&heard[..len]), Hex(expected));
                return self.failure = Some(departure(at, &why));
            }
            self.heard.drain(..len);
            expected.drain(..len);
            if expected.is_empty() {
                self.script.pop_front();
                self.anchor = Some((at, now));
            }
        }
    }
}

/// For a script that has been edited or filtered.
impl FromIterator<Stamped<Entry>> for Replay {
    fn from_iter<I: IntoIterator<Item = Stamped<Entry>>>(entries: I) -> Self {
        let is_played = |entry: &Stamped<Entry>| match &entry.value {
            Entry::Chunk(_, bytes) => !bytes.is_empty(),
            other => !matches!(other, Entry::Note(_) | Entry::End),
        };
        Self {
            script: entries.into_iter().filter(is_played).collect(),
            heard: VecDeque::new(),
            anchor: None,
            playing: Vec::new(),
            failure: None,
        }
    }
}

fn departure(at: Instant, why: &str) -> LinkError {
    let message = format!("the replay departs from the recording at {at}: {why}");
    LinkError::new(LinkErrorKind::Other, message)
}

impl Endpoint for Replay {
    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        if self.failure.is_none() {
            self.heard.extend(bytes);
            self.compare(now);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.anchor.get_or_insert((Instant::ZERO, now));
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        let due = self.poll_timeout().filter(|due| *due <= now)?;
        let Stamped { at, value } = self.script.pop_front()?;
        self.anchor = Some((at, due));
        match value {
            Entry::Chunk(_, bytes) => {
                self.playing = bytes;
                self.compare(now);
                return Some(&self.playing);
            }
            Entry::Lost(_) => {
                self.failure = Some(LinkError::disconnected("as it was when recorded"))
            }
            _ => self.failure = Some(departure(at, "the recording has a gap")),
        }
        None
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let (recorded, played) = self.anchor.filter(|_| self.failure.is_none())?;
        match self.script.front()? {
            Stamped { value: Entry::Chunk(Direction::FromHost, _), .. } => None,
            Stamped { at, .. } => Some(played + (*at - recorded)),
        }
    }
}

impl Device for Replay {
    fn link_error(&self) -> Option<LinkError> {
        self.failure.clone()
    }
}
