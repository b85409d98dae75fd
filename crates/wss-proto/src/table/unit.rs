//! A unit as a host's commands leave it. Unlike a simulator's, it can begin in mid-session.

use std::collections::BTreeMap;

use crate::message::calibration::Calibration;
use crate::message::command::Command;
use crate::message::fields::{ClearScope, Role, ScheduleState};
use crate::message::pulses::Levels;

/// An event's first phase.
#[derive(Clone, Copy, Default)]
struct Event {
    contact_id: u8,
    schedule_id: Option<u8>,
    amplitudes: [u8; 4],
    width_us: u16,
    is_disabled: bool,
}

#[derive(Clone, Copy)]
struct Schedule {
    period_ms: u16,
    sync_signal: u8,
    state: ScheduleState,
}

/// What one event delivers.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Output {
    /// In mA if the unit's range is known, and else the highest raw amplitude.
    pub(super) strength: f64,
    pub(super) width_us: u16,
    pub(super) rate_hz: Option<f64>,
}

#[derive(Clone, Default)]
pub(super) struct Unit {
    /// `None` if the recording began later than the last start or stop.
    pub(super) is_started: Option<bool>,
    contacts: BTreeMap<u8, [Role; 4]>,
    events: BTreeMap<u8, Event>,
    schedules: BTreeMap<u8, Schedule>,
}

impl Unit {
    pub(super) fn apply(&mut self, command: Command) {
        if matches!(command, Command::Clear { .. } | Command::CreateEvent { .. }) {
            self.is_started.get_or_insert(false);
        }
        match command {
            Command::StartStimulation => self.is_started = Some(true),
            Command::StopStimulation => self.is_started = Some(false),
            Command::Reset => *self = Self { is_started: Some(false), ..Self::default() },
            Command::Clear { scope: ClearScope::All } => {
                *self = Self { is_started: self.is_started, ..Self::default() };
            }
            Command::Clear { scope: ClearScope::Events } => self.events.clear(),
            Command::Clear { scope: ClearScope::Schedules } => self.delete_schedules(|_| true),
            Command::DeleteSchedule { schedule_id } => {
                self.delete_schedules(|id| id == schedule_id)
            }
            Command::CreateContactConfig { contact_id, stim, .. } => {
                self.contacts.insert(contact_id, stim);
            }
            Command::CreateEvent { event_id, contact_id, pulse, .. } => {
                let pulse = pulse.unwrap_or_default();
                let (amplitudes, width_us) =
                    (pulse.amplitudes.standard, pulse.timing.standard_pw_us.get());
                *self.event(event_id) =
                    Event { contact_id, amplitudes, width_us, ..Event::default() };
            }
            Command::DeleteEvent { event_id } => _ = self.events.remove(&event_id),
            Command::AddEventToSchedule { event_id, schedule_id }
            | Command::MoveEventToSchedule { event_id, schedule_id, .. } => {
                self.event(event_id).schedule_id = Some(schedule_id);
            }
            Command::RemoveEventFromSchedule { event_id } => {
                self.event(event_id).schedule_id = None
            }
            Command::EditEventContact { event_id, contact_id } => {
                self.event(event_id).contact_id = contact_id
            }
            Command::EditEventAmplitudes { event_id, amplitudes } => {
                self.event(event_id).amplitudes = amplitudes.standard;
            }
            Command::EditEventPulseWidths { event_id, timing } => {
                self.event(event_id).width_us = timing.standard_pw_us.get();
            }
            Command::EditEventEnable { event_id, enabled } => {
                self.event(event_id).is_disabled = !enabled
            }
            _ => match Levels::of(&command) {
                Some(levels) => self.stream(levels),
                None => self.change_schedules(command),
            },
        }
    }

    fn event(&mut self, id: u8) -> &mut Event {
        self.events.entry(id).or_default()
    }

