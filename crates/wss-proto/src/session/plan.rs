//! Turns a call into the commands that carry it out.

use transport::Instant;

use crate::message::command::Command;
use crate::message::fields::{
    Amplitudes, ClearScope, EventPulse, ModuleItem, Period, Role, Timing, WaveformChunk,
};
use crate::message::pulses::Levels;
use crate::message::settings::Firmware;
use crate::message::setup::{ChannelSetup, Edit, Setup, position};
use crate::message::waveform::Waveform;
use crate::session::Session;
use crate::session::channels::locate;
use crate::session::effects::is_query;
use crate::session::error::Invalid;
use crate::session::inventory::Inventory;
use crate::session::request::Request;
use crate::session::unit::{Switch, UnitState};

/// The sync group of a set-up's schedules, as in the vendor's set-up.
const GROUP: u8 = 0xaa;
pub(super) const SYNC: Command = Command::SyncGroup { sync_signal: GROUP };
pub(super) const SETTINGS: Command = Command::ModuleQuery { item: ModuleItem::Settings };

/// One command of an operation.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    /// The unit's position; `None` for a true broadcast.
    pub(super) unit: Option<usize>,
    pub(super) command: Command,
    /// For a step of an upload: where that upload's Clear stands in the plan.
    pub(super) upload_begins: Option<usize>,
    /// The set-up that holds once this step is acknowledged.
    pub(super) completes: Option<Setup>,
}

impl Step {
    pub(super) fn new(unit: Option<usize>, command: Command) -> Self {
        Self { unit, command, upload_begins: None, completes: None }
    }
}

impl Session {
    /// Fills `steps`, and validates all of them in a dry run before the first is sent.
    pub(super) fn plan(&mut self, now: Instant, request: &Request) -> Result<(), Invalid> {
        self.steps.clear();
        let target = match *request {
            Request::SetUp(target, _)
            | Request::Start(target)
            | Request::Edit(target, ..)
            | Request::LoadWaveform(target, _)
            | Request::Send(target, _) => target,
            Request::UpdateWithPeriod { channel, .. } => self.units[locate(channel).0].address,
            _ => self.config.broadcast,
        };
        let positions = self.targets(target)?;
        for position in positions.clone() {
            let unit = &self.units[position];
            Planner { steps: &mut self.steps, position, unit }.add(request)?;
        }
        if let (Request::Resume, Some(onset)) = (request, self.patterns.onset) {
            let starting = positions.clone().filter_map(|at| Some((at, onset.levels[at]?)));
            for (position, levels) in starting.clone() {
                let unit = &self.units[position];
                let setup = unit.setup.ok_or(Invalid::NoSetup(unit.address))?;
                Planner { steps: &mut self.steps, position, unit }.upload(setup, levels)?;
            }
            for command in [SYNC, Command::StartStimulation] {
                self.steps.extend(starting.clone().map(|(at, _)| Step::new(Some(at), command)));
            }
        }
        if let Request::Start(_) = request {
            let ready = positions.clone().filter(|at| Planner::can_start(&self.units[*at]));
            ready.clone().next().ok_or(Invalid::NoSetup(target))?;
            let stopped = ready.filter(|at| self.units[*at].switch != Switch::On);
            self.steps.extend(stopped.map(|at| Step::new(Some(at), Command::StartStimulation)));
        }
        for position in positions.filter(|_| *request != Request::Connect) {
            let unit = &self.units[position];
            let mut inventory = unit.inventory;
            for step in self.steps.iter().filter(|step| step.unit == Some(position)) {
                let command = command_for(request, step, unit)?;
                unit.validate(&self.config, now, &mut inventory, &command)?;
            }
        }
        if let Request::Send(_, command) = request
            && target == self.config.broadcast
            && is_query(command)
        {
            self.steps.clear();
            self.steps.push(Step::new(None, *command));
        }
        Ok(())
    }
}

impl UnitState {
    /// What the unit would hold after an upload of its set-up.
    pub(super) fn uploaded_inventory(&self) -> Result<Inventory, Invalid> {
        let (mut steps, mut inventory) = (Vec::new(), Inventory::default());
        if let Some(setup) = self.setup {
            Planner { steps: &mut steps, position: 0, unit: self }
                .upload(setup, Levels::default())?;
        }
        for step in steps {
            inventory.apply(&step.command, self.calibration()?)?;
        }
        Ok(inventory)
    }
}

