//! What can be said of a command by itself: what it does, whether it may be sent twice, and whether
//! it may be sent at all.

use crate::Command::*;
use crate::command::id::{CLEAR, RESET_SCHEDULES};
use crate::setup::{check_circuit, check_shapes};
use crate::*;

const LAST_WAVEFORM_SLOT: u8 = 2;

/// It changes nothing, so it is allowed after a fault and may be broadcast.
pub(super) fn is_query(command: &Command) -> bool {
    matches!(
        command,
        Echo { .. }
            | RequestAnalog { .. }
            | ModuleQuery { .. }
            | RequestConfig { .. }
            | BoardGetLog
    )
}

/// It changes contacts, events or schedules.
pub(super) fn configures(command: &Command) -> bool {
    match command {
        Reset => true,
        RequestConfig { .. } | Unknown(_) => false,
        _ => matches!(command.id(), CLEAR..=RESET_SCHEDULES),
    }
}

/// It may make schedules play, or bring the next pulse of a running one forward.
pub(super) fn may_trigger(command: &Command) -> bool {
    matches!(
        command,
        SyncGroup { .. }
            | ChangeGroupState { state: ScheduleState::Active, .. }
            | ChangeScheduleState { state: ScheduleState::Active, .. }
            | ResetSchedules
            | AddEventToSchedule { .. }
            | MoveEventToSchedule { .. }
            | EditEventDelay { .. }
    )
}

/// It does no harm if it is carried out twice.
pub(super) fn may_repeat(command: &Command, is_running: bool) -> bool {
    match command {
        Reset
        | Unknown(_)
        | CreateContactConfig { .. }
        | DeleteContactConfig { .. }
        | CreateEvent { .. }
        | DeleteEvent { .. }
        | AddEventToSchedule { .. }
        | RemoveEventFromSchedule { .. }
        | MoveEventToSchedule { .. }
        | CreateSchedule { .. }
        | DeleteSchedule { .. } => false,
        _ => !(is_running && may_trigger(command)),
    }
}

/// Refuses what needs an opt-in, if there is none.
pub(super) fn check_opt_in(command: &Command, allow_unchecked: bool) -> Result<(), Invalid> {
    let is_unchecked = match command {
        Unknown(_) | BoardWriteSetting { .. } | BoardLoadSettings | BoardSaveSettings => true,
        CustomWaveform { slot, .. } => *slot > LAST_WAVEFORM_SLOT,
        _ => false,
    };
    if is_unchecked && !allow_unchecked { Err(Invalid::Unchecked) } else { Ok(()) }
}

/// Refuses what this unit cannot do, whatever it holds.
pub(super) fn check_command(
    command: &Command,
    firmware: Firmware,
    calibration: &Calibration,
) -> Result<(), BrokenRule> {
    let check_rating = |Amplitudes { standard, recharge }| {
        standard.into_iter().chain(recharge).try_for_each(|raw| calibration.check_rating(raw))
    };
    match *command {
        ModuleQuery { .. } | CreateContactConfig { leds: Some(_), .. }
            if firmware == Firmware::H03 =>
        {
            Err(BrokenRule::NeedsJ03)
        }
        CreateContactConfig { contact_id, stim, recharge, .. } => {
            check_circuit(contact_id, stim).and(check_circuit(contact_id, recharge))
        }
        CreateEvent { pulse, shapes, .. } => {
            pulse.map_or(Ok(()), |pulse| check_rating(pulse.amplitudes))?;
            shapes.map_or(Ok(()), check_shapes)
        }
        EditEventAmplitudes { amplitudes, .. } => check_rating(amplitudes),
        EditEventShapes { shapes, .. } => check_shapes(shapes),
        _ => Ok(()),
    }
}
