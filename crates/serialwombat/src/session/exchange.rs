//! The UART: one packet in flight, and the way back into step.

use transport::{Encode, Instant, List};

use crate::Command;
use crate::codec::Packet;

#[derive(Debug, Default)]
enum State {
    #[default]
    Free,
    Awaiting {
        command: Command,
        got: List<u8, 8>,
        until: Instant,
    },
    /// Discarding input up to the barrier's echo. `window` holds the latest eight bytes.
    Resyncing {
        echo: Command,
        window: u64,
        until: Instant,
    },
    Pausing {
        until: Instant,
    },
}

/// What has become of the line.
#[derive(Debug)]
pub(super) enum News {
    Reply(Command, Packet),
    /// A reply came with more bytes behind it.
    Overlong(Command),
    Unanswered(Command),
    /// The barrier's echo came with more bytes behind it.
    OverlongBarrier,
    UnansweredBarrier(Command),
    /// Bytes came while nothing was asked.
    Unasked,
    PauseOver,
}

#[derive(Debug, Default)]
pub(super) struct Line {
    state: State,
    /// The chip waits for a packet's first byte, and owes no reply.
    pub(super) is_in_step: bool,
    barriers: u32,
    chunk: [u8; 16],
}

impl Line {
    pub(super) fn is_free(&self) -> bool {
        matches!(self.state, State::Free)
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        match self.state {
            State::Free => None,
            State::Awaiting { until, .. }
            | State::Resyncing { until, .. }
            | State::Pausing { until } => Some(until),
        }
    }

    pub(super) fn ask(&mut self, command: Command, until: Instant) -> &[u8] {
        self.state = State::Awaiting { command, got: List::new(), until };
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
        self.barriers = self.barriers.wrapping_add(1);
        // A damaged barrier can make any of its bytes an opcode, and digits are harmless ones.
        let digit = |place: usize| b'0' + (self.barriers / 10u32.pow(6 - place as u32) % 10) as u8;
        let echo = Command::Echo { data: core::array::from_fn(digit) };
        self.state = State::Resyncing { echo, window: 0, until };
        self.chunk[..8].copy_from_slice(&Command::Resync.encode());
        self.chunk[8..].copy_from_slice(&echo.encode());
        &self.chunk
    }

    pub(super) fn handle_input(&mut self, bytes: &[u8]) -> Option<News> {
        let news = match &mut self.state {
            _ if bytes.is_empty() => return None,
            State::Free | State::Pausing { .. } => {
                return core::mem::take(&mut self.is_in_step).then_some(News::Unasked);
            }
            State::Awaiting { command, got, .. } => Some(match got.extend_from_slice(bytes) {
                Ok(()) => News::Reply(*command, *got.first_chunk()?),
                Err(_) => News::Overlong(*command),
            }),
            State::Resyncing { echo, window, .. } => {
                let echo = echo.encode();
                let end = bytes.iter().position(|byte| {
                    *window = *window << 8 | u64::from(*byte);
                    window.to_be_bytes() == echo
                })?;
                self.is_in_step = end + 1 == bytes.len();
                (!self.is_in_step).then_some(News::OverlongBarrier)
            }
        };
        self.state = State::Free;
        news
    }

    pub(super) fn handle_timeout(&mut self, now: Instant) -> Option<News> {
        self.deadline().filter(|deadline| *deadline <= now)?;
        match core::mem::take(&mut self.state) {
            State::Free => None,
            State::Awaiting { command, .. } => Some(News::Unanswered(command)),
            State::Resyncing { echo, .. } => Some(News::UnansweredBarrier(echo)),
            State::Pausing { .. } => Some(News::PauseOver),
        }
    }
}
