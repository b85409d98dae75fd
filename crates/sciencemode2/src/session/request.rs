//! What goes into a [`Session`](crate::Session), and what comes out.

use transport::stimulation::TrainEvent;

use crate::message::channel_list::{BrokenRule, ChannelList, place};
use crate::message::command::Command;
use crate::message::motomed::{ActualValues, Phase, PhaseResult, Trainer};
use crate::message::pulse::{ChannelSet, Pulse};
use crate::message::reply::Reply;
use crate::session::error::Fault;
use crate::wire::DecodeError;

/// A call on a [`Session`](crate::Session). Each does what the [`Client`](crate::Client) method of the same name does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case", deny_unknown_fields))]
#[non_exhaustive]
pub enum Request {
    /// Shakes hands, and stops whatever an earlier program left running. It must come first.
    Connect,
    /// See [`Client::start`](crate::Client::start).
    Start(ChannelList),
    /// See [`Client::update`](crate::Client::update).
    Update(Update),
    /// See [`Client::stop`](crate::Client::stop).
    Stop,
    /// See [`Client::start_basic_training`](crate::Client::start_basic_training).
    StartBasicTraining(Trainer),
    /// See [`Client::start_phase`](crate::Client::start_phase).
    StartPhase(Trainer, Phase),
    /// See [`Client::pause_training`](crate::Client::pause_training).
    PauseTraining,
    /// See [`Client::continue_training`](crate::Client::continue_training).
    ContinueTraining,
    /// See [`Client::stop_training`](crate::Client::stop_training).
    StopTraining,
    /// See [`Client::emergency_stop`](crate::Client::emergency_stop).
    EmergencyStop,
    /// See [`Client::rearm`](crate::Client::rearm).
    Rearm,
    /// See [`Client::heartbeat`](crate::Client::heartbeat).
    Heartbeat,
    /// See [`Client::send`](crate::Client::send).
    Send(Command),
    /// See [`Client::pause`](crate::Client::pause).
    Pause,
    /// See [`Client::resume`](crate::Client::resume).
    Resume,
}

/// New pulses for some channels of the running list. With serde it is a list of pairs, as for
/// [`new`](Self::new).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct Update([Option<Pulse>; 8]);

impl Update {
    /// Pairs of a channel, 1 to 8, and its new pulse.
    pub fn new(changes: &[(u8, Pulse)]) -> Result<Self, BrokenRule> {
        let mut pulses = [None; 8];
        changes.iter().try_for_each(|(channel, pulse)| place(&mut pulses, *channel, *pulse))?;
        Ok(Self(pulses))
    }

    /// `list` with these changes.
    pub(crate) fn apply(&self, list: &ChannelList) -> Result<ChannelList, BrokenRule> {
        let mut inactive = ChannelSet::from_bits(!list.layout().channels.bits()).iter();
        if let Some(stray) = inactive.find(|channel| self.0[channel.index()].is_some()) {
            return Err(BrokenRule::InactiveChannel(stray));
        }
        let changed = list.map(|channel, pulse| self.0[channel.index()].unwrap_or(pulse));
        ChannelList::new(changed.layout(), changed.pulses())
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Update {
    fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let pairs = (1u8..).zip(self.0).filter_map(|(channel, pulse)| Some((channel, pulse?)));
        pairs.collect::<Vec<_>>().serialize(to)
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for Update {
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Self::new(&Vec::deserialize(from)?).map_err(serde::de::Error::custom)
    }
}

/// How a successful call ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case", deny_unknown_fields))]
#[non_exhaustive]
pub enum Response {
    /// The device has carried the call out, and this was its last reply to it.
    Reply(Reply),
    /// The call needs no reply, or the reply was lost and the device's mode shows that it worked.
    Done,
    /// The device has confirmed the stop. If the session is disarmed, this is why.
    Stopped(Option<Fault>),
}

/// What the device reports unasked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case", deny_unknown_fields))]
#[non_exhaustive]
pub enum Event {
    /// The crank's angle, speed and torque, every 20 ms during training.
    ActualValues(ActualValues),
    /// A phase has ended.
    PhaseResult(PhaseResult),
    /// Pulses and motor are being stopped, and the session is disarmed.
    Fault(Fault),
    /// Damaged bytes arrived. The session recovers by itself; many of these mean a bad cable.
    BadFrame(DecodeError),
    /// A train of a timed run began, ended or was missed.
    Train(TrainEvent),
    /// The angles that windows follow have ceased, so the pulses are paused. The session stays armed.
    AngleTimeout,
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
