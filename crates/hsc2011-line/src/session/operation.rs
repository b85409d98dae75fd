//! A call to a buzzer, as a series of exchanges.

use std::collections::VecDeque;

use transport::{Instant, List, Progress};

use crate::message::memory::RAM_START;
use crate::message::packet::{Block, MAX_BLOCK};
use crate::message::payload::Payload;
use crate::message::reply::Reply;
use crate::message::vm::{VmControl, VmError, VmStatus};
use crate::program::Program;
use crate::program::timing::START_IN_MS;
use crate::session::error::{Error, Refusal};
use crate::session::request::{Request, Response};

/// A transfer looks at the VM's error after so many bytes, so that it fails soon if it has run off
/// the end of a memory. No memory has as many in one piece.
const CHECK_EVERY: usize = 17 * MAX_BLOCK;

#[derive(Debug)]
pub(super) enum Operation {
    Single(Payload),
    /// The commands that have not been answered yet. There is at least one.
    Series(VecDeque<Payload>),
    /// Tells a measurement's program how long to sleep.
    Announce {
        start_at: Instant,
    },
    Transfer(Transfer),
}

/// A read, write or upload. A buzzer acknowledges a failed access too, so the VM's error is looked
/// at before and after.
#[derive(Debug)]
pub(super) struct Transfer {
    kind: Kind,
    addr: u16,
    bytes: Vec<u8>,
    done: usize,
    stage: Stage,
    /// Before the first access, the VM [was idle](is_idle).
    was_idle: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Read,
    Write,
    Upload { entry: u16, stacksize: u16 },
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stage {
    Preparing,
    Moving,
    Checking,
    /// Clearing the error that the transfer has caused, before it is reported.
    Clearing(VmError),
    Starting {
        entry: u16,
    },
}

impl Operation {
    /// `None` unless `request` goes to one buzzer.
    pub(super) fn new(request: Request) -> Option<Self> {
        let (kind, addr, bytes) = match request {
            Request::Send(command) => return Some(Self::Single(Payload::of(&command)?.message)),
            Request::Recover { .. } => return Some(Self::Single(Payload::Reset)),
            Request::ReadMemory { addr, length, .. } => (Kind::Read, addr, vec![0; length.into()]),
            Request::WriteMemory { addr, data, .. } => (Kind::Write, addr, data),
            Request::Upload { program: Program { code, entry, stacksize }, .. } => {
                (Kind::Upload { entry, stacksize }, RAM_START, code)
            }
            _ => return None,
        };
        let stage = Stage::Preparing;
        Some(Self::Transfer(Transfer { kind, addr, bytes, done: 0, stage, was_idle: false }))
    }

    /// The command to send next.
    pub(super) fn payload(&self, now: Instant) -> Payload {
        match self {
            Self::Single(payload) => *payload,
            Self::Series(payloads) => payloads[0],
            Self::Announce { start_at } => {
                let ms = ((*start_at - now).as_millis() as u16).to_be_bytes();
                Payload::Write(Block { addr: START_IN_MS, data: List::from_array(ms) })
            }
            Self::Transfer(transfer) => transfer.payload(),
        }
    }

    /// Takes the reply to the last command. Gives the call's outcome once there is one.
    pub(super) fn advance(&mut self, reply: &Reply) -> Option<Result<Response, Error>> {
        match self {
            Self::Series(payloads) if payloads.len() > 1 => payloads.pop_front().and(None),
            Self::Transfer(transfer) => transfer.advance(reply),
            _ => Some(Ok(Response::Reply(*reply))),
        }
    }

    pub(super) fn progress(&self) -> Option<Progress> {
        let Self::Transfer(transfer) = self else { return None };
        Some(Progress::new(transfer.done, transfer.bytes.len()))
    }
}

impl Transfer {
    fn next_block(&self) -> Block {
        let rest = &self.bytes[self.done..];
        Block::new(self.addr + self.done as u16, &rest[..rest.len().min(MAX_BLOCK)])
            .expect("no more was taken than a block holds")
    }

    fn payload(&self) -> Payload {
        let vm = VmControl::new();
        match (self.stage, self.kind) {
            (Stage::Preparing, Kind::Upload { stacksize, .. }) => {
                Payload::Vm(vm.reset().stacksize(stacksize))
            }
            (Stage::Preparing | Stage::Checking, _) => Payload::Vm(vm),
            (Stage::Moving, Kind::Read) => Payload::Read(self.next_block().span()),
            (Stage::Moving, _) => Payload::Write(self.next_block()),
            (Stage::Clearing(_), _) => Payload::Vm(vm.clear_error()),
            (Stage::Starting { entry }, _) => Payload::Vm(vm.running(true).interrupt(entry)),
        }
    }

    fn advance(&mut self, reply: &Reply) -> Option<Result<Response, Error>> {
        let refuse = |refusal| Some(Err(Error::Refused(refusal)));
        match (self.stage, reply) {
            (Stage::Preparing | Stage::Checking, Reply::SetVmAck(ack)) => {
                let is_first = self.stage == Stage::Preparing;
                self.was_idle |= is_first && is_idle(ack.message);
                match ack.message.error() {
                    // A failed access would replace one of these errors, so they hide nothing.
                    None | Some(VmError::Raised | VmError::SingleStepped) => return self.go_on(),
                    Some(earlier) if is_first => return refuse(Refusal::Halted(earlier)),
                    Some(error) if self.was_idle => self.stage = Stage::Clearing(error),
                    Some(error) => return refuse(Refusal::Access(error)),
                }
            }
            (Stage::Clearing(error), _) => return refuse(Refusal::Access(error)),
            (Stage::Starting { .. }, _) => return Some(Ok(Response::Reply(*reply))),
            _ => {
                let moved = self.next_block().data.len();
                if let Reply::ReadAck(packet) = reply {
                    self.bytes[self.done..][..moved].copy_from_slice(&packet.message.data);
                }
                self.done += moved;
                if self.done == self.bytes.len() || self.done.is_multiple_of(CHECK_EVERY) {
                    self.stage = Stage::Checking;
                }
            }
        }
        None
    }

    /// Moves on after a status without an access error.
    fn go_on(&mut self) -> Option<Result<Response, Error>> {
        self.stage = match self.kind {
            _ if self.done < self.bytes.len() => Stage::Moving,
            Kind::Upload { entry, .. } => Stage::Starting { entry },
            Kind::Read => return Some(Ok(Response::Memory(std::mem::take(&mut self.bytes)))),
            Kind::Write => return Some(Ok(Response::Done)),
        };
        None
    }
}

/// Whether no program can have caused a later error, or would go on once that is cleared.
fn is_idle(status: VmStatus) -> bool {
    status.error().is_none() && (!status.running || status.ip == VmStatus::IDLE_IP)
}
