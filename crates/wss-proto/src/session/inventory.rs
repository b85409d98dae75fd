//! What a unit holds, as far as the limits need to know.
//!
//! A stream frame may be lost, so after one a unit may hold the new values or any earlier ones. The
//! inventory keeps the highest of each until an acknowledged command replaces it.

use transport::List;

use crate::message::calibration::Calibration;
use crate::message::command::Command;
use crate::message::fields::{Amplitudes, ClearScope, Ratio, Role, Timing};
use crate::message::pulses::Levels;
use crate::message::rule::{BrokenRule, Item};
use crate::session::effects::empties;

const CAPACITY: usize = 16;

/// Up to [`CAPACITY`] things by their ids, without a heap, so that a change can be tried on a copy.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Table<T: Copy + Default>(List<(u8, T), CAPACITY>);

/// Something that a [`Table`] holds, with its name in errors.
pub(super) trait Kind: Copy + Default {
    const ITEM: fn(u8) -> Item;
}

impl<T: Kind> Table<T> {
    pub(super) fn iter(&self) -> impl Iterator<Item = &(u8, T)> + Clone {
        self.0.iter()
    }

    pub(super) fn get(&self, id: u8) -> Result<&T, BrokenRule> {
        Ok(&self.0[self.position(id)?].1)
    }

    fn get_mut(&mut self, id: u8) -> Result<&mut T, BrokenRule> {
        let position = self.position(id)?;
        Ok(&mut self.0[position].1)
    }

    fn position(&self, id: u8) -> Result<usize, BrokenRule> {
        self.iter().position(|entry| entry.0 == id).ok_or(BrokenRule::Missing(T::ITEM(id)))
    }

    fn insert(&mut self, id: u8, value: T) -> Result<(), BrokenRule> {
        if self.position(id).is_ok() {
            return Err(BrokenRule::Exists(T::ITEM(id)));
        }
        self.0.push((id, value)).map_err(|_| BrokenRule::TooMany(T::ITEM(id)))
    }

    fn remove(&mut self, id: u8) -> Result<(), BrokenRule> {
        let position = self.position(id)?;
        self.0[position..].rotate_left(1);
        self.0 = List::from_slice(&self.0[..self.0.len() - 1]).expect("it is shorter than before");
        Ok(())
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Contact {
    /// Which outputs carry current in the first phase. Contacts that agree here are one channel.
    pub(super) outputs: [bool; 4],
    /// The most outputs that have one role in one phase. Their currents add up.
    pub(super) parallel: u8,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Schedule {
    pub(super) period_ms: u16,
}

/// The most that one output may be given in one phase.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Phase {
    pub(super) current_ma: f64,
    pub(super) width_us: u16,
    pub(super) charge_nc: f64,
}

/// An event of the unit: one pulse in each period of its schedule.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct PulseEvent {
    pub(super) contact_id: u8,
    pub(super) schedule_id: Option<u8>,
    pub(super) delay_ms: u8,
    /// Standard, then recharge.
    pub(super) phases: [Phase; 2],
    pub(super) ratio: Option<Ratio>,
    pub(super) has_amplitudes: bool,
    pub(super) has_widths: bool,
    /// A stop has sent the event zeros, which may not have arrived.
    pub(super) is_zeroed: bool,
}

impl Kind for Contact {
    const ITEM: fn(u8) -> Item = Item::Contact;
}

impl Kind for Schedule {
    const ITEM: fn(u8) -> Item = Item::Schedule;
}

impl Kind for PulseEvent {
    const ITEM: fn(u8) -> Item = Item::Event;
}

impl Contact {
    fn new(stim: [Role; 4], recharge: [Role; 4]) -> Self {
        let count = |roles: [Role; 4], role| roles.iter().filter(|it| **it == role).count() as u8;
        let parallel = |roles| count(roles, Role::Source).max(count(roles, Role::Sink));
        let outputs = stim.map(|role| role != Role::Unused);
        Self { outputs, parallel: parallel(stim).max(parallel(recharge)) }
    }
}

impl Phase {
    fn exactly(current_ma: f64, width_us: u16) -> Self {
        Self { current_ma, width_us, charge_nc: current_ma * f64::from(width_us) }
    }

    /// The higher of each value.
    fn or(self, other: Self) -> Self {
        Self {
            current_ma: self.current_ma.max(other.current_ma),
            width_us: self.width_us.max(other.width_us),
            charge_nc: self.charge_nc.max(other.charge_nc),
        }
    }
}

impl PulseEvent {
    /// The highest amplitude counts for all outputs, as no source confirms which belongs to which.
    fn set_amplitudes(&mut self, amplitudes: Amplitudes, calibration: &Calibration) {
        for (phase, raw) in self.phases.iter_mut().zip([amplitudes.standard, amplitudes.recharge]) {
            let highest = raw.into_iter().fold(0, u8::max);
            *phase = Phase::exactly(calibration.current_ma(highest), phase.width_us);
        }
        (self.has_amplitudes, self.is_zeroed) = (true, false);
    }

