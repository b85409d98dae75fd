//! What a simulated unit does with each command.

use std::collections::BTreeMap;

use transport::{Instant, List};

use crate::message::calibration::Calibration;
use crate::message::command::Command;
use crate::message::command::id::{
    ADD_EVENT, CREATE_CONTACT, CREATE_EVENT, CREATE_SCHEDULE, ECHO, EDIT_EVENT,
};
use crate::message::error_code::ErrorCode;
use crate::message::fields::{
    Amplitudes, ClearScope, EventPulse, ModuleItem, PulseWidth, Ratio, Role, Sample, ScheduleState,
    Shape, Shapes,
};
use crate::message::pulses::Levels;
use crate::message::raw::Ack;
use crate::message::reply::Reply;
use crate::message::settings::{Firmware, ModuleSettings, Range};
use crate::message::setup::{check_circuit, check_shapes};
use crate::sim::player::{PulseEvent, Schedule};
use crate::sim::quirk::Quirk;
use crate::wire::{Address, Frame};

/// Of each of contacts, events and schedules. No source gives a real unit's.
const CAPACITY: usize = 16;

type Outcome<T = ()> = Result<T, ErrorCode>;

#[derive(Clone, Debug)]
pub(super) struct SimulatedUnit {
    pub(super) address: Address,
    firmware: Firmware,
    pub(super) calibration: Calibration,
    settings: [u8; ModuleSettings::LEN],
    saved_settings: [u8; ModuleSettings::LEN],
    pub(super) waveforms: [[u16; 32]; 3],
    /// The roles in the first phase and in the second.
    pub(super) contacts: BTreeMap<u8, [[Role; 4]; 2]>,
    pub(super) events: BTreeMap<u8, PulseEvent>,
    pub(super) schedules: BTreeMap<u8, Schedule>,
    pub(super) is_started: bool,
    pub(super) has_failed: bool,
}

fn require(condition: bool, otherwise: ErrorCode) -> Outcome {
    condition.then_some(()).ok_or(otherwise)
}

fn insert<T>(table: &mut BTreeMap<u8, T>, id: u8, value: T, if_taken: ErrorCode) -> Outcome {
    require(!table.contains_key(&id), if_taken)?;
    require(table.len() < CAPACITY, ErrorCode::NO_MEMORY)?;
    table.insert(id, value);
    Ok(())
}

impl SimulatedUnit {
    pub(super) fn new(address: Address, firmware: Firmware, range: Range) -> Self {
        // The values of the vendor's emulator.
        let mut settings = ModuleSettings::default();
        (settings.serial_number, settings.ipd_us, settings.step) = (1, 50, 1);
        (settings.pa_limit, settings.pw_limit) = (range.rated_ma() as u8, 255);
        settings.hw_config = if range == Range::Ma10 { ModuleSettings::IS_10_MA } else { 0 };
        Self {
            address,
            firmware,
            calibration: Calibration::nominal(range),
            settings: settings.to_bytes(),
            saved_settings: settings.to_bytes(),
            waveforms: [[0; 32]; 3],
            contacts: BTreeMap::new(),
            events: BTreeMap::new(),
            schedules: BTreeMap::new(),
            is_started: false,
            has_failed: false,
        }
    }

    pub(super) fn is_set_up(&self) -> bool {
        !(self.contacts.is_empty() && self.events.is_empty() && self.schedules.is_empty())
    }

    pub(super) fn restart(&mut self) {
        self.clear_all();
        (self.is_started, self.waveforms, self.settings) =
            (false, [[0; 32]; 3], self.saved_settings);
    }

    /// Acts on `frame` if it is for this unit, and gives the reply if there is one.
    pub(super) fn answer(
        &mut self,
        now: Instant,
        frame: Frame<'_>,
        quirks: &[Quirk],
    ) -> Option<Reply> {
        let refuse = |code| Some(Reply::error(code, frame.id));
        if ![self.address, Address::BROADCAST].contains(&frame.target) {
            return refuse(ErrorCode::WRONG_RECEIVER)
                .filter(|_| quirks.contains(&Quirk::ReportsWrongReceiver));
        }
        let Ok(command) = Command::parse(frame.id, frame.data) else {
            return refuse(ErrorCode::PARAMETERS);
        };
        for quirk in quirks {
            return match (*quirk, command) {
                (Quirk::IgnoresEcho, Command::Echo { .. }) => None,
                (Quirk::RefusesEcho, Command::Echo { .. }) if !self.has_failed => {
                    refuse(ErrorCode::COMMAND)
                }
                (Quirk::ShortensEcho, Command::Echo { data }) if !self.has_failed => {
                    Ack::new(ECHO, &data[..1]).ok().map(Reply::Ack)
                }
                (Quirk::RefusesIdleStop(code), Command::StopStimulation) if !self.is_started => {
                    refuse(code)
                }
                (Quirk::RefusesRunningStop(code), Command::StopStimulation) if self.is_started => {
                    refuse(code)
                }
                _ => continue,
            };
        }
        self.execute(now, &command, frame.data).unwrap_or_else(refuse)
    }

