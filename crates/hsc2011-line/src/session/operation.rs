//! A call to a buzzer, as a series of packets.

use transport::Progress;

use crate::message::packet::MAX_BLOCK;
use crate::program::RAM_START;
use crate::*;

/// A transfer looks at the VM's error after so many bytes, which is more than any memory has in
/// one piece. So one that has run off the end fails soon.
const CHECK_EVERY: usize = 17 * MAX_BLOCK;

/// One packet for a buzzer, without its envelope.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Order {
    State(StateChange),
    Vm(VmControl),
    Write(Block),
    Read(Span),
    Reset,
}

impl Order {
    fn of(command: &Command) -> Option<Packet<Self, Station>> {
        Some(match command {
            Command::SetState(packet) => packet.with(Self::State(packet.message)),
            Command::SetVm(packet) => packet.with(Self::Vm(packet.message)),
            Command::Write(packet) => packet.with(Self::Write(packet.message)),
            Command::Read(packet) => packet.with(Self::Read(packet.message)),
            Command::Reset(packet) => packet.with(Self::Reset),
            _ => return None,
        })
    }

    pub(super) fn to(self, buzzer: Address, seq: u8) -> Command {
        match self {
            Self::State(change) => Command::SetState(Packet::to(buzzer, seq, change)),
            Self::Vm(control) => Command::SetVm(Packet::to(buzzer, seq, control)),
            Self::Write(block) => Command::Write(Packet::to(buzzer, seq, block)),
            Self::Read(span) => Command::Read(Packet::to(buzzer, seq, span)),
            Self::Reset => Command::Reset(Packet::to(buzzer, seq, ())),
        }
    }

    pub(super) fn is_answered_by(&self, reply: &Reply) -> bool {
        match (self, reply) {
            (Self::Read(span), Reply::ReadAck(packet)) => packet.message.span() == *span,
            (Self::State(_), Reply::SetStateAck { .. })
            | (Self::Vm(_), Reply::SetVmAck(_))
            | (Self::Write(_), Reply::WriteAck(_))
            | (Self::Reset, Reply::ResetAck(_)) => true,
            _ => false,
        }
    }
}

/// The sender and the receiver of `request`, if it is a command that goes on the air.
pub(super) fn route(request: &Request) -> Option<(Station, Station)> {
    match request {
        Request::Send(command) => Order::of(command).map(|packet| (packet.src, packet.dst)),
        Request::ReadMemory { buzzer, .. }
        | Request::WriteMemory { buzzer, .. }
        | Request::Upload { buzzer, .. } => Some((Station::Own, Station::At(*buzzer))),
        _ => None,
    }
}

/// The buzzer that `request` is for.
pub(crate) fn buzzer_of(request: &Request) -> Option<Address> {
    if let (_, Station::At(buzzer)) = route(request)? { Some(buzzer) } else { None }
}

#[derive(Debug)]
pub(super) enum Job {
    Single(Order),
    Transfer(Transfer),
}

#[derive(Debug)]
pub(super) struct Transfer {
    kind: Kind,
    addr: u16,
    bytes: Vec<u8>,
    done: usize,
    stage: Stage,
    /// The VM's status before the first access.
    before: Option<VmStatus>,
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
    Clearing(VmError),
    Starting { entry: u16 },
}

impl Job {
    /// `request` must have a [`route`].
    pub(super) fn new(request: Request) -> Option<Self> {
        let (kind, addr, bytes) = match request {
            Request::Send(command) => return Some(Self::Single(Order::of(&command)?.message)),
            Request::ReadMemory { addr, length, .. } => (Kind::Read, addr, vec![0; length.into()]),
            Request::WriteMemory { addr, data, .. } => (Kind::Write, addr, data),
            Request::Upload { program: Program { code, entry, stacksize }, .. } => {
                (Kind::Upload { entry, stacksize }, RAM_START, code)
            }
            _ => return None,
        };
        let stage = Stage::Preparing;
        Some(Self::Transfer(Transfer { kind, addr, bytes, done: 0, stage, before: None }))
    }

    /// What to send next.
    pub(super) fn order(&self) -> Order {
        match self {
            Self::Single(order) => *order,
            Self::Transfer(transfer) => transfer.order(),
        }
    }

    /// Takes the answer to its order. Gives the call's outcome once there is one.
    pub(super) fn advance(&mut self, reply: &Reply) -> Option<Result<Response, Error>> {
        match self {
            Self::Single(_) => Some(Ok(Response::Reply(*reply))),
            Self::Transfer(transfer) => transfer.advance(reply),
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

    fn order(&self) -> Order {
        let vm = VmControl::new();
        match (self.stage, self.kind) {
            (Stage::Preparing, Kind::Upload { stacksize, .. }) => {
                Order::Vm(vm.reset().stacksize(stacksize))
            }
            (Stage::Preparing | Stage::Checking, _) => Order::Vm(vm),
            (Stage::Moving, Kind::Read) => Order::Read(self.next_block().span()),
            (Stage::Moving, _) => Order::Write(self.next_block()),
            (Stage::Clearing(_), _) => Order::Vm(vm.clear_error()),
            (Stage::Starting { entry }, _) => Order::Vm(vm.running(true).interrupt(entry)),
        }
    }

    fn advance(&mut self, reply: &Reply) -> Option<Result<Response, Error>> {
        let refusal = match (self.stage, reply) {
            (Stage::Preparing, Reply::SetVmAck(Packet { message: status, .. })) => {
                self.before = Some(*status);
                match status.error() {
                    // A failed access would replace these, and so show.
                    None | Some(VmError::Raised | VmError::SingleStepped) => return self.go_on(),
                    Some(earlier) => Refusal::Halted(earlier),
                }
            }
            (Stage::Checking, Reply::SetVmAck(Packet { message: status, .. })) => {
                match status.error() {
                    None | Some(VmError::Raised | VmError::SingleStepped) => return self.go_on(),
                    Some(error) if self.before.is_some_and(is_idle) => {
                        self.stage = Stage::Clearing(error);
                        return None;
                    }
                    Some(error) => Refusal::Access(error),
                }
            }
            (Stage::Clearing(error), _) => Refusal::Access(error),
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
                return None;
            }
        };
        Some(Err(Error::Refused(refusal)))
    }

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
