//! A recording as a device, for a host whose timers fall differently than they did then.

use std::collections::{HashMap, HashSet};
use std::io::BufRead;

use transport::record::{self, Entry, ReadError, Reader};
use transport::sim::{Device, Outbox};
use transport::{Decode, Direction, Encode, Endpoint, Instant, LinkError, Stamped};

use crate::*;

/// Plays the units' part of a recording, and checks that the host gives the same commands.
///
/// It works as [`record::Replay`] does, but does not compare what depends on the session's timers:
/// echoes, stream frames that repeat the one before, and repeats of a stop. Damaged frames are left
/// out.
#[derive(Debug)]
pub struct Replay {
    script: record::Replay,
    commands: CommandDecoder,
    sieve: Sieve,
    outbox: Outbox,
}

/// Finds the messages that count, alike in the recording and live.
#[derive(Debug, Default)]
struct Sieve {
    streamed: HashMap<Address, Command>,
    stopping: HashSet<Address>,
}

impl Sieve {
    fn keeps_command(&mut self, packet: &Packet<Command>) -> bool {
        match packet.message {
            Command::Echo { .. } => false,
            Command::StopStimulation => self.stopping.insert(packet.target),
            levels @ Command::StreamChangeNoIpi { .. } => {
                self.streamed.insert(packet.target, levels) != Some(levels)
            }
            _ => true,
        }
    }

    fn keeps_reply(&mut self, packet: &Packet<Reply>) -> bool {
        if packet.message == Reply::Stopped {
            self.stopping.remove(&packet.sender);
        }
        !matches!(packet.message, Reply::Echo { .. })
    }
}

impl Replay {
    /// Loads the rest of `recording`.
    pub fn new(recording: Reader<impl BufRead>) -> Result<Self, ReadError> {
        let (mut commands, mut replies) = (CommandDecoder::default(), ReplyDecoder::default());
        let (mut sieve, mut script) = (Sieve::default(), Vec::new());
        for entry in recording.of_protocol(PROTOCOL)? {
            let Stamped { at, value } = entry?;
            let chunk =
                |from, frame: &[u8]| Stamped { at, value: Entry::Chunk(from, frame.to_vec()) };
            match value {
                Entry::Chunk(from @ Direction::FromHost, bytes) => {
                    let kept = commands
                        .feed(&bytes)
                        .flatten()
                        .filter(|packet| sieve.keeps_command(packet));
                    script.extend(kept.map(|packet| chunk(from, &packet.encode())));
                }
                Entry::Chunk(from, bytes) => {
                    let kept =
                        replies.feed(&bytes).flatten().filter(|packet| sieve.keeps_reply(packet));
                    script.extend(kept.map(|packet| chunk(from, &packet.encode())));
                }
                value => script.push(Stamped { at, value }),
            }
        }
        Ok(Self {
            script: script.into_iter().collect(),
            commands: CommandDecoder::default(),
            sieve: Sieve::default(),
            outbox: Outbox::default(),
        })
    }

    /// Succeeds if the host has given all the recorded commands, and no others.
    pub fn verdict(&self) -> Result<(), LinkError> {
        self.script.verdict()
    }
}

impl Endpoint for Replay {
    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        for packet in self.commands.feed(bytes).flatten() {
            if let Command::Echo { data } = packet.message {
                let (sender, target) = (packet.target, packet.sender);
                self.outbox
                    .push(&Packet { sender, target, message: Reply::Echo { data } }.encode());
            }
            if self.sieve.keeps_command(&packet) {
                self.script.handle_input(now, &packet.encode());
            }
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.script.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        if !self.outbox.is_empty() {
            return self.outbox.pop();
        }
        let frame = self.script.poll_transmit(now)?;
        for packet in ReplyDecoder::default().feed(frame).flatten() {
            self.sieve.keeps_reply(&packet);
        }
        Some(frame)
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.script.poll_timeout()
    }
}

impl Device for Replay {
    fn link_error(&self) -> Option<LinkError> {
        self.script.link_error()
    }
}
