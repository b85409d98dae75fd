//! A recording as a device, for a host whose timers fall differently than they did then.

use std::io::BufRead;
use std::time::Duration;

use transport::record::{self, Entry, ReadError, Reader};
use transport::sim::{Device, Outbox};
use transport::{Decode, Direction, Encode, Endpoint, Instant, LinkError, Stamped};

use crate::PROTOCOL;
use crate::message::codec::{CommandDecoder, Packet, ReplyDecoder};
use crate::message::command::Command;
use crate::message::motomed::MotomedMode;
use crate::message::reply::{Acknowledged, Reply, StimulationMode};

/// A recorded mode is in force from this long before it was asked for.
const MODE_LEAD: Duration = Duration::from_millis(20);
const IDLE: (StimulationMode, MotomedMode) = (StimulationMode::Start, MotomedMode::Start);

/// Plays the device's part of a recording, and checks that the host gives the same commands.
///
/// It works as [`record::Replay`] does, but does not compare what depends on the session's timers:
/// packet numbers, watchdogs, questions for the mode, and repeats of a stop. Damaged frames are
/// left out.
#[derive(Debug)]
pub struct Replay {
    script: record::Replay,
    commands: CommandDecoder,
    filter: Filter,
    /// The latest commands, for the numbers of their acknowledgements.
    unanswered: Vec<Packet<Command>>,
    modes: (StimulationMode, MotomedMode),
    outbox: Outbox,
}

/// Picks the commands that are compared. The recording and the live host each pass through one.
#[derive(Debug, Default)]
struct Filter {
    is_stopping: bool,
}

impl Filter {
    fn keep(&mut self, command: Command) -> Option<Vec<u8>> {
        let is_kept = match command {
            Command::Watchdog | Command::GetStimulationMode | Command::GetMotomedMode => false,
            Command::StopChannelListMode => !std::mem::replace(&mut self.is_stopping, true),
            _ => true,
        };
        is_kept.then(|| Packet { number: 0, message: command }.encode().to_vec())
    }

    fn note(&mut self, reply: &Reply) {
        if let Reply::Init { .. }
        | Reply::Ack { command: Acknowledged::StopChannelListMode, result: Ok(()) } = reply
        {
            self.is_stopping = false;
        }
    }
}

fn is_mode(reply: &Reply) -> bool {
    matches!(reply, Reply::GetStimulationModeAck { .. } | Reply::GetMotomedModeAck { .. })
}

impl Replay {
    /// Loads the rest of `recording`.
    pub fn new(recording: Reader<impl BufRead>) -> Result<Self, ReadError> {
        let (mut commands, mut replies) = (CommandDecoder::default(), ReplyDecoder::default());
        let mut filter = Filter::default();
        let (mut script, mut asked_at) = (Vec::<Stamped<Entry>>::new(), Instant::ZERO);
        for entry in recording.of_protocol(PROTOCOL)? {
            let Stamped { at, value } = entry?;
            let chunk = |at, from, frame| Stamped { at, value: Entry::Chunk(from, frame) };
            match value {
                Entry::Chunk(from @ Direction::FromHost, bytes) => {
                    let kept =
                        commands.feed(&bytes).flatten().flat_map(|it| filter.keep(it.message));
                    script.extend(kept.map(|frame| chunk(at, from, frame)));
                    asked_at = at;
                }
                Entry::Chunk(from, bytes) => {
                    for packet in replies.feed(&bytes).flatten() {
                        filter.note(&packet.message);
                        let latest = script.last().map_or(Instant::ZERO, |entry| entry.at);
                        let at = if is_mode(&packet.message) {
                            latest.max(asked_at - MODE_LEAD)
                        } else {
                            at
                        };
                        script.push(chunk(at, from, packet.encode().to_vec()));
                    }
                }
                value => script.push(Stamped { at, value }),
            }
        }
        let (commands, filter, unanswered, outbox) = Default::default();
        let script = script.into_iter().collect();
        Ok(Self { script, commands, filter, unanswered, modes: IDLE, outbox })
    }

    /// Succeeds if the host has given all the recorded commands, and no others.
    pub fn verdict(&self) -> Result<(), LinkError> {
        self.script.verdict()
    }

    fn handle_command(&mut self, now: Instant, packet: Packet<Command>) {
        let message = match packet.message {
            Command::GetStimulationMode => {
                Reply::GetStimulationModeAck { result: Ok(self.modes.0) }
            }
            Command::GetMotomedMode => Reply::GetMotomedModeAck { result: Ok(self.modes.1) },
            command => {
                self.unanswered.retain(|earlier| earlier.message.id() != command.id());
                self.unanswered.push(packet);
                let Some(frame) = self.filter.keep(command) else { return };
                return self.script.handle_input(now, &frame);
            }
        };
        self.outbox.push(&Packet { number: packet.number, message }.encode());
    }

    fn play(&mut self, mut packet: Packet<Reply>) {
        self.filter.note(&packet.message);
        let answered = |id: u8| self.unanswered.iter().find(|command| command.message.id() == id);
        match packet.message {
            Reply::GetStimulationModeAck { result } => {
                return self.modes.0 = result.unwrap_or(self.modes.0);
            }
            Reply::GetMotomedModeAck { result } => {
                return self.modes.1 = result.unwrap_or(self.modes.1);
            }
            Reply::Init { .. } => self.modes = IDLE,
            Reply::StimulationError { .. } => self.modes.0 = IDLE.0,
            Reply::UnknownCommand { command } => {
                packet.number = answered(command).map_or(packet.number, |command| command.number);
            }
            Reply::Ack { command, result } => {
                let Some(command) = answered(command.code()) else { return };
                packet.number = command.number;
                if result.is_ok() {
                    self.modes.0 = command.message.stimulation_mode_after(self.modes.0);
                    self.modes.1 = command.message.motomed_mode_after(self.modes.1);
                }
            }
            _ => {}
        }
        self.outbox.push(&packet.encode());
    }
}

impl Endpoint for Replay {
    fn handle_input(&mut self, now: Instant, mut bytes: &[u8]) {
        while let Some(frame) = self.commands.decode(&mut bytes) {
            frame.into_iter().for_each(|packet| self.handle_command(now, packet));
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.script.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        while self.outbox.is_empty() {
            let mut frame = self.script.poll_transmit(now)?;
            let packet = ReplyDecoder::default().decode(&mut frame)?.ok()?;
            self.play(packet);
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
