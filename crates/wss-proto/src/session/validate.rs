//! Refuses a command before it is sent, if anything that the unit would then hold passes the
//! participant's limits or breaks the device's rules.

use std::time::Duration;

use transport::Instant;
use transport::stimulation::{Limits, OverLimit, Quantity};

use crate::message::calibration::Calibration;
use crate::message::command::Command;
use crate::message::fields::{Amplitudes, Ratio};
use crate::message::pulses::Levels;
use crate::message::rule::BrokenRule;
use crate::message::settings::Firmware;
use crate::message::setup::{EVENT_SPACING_MS, check_circuit, check_shapes};
use crate::session::config::Config;
use crate::session::effects::{configures, empties, may_trigger};
use crate::session::error::Invalid;
use crate::session::inventory::{Inventory, Phase, PulseEvent};
use crate::session::unit::UnitState;

/// No source tells a new event's ratio, so it counts as 1:8, the most unequal that the vendor lists.
const UNSTATED_STRETCH: u8 = 8;
const LAST_WAVEFORM_SLOT: u8 = 2;
const RESTART_ADVICE: &str = "this restarts running schedules, which may add a pulse at once; \
    `set_period_ms` (the command `change_schedule_duration`) changes a period without a restart";

impl UnitState {
    fn validator<'a>(
        &'a self,
        config: &'a Config,
        now: Instant,
        restarts: bool,
    ) -> Result<Validator<'a>, Invalid> {
        let since_restart_us = (now - self.restarted_at).as_micros().max(1) as f64;
        let is_live = self.may_be_running();
        let restarts_hz = if restarts && is_live { 1e6 / since_restart_us } else { 0.0 };
        let calibration = self.calibration()?;
        Ok(Validator { limits: &config.limits, calibration, is_live, restarts_hz })
    }

    /// Refuses `command` unless it is safe on a unit that holds `inventory`, which it then changes.
    pub(super) fn validate(
        &self,
        config: &Config,
        now: Instant,
        inventory: &mut Inventory,
        command: &Command,
    ) -> Result<(), Invalid> {
        check_opt_in(command, config.allow_unchecked)?;
        check_capability(command, self.firmware, self.calibration()?)?;
        let starts = *command == Command::StartStimulation;
        if !starts && !configures(command) {
            return Ok(());
        }
        if inventory.is_uncertain && !empties(command) {
            return Err(Invalid::InDoubt(self.address));
        }
        let mut validator = self.validator(config, now, may_trigger(command))?;
        validator.is_live |= starts || matches!(command, Command::SyncGroup { .. });
        validator.dry_run(inventory, &self.levels, Some(command))
    }

    /// Refuses `levels` unless they are safe with `inventory`, whether or not the unit has carried
    /// `pending` out. Gives the inventory that holds once they are being streamed.
    pub(super) fn validate_levels(
        &self,
        config: &Config,
        now: Instant,
        mut inventory: Inventory,
        levels: &Levels,
        pending: Option<&Command>,
    ) -> Result<Inventory, Invalid> {
        let validator = self.validator(config, now, levels.periods_ms.is_some())?;
        validator.check_levels(levels)?;
        validator.dry_run(&mut inventory, levels, None)?;
        if pending.is_some() {
            validator.dry_run(&mut { inventory }, levels, pending)?;
        }
        Ok(inventory)
    }
}

/// Refuses what needs an opt-in, if there is none.
fn check_opt_in(command: &Command, allow_unchecked: bool) -> Result<(), Invalid> {
    let is_unchecked = match command {
        Command::Unknown(_)
        | Command::BoardWriteSetting { .. }
        | Command::BoardLoadSettings
        | Command::BoardSaveSettings => true,
        Command::CustomWaveform { slot, .. } => *slot > LAST_WAVEFORM_SLOT,
        _ => false,
    };
    if is_unchecked && !allow_unchecked { Err(Invalid::Unchecked) } else { Ok(()) }
}

/// Refuses what this unit cannot do, whatever it holds.
fn check_capability(
    command: &Command,
    firmware: Firmware,
    calibration: &Calibration,
) -> Result<(), BrokenRule> {
    let check_rating = |Amplitudes { standard, recharge }| {
        standard.into_iter().chain(recharge).try_for_each(|raw| calibration.check_rating(raw))
    };
    match *command {
        Command::ModuleQuery { .. } | Command::CreateContactConfig { leds: Some(_), .. }
            if firmware == Firmware::H03 =>
        {
            Err(BrokenRule::NeedsJ03)
        }
        Command::CreateContactConfig { contact_id, stim, recharge, .. } => {
            check_circuit(contact_id, stim).and(check_circuit(contact_id, recharge))
        }
        Command::CreateEvent { pulse, shapes, .. } => {
            pulse.map_or(Ok(()), |pulse| check_rating(pulse.amplitudes))?;
            shapes.map_or(Ok(()), check_shapes)
        }
        Command::EditEventAmplitudes { amplitudes, .. } => check_rating(amplitudes),
        Command::EditEventShapes { shapes, .. } => check_shapes(shapes),
        _ => Ok(()),
    }
}

/// What a unit's inventory is checked against.
struct Validator<'a> {
    limits: &'a Limits,
    calibration: &'a Calibration,
    /// The schedules play, or are about to, so nothing in them may be left unstated.
    is_live: bool,
    /// How often running schedules are restarted. Each restart may add a pulse to every event.
    restarts_hz: f64,
}

