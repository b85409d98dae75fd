//! What passes the two ends of the bad cable.

use std::collections::{HashMap, HashSet};

use wss_proto::transport::{Decode, Direction, Instant};
use wss_proto::{Address, Command, CommandDecoder, Deframer, Framer, Packet, Reply, ReplyDecoder};

use super::REPLY_TIMEOUT_MS;
use crate::rig::{ALL, U1, U2, U3, ms};

/// The frames that went into the cable, and those that came out valid without having gone in.
#[derive(Default)]
pub(super) struct Watch {
    deframers: [Deframer; 2],
    framer: Framer,
    commands: CommandDecoder,
    replies: ReplyDecoder,
    entered: HashSet<Vec<u8>>,
    pub(super) undetected: u64,
    /// Of those, the ones with an address that somebody listens to.
    pub(super) heeded: u64,
    /// The units that were sent a start, and no stop since.
    started: HashSet<Address>,
    /// How many commands were sent that are unsafe to repeat: restarts of running schedules, and creates.
    pub(super) restarts: u32,
    pub(super) creates: u32,
    /// The commands that were sent whose replies can be told apart, each with its time and unit.
    pub(super) questions: Vec<(Instant, Address, Command)>,
    /// The latest echo, with its time and unit.
    echo: Option<(Instant, Address, Command)>,
    /// When each unit's answer to an echo first reached the present session in time.
    pub(super) first_echo_at: HashMap<Address, Instant>,
}

impl Watch {
    fn count(&mut self, at: Instant, Packet { target, message, .. }: Packet<Command>) {
        match message {
            Command::StartStimulation => _ = self.started.insert(target),
            Command::StopStimulation => _ = self.started.remove(&target),
            Command::ResetSchedules if self.started.contains(&target) => self.restarts += 1,
            Command::CreateSchedule { sync_signal: 7, .. } => self.creates += 1,
            Command::Echo { .. } => self.echo = Some((at, target, message)),
            _ => {}
        }
        if let Command::RequestConfig { .. }
        | Command::EditEventRatio { .. }
        | Command::CreateSchedule { .. } = message
        {
            self.questions.push((at, target, message));
        }
    }

    fn note_reply(&mut self, at: Instant, reply: Packet<Reply>) {
        let Some((sent_at, unit, echo @ Command::Echo { data })) = self.echo else { return };
        let is_answer = match reply.message {
            Reply::Error { command, .. } => command == echo.id(),
            other => other == Reply::Echo { data },
        };
        if is_answer && reply.sender == unit && at - sent_at < ms(REPLY_TIMEOUT_MS) {
            self.first_echo_at.entry(unit).or_insert(at);
        }
    }

    pub(super) fn see(
        &mut self,
        at: Instant,
        from: Direction,
        mut bytes: &[u8],
        is_entering: bool,
    ) {
        if is_entering {
            if from == Direction::FromHost {
                let packet = self.commands.decode(&mut { bytes }).unwrap().unwrap();
                self.count(at, packet);
            }
            self.entered.insert(bytes.to_vec());
            return;
        }
        if from == Direction::FromDevice {
            let mut unread = bytes;
            while let Some(found) = self.replies.decode(&mut unread) {
                found.into_iter().for_each(|reply| self.note_reply(at, reply));
            }
        }
        while let Some(found) = self.deframers[from as usize].decode(&mut bytes) {
            if let Ok(frame) = found
                && !self.entered.contains(self.framer.encode(frame))
            {
                let listeners: &[_] =
                    if from == Direction::FromHost { &[U1, U2, U3, ALL] } else { &[Address::HOST] };
                self.undetected += 1;
                self.heeded += u64::from(listeners.contains(&frame.target()));
            }
        }
    }
}
