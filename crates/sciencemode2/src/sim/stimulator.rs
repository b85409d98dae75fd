//! The simulated current sources.

use std::collections::VecDeque;
use std::time::Duration;

use transport::sim::Log;
use transport::{Instant, earliest};

use crate::message::command::{Command, Layout};
use crate::message::pulse::{Channel, ChannelSet, Pulse, PulseWidth, Pulses};
use crate::message::reply::{ErrorCode, StimulationError, StimulationMode};

/// Each active channel takes this long, with or without current.
const SLOT: Duration = Duration::from_micros(1500);
const SHORTEST_INTERVAL: Duration = Duration::from_millis(8);

/// One biphasic pulse that the simulator delivered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct DeliveredPulse {
    /// 1 to 8.
    pub channel: u8,
    /// The current of each phase.
    pub current_ma: u8,
    /// The width of each phase.
    pub pulse_width_us: u16,
}

#[derive(Clone, Copy, Debug)]
struct Period {
    start: Instant,
    /// How many periods of the list went before.
    index: u64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Stimulator {
    layout: Option<Layout>,
    pulses: Option<Pulses>,
    next_period: Option<Period>,
    /// The rest of the present period, in order.
    scheduled: VecDeque<(Instant, Channel, Pulse)>,
    pub(super) detached: ChannelSet,
    pub(super) standing_error: Option<StimulationError>,
    pub(super) delivered: Log<DeliveredPulse>,
}

impl Stimulator {
    pub(super) fn mode(&self) -> StimulationMode {
        match (self.layout, self.pulses) {
            (None, _) => StimulationMode::Start,
            (_, None) => StimulationMode::Initialized,
            _ => StimulationMode::Started,
        }
    }

    pub(super) fn execute(&mut self, now: Instant, command: &Command) -> Result<(), ErrorCode> {
        match (*command, self.layout) {
            (Command::StopChannelListMode, _) => self.stop(),
            (Command::InitChannelListMode(layout), None) => {
                let period = layout.main_interval_ms.duration();
                if layout.channels.bits() == 0 || period.is_some_and(|t1| t1 < SHORTEST_INTERVAL) {
                    return Err(ErrorCode::ParameterError);
                }
                self.layout = Some(layout);
            }
            (Command::StartChannelListMode { pulses }, Some(layout)) => {
                if pulses.len() != layout.channels.iter().count() {
                    return Err(ErrorCode::ParameterError);
                }
                self.pulses = Some(pulses);
                if layout.is_one_shot() {
                    self.scheduled.clear();
                }
                self.next_period.get_or_insert(Period { start: now, index: 0 });
            }
            (Command::SinglePulse { channel, current_ma, pulse_width_us }, None) => {
                self.schedule(now, channel, Pulse { current_ma, pulse_width_us, ..Pulse::OFF });
            }
            _ => return Err(ErrorCode::WrongModeError),
        }
        Ok(())
    }

    pub(super) fn stop(&mut self) {
        (self.layout, self.pulses, self.next_period) = (None, None, None);
        self.scheduled.clear();
    }

    /// Delivers what is due. An error stops everything.
    pub(super) fn run_until(&mut self, now: Instant) -> Result<(), StimulationError> {
        while let Some(next) = self.next_action().filter(|next| *next <= now) {
            match self.next_period.take_if(|period| period.start == next) {
                Some(period) => self.begin_period(period),
                None => self.deliver_next().inspect_err(|_| self.stop())?,
            }
        }
        Ok(())
    }

    /// Pulses are worked out when somebody looks, unless one of them could end in an error.
    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        let may_fail = self.standing_error.is_some() || self.detached.bits() != 0;
        self.next_action().filter(|_| may_fail)
    }

    fn next_action(&self) -> Option<Instant> {
        earliest([self.next_period.map(|it| it.start), self.scheduled.front().map(|next| next.0)])
    }

    fn begin_period(&mut self, Period { start, index }: Period) {
        let (Some(layout), Some(pulses)) = (self.layout, self.pulses) else { return };
        let inter_pulse = layout.inter_pulse_interval_ms.duration().max(SHORTEST_INTERVAL);
        for ((channel, pulse), slot) in layout.channels.iter().zip(pulses.iter()).zip(0..) {
            if index.is_multiple_of(layout.periods_per_group(channel).into()) {
                for nth in 0..pulse.group.count() {
                    self.schedule(start + inter_pulse * nth.into() + SLOT * slot, channel, *pulse);
                }
            }
        }
        self.next_period = layout
            .main_interval_ms
            .duration()
            .map(|t1| Period { start: start + t1, index: index + 1 });
    }

    fn schedule(&mut self, at: Instant, channel: Channel, pulse: Pulse) {
        let position = self.scheduled.partition_point(|other| other.0 <= at);
        self.scheduled.insert(position, (at, channel, pulse));
    }

    fn deliver_next(&mut self) -> Result<(), StimulationError> {
        let Some((at, channel, pulse)) = self.scheduled.pop_front() else { return Ok(()) };
        self.standing_error.map_or(Ok(()), Err)?;
        if pulse.current_ma.get() > 0 {
            if self.detached.contains(channel) {
                return Err(StimulationError::Electrode);
            }
            let delivered = DeliveredPulse {
                channel: channel.get(),
                current_ma: pulse.current_ma.get(),
                pulse_width_us: pulse.pulse_width_us.get().max(PulseWidth::NARROWEST_US),
            };
            self.delivered.push(at, delivered);
        }
        Ok(())
    }
}
