//! What goes into a [`Session`](crate::Session), and what comes out.

use transport::stimulation::TrainEvent;

use crate::message::command::Command;
use crate::message::packet::Packet;
use crate::message::pulses::{Pulses, Update};
use crate::message::reply::Reply;
use crate::message::setup::{Edit, Pulse, Setup};
use crate::message::waveform::Waveform;
use crate::session::error::Fault;
use crate::wire::{Address, DecodeError};

/// A call on a [`Session`](crate::Session). Each does what the
/// [`Client`](crate::Client) method of the same name does.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case", deny_unknown_fields))]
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
    /// See [`Client::update_channels`](crate::Client::update_channels).
    UpdateChannels(Pulses),
    /// See [`Client::update_with_period`](crate::Client::update_with_period).
    UpdateWithPeriod {
        /// The channel, 1 to 9.
        channel: u8,
        /// Its new pulse.
        pulse: Pulse,
        /// Its new period.
        period_ms: u8,
    },
    /// See [`Client::pause`](crate::Client::pause).
    Pause,
    /// See [`Client::resume`](crate::Client::resume).
    Resume,
}

/// How a successful call ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(clippy::large_enum_variant, reason = "a box would be an allocation for each reply")]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case", deny_unknown_fields))]
#[non_exhaustive]
pub enum Response {
    /// The call is carried out, and this was the last reply to it.
    Reply(Packet<Reply>),
    /// The call needs no reply. For an update: its frame has left.
    Done,
    /// Every unit has confirmed the stop. If the session is disarmed, this is why.
    Stopped(Option<Fault>),
}

/// What happens without a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(clippy::large_enum_variant, reason = "a box would be an allocation for each event")]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case", deny_unknown_fields))]
#[non_exhaustive]
pub enum Event {
    /// Every unit is being stopped, and the session is disarmed.
    Fault(Fault),
    /// No call was waiting for this message. It is late, repeated, unprompted or for another host.
    Unmatched(Packet<Reply>),
    /// Damaged bytes arrived. The session recovers by itself; many of these mean a bad link.
    BadFrame(DecodeError),
    /// A train of a timed run began, ended or was missed.
    Train(TrainEvent),
    /// The angles that windows follow have ceased, so the units are paused.
    AngleTimeout,
    /// A train's start went unanswered, and was sent to this unit again. Its pulses began either at
    /// the train's onset or at this event, and the host cannot tell which.
    StartRepeated(Address),
}

impl From<Fault> for Event {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

impl From<TrainEvent> for Event {
    fn from(event: TrainEvent) -> Self {
        Self::Train(event)
    }
}
