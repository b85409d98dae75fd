//! A recording as a device, for a host whose timers fall differently than they did then.

use std::collections::{HashMap, VecDeque};
use std::io::BufRead;

use transport::record::{self, Entry, ReadError, Reader};
use transport::sim::{Device, Outbox};
use transport::{Decode, Direction, Encode, Endpoint, Instant, LinkError, Stamped};

use crate::PROTOCOL;
use crate::message::command::Command;
use crate::message::command::id::{EDIT_EVENT, MODULE_QUERY};
use crate::message::error_code::ErrorCode;
use crate::message::fields::{ModuleItem, Ratio};
use crate::message::packet::{CommandDecoder, Packet, ReplyDecoder};
use crate::message::raw::Ack;
use crate::message::reply::Reply;
use crate::wire::Address;

/// Plays the units' part of a recording, and checks that the host gives the same commands.
///
/// It works as [`record::Replay`] does, but does not compare what the session sends by itself:
/// echoes and other checks of a running unit, the query for the settings after a clear, stream
/// frames that repeat the one before, and repeats of a stop. Damaged frames are left out.
///
/// Recordings from when the default [`Ratio`] was 1 replay too: 8 passes for a recorded 1 in an
/// upload, and channels may follow a pulse of ratio 8 sooner than they did.
#[derive(Debug)]
pub struct Replay {
    script: record::Replay,
    /// The script's commands that the host has not given yet.
    expected: VecDeque<Packet<Command>>,
    /// Each unit's first answer to a query for its settings.
    settings: HashMap<Address, Reply>,
    commands: CommandDecoder,
    filters: Filters,
    outbox: Outbox,
}

type Filters = HashMap<Address, Filter>;

/// Finds the messages of one unit that are compared, alike in the recording and live.
#[derive(Debug, Default)]
struct Filter {
    /// The last command that was compared, until a query for the settings is answered.
    previous: Option<Command>,
    /// The id of the last command that gets a reply, if it was not compared.
    skipped_id: Option<u8>,
    streamed: Option<Command>,
    ratios: HashMap<u8, Ratio>,
    is_started: bool,
    is_stopping: bool,
}

impl Filter {
    fn keeps_command(&mut self, command: Command) -> bool {
        let is_after_clear = matches!(self.previous, Some(Command::Clear { .. }));
        let is_kept = match command {
            Command::StreamChangeNoIpi { .. } => {
                return self.streamed.replace(command) != Some(command);
            }
            Command::StopStimulation if self.is_stopping => return false,
            Command::Echo { .. } => false,
            Command::ModuleQuery { item: ModuleItem::Settings } => {
                !is_after_clear && !self.is_started
            }
            Command::EditEventRatio { event_id, ratio } => {
                self.ratios.insert(event_id, ratio) != Some(ratio) || !self.is_started
            }
            _ => true,
        };
        match command {
            Command::StartStimulation => self.is_started = true,
            Command::StopStimulation => (self.is_started, self.is_stopping) = (false, true),
            Command::Echo { .. } => self.is_stopping = false,
            _ => {}
        }
        self.skipped_id = (!is_kept).then(|| command.id());
        self.previous = is_kept.then_some(command).or(self.previous);
        is_kept
    }

    fn keeps_reply(&mut self, reply: &Reply) -> bool {
        self.is_stopping &= *reply != Reply::Stopped;
        self.previous.take_if(|_| reply.command_id() == MODULE_QUERY);
        match reply {
            Reply::Error { code: ErrorCode::FAULT, .. } => true,
            Reply::Echo { .. } => false,
            _ => self.skipped_id != Some(reply.command_id()),
        }
    }

    /// Whether `live` differs from `recorded` only by the corrected meaning of ratio 8.
    fn is_corrected(&self, mut live: Command, recorded: Command) -> bool {
        match (&mut live, recorded) {
            (Command::EditEventRatio { ratio: ratio @ Ratio::Eight, .. }, _)
                if matches!(self.previous, Some(Command::CreateEvent { .. })) =>
            {
                *ratio = Ratio::One;
            }
            (
                Command::CreateEvent { delay_ms, .. },
                Command::CreateEvent { delay_ms: then_ms, .. },
            ) if self.ratios.values().any(|ratio| *ratio == Ratio::Eight) => {
                *delay_ms = then_ms.max(*delay_ms);
            }
            _ => return false,
        }
        live == recorded
    }
}

impl Replay {
    /// Loads the rest of `recording`.
    pub fn new(recording: Reader<impl BufRead>) -> Result<Self, ReadError> {
        let (mut commands, mut replies) = (CommandDecoder::default(), ReplyDecoder::default());
        let (mut filters, mut script) = (Filters::new(), Vec::new());
        let (mut expected, mut settings) = (VecDeque::new(), HashMap::new());
        for entry in recording.of_protocol(PROTOCOL)? {
            let Stamped { at, value } = entry?;
            let chunk =
                |from, frame: &[u8]| Stamped { at, value: Entry::Chunk(from, frame.to_vec()) };
            match value {
                Entry::Chunk(from @ Direction::FromHost, bytes) => {
                    for packet in commands.feed(&bytes).flatten() {
                        if filters.entry(packet.target).or_default().keeps_command(packet.message) {
                            script.push(chunk(from, &packet.encode()));
                            expected.push_back(packet);
                        }
                    }
                }
                Entry::Chunk(from, bytes) => {
                    for packet in replies.feed(&bytes).flatten() {
                        if packet.message.command_id() == MODULE_QUERY {
                            settings.entry(packet.sender).or_insert(packet.message);
                        }
                        if filters.entry(packet.sender).or_default().keeps_reply(&packet.message) {
                            script.push(chunk(from, &packet.encode()));
                        }
                    }
                }
                value => script.push(Stamped { at, value }),
            }
        }
        Ok(Self {
            script: script.into_iter().collect(),
            expected,
            settings,
            commands: CommandDecoder::default(),
            filters: Filters::new(),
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
        for mut packet in self.commands.feed(bytes).flatten() {
            let filter = self.filters.entry(packet.target).or_default();
            let next = self.expected.front().map(|next| next.message);
            if let Some(recorded) = next.filter(|it| filter.is_corrected(packet.message, *it)) {
                packet.message = recorded;
            }
            if filter.keeps_command(packet.message) {
                self.expected.pop_front();
                self.script.handle_input(now, &packet.encode());
                continue;
            }
            let reply = match packet.message {
                Command::Echo { data } => Some(Reply::Echo { data }),
                Command::ModuleQuery { .. } => self.settings.get(&packet.target).copied(),
                Command::EditEventRatio { event_id, .. } => {
                    Ack::new(EDIT_EVENT, &[event_id]).ok().map(Reply::Ack)
                }
                _ => None,
            };
            if let Some(message) = reply {
                filter.keeps_reply(&message);
                let (sender, target) = (packet.target, packet.sender);
                self.outbox.push(&Packet { sender, target, message }.encode());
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
            self.filters.entry(packet.sender).or_default().keeps_reply(&packet.message);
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