/// Adds one unit's steps to a plan.
struct Planner<'a> {
    steps: &'a mut Vec<Step>,
    position: usize,
    unit: &'a UnitState,
}

impl Planner<'_> {
    fn add(&mut self, request: &Request) -> Result<(), Invalid> {
        match *request {
            Request::Connect => self.connect(),
            Request::SetUp(..) if self.unit.may_be_running() => {
                return Err(Invalid::Running(self.unit.address));
            }
            Request::SetUp(_, setup) => self.upload(setup, Levels::default())?,
            Request::Start(_) => self.prepare_start()?,
            Request::Edit(_, channel, edit) => self.edit(channel, edit)?,
            Request::UpdateWithPeriod { channel, period_ms, .. } => {
                let (_, number) = locate(channel);
                let held = self.unit.setup.and_then(|setup| setup.channel(number).ok());
                if held.is_none_or(|held| held.period_ms != period_ms.into()) {
                    self.edit(number, Edit::PeriodMs(period_ms))?;
                }
            }
            Request::LoadWaveform(_, Waveform { slot, chunks }) => {
                for (number, samples) in (0..).zip(chunks) {
                    let chunk = WaveformChunk::new(number)?;
                    self.push(Command::CustomWaveform { slot, chunk, samples });
                }
            }
            Request::Send(_, command) => self.push(command),
            _ => {}
        }
        Ok(())
    }

    /// Whether `unit` may hold anything that a start would play.
    fn can_start(unit: &UnitState) -> bool {
        let inventory = &unit.inventory;
        unit.setup.is_some() || inventory.is_uncertain || inventory.scheduled().next().is_some()
    }

    fn push(&mut self, command: Command) {
        self.steps.push(Step::new(Some(self.position), command));
    }

    fn complete(&mut self, setup: Setup) {
        self.steps.last_mut().into_iter().for_each(|step| step.completes = Some(setup));
    }

    fn connect(&mut self) {
        // The first stop may have been confirmed by a late reply to an earlier program.
        self.push(Command::StopStimulation);
        self.push(Command::Clear { scope: ClearScope::All });
        if self.unit.firmware == Firmware::J03 {
            // The range is read twice: one bit means 7.2 times the current, and the checksum is weak.
            self.push(SETTINGS);
            self.push(SETTINGS);
        }
    }

    /// Replaces all that the unit holds by `setup`, with any values of `levels` in place of its
    /// pulses. The sync is left to the start, in case it makes a unit play.
    fn upload(&mut self, setup: Setup, levels: Levels) -> Result<(), Invalid> {
        let begins = self.steps.len();
        self.push(Command::Clear { scope: ClearScope::All });
        if self.unit.firmware == Firmware::J03 {
            // The vendor's rules ask for this query between a clear and the first event.
            self.push(SETTINGS);
        }
        for (id, delay_ms, channel) in setup.channels() {
            let duration_ms = Period::new(channel.period_ms)?;
            self.push(Command::CreateSchedule { schedule_id: id, duration_ms, sync_signal: GROUP });
            let has_leds = self.unit.firmware == Firmware::J03 || channel.leds != 0;
            self.push(Command::CreateContactConfig {
                contact_id: id,
                stim: channel.outputs,
                recharge: channel.outputs.map(reversed),
                leds: has_leds.then_some(channel.leds),
            });
            let pulse = Some(self.event_pulse(id, &channel, levels)?);
            let shapes = Some(channel.shapes);
            self.push(Command::CreateEvent {
                event_id: id,
                delay_ms,
                contact_id: id,
                pulse,
                shapes,
            });
            self.push(Command::EditEventRatio { event_id: id, ratio: channel.ratio });
            self.push(Command::AddEventToSchedule { event_id: id, schedule_id: id });
        }
        self.steps[begins..].iter_mut().for_each(|step| step.upload_begins = Some(begins));
        self.complete(setup);
        Ok(())
    }

    fn event_pulse(
        &self,
        id: u8,
        channel: &ChannelSetup,
        levels: Levels,
    ) -> Result<EventPulse, Invalid> {
        let (at, own_amplitude) =
            (position(id)?, self.unit.calibration()?.amplitude(channel.current_ma)?);
        let amplitude = levels.amplitudes.map_or(own_amplitude, |all| all[at]);
        let width_us = levels.widths_us.map_or(channel.pulse_width_us, |all| all[at].into());
        let used = channel.outputs.map(|role| if role == Role::Unused { 0 } else { amplitude });
        Ok(EventPulse {
            amplitudes: Amplitudes { standard: used, recharge: used },
            timing: Timing::new(width_us, channel.ipd_us, width_us)?,
        })
    }

    /// Adds the steps before the start command. A stop's zeros are not acknowledged, so the unit
    /// may still hold the last streamed values, which are overwritten first.
    fn prepare_start(&mut self) -> Result<(), Invalid> {
        let unit = self.unit;
        if unit.switch == Switch::On || !Self::can_start(unit) {
            return Ok(());
        }
        match unit.setup {
            Some(setup) if unit.is_stale => self.upload(setup, Levels::default())?,
            _ => {
                for (id, _) in unit.inventory.events.iter().filter(|(_, event)| event.is_zeroed) {
                    let amplitudes = Amplitudes::default();
                    self.push(Command::EditEventAmplitudes { event_id: *id, amplitudes });
                }
            }
        }
        if unit.needs_sync || unit.setup.is_some() {
            self.push(SYNC);
        }
        Ok(())
    }

    fn edit(&mut self, id: u8, edit: Edit) -> Result<(), Invalid> {
        let before = self.unit.setup.ok_or(Invalid::NoSetup(self.unit.address))?;
        let after = before.edited(id, edit)?;
        // The unit may still hold streamed values, and the next start would upload anyway.
        if self.unit.is_stale && !self.unit.may_be_running() {
            return self.upload(after, Levels::default());
        }
        let EventPulse { amplitudes, timing } =
            self.event_pulse(id, &after.channel(id)?, Levels::default())?;
        let widths = Command::EditEventPulseWidths { event_id: id, timing };
        match edit {
            Edit::Pulse(pulse) => {
                let mut both = [widths, Command::EditEventAmplitudes { event_id: id, amplitudes }];
                // Between the two, no pulse may be stronger than both the old and the new one.
                if pulse.current_ma < before.channel(id)?.current_ma {
                    both.reverse();
                }
                both.into_iter().for_each(|command| self.push(command));
            }
            Edit::PeriodMs(duration_ms) => {
                self.push(Command::ChangeScheduleDuration { schedule_id: id, duration_ms });
            }
            Edit::IpdUs(_) => self.push(widths),
            Edit::Shapes(shapes) => self.push(Command::EditEventShapes { event_id: id, shapes }),
        }
        self.complete(after);
        Ok(())
    }
}