    /// Carries out `command`, whose bytes were `data`, and gives its reply if it has one.
    fn execute(&mut self, now: Instant, command: &Command, data: &[u8]) -> Outcome<Option<Reply>> {
        if let Some(levels) = Levels::of(command) {
            return if self.has_failed {
                Ok(None)
            } else {
                self.stream(now, levels).map(|()| None)
            };
        }
        require(!self.has_failed || *command == Command::StopStimulation, ErrorCode::FAULT)?;
        let acknowledge = |id, data| Ack::new(id, data).map(Reply::Ack).or(Err(ErrorCode::COMMAND));
        Ok(Some(match *command {
            Command::Echo { data } => Reply::Echo { data },
            Command::ModuleQuery { .. } if self.firmware == Firmware::H03 => {
                return Err(ErrorCode::COMMAND);
            }
            Command::ModuleQuery { item: ModuleItem::Settings } => Reply::ModuleSettings {
                settings: ModuleSettings::from_bytes(self.settings),
                under_query_id: false,
                extra: List::new(),
            },
            Command::StartStimulation => self.start(now).map(|()| Reply::Started)?,
            Command::StopStimulation => {
                self.is_started = false;
                Reply::Stopped
            }
            _ => {
                self.change(now, command)?;
                match command.id() {
                    id @ (CREATE_CONTACT | CREATE_EVENT | ADD_EVENT | EDIT_EVENT
                    | CREATE_SCHEDULE) => acknowledge(id, &data[..1])?,
                    id => acknowledge(id, data)?,
                }
            }
        }))
    }

    fn start(&mut self, now: Instant) -> Outcome {
        let is_synced =
            |id| self.schedules.get(&id).is_some_and(|it| it.state != ScheduleState::Ready);
        let is_linked = self.events.values().filter_map(|event| event.schedule_id).any(is_synced);
        require(is_linked, ErrorCode::NO_SETUP)?;
        if !std::mem::replace(&mut self.is_started, true) {
            self.rewind(now, |_, _| true);
        }
        Ok(())
    }

    fn stream(&mut self, now: Instant, levels: Levels) -> Outcome {
        let Levels { amplitudes, widths_us, periods_ms } = levels;
        let is_zeros = (amplitudes, widths_us, periods_ms) == (Some([0; 3]), Some([0; 3]), None);
        require(self.is_started || is_zeros, ErrorCode::BAD_STATE)?;
        for (id, period_ms) in (1..).zip(periods_ms.into_iter().flatten()) {
            self.check_period(id, period_ms.into()).or(Err(ErrorCode::STREAM_PARAMETERS))?;
        }
        for event in self.events.values_mut() {
            let Some(id @ 1..=3) = event.schedule_id else { continue };
            let (at, EventPulse { amplitudes: held, timing }) =
                (usize::from(id - 1), &mut event.pulse);
            if let Some(amplitudes) = amplitudes {
                *held = Amplitudes { standard: [amplitudes[at]; 4], recharge: [amplitudes[at]; 4] };
            }
            if let Some(Ok(width)) = widths_us.map(|widths| PulseWidth::new(widths[at].into())) {
                (timing.standard_pw_us, timing.recharge_pw_us) = (width, width);
            }
        }
        for (id, period_ms) in (1..).zip(periods_ms.into_iter().flatten()) {
            self.schedules.entry(id).and_modify(|schedule| schedule.period_ms = period_ms.into());
            self.rewind(now, |other, _| other == id);
        }
        Ok(())
    }

