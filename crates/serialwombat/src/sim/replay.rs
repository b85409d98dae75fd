//! A recording as a chip, for a client that sends more packets than the one that was recorded.

use std::collections::VecDeque;
use std::io::BufRead;

use transport::record::{self, Entry, ReadError, Reader};
use transport::sim::{Device, Outbox};
use transport::{Direction, Encode, Endpoint, Instant, LinkError, Stamped};

use crate::message::command::Command;
use crate::message::field::PinState;
use crate::message::mode::processing;
use crate::sim::Simulator;
use crate::wire::{PROTOCOL, Packet};

/// Plays the chip's part of a recording, and checks that the host gives the same commands.
///
/// It works as [`record::Replay`] does, but also takes recordings made with version 0.1.0. The
/// packets by which the client now cleans a pin or checks a queue, a UART or a pulse timer are
/// answered by a simulator if the recording lacks them. So a program that adds a call of one of
/// those kinds goes unnoticed. A digital output's mode passes for a write of the same level.
#[derive(Debug)]
pub struct Replay {
    script: record::Replay,
    /// The host's bytes that the script has yet to hear.
    expected: VecDeque<u8>,
    /// It gets every packet, so that it can answer those that were added.
    shadow: Simulator,
    /// The last recorded packet that was played, and its reply so far.
    last: (Vec<u8>, Vec<u8>),
    /// Replaces the script's next reply.
    corrected_reply: Option<Packet>,
    outbox: Outbox,
}

impl Replay {
    /// Loads the rest of `recording`.
    pub fn new(recording: Reader<impl BufRead>) -> Result<Self, ReadError> {
        let entries: Vec<Stamped<Entry>> =
            recording.of_protocol(PROTOCOL)?.collect::<Result<_, _>>()?;
        let from_host = entries.iter().flat_map(|entry| match &entry.value {
            Entry::Chunk(Direction::FromHost, bytes) => &bytes[..],
            _ => &[],
        });
        Ok(Self {
            expected: from_host.copied().collect(),
            script: entries.into_iter().collect(),
            shadow: Simulator::new(),
            last: Default::default(),
            corrected_reply: None,
            outbox: Outbox::default(),
        })
    }

    /// Succeeds if the host has given all the recorded commands, and no others but those above.
    pub fn verdict(&self) -> Result<(), LinkError> {
        self.script.verdict()
    }

    fn play(&mut self, now: Instant, bytes: &[u8]) {
        self.expected.drain(..bytes.len().min(self.expected.len()));
        self.last = (bytes.to_vec(), Vec::new());
        self.script.handle_input(now, bytes);
    }
}

fn command(bytes: &[u8]) -> Option<Command> {
    Command::decode(bytes.try_into().ok()?).ok()
}

fn corrects(live: Command, recorded: Command) -> bool {
    let Command::DigitalConfig { pin, state, .. } = live else { return false };
    recorded == Command::write_word(pin, if state == PinState::High { u16::MAX } else { 0 })
}

fn may_be_added(command: Command) -> bool {
    matches!(
        command,
        Command::DigitalConfig { .. }
            | Command::DebounceConfig { debounce_ms: 0, .. }
            | Command::EncoderConfig { debounce_ms: 0, .. }
            | Command::PulseTimerConfig { .. }
            | Command::AnalogConfig { .. }
            | Command::PwmConfig { .. }
            | Command::Change(_)
            | Command::Processing(processing::Command::Invert { invert: false, .. })
            | Command::WatchdogHold { .. }
            | Command::UartStatus { .. }
            | Command::PulseTimerReadCount { .. }
            | Command::ReadUserBuffer { .. }
    )
}

impl Endpoint for Replay {
    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        self.shadow.handle_input(now, bytes);
        let mut shadows_reply = Vec::new();
        while let Some(chunk) = self.shadow.poll_transmit(now) {
            shadows_reply.extend_from_slice(chunk);
        }
        let recorded: Vec<u8> = self.expected.iter().take(bytes.len()).copied().collect();
        match (command(bytes), command(&recorded)) {
            _ if bytes == recorded => self.play(now, bytes),
            (Some(live), Some(old)) if corrects(live, old) => {
                self.corrected_reply = Some(live.encode());
                self.play(now, &recorded);
            }
            (Some(live), _) if may_be_added(live) => self.outbox.push(match live {
                // An added query has used up the recorded one that followed it.
                _ if bytes == self.last.0 => &self.last.1,
                // The recorded client took the queue for granted, so here is its marker.
                Command::ReadUserBuffer { .. } => &[0x83, 0x7c, 0x3d, 0, 0, 0, 0, 0],
                _ => &shadows_reply,
            }),
            _ => self.play(now, bytes),
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.script.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        while let Some(chunk) = self.script.poll_transmit(now) {
            self.last.1.extend_from_slice(chunk);
            if self.corrected_reply.is_none() {
                self.outbox.push(chunk);
                break;
            } else if let Some(reply) = self.corrected_reply.take_if(|_| self.last.1.len() >= 8) {
                self.outbox.push(&reply);
            }
        }
        self.outbox.pop()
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