fn reversed(role: Role) -> Role {
    match role {
        Role::Unused => Role::Unused,
        Role::Source => Role::Sink,
        Role::Sink => Role::Source,
    }
}

/// The command for `step` of `request`, given what is being streamed by now. An edit that the
/// next stream frame would undo is refused.
pub(super) fn command_for(
    request: &Request,
    step: &Step,
    unit: &UnitState,
) -> Result<Command, Invalid> {
    let is_streamed = |event_id| {
        let event = unit.inventory.events.get(event_id);
        unit.levels.has_frame() && event.is_ok_and(|it| matches!(it.schedule_id, Some(1..=3)))
    };
    match (step.command, request, unit.levels.widths_us) {
        // The inter-phase delay shares a command with the widths, which must stay as they are.
        (
            Command::EditEventPulseWidths { event_id, timing },
            Request::Edit(_, _, Edit::IpdUs(_)),
            Some(widths_us),
        ) => {
            let width_us = widths_us[position(event_id)?].into();
            let timing = Timing::new(width_us, timing.ipd_us.get(), width_us)?;
            Ok(Command::EditEventPulseWidths { event_id, timing })
        }
        (
            Command::EditEventPulseWidths { event_id, .. }
            | Command::EditEventAmplitudes { event_id, .. },
            ..,
        ) if is_streamed(event_id) => Err(Invalid::Streaming(unit.address)),
        (command, ..) => Ok(command),
    }
}
