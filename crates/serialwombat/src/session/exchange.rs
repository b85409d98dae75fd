//! The one exchange in flight on a UART, and the resync that brings both ends back into step.

use transport::{Encode, Instant, List};

use crate::message::command::Command;
use crate::session::error::BadReply;
use crate::wire::Packet;

#[derive(Debug, Default)]
enum State {
    #[default]
    Idle,
    InFlight {
        command: Command,
        got: List<u8, 8>,
        until: Instant,
    },
    /// Discarding input up to the resync's echo. `window` holds the latest eight bytes.
    Resyncing {
        echo: Command,
        window: u64,
        until: Instant,
    },
    Pausing {
        until: Instant,
    },
}

/// How an exchange, a resync or a pause ended.
#[derive(Debug)]
pub(super) enum Outcome {
    Reply(Command, Packet),
    /// A command got no reply, or one with more bytes behind it.
    Uncertain(Command, Option<BadReply>),
    /// The same befell a resync's echo.
    OutOfStep(Command, Option<BadReply>),
    /// Bytes came while nothing was asked.
    Unasked,
    PauseOver,
}

#[derive(Debug, Default)]
pub(super) struct Exchange {
    state: State,
    /// The chip waits for a packet's first byte, and owes no reply.
    pub(super) is_in_step: bool,
    /// How many resyncs there have been, which makes each echo a fresh one.
    resyncs: u32,
    /// The bytes to transmit.
    chunk: [u8; 16],
}

impl Exchange {
    pub(super) fn is_idle(&self) -> bool {
        matches!(self.state, State::Idle)
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        match self.state {
            State::Idle => None,
            State::InFlight { until, .. }
            | State::Resyncing { until, .. }
            | State::Pausing { until } => Some(until),
        }
    }

    pub(super) fn ask(&mut self, command: Command, until: Instant) -> &[u8] {
        self.state = State::InFlight { command, got: List::new(), until };
        self.chunk[..8].copy_from_slice(&command.encode());
        &self.chunk[..8]
    }

    pub(super) fn restart(&mut self, until: Instant) -> &[u8] {
        self.pause(until);
        self.is_in_step = false;
        self.chunk[..8].copy_from_slice(&Command::Reset.encode());
        &self.chunk[..8]
    }

    pub(super) fn pause(&mut self, until: Instant) {
        self.state = State::Pausing { until };
    }

    /// Padding completes any packet that was cut off. The chip answers in order, so once a fresh
    /// echo behind it is back, nothing older can come. That takes no waiting for quiet.
    pub(super) fn resync(&mut self, until: Instant) -> &[u8] {
        self.resyncs = self.resyncs.wrapping_add(1);
        // A damaged echo can make any of its bytes an opcode, and digits are harmless ones.
        let digit = |place: usize| b'0' + (self.resyncs / 10u32.pow(6 - place as u32) % 10) as u8;
        let echo = Command::Echo { data: core::array::from_fn(digit) };
        self.state = State::Resyncing { echo, window: 0, until };
        self.chunk[..8].copy_from_slice(&Command::Resync.encode());
        self.chunk[8..].copy_from_slice(&echo.encode());
        &self.chunk
    }

    pub(super) fn handle_input(&mut self, bytes: &[u8]) -> Option<Outcome> {
        let outcome = match &mut self.state {
            _ if bytes.is_empty() => return None,
            State::Idle | State::Pausing { .. } => {
                return core::mem::take(&mut self.is_in_step).then_some(Outcome::Unasked);
            }
            State::InFlight { command, got, .. } => Some(match got.extend_from_slice(bytes) {
                Ok(()) => Outcome::Reply(*command, *got.first_chunk()?),
                Err(_) => Outcome::Uncertain(*command, Some(BadReply::Leftover)),
            }),
            State::Resyncing { echo, window, .. } => {
                let end = bytes.iter().position(|byte| {
                    *window = *window << 8 | u64::from(*byte);
                    window.to_be_bytes() == echo.encode()
                })?;
                self.is_in_step = end + 1 == bytes.len();
                (!self.is_in_step).then_some(Outcome::OutOfStep(*echo, Some(BadReply::Leftover)))
            }
        };
        self.state = State::Idle;
        outcome
    }

    pub(super) fn handle_timeout(&mut self, now: Instant) -> Option<Outcome> {
        self.deadline().filter(|deadline| *deadline <= now)?;
        match core::mem::take(&mut self.state) {
            State::Idle => None,
            State::InFlight { command, .. } => Some(Outcome::Uncertain(command, None)),
            State::Resyncing { echo, .. } => Some(Outcome::OutOfStep(echo, None)),
            State::Pausing { .. } => Some(Outcome::PauseOver),
        }
    }
}
