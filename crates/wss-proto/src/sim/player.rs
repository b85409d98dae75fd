//! Plays a simulated unit's schedules.

use std::time::Duration;

use transport::Instant;
use transport::sim::Log;

use crate::message::fields::{Amplitudes, EventPulse, Ratio, Role, ScheduleState, Shapes};
use crate::sim::unit::SimulatedUnit;
use crate::wire::Address;

/// One biphasic pulse that a simulated unit gave.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct DeliveredPulse {
    /// Which unit.
    pub unit: Address,
    /// The event's id, which for a [`Setup`](crate::Setup) is the channel's number.
    pub channel: u8,
    /// The roles of outputs 0 to 3 in the first phase.
    pub outputs: [Role; 4],
    /// The raw amplitudes.
    pub amplitudes: Amplitudes,
    /// The current through the participant in the first phase, in mA by the nominal curve: the sum
    /// over the sources, or over the sinks if that is more.
    pub current_ma: f64,
    /// The width of the first phase, in µs.
    pub pulse_width_us: u16,
    /// The pause between the phases, in µs.
    pub ipd_us: u16,
    /// As `current_ma`, for the second phase.
    pub recharge_current_ma: f64,
    /// The width of the second phase, in µs: as set, or the first's as stretched by the [`Ratio`]
    /// if that is more.
    pub recharge_width_us: u16,
    /// The shapes of both phases.
    pub shapes: Shapes,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Schedule {
    pub(super) period_ms: u16,
    pub(super) sync_signal: u8,
    pub(super) state: ScheduleState,
    /// When its next period begins, if it is playing.
    pub(super) next_period: Instant,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct PulseEvent {
    pub(super) contact_id: u8,
    pub(super) schedule_id: Option<u8>,
    pub(super) delay_ms: u8,
    pub(super) pulse: EventPulse,
    pub(super) shapes: Shapes,
    pub(super) ratio: Ratio,
    pub(super) is_enabled: bool,
    /// The event's time in the present period, until it has played.
    pub(super) due: Option<Instant>,
}

impl SimulatedUnit {
    /// Begins the period of the `chosen` schedules anew.
    pub(super) fn rewind(&mut self, now: Instant, chosen: impl Fn(u8, &Schedule) -> bool) {
        for (id, schedule) in self.schedules.iter_mut().filter(|(id, it)| chosen(**id, it)) {
            schedule.next_period = now;
            let own = self.events.values_mut().filter(|event| event.schedule_id == Some(*id));
            own.for_each(|event| event.due = None);
        }
    }

    /// When [`play`](Self::play) has something to do.
    pub(super) fn next_at(&self) -> Option<Instant> {
        let active = self.schedules.values().filter(|it| it.state == ScheduleState::Active);
        let pulses = self.events.values().filter_map(|event| event.due);
        self.is_started.then(|| active.map(|it| it.next_period).chain(pulses).min())?
    }

    /// Gives the pulses that are due at `now`, and then begins the periods that are.
    pub(super) fn play(&mut self, now: Instant, log: &mut Log<DeliveredPulse>) {
        for (id, event) in self.events.iter().filter(|(_, event)| event.due == Some(now)) {
            self.pulse_of(*id, event).into_iter().for_each(|pulse| log.push(now, pulse));
        }
        for event in self.events.values_mut() {
            event.due.take_if(|due| *due <= now);
        }
        for (id, schedule) in &mut self.schedules {
            if schedule.state == ScheduleState::Active && schedule.next_period <= now {
                schedule.next_period = now + Duration::from_millis(schedule.period_ms.into());
                for event in self.events.values_mut().filter(|it| it.schedule_id == Some(*id)) {
                    event.due = Some(now + Duration::from_millis(event.delay_ms.into()));
                }
            }
        }
    }

    fn pulse_of(&self, id: u8, event: &PulseEvent) -> Option<DeliveredPulse> {
        let schedule = self.schedules.get(&event.schedule_id?)?;
        let [stim, recharge] = *self.contacts.get(&event.contact_id)?;
        let EventPulse { amplitudes, timing } = event.pulse;
        let stretched_us = timing.standard_pw_us.get() * u16::from(event.ratio.stretch());
        let pulse = DeliveredPulse {
            unit: self.address,
            channel: id,
            outputs: stim,
            amplitudes,
            current_ma: self.current_ma(stim, amplitudes.standard),
            pulse_width_us: timing.standard_pw_us.get(),
            ipd_us: timing.ipd_us.get(),
            recharge_current_ma: self.current_ma(recharge, amplitudes.recharge),
            recharge_width_us: timing.recharge_pw_us.get().max(stretched_us),
            shapes: event.shapes,
        };
        let has_charge = pulse.current_ma > 0.0 && pulse.pulse_width_us > 0
            || pulse.recharge_current_ma > 0.0 && pulse.recharge_width_us > 0;
        (has_charge && event.is_enabled && schedule.state == ScheduleState::Active).then_some(pulse)
    }

    fn current_ma(&self, roles: [Role; 4], amplitudes: [u8; 4]) -> f64 {
        let through = |wanted: Role| -> f64 {
            let outputs = roles.into_iter().zip(amplitudes).filter(|(role, _)| *role == wanted);
            outputs.map(|(_, amplitude)| self.calibration.current_ma(amplitude)).sum()
        };
        through(Role::Source).max(through(Role::Sink))
    }
}
