//! What the session refuses before sending.

use transport::OutOfRange;

use crate::message::command::Command;
use crate::message::rule::BrokenRule;
use crate::message::value::Channel;
use crate::session::error::Invalid;
use crate::session::operation::Kind;
use crate::session::request::Request;
use crate::session::transfer::{Payload, Transfer};

/// Refuses a request that is wrong whatever state the device is in.
pub(super) fn validate(request: &Request) -> Result<(), BrokenRule> {
    match request {
        Request::Send(Command::SetPwm { pwm, .. }) => pwm.validate(),
        Request::Send(Command::SetGlitches(glitches)) => glitches.validate(),
        Request::StopAndWriteChannels(tables) => {
            Ok(OutOfRange::check("the number of tables", tables.len(), 1..=4)?)
        }
        _ => Ok(()),
    }
}

/// What failed writes may have left incomplete on the device. It is neither played nor saved.
#[derive(Debug, Default)]
pub(super) struct HalfWritten {
    channels: [Option<Channel>; 4],
    gradient: bool,
}

impl HalfWritten {
    pub(super) fn validate(&self, request: &Request) -> Result<(), Invalid> {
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

    /// Notes the end of an operation that reached the device.
    pub(super) fn note(&mut self, kind: &Kind, has_failed: bool) {
        match *kind {
            Kind::Transfer(Transfer { payload: Payload::TableWrite(channel, _), .. }) => {
                self.channels[channel.index()] = has_failed.then_some(channel);
            }
            Kind::Transfer(Transfer { payload: Payload::GradientWrite(_), .. }) => {
                self.gradient = has_failed;
            }
            Kind::Tables { ref tables, .. } => {
                for channel in (0..tables.len() as u8).map(Channel::of_command) {
                    self.channels[channel.index()] = has_failed.then_some(channel);
                }
            }
            _ if has_failed => {}
            // A load replaces the tables. Whether it replaces the gradient too is not known.
            Kind::Nvram(ref work) if work.begin == Command::BeginReadNvram => {
                self.channels = [None; 4];
            }
            // The program has begun a transfer with raw commands, and now answers for it.
            Kind::Single(Command::InitWriteChannel { channel, .. }) => {
                self.channels[channel.index()] = None;
            }
            Kind::Single(Command::InitWriteGradient { .. }) => self.gradient = false,
            _ => {}
        }
    }
}