    fn change(&mut self, now: Instant, command: &Command) -> Outcome {
        match *command {
            Command::Reset => self.restart(),
            Command::BoardWriteSetting { address, value } => {
                *self.settings.get_mut(usize::from(address)).ok_or(ErrorCode::WRONG_ADDRESS)? =
                    value;
            }
            Command::BoardLoadSettings => self.settings = self.saved_settings,
            Command::BoardSaveSettings => self.saved_settings = self.settings,
            Command::Clear { scope: ClearScope::All } => self.clear_all(),
            Command::Clear { scope: ClearScope::Events } => self.events.clear(),
            Command::Clear { scope: ClearScope::Schedules } => self.delete_schedules(|_| true),
            Command::Clear { scope: ClearScope::Contacts } => {
                require(self.events.is_empty(), ErrorCode::BAD_STATE)?;
                self.contacts.clear();
            }
            Command::CreateContactConfig { contact_id, stim, recharge, leds } => {
                require(leds.is_none() || self.firmware == Firmware::J03, ErrorCode::PARAMETERS)?;
                let is_closed = |roles| check_circuit(contact_id, roles).is_ok();
                require(is_closed(stim) && is_closed(recharge), ErrorCode::OUTPUT_INVALID)?;
                insert(&mut self.contacts, contact_id, [stim, recharge], ErrorCode::BAD_STATE)?;
            }
            Command::DeleteContactConfig { contact_id } => {
                let is_used = self.events.values().any(|event| event.contact_id == contact_id);
                require(!is_used, ErrorCode::BAD_STATE)?;
                self.contacts.remove(&contact_id).ok_or(ErrorCode::NO_CONFIG)?;
            }
            Command::CustomWaveform { slot, chunk, samples } => {
                let slot =
                    self.waveforms.get_mut(usize::from(slot)).ok_or(ErrorCode::PARAMETERS)?;
                slot.as_chunks_mut().0[usize::from(chunk.get())] = samples.map(Sample::get);
            }
            Command::Unknown(_) => return Err(ErrorCode::COMMAND),
            _ => self.change_event(command).and_then(|()| self.change_schedule(now, command))?,
        }
        Ok(())
    }

    fn change_event(&mut self, command: &Command) -> Outcome {
        match *command {
            Command::CreateEvent { event_id, delay_ms, contact_id, pulse, shapes } => {
                require(self.contacts.contains_key(&contact_id), ErrorCode::NO_CONFIG)?;
                let event = PulseEvent {
                    contact_id,
                    schedule_id: None,
                    delay_ms,
                    pulse: pulse.unwrap_or_default(),
                    shapes: listed(shapes.unwrap_or(Shape::Rectangle.into()))?,
                    ratio: Ratio::One,
                    is_enabled: true,
                    due: None,
                };
                insert(&mut self.events, event_id, event, ErrorCode::EVENT_EXISTS)?;
            }
            Command::DeleteEvent { event_id } => {
                _ = self.events.remove(&event_id).ok_or(ErrorCode::NO_EVENT)?
            }
            Command::AddEventToSchedule { event_id, schedule_id } => {
                let PulseEvent { schedule_id: held, delay_ms, .. } = *self.event(event_id)?;
                require(held.is_none(), ErrorCode::EVENT_EXISTS)?;
                self.place(event_id, Some(schedule_id), delay_ms)?;
            }
            Command::RemoveEventFromSchedule { event_id } => {
                self.event(event_id)?.schedule_id.take().ok_or(ErrorCode::WRONG_SCHEDULE)?;
            }
            Command::MoveEventToSchedule { event_id, schedule_id, delay_ms } => {
                self.place(event_id, Some(schedule_id), delay_ms)?;
            }
            Command::EditEventDelay { event_id, delay_ms } => {
                let schedule_id = self.event(event_id)?.schedule_id;
                self.place(event_id, schedule_id, delay_ms)?;
            }
            Command::EditEventContact { event_id, contact_id } => {
                require(self.contacts.contains_key(&contact_id), ErrorCode::NO_CONFIG)?;
                self.event(event_id)?.contact_id = contact_id;
            }
            Command::EditEventPulseWidths { event_id, timing } => {
                self.event(event_id)?.pulse.timing = timing
            }
            Command::EditEventAmplitudes { event_id, amplitudes } => {
                self.event(event_id)?.pulse.amplitudes = amplitudes;
            }
            Command::EditEventShapes { event_id, shapes } => {
                self.event(event_id)?.shapes = listed(shapes)?
            }
            Command::EditEventRatio { event_id, ratio } => self.event(event_id)?.ratio = ratio,
            Command::EditEventEnable { event_id, enabled } => {
                self.event(event_id)?.is_enabled = enabled
            }
            _ => {}
        }
        Ok(())
    }

