//! What a failed write has left on the device, so that it is neither played nor saved.

use crate::message::command::Command;
use crate::message::value::Channel;
use crate::session::error::Invalid;
use crate::session::operation::Task;
use crate::session::request::Request;
use crate::session::transfer::{Cargo, Transfer};

#[derive(Debug, Default)]
pub(super) struct HalfWritten {
    channels: [Option<Channel>; 4],
    gradient: bool,
}

impl HalfWritten {
    pub(super) fn vet(&self, request: &Request) -> Result<(), Invalid> {
        let (uses_channels, uses_gradient) = match request {
            Request::Send(Command::Start) => (true, false),
            Request::Send(Command::StartGradient) => (false, true),
            Request::SaveNvram | Request::Send(Command::BeginWriteNvram) => (true, true),
            _ => return Ok(()),
        };
        match self.channels.into_iter().flatten().next() {
            Some(channel) if uses_channels => Err(Invalid::ChannelHalfWritten(channel)),
            _ if uses_gradient && self.gradient => Err(Invalid::GradientHalfWritten),
            _ => Ok(()),
        }
    }

    /// Notes the end of a task that reached the device.
    pub(super) fn note(&mut self, task: &Task, has_failed: bool) {
        match *task {
            Task::Transfer(Transfer { cargo: Cargo::TableOut(channel, _), .. }) => {
                self.channels[channel.index()] = has_failed.then_some(channel);
            }
            Task::Transfer(Transfer { cargo: Cargo::GradientOut(_), .. }) => {
                self.gradient = has_failed
            }
            _ if has_failed => {}
            // Whether the NVRAM holds the gradient too is not known.
            Task::Nvram(ref operation) if operation.order == Command::BeginReadNvram => {
                self.channels = [None; 4];
            }
            // The program has taken over, packet by packet.
            Task::Single(Command::InitWriteChannel { channel, .. }) => {
                self.channels[channel.index()] = None;
            }
            Task::Single(Command::InitWriteGradient { .. }) => self.gradient = false,
            _ => {}
        }
    }
}