    fn change_schedules(&mut self, command: Command) {
        if let Command::CreateSchedule { schedule_id, duration_ms, sync_signal } = command {
            let (period_ms, state) = (duration_ms.get(), ScheduleState::Ready);
            self.schedules.insert(schedule_id, Schedule { period_ms, sync_signal, state });
        }
        for (id, own) in &mut self.schedules {
            match command {
                Command::SyncGroup { sync_signal }
                    if sync_signal == own.sync_signal && own.state == ScheduleState::Ready =>
                {
                    own.state = ScheduleState::Active;
                }
                Command::ChangeGroupState { sync_signal, state }
                    if sync_signal == own.sync_signal =>
                {
                    own.state = state
                }
                Command::ChangeScheduleState { schedule_id, state } if schedule_id == *id => {
                    own.state = state
                }
                Command::ChangeScheduleGroup { schedule_id, sync_signal } if schedule_id == *id => {
                    own.sync_signal = sync_signal;
                }
                Command::ChangeScheduleDuration { schedule_id, duration_ms }
                    if schedule_id == *id =>
                {
                    own.period_ms = duration_ms.into();
                }
                _ => {}
            }
        }
    }

    fn delete_schedules(&mut self, chosen: impl Fn(u8) -> bool) {
        self.schedules.retain(|id, _| !chosen(*id));
        self.events.values_mut().for_each(|event| _ = event.schedule_id.take_if(|id| chosen(*id)));
    }

    fn stream(&mut self, Levels { amplitudes, widths_us, periods_ms }: Levels) {
        // The set-up is not in the recording, so each schedule is shown as a channel.
        if self.events.is_empty() && self.is_started != Some(false) {
            (1..=3).for_each(|id| self.event(id).schedule_id = Some(id));
        }
        for event in self.events.values_mut() {
            let Some(id @ 1..=3) = event.schedule_id else { continue };
            let slot = usize::from(id - 1);
            event.amplitudes = amplitudes.map_or(event.amplitudes, |all| [all[slot]; 4]);
            event.width_us = widths_us.map_or(event.width_us, |all| all[slot].into());
        }
        for (id, period_ms) in (1..).zip(periods_ms.into_iter().flatten().map(u16::from)) {
            let unseen = Schedule { period_ms, sync_signal: 0, state: ScheduleState::Active };
            self.schedules.entry(id).or_insert(unseen).period_ms = period_ms;
        }
    }

    /// What each event that plays delivers.
    pub(super) fn outputs(&self, curve: Option<&Calibration>) -> BTreeMap<u8, Output> {
        let output = |event: &Event| {
            let schedule = self.schedules.get(&event.schedule_id?);
            let is_active = schedule.is_none_or(|schedule| schedule.state == ScheduleState::Active);
            let period_ms = schedule.map(|schedule| schedule.period_ms).filter(|ms| *ms > 0);
            let rate_hz = period_ms.map(|ms| 1e3 / f64::from(ms));
            let plays = self.is_started != Some(false) && is_active && !event.is_disabled;
            let strength = self.strength(event, curve);
            plays.then_some(Output { strength, width_us: event.width_us, rate_hz })
        };
        self.events.iter().filter_map(|(id, event)| Some((*id, output(event)?))).collect()
    }

    /// The current through the participant: the sum over the sources, or over the sinks if more.
    fn strength(&self, event: &Event, curve: Option<&Calibration>) -> f64 {
        let highest = event.amplitudes.into_iter().fold(0, u8::max);
        let Some(curve) = curve else { return highest.into() };
        let through = |roles: &[Role; 4], wanted: Role| -> f64 {
            let outputs = roles.iter().zip(event.amplitudes).filter(|(role, _)| **role == wanted);
            outputs.map(|(_, amplitude)| curve.current_ma(amplitude)).sum()
        };
        match self.contacts.get(&event.contact_id) {
            Some(roles) => through(roles, Role::Source).max(through(roles, Role::Sink)),
            None => curve.current_ma(highest),
        }
    }
}
