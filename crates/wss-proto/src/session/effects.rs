//! What can be said of a command by itself: what it does, whether it may be sent twice, and whether
//! it may be sent at all.

use crate::message::calibration::Calibration;
use crate::message::command::Command;
use crate::message::command::id::{CLEAR, RESET_SCHEDULES};
use crate::message::fields::{Amplitudes, ScheduleState};
use crate::message::rule::BrokenRule;
use crate::message::settings::Firmware;
use crate::message::setup::{check_circuit, check_shapes};
use crate::session::error::Invalid;

const LAST_WAVEFORM_SLOT: u8 = 2;

/// It changes nothing, so it is allowed after a fault and may be broadcast.
pub(super) fn is_query(command: &Command) -> bool {
    matches!(
        command,
        Command::Echo { .. }
            | Command::RequestAnalog { .. }
            | Command::ModuleQuery { .. }
            | Command::RequestConfig { .. }
            | Command::BoardGetLog
    )
}

/// It changes contacts, events or schedules.
pub(super) fn configures(command: &Command) -> bool {
    match command {
        Command::Reset => true,
        Command::RequestConfig { .. } | Command::Unknown(_) => false,
        _ => matches!(command.id(), CLEAR..=RESET_SCHEDULES),
    }
}

/// It may make schedules play, or bring the next pulse of a running one forward.
pub(super) fn may_trigger(command: &Command) -> bool {
    matches!(
        command,
        Command::SyncGroup { .. }
            | Command::ChangeGroupState { state: ScheduleState::Active, .. }
            | Command::ChangeScheduleState { state: ScheduleState::Active, .. }
            | Command::ResetSchedules
            | Command::AddEventToSchedule { .. }
            | Command::MoveEventToSchedule { .. }
            | Command::EditEventDelay { .. }
    )
}

/// It does no harm if it is carried out twice.
pub(super) fn may_repeat(command: &Command, is_running: bool) -> bool {
    match command {
        Command::Reset
        | Command::Unknown(_)
        | Command::CreateContactConfig { .. }
        | Command::DeleteContactConfig { .. }
        | Command::CreateEvent { .. }
        | Command::DeleteEvent { .. }
        | Command::AddEventToSchedule { .. }
        | Command::RemoveEventFromSchedule { .. }
        | Command::MoveEventToSchedule { .. }
        | Command::CreateSchedule { .. }
        | Command::DeleteSchedule { .. } => false,
        _ => !(is_running && may_trigger(command)),
    }
}

/// Refuses what needs an opt-in, if there is none.
pub(super) fn check_opt_in(command: &Command, allow_unchecked: bool) -> Result<(), Invalid> {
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
pub(super) fn check_command(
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
