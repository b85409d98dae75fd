//! Holds all that a unit would have against the participant's limits and the device's rules.

use std::time::Duration;

use transport::stimulation::{Limits, OverLimit, Quantity};

use crate::message::calibration::Calibration;
use crate::message::command::Command;
use crate::message::fields::Ratio;
use crate::message::rule::BrokenRule;
use crate::message::setup::EVENT_SPACING_MS;
use crate::session::error::Invalid;
use crate::session::inventory::{Inventory, Phase, Pulsing};
use crate::session::stream::Levels;

/// No source tells a new event's ratio, so it counts as 1:8, the most unequal that the vendor lists.
const UNSTATED_STRETCH: u8 = 8;
const RESTART_ADVICE: &str = "this restarts running schedules, which may add a pulse at once; \
    `set_period_ms` (the command `change_schedule_duration`) changes a period without a restart";

#[derive(Clone, Copy)]
pub(super) struct Judge<'a> {
    pub(super) limits: &'a Limits,
    pub(super) calibration: &'a Calibration,
    /// The schedules play, or are about to, so nothing in them may be left unstated.
    pub(super) is_live: bool,
    /// How often running schedules are restarted. Each restart may add a pulse to every event.
    pub(super) restarts_hz: f64,
}

impl Judge<'_> {
    /// Judges each state that a unit can pass through when frames with `levels` arrive before and
    /// after `command`, and leaves the last in `inventory`.
    pub(super) fn rehearse(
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

    /// Judges streamed values by themselves, whether or not a schedule takes them.
    pub(super) fn check_levels(&self, levels: &Levels) -> Result<(), Invalid> {
        let amplitudes = levels.amplitudes.unwrap_or_default();
        for (amplitude, width_us) in
            amplitudes.into_iter().zip(levels.widths_us.unwrap_or_default())
        {
            self.calibration.check_rating(amplitude)?;
            self.limits.check_phase(self.calibration.current_ma(amplitude), width_us.into())?;
        }
        Ok(())
    }

    fn check_event(&self, inventory: &Inventory, id: u8, event: &Pulsing) -> Result<(), Invalid> {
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
fn rate_hz(inventory: &Inventory, event: &Pulsing, restarts_hz: f64) -> Result<f64, BrokenRule> {
    let schedules = same_channel(inventory, event).filter_map(|other| other.schedule_id);
    schedules
        .map(|id| Ok(1000.0 / f64::from(inventory.schedules.get(id)?.period_ms) + restarts_hz))
        .sum()
}

fn same_channel<'a>(
    inventory: &'a Inventory,
    event: &Pulsing,
) -> impl Iterator<Item = &'a Pulsing> {
    let outputs = |event: &Pulsing| inventory.contacts.get(event.contact_id).map(|it| it.outputs);
    let own = outputs(event);
    inventory.scheduled().map(|(_, other)| other).filter(move |other| outputs(other) == own)
}

fn check_place(
    inventory: &Inventory,
    id: u8,
    event: &Pulsing,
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
/// For an inventory that has been judged, it is no longer than its longest period.
pub(super) fn rest(inventory: &Inventory, limits: &Limits) -> Duration {
    let pulses = inventory.scheduled().map(|(_, event)| same_channel(inventory, event).count());
    let seconds = pulses.max().unwrap_or(0) as f64 / limits.get(Quantity::Rate);
    Duration::try_from_secs_f64(seconds).unwrap_or_default()
}