    fn set_widths(&mut self, timing: Timing) {
        let widths = [timing.standard_pw_us, timing.recharge_pw_us];
        for (phase, width) in self.phases.iter_mut().zip(widths) {
            *phase = Phase::exactly(phase.current_ma, width.get());
        }
        self.has_widths = true;
    }
}

/// Which of a stream frame's three values reaches this schedule.
fn streamed<T: Copy>(values: Option<[T; 3]>, schedule_id: Option<u8>) -> Option<T> {
    values?.get(usize::from(schedule_id?.checked_sub(1)?)).copied()
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Inventory {
    pub(super) contacts: Table<Contact>,
    pub(super) events: Table<PulseEvent>,
    pub(super) schedules: Table<Schedule>,
    /// A command may or may not have been carried out. Only clearing everything settles it.
    pub(super) is_uncertain: bool,
}

impl Inventory {
    /// Notes that the unit has carried `command` out.
    pub(super) fn apply(
        &mut self,
        command: &Command,
        calibration: &Calibration,
    ) -> Result<(), BrokenRule> {
        let Self { contacts, events, schedules, .. } = self;
        match *command {
            _ if empties(command) => *self = Self::default(),
            Command::Clear { scope: ClearScope::Contacts } => contacts.0.clear(),
            Command::Clear { scope: ClearScope::Events } => events.0.clear(),
            Command::Clear { scope: ClearScope::Schedules } => {
                schedules.0.clear();
                events.0.iter_mut().for_each(|(_, event)| event.schedule_id = None);
            }
            Command::CreateContactConfig { contact_id, stim, recharge, .. } => {
                contacts.insert(contact_id, Contact::new(stim, recharge))?;
            }
            Command::DeleteContactConfig { contact_id } => contacts.remove(contact_id)?,
            Command::CreateEvent { event_id, delay_ms, contact_id, pulse, .. } => {
                let mut event = PulseEvent { contact_id, delay_ms, ..PulseEvent::default() };
                if let Some(pulse) = pulse {
                    event.set_amplitudes(pulse.amplitudes, calibration);
                    event.set_widths(pulse.timing);
                }
                events.insert(event_id, event)?;
            }
            Command::DeleteEvent { event_id } => events.remove(event_id)?,
            Command::AddEventToSchedule { event_id, schedule_id } => {
                let earlier = events.get_mut(event_id)?.schedule_id.replace(schedule_id);
                earlier.map_or(Ok(()), |_| Err(BrokenRule::Scheduled(event_id)))?;
            }
            Command::RemoveEventFromSchedule { event_id } => {
                events.get_mut(event_id)?.schedule_id = None
            }
            Command::MoveEventToSchedule { event_id, schedule_id, delay_ms } => {
                let event = events.get_mut(event_id)?;
                (event.schedule_id, event.delay_ms) = (Some(schedule_id), delay_ms);
            }
            Command::EditEventContact { event_id, contact_id } => {
                events.get_mut(event_id)?.contact_id = contact_id;
            }
            Command::EditEventPulseWidths { event_id, timing } => {
                events.get_mut(event_id)?.set_widths(timing);
            }
            Command::EditEventAmplitudes { event_id, amplitudes } => {
                events.get_mut(event_id)?.set_amplitudes(amplitudes, calibration);
            }
            Command::EditEventDelay { event_id, delay_ms } => {
                events.get_mut(event_id)?.delay_ms = delay_ms
            }
            Command::EditEventRatio { event_id, ratio } => {
                events.get_mut(event_id)?.ratio = Some(ratio)
            }
            Command::CreateSchedule { schedule_id, duration_ms, .. } => {
                schedules.insert(schedule_id, Schedule { period_ms: duration_ms.get() })?;
            }
            Command::DeleteSchedule { schedule_id } => {
                schedules.remove(schedule_id)?;
                for (_, event) in events.0.iter_mut() {
                    event.schedule_id.take_if(|id| *id == schedule_id);
                }
            }
            Command::ChangeScheduleDuration { schedule_id, duration_ms } => {
                schedules.get_mut(schedule_id)?.period_ms = duration_ms.into();
            }
            // Disabled events and suspended schedules count as if they played.
            _ => {}
        }
        Ok(())
    }

    /// Notes that the unit may have been given `levels`.
    pub(super) fn stream(&mut self, levels: &Levels, calibration: &Calibration) {
        for (_, event) in self.events.0.iter_mut() {
            let amplitude = streamed(levels.amplitudes, event.schedule_id);
            let width_us = streamed(levels.widths_us, event.schedule_id);
            if amplitude.is_none() && width_us.is_none() {
                continue;
            }
            for phase in &mut event.phases {
                *phase = phase.or(Phase::exactly(
                    amplitude.map_or(phase.current_ma, |raw| calibration.current_ma(raw)),
                    width_us.map_or(phase.width_us, u16::from),
                ));
            }
        }
        for (id, schedule) in self.schedules.0.iter_mut() {
            if let Some(period_ms) = streamed(levels.periods_ms, Some(*id)) {
                schedule.period_ms = schedule.period_ms.min(period_ms.into());
            }
        }
    }

    /// Notes that a stop is sending zeros.
    pub(super) fn note_zeros(&mut self) {
        for (_, event) in self.events.0.iter_mut() {
            event.is_zeroed |= matches!(event.schedule_id, Some(1..=3));
        }
    }

    /// The events that are in a schedule.
    pub(super) fn scheduled(&self) -> impl Iterator<Item = &(u8, PulseEvent)> + Clone {
        self.events.iter().filter(|(_, event)| event.schedule_id.is_some())
    }
}
