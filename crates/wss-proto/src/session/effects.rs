//! What kind of effect a command has, whatever the unit holds.

use crate::message::command::Command;
use crate::message::command::id::{CLEAR, RESET_SCHEDULES};
use crate::message::fields::{ClearScope, ScheduleState};

/// Whether `command` changes nothing. Such a one is allowed after a fault, and may be broadcast.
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

/// Whether `command` changes contacts, events or schedules.
pub(super) fn configures(command: &Command) -> bool {
    match command {
        Command::Reset => true,
        Command::RequestConfig { .. } | Command::Unknown(_) => false,
        _ => matches!(command.id(), CLEAR..=RESET_SCHEDULES),
    }
}

/// Whether `command` may make schedules play, or bring the next pulse of a running one forward.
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

/// Whether `command` does no harm if it is carried out twice.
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

/// Whether the unit holds nothing after `command`.
pub(super) fn empties(command: &Command) -> bool {
    matches!(command, Command::Reset | Command::Clear { scope: ClearScope::All })
}
