//! A recording as a device, for a host whose timers fall differently than they did then.

use std::collections::HashMap;
use std::io::BufRead;

use transport::record::{self, Entry, ReadError, Reader};
use transport::sim::{Device, Outbox};
use transport::{Decode, Direction, Encode, Endpoint, Instant, LinkError, Stamped};

use crate::message::board::{PROBE_TOKEN, TOKEN_PREFIX, WAKE_TOKEN, parse_after};
use crate::message::command::Command;
use crate::message::decoder::{CommandDecoder, ReplyDecoder};
use crate::message::payload::buzzer_of;
use crate::message::reply::Reply;
use crate::wire::PROTOCOL;
use crate::wire::address::Address;

/// Plays the device's part of a recording, and checks that the host gives the same commands.
///
/// It works as [`record::Replay`] does, but does not compare what depends on the session's timers:
/// repeats of a packet or of the opening lines, answers to logins, empty lines, and the sync lines
/// that probe an idle base station. Damaged lines are left out.
///
/// Commands to different buzzers must come in the recorded order. Probes are answered while the
/// replay waits for the host, so a recording does not replay past a base station's silence.
#[derive(Debug)]
pub struct Replay {
    script: record::Replay,
    decoder: CommandDecoder,
    filter: Filter,
    outbox: Outbox,
}

/// Finds the commands that are compared, alike in the recording and from the live host.
#[derive(Debug, Default)]
struct Filter {
    /// The latest command to each buzzer.
    latest: HashMap<Address, Command>,
    /// The last command that was kept ended a wake-up, so a further wake-up is a retry.
    is_waking: bool,
}

impl Filter {
    fn keeps(&mut self, command: &Command) -> bool {
        let wakes = token(command) == Some(WAKE_TOKEN);
        let is_kept = match (command, buzzer_of(command)) {
            (Command::LoginAck(_) | Command::Empty, _) => false,
            _ if wakes || *command == Command::BecomeBaseStation => !self.is_waking,
            _ if token(command) == Some(PROBE_TOKEN) => false,
            (_, Some(buzzer)) => self.latest.insert(buzzer, *command) != Some(*command),
            (_, None) => true,
        };
        if is_kept {
            self.is_waking = wakes;
        }
        is_kept
    }
}

/// The token of one of a session's own sync lines.
fn token(command: &Command) -> Option<u64> {
    if let Command::Sync { text } = command { parse_after(TOKEN_PREFIX, text) } else { None }
}

impl Replay {
    /// Loads the rest of `recording`.
    pub fn new(recording: Reader<impl BufRead>) -> Result<Self, ReadError> {
        let (mut commands, mut replies) = (CommandDecoder::default(), ReplyDecoder::default());
        let (mut filter, mut script) = (Filter::default(), Vec::new());
        for entry in recording.of_protocol(PROTOCOL)? {
            let Stamped { at, mut value } = entry?;
            if let Entry::Chunk(from, bytes) = &mut value {
                let recorded = std::mem::take(bytes);
                match from {
                    Direction::FromHost => {
                        let kept = commands.feed(&recorded).flatten().filter(|c| filter.keeps(c));
                        kept.for_each(|command| command.encode_to(bytes));
                    }
                    Direction::FromDevice => {
                        replies.feed(&recorded).flatten().for_each(|reply| reply.encode_to(bytes));
                    }
                }
            }
            script.push(Stamped { at, value });
        }
        let (decoder, filter, outbox) = Default::default();
        Ok(Self { script: script.into_iter().collect(), decoder, filter, outbox })
    }

    /// Succeeds if the host has given all the recorded commands, and no others.
    pub fn verdict(&self) -> Result<(), LinkError> {
        self.script.verdict()
    }
}

impl Endpoint for Replay {
    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        for command in self.decoder.feed(bytes).flatten() {
            if self.filter.keeps(&command) {
                self.script.handle_input(now, &command.encode());
            } else if let (Command::Sync { text }, Some(PROBE_TOKEN)) = (command, token(&command))
                // While the script waits for the host, the silence is not the recorded device's.
                && self.script.poll_timeout().is_none()
            {
                self.outbox.push(&Reply::Sync { text }.encode());
            }
        }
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
    fn link_error(&self) -> Option<LinkError> {
        self.script.link_error()
    }
}
