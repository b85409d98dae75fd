//! The commands that a buzzer carries out, and the replies that answer them.

use crate::message::command::Command;
use crate::message::packet::{Block, Packet, Span};
use crate::message::reply::Reply;
use crate::message::state::StateChange;
use crate::message::vm::VmControl;
use crate::wire::address::{Address, Station};

/// An `S`, `V`, `W`, `R` or `X` packet, without its envelope.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Payload {
    State(StateChange),
    Vm(VmControl),
    Write(Block),
    Read(Span),
    Reset,
}

impl Payload {
    /// The packet in `command`, if a buzzer carries it out and answers it.
    pub(crate) fn of(command: &Command) -> Option<Packet<Self, Station>> {
        Some(match command {
            Command::SetState(packet) => packet.with(Self::State(packet.message)),
            Command::SetVm(packet) => packet.with(Self::Vm(packet.message)),
            Command::Write(packet) => packet.with(Self::Write(packet.message)),
            Command::Read(packet) => packet.with(Self::Read(packet.message)),
            Command::Reset(packet) => packet.with(Self::Reset),
            _ => return None,
        })
    }

    pub(crate) fn to(self, buzzer: Address, seq: u8) -> Command {
        match self {
            Self::State(change) => Command::SetState(Packet::to(buzzer, seq, change)),
            Self::Vm(control) => Command::SetVm(Packet::to(buzzer, seq, control)),
            Self::Write(block) => Command::Write(Packet::to(buzzer, seq, block)),
            Self::Read(span) => Command::Read(Packet::to(buzzer, seq, span)),
            Self::Reset => Command::Reset(Packet::to(buzzer, seq, ())),
        }
    }

    pub(crate) fn is_answered_by(&self, reply: &Reply) -> bool {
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

/// The buzzer that `command` is for, if it has a [`Payload`] and names one.
pub(crate) fn buzzer_of(command: &Command) -> Option<Address> {
    if let Station::At(buzzer) = Payload::of(command)?.dst { Some(buzzer) } else { None }
}
