//! What goes into a [`Session`](crate::Session), and what comes out.

use crate::message::command::Command;
use crate::message::packet::Packet;
use crate::message::reply::Reply;
use crate::message::rule::BrokenRule;
use crate::message::setup::{CHANNELS, Edit, Pulse, Setup, by_channel};
use crate::message::waveform::Waveform;
use crate::session::error::Fault;
use crate::wire::{Address, DecodeError};

/// A call on a [`Session`](crate::Session). Each does what the
/// [`Client`](crate::Client) method of the same name does.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[non_exhaustive]
pub enum Request {
    /// Stops and clears each unit, and reads its range if it can tell it. It must come first.
    Connect,
    /// See [`Client::set_up`](crate::Client::set_up).
    SetUp(Address, Setup),
    /// See [`Client::start`](crate::Client::start).
    Start(Address),
    /// See [`Client::update`](crate::Client::update).
    Update(Address, Update),
    /// Changes a channel, 1 to 3, by acknowledged commands.
    Edit(Address, u8, Edit),
    /// See [`Client::load_waveform`](crate::Client::load_waveform).
    LoadWaveform(Address, Waveform),
    /// See [`Client::stop`](crate::Client::stop).
    Stop,
    /// See [`Client::emergency_stop`](crate::Client::emergency_stop).
    EmergencyStop,
    /// See [`Client::rearm`](crate::Client::rearm).
    Rearm,
    /// See [`Client::heartbeat`](crate::Client::heartbeat).
    Heartbeat,
    /// See [`Client::send_to`](crate::Client::send_to).
    Send(Address, Command),
}

/// New currents and widths for some channels of a running unit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Update(pub(crate) [Option<Pulse>; CHANNELS]);

impl Update {
    /// Pairs of a channel, 1 to 3, and its new pulse, of at most 255 µs.
    pub fn new(changes: &[(u8, Pulse)]) -> Result<Self, BrokenRule> {
        let pulses = by_channel(changes)?;
        match changes.iter().find(|(_, pulse)| u8::try_from(pulse.pulse_width_us()).is_err()) {
            Some((channel, _)) => Err(BrokenRule::TooWideToStream(*channel)),
            None => Ok(Self(pulses)),
        }
    }
}

#[cfg(feature = "arbitrary")]
impl arbitrary::Arbitrary<'_> for Update {
    fn arbitrary(source: &mut arbitrary::Unstructured<'_>) -> arbitrary::Result<Self> {
        let pulses: [Option<Pulse>; CHANNELS] = source.arbitrary()?;
        Ok(Self(pulses.map(|pulse| pulse.filter(|it| u8::try_from(it.pulse_width_us()).is_ok()))))
    }
}

/// How a successful call ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(clippy::large_enum_variant, reason = "a box would be an allocation for each reply")]
#[non_exhaustive]
pub enum Response {
    /// The call is carried out, and this was the last reply to it.
    Reply(Packet<Reply>),
    /// The call needs no reply. For an update: its frame has left.
    Done,
    /// Every unit has confirmed the stop. If the session is disarmed, this is why.
    Stopped(Option<Fault>),
}

/// What units report unasked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(clippy::large_enum_variant, reason = "a box would be an allocation for each event")]
#[non_exhaustive]
pub enum Event {
    /// Every unit is being stopped, and the session is disarmed.
    Fault(Fault),
    /// No call was waiting for this message. It is late, repeated, unprompted or for another host.
    Unmatched(Packet<Reply>),
    /// Damaged bytes arrived. The session recovers by itself; many of these mean a bad link.
    BadFrame(DecodeError),
}

impl From<Fault> for Event {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}