impl Validator<'_> {
    /// Checks each state that a unit can pass through when frames with `levels` arrive before and
    /// after `command`, and leaves the last in `inventory`.
    fn dry_run(
        &self,
        inventory: &mut Inventory,
        levels: &Levels,
        command: Option<&Command>,
    ) -> Result<(), Invalid> {
        inventory.stream(levels, self.calibration);
        if let Some(command) = command {
            inventory.apply(command, self.calibration)?;
            inventory.stream(levels, self.calibration);
        }
        inventory.events.iter().try_for_each(|(id, event)| self.check_event(inventory, *id, event))
    }

    /// Checks streamed values by themselves, whether or not a schedule takes them.
    fn check_levels(&self, levels: &Levels) -> Result<(), Invalid> {
        let amplitudes = levels.amplitudes.unwrap_or_default();
        for (amplitude, width_us) in
            amplitudes.into_iter().zip(levels.widths_us.unwrap_or_default())
        {
            self.calibration.check_rating(amplitude)?;
            self.limits.check_phase(self.calibration.current_ma(amplitude), width_us.into())?;
        }
        Ok(())
    }

    fn check_event(
        &self,
        inventory: &Inventory,
        id: u8,
        event: &PulseEvent,
    ) -> Result<(), Invalid> {
        let parallel = inventory.contacts.get(event.contact_id)?.parallel;
        let [standard, recharge] = event.phases;
        self.check_phase(standard, parallel, event.ratio.map_or(1, Ratio::stretch))?;
        self.check_phase(recharge, parallel, 1)?;
        let Some(schedule_id) = event.schedule_id else { return Ok(()) };
        check_place(inventory, id, event, schedule_id)?;
        self.limits.check(Quantity::Rate, rate_hz(inventory, event, 0.0)?)?;
        if self.restarts_hz > 0.0 {
            let with_restarts = rate_hz(inventory, event, self.restarts_hz)?;
            self.limits
                .check(Quantity::Rate, with_restarts)
                .map_err(|it| it.because(RESTART_ADVICE))?;
        }
        match (self.is_live, event.has_amplitudes && event.has_widths, event.ratio) {
            (true, false, _) => Err(Invalid::UnstatedPulse(id)),
            (true, true, None) => self
                .check_phase(standard, parallel, UNSTATED_STRETCH)
                .map_err(|over| Invalid::UnstatedRatio(id, over)),
            _ => Ok(()),
        }
    }

    fn check_phase(&self, phase: Phase, parallel: u8, stretch: u8) -> Result<(), OverLimit> {
        let (parallel, stretch) = (f64::from(parallel), f64::from(stretch));
        self.limits.check(Quantity::Current, phase.current_ma * parallel)?;
        self.limits.check(Quantity::PulseWidth, f64::from(phase.width_us) * stretch)?;
        self.limits.check(Quantity::Charge, phase.charge_nc * parallel * stretch)
    }
}

/// The pulses a second of all events that use the outputs of `event`.
fn rate_hz(inventory: &Inventory, event: &PulseEvent, restarts_hz: f64) -> Result<f64, BrokenRule> {
    let schedules = same_channel(inventory, event).filter_map(|other| other.schedule_id);
    schedules
        .map(|id| Ok(1000.0 / f64::from(inventory.schedules.get(id)?.period_ms) + restarts_hz))
        .sum()
}

/// The scheduled events that use the outputs of `event`, itself included.
fn same_channel<'a>(
    inventory: &'a Inventory,
    event: &PulseEvent,
) -> impl Iterator<Item = &'a PulseEvent> {
    let outputs =
        |event: &PulseEvent| inventory.contacts.get(event.contact_id).map(|it| it.outputs);
    let own = outputs(event);
    inventory.scheduled().map(|(_, other)| other).filter(move |other| outputs(other) == own)
}

/// Refuses an event that lies beyond its period, or too close to another of its schedule.
fn check_place(
    inventory: &Inventory,
    id: u8,
    event: &PulseEvent,
    schedule_id: u8,
) -> Result<(), BrokenRule> {
    if u16::from(event.delay_ms) > inventory.schedules.get(schedule_id)?.period_ms {
        return Err(BrokenRule::BeyondPeriod(id));
    }
    let too_close = inventory.events.iter().find(|(other_id, other)| {
        let is_neighbour = *other_id != id && other.schedule_id == event.schedule_id;
        is_neighbour && other.delay_ms.abs_diff(event.delay_ms) < EVENT_SPACING_MS
    });
    too_close.map_or(Ok(()), |(other_id, _)| Err(BrokenRule::TooClose(id, *other_id)))
}

/// How long after a stop a start must wait, so that the two runs together keep the rate limit.
/// For an inventory that has been validated, it is no longer than its longest period.
pub(super) fn rest(inventory: &Inventory, limits: &Limits) -> Duration {
    let pulses = inventory.scheduled().map(|(_, event)| same_channel(inventory, event).count());
    let seconds = pulses.max().unwrap_or(0) as f64 / limits.get(Quantity::Rate);
    Duration::try_from_secs_f64(seconds).unwrap_or_default()
}
