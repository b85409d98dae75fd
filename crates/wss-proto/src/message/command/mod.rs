//! What the host sends.

pub(crate) mod id;
mod read;
mod write;

use crate::message::fields::{
    Amplitudes, ClearScope, ConfigSelector, EventPulse, ModuleItem, Period, Ratio, Role, Sample,
    ScheduleState, Shapes, Timing, WaveformChunk,
};
use crate::message::raw::UnknownCommand;

/// A message from the host. The names are the specification's, with a variant for each subcommand.
///
/// Each field is checked against its own range only, so that any client's traffic decodes. The
/// rules between fields and between commands are kept by the session.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case"))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[expect(clippy::large_enum_variant, reason = "there is no heap to box an unknown command on")]
#[non_exhaustive]
pub enum Command {
    /// Restarts the unit, which forgets its set-up.
    Reset,
    /// Asks for two bytes back.
    Echo {
        /// Any bytes.
        data: [u8; 2],
    },
    /// Asks for battery and impedance readings. No source gives the reply's layout.
    RequestAnalog {
        /// The specification knows only 1.
        code: u8,
    },
    /// Asks firmware J03 about the unit.
    ModuleQuery {
        /// What to tell.
        item: ModuleItem,
    },
    /// Writes one byte of the unit's settings.
    BoardWriteSetting {
        /// Which byte.
        address: u8,
        /// Its new value.
        value: u8,
    },
    /// Erases the unit's log.
    BoardEraseLog,
    /// Asks for the unit's log. No source gives the reply's layout.
    BoardGetLog,
    /// Loads the settings from the unit's FRAM.
    BoardLoadSettings,
    /// Saves the settings to the unit's FRAM.
    BoardSaveSettings,
    /// Switches stimulation on.
    StartStimulation,
    /// Switches stimulation off.
    StopStimulation,
    /// Sets amplitudes, widths and periods, and restarts the schedules. It has no reply.
    StreamChangeAll {
        /// Raw amplitudes for schedules 1 to 3.
        amplitudes: [u8; 3],
        /// Pulse widths for schedules 1 to 3.
        pw_us: [u8; 3],
        /// Periods for schedules 1 to 3.
        ipi_ms: [u8; 3],
    },
    /// Sets amplitudes and widths. It has no reply.
    StreamChangeNoIpi {
        /// Raw amplitudes for schedules 1 to 3.
        amplitudes: [u8; 3],
        /// Pulse widths for schedules 1 to 3.
        pw_us: [u8; 3],
    },
    /// Sets amplitudes and periods, and restarts the schedules. It has no reply.
    StreamChangeNoPw {
        /// Raw amplitudes for schedules 1 to 3.
        amplitudes: [u8; 3],
        /// Periods for schedules 1 to 3.
        ipi_ms: [u8; 3],
    },
    /// Sets widths and periods, and restarts the schedules. It has no reply.
    StreamChangeNoPa {
        /// Pulse widths for schedules 1 to 3.
        pw_us: [u8; 3],
        /// Periods for schedules 1 to 3.
        ipi_ms: [u8; 3],
    },
    /// Deletes all things of a kind.
    Clear {
        /// Which kind.
        scope: ClearScope,
    },
    /// Asks for a part of the set-up. No source gives the replies' layout.
    RequestConfig {
        /// Which part.
        selector: ConfigSelector,
        /// The contact, event or schedule.
        id: u8,
    },
    /// Says what each output does in each phase of a pulse.
    CreateContactConfig {
        /// The new contact.
        contact_id: u8,
        /// Outputs 0 to 3 in the first phase.
        stim: [Role; 4],
        /// Outputs 0 to 3 in the second phase.
        recharge: [Role; 4],
        /// A bit for each LED to light. Firmware J03 only.
        #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
        leds: Option<u8>,
    },
    /// Deletes a contact that no event uses.
    DeleteContactConfig {
        /// The contact.
        contact_id: u8,
    },
    /// Creates an event: one pulse in each period of the schedule that it is added to.
    CreateEvent {
        /// The new event.
        event_id: u8,
        /// Its time after the start of the period.
        delay_ms: u8,
        /// Where the current flows.
        contact_id: u8,
        /// Its amplitudes and times.
        #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
        pulse: Option<EventPulse>,
        /// Its shapes.
        #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
        shapes: Option<Shapes>,
    },
    /// Deletes an event.
    DeleteEvent {
        /// The event.
        event_id: u8,
    },
    /// Puts an event into a schedule.
    AddEventToSchedule {
        /// The event.
        event_id: u8,
        /// The schedule.
        schedule_id: u8,
    },
    /// Takes an event out of its schedule.
    RemoveEventFromSchedule {
        /// The event.
        event_id: u8,
    },
    /// Moves an event to another schedule.
    MoveEventToSchedule {
        /// The event.
        event_id: u8,
        /// Its new schedule.
        schedule_id: u8,
        /// Its time after the start of that schedule's period.
        delay_ms: u8,
    },
    /// Changes where an event's current flows.
    EditEventContact {
        /// The event.
        event_id: u8,
        /// Its new contact.
        contact_id: u8,
    },
    /// Changes an event's three times.
    EditEventPulseWidths {
        /// The event.
        event_id: u8,
        /// Its new times.
        #[cfg_attr(feature = "serde", serde(flatten))]
        timing: Timing,
    },
    /// Changes an event's amplitudes.
    EditEventAmplitudes {
        /// The event.
        event_id: u8,
        /// Its new amplitudes.
        #[cfg_attr(feature = "serde", serde(flatten))]
        amplitudes: Amplitudes,
    },
    /// Changes an event's shapes.
    EditEventShapes {
        /// The event.
        event_id: u8,
        /// Its new shapes.
        shapes: Shapes,
    },
    /// Changes an event's place in the period.
    EditEventDelay {
        /// The event.
        event_id: u8,
        /// Its time after the start of the period.
        delay_ms: u8,
    },
    /// Changes an event's ratio.
    EditEventRatio {
        /// The event.
        event_id: u8,
        /// Its new ratio.
        ratio: Ratio,
    },
    /// Switches one event on or off.
    EditEventEnable {
        /// The event.
        event_id: u8,
        /// Whether it plays.
        enabled: bool,
    },
    /// Creates a schedule, which plays its events once in each period.
    CreateSchedule {
        /// The new schedule. Stream messages reach schedules 1 to 3.
        schedule_id: u8,
        /// Its period.
        duration_ms: Period,
        /// Its group.
        sync_signal: u8,
    },
    /// Deletes a schedule.
    DeleteSchedule {
        /// The schedule.
        schedule_id: u8,
    },
    /// Makes the ready schedules of a group active, in step.
    SyncGroup {
        /// The group.
        sync_signal: u8,
    },
    /// Sets the state of every schedule in a group.
    ChangeGroupState {
        /// The group.
        sync_signal: u8,
        /// Their new state.
        state: ScheduleState,
    },
    /// Sets a schedule's state.
    ChangeScheduleState {
        /// The schedule.
        schedule_id: u8,
        /// Its new state.
        state: ScheduleState,
    },
    /// Moves a schedule to another group.
    ChangeScheduleGroup {
        /// The schedule.
        schedule_id: u8,
        /// Its new group.
        sync_signal: u8,
    },
    /// Changes a schedule's period.
    ChangeScheduleDuration {
        /// The schedule.
        schedule_id: u8,
        /// Its new period.
        duration_ms: u8,
    },
    /// Resets every schedule.
    ResetSchedules,
    /// Loads a quarter of a custom waveform.
    CustomWaveform {
        /// 0 to 2, for [`Shape::User1`](crate::Shape::User1) to `User3`.
        slot: u8,
        /// Which quarter.
        chunk: WaveformChunk,
        /// Its samples.
        samples: [Sample; 8],
    },
    /// A message id or subcommand that the specification does not list.
    Unknown(UnknownCommand),
}