    fn change_schedule(&mut self, now: Instant, command: &Command) -> Outcome {
        match *command {
            Command::CreateSchedule { schedule_id, duration_ms, sync_signal } => {
                let (period_ms, state) = (duration_ms.get(), ScheduleState::Ready);
                require(period_ms > 0, ErrorCode::DURATION_TOO_SHORT)?;
                let schedule = Schedule { period_ms, sync_signal, state, next_period: now };
                insert(&mut self.schedules, schedule_id, schedule, ErrorCode::SCHEDULE_EXISTS)?;
            }
            Command::DeleteSchedule { schedule_id } => {
                self.schedule(schedule_id)?;
                self.delete_schedules(|id| id == schedule_id);
            }
            Command::SyncGroup { sync_signal } => {
                self.set_state(now, ScheduleState::Active, |_, it| {
                    it.sync_signal == sync_signal && it.state == ScheduleState::Ready
                })
            }
            Command::ChangeGroupState { sync_signal, state } => {
                self.set_state(now, state, |_, it| it.sync_signal == sync_signal);
            }
            Command::ChangeScheduleState { schedule_id, state } => {
                self.schedule(schedule_id)?;
                self.set_state(now, state, |id, _| id == schedule_id);
            }
            Command::ChangeScheduleGroup { schedule_id, sync_signal } => {
                self.schedule(schedule_id)?.sync_signal = sync_signal;
            }
            Command::ChangeScheduleDuration { schedule_id, duration_ms } => {
                self.check_period(schedule_id, duration_ms.into())?;
                self.schedule(schedule_id)?.period_ms = duration_ms.into();
            }
            Command::ResetSchedules => self.rewind(now, |_, _| true),
            _ => {}
        }
        Ok(())
    }

    fn event(&mut self, id: u8) -> Outcome<&mut PulseEvent> {
        self.events.get_mut(&id).ok_or(ErrorCode::NO_EVENT)
    }

    fn schedule(&mut self, id: u8) -> Outcome<&mut Schedule> {
        self.schedules.get_mut(&id).ok_or(ErrorCode::NO_SCHEDULE)
    }

    fn check_period(&self, schedule_id: u8, period_ms: u16) -> Outcome {
        let own = self.events.values().filter(|event| event.schedule_id == Some(schedule_id));
        let least = u16::from(self.schedules.contains_key(&schedule_id));
        let least = own.map(|event| event.delay_ms.into()).fold(least, u16::max);
        require(period_ms >= least, ErrorCode::DURATION_TOO_SHORT)
    }

    fn place(&mut self, event_id: u8, schedule_id: Option<u8>, delay_ms: u8) -> Outcome {
        self.event(event_id)?;
        if let Some(id) = schedule_id {
            require(
                u16::from(delay_ms) <= self.schedule(id)?.period_ms,
                ErrorCode::DELAY_TOO_LONG,
            )?;
            let others = self.events.iter().filter(|(other, _)| **other != event_id);
            let mut neighbours = others.filter(|(_, other)| other.schedule_id == schedule_id);
            let has_room = neighbours.all(|(_, other)| other.delay_ms.abs_diff(delay_ms) >= 2);
            require(has_room, ErrorCode::DELAY_TOO_SHORT)?;
        }
        let event = self.event(event_id)?;
        (event.schedule_id, event.delay_ms, event.due) = (schedule_id, delay_ms, None);
        Ok(())
    }

    fn set_state(
        &mut self,
        now: Instant,
        state: ScheduleState,
        chosen: impl Fn(u8, &Schedule) -> bool,
    ) {
        self.rewind(now, |id, schedule| chosen(id, schedule) && schedule.state != state);
        let schedules = self.schedules.iter_mut().filter(|(id, schedule)| chosen(**id, schedule));
        schedules.for_each(|(_, schedule)| schedule.state = state);
    }

    fn delete_schedules(&mut self, chosen: impl Fn(u8) -> bool) {
        self.schedules.retain(|id, _| !chosen(*id));
        for event in self.events.values_mut() {
            event.schedule_id.take_if(|id| chosen(*id));
        }
    }

    fn clear_all(&mut self) {
        self.events.clear();
        self.schedules.clear();
        self.contacts.clear();
    }
}

fn listed(shapes: Shapes) -> Outcome<Shapes> {
    check_shapes(shapes).map(|()| shapes).or(Err(ErrorCode::NOT_SHAPE))
}
