//! Commands to their ids and data bytes.

use transport::List;

use super::id::*;
use crate::*;

/// The data of a listed command. The longest is a Create Event with everything.
#[derive(Default)]
struct Data(List<u8, 19>);

impl Data {
    #[inline]
    fn put<const N: usize>(&mut self, bytes: [u8; N]) -> &mut Self {
        self.0.extend_from_slice(&bytes).expect("every listed command fits");
        self
    }

    fn amplitudes(&mut self, amplitudes: Amplitudes) -> &mut Self {
        self.put(amplitudes.standard).put(amplitudes.recharge)
    }

    fn timing(&mut self, timing: Timing) -> &mut Self {
        let times = [timing.standard_pw_us.get(), timing.ipd_us.get(), timing.recharge_pw_us.get()];
        match times.map(u16::to_be_bytes) {
            [[0, standard], [0, ipd], [0, recharge]] => self.put([standard, ipd, recharge]),
            [standard, ipd, recharge] => self.put(standard).put(ipd).put(recharge),
        }
    }

    fn shapes(&mut self, shapes: Shapes) -> &mut Self {
        self.put([shapes.standard.code(), shapes.recharge.code()])
    }
}

fn pack(roles: [Role; 4]) -> u8 {
    roles.iter().rev().fold(0, |packed, role| packed * 4 + role.code())
}

impl Command {
    /// The message id, by which [`Ack`] and [`Reply::Error`] name the command.
    #[inline]
    pub fn id(&self) -> u8 {
        use Command::*;
        match self {
            Reset => RESET,
            Echo { .. } => ECHO,
            RequestAnalog { .. } => REQUEST_ANALOG,
            ModuleQuery { .. } => MODULE_QUERY,
            BoardWriteSetting { .. }
            | BoardEraseLog
            | BoardGetLog
            | BoardLoadSettings
            | BoardSaveSettings => BOARD,
            StartStimulation | StopStimulation => SWITCH,
            StreamChangeAll { .. } => STREAM_ALL,
            StreamChangeNoIpi { .. } => STREAM_NO_IPI,
            StreamChangeNoPw { .. } => STREAM_NO_PW,
            StreamChangeNoPa { .. } => STREAM_NO_PA,
            Clear { .. } => CLEAR,
            RequestConfig { .. } => REQUEST_CONFIG,
            CreateContactConfig { .. } => CREATE_CONTACT,
            DeleteContactConfig { .. } => DELETE_CONTACT,
            CreateEvent { .. } => CREATE_EVENT,
            DeleteEvent { .. } => DELETE_EVENT,
            AddEventToSchedule { .. } => ADD_EVENT,
            RemoveEventFromSchedule { .. } => REMOVE_EVENT,
            MoveEventToSchedule { .. } => MOVE_EVENT,
            EditEventContact { .. }
            | EditEventPulseWidths { .. }
            | EditEventAmplitudes { .. }
            | EditEventShapes { .. }
            | EditEventDelay { .. }
            | EditEventRatio { .. }
            | EditEventEnable { .. } => EDIT_EVENT,
            CreateSchedule { .. } => CREATE_SCHEDULE,
            DeleteSchedule { .. } => DELETE_SCHEDULE,
            SyncGroup { .. } => SYNC_GROUP,
            ChangeGroupState { .. } => CHANGE_GROUP,
            ChangeScheduleState { .. }
            | ChangeScheduleGroup { .. }
            | ChangeScheduleDuration { .. } => CHANGE_SCHEDULE,
            ResetSchedules => RESET_SCHEDULES,
            CustomWaveform { .. } => WAVEFORM,
            Unknown(unknown) => unknown.id(),
        }
    }

    #[inline]
    pub(crate) fn with_data<T>(&self, take: impl FnOnce(&[u8]) -> T) -> T {
        let mut listed = Data::default();
        take(match self {
            Self::Unknown(unknown) => unknown.data(),
            _ => &self.write(&mut listed).0,
        })
    }

    #[inline]
    fn write<'a>(&self, out: &'a mut Data) -> &'a mut Data {
        use Command::*;
        match *self {
            Reset | ResetSchedules | Unknown(_) => out,
            Echo { data } => out.put(data),
            RequestAnalog { code } => out.put([code]),
            ModuleQuery { item } => out.put([item.code()]),
            BoardWriteSetting { address, value } => out.put([0x03, address, value]),
            BoardEraseLog => out.put([0x04]),
            BoardGetLog => out.put([0x05]),
            BoardLoadSettings => out.put([0x0a]),
            BoardSaveSettings => out.put([0x0b]),
            StartStimulation => out.put([0x03]),
            StopStimulation => out.put([0x04]),
            StreamChangeAll { amplitudes, pw_us, ipi_ms } => {
                out.put(amplitudes).put(pw_us).put(ipi_ms)
            }
            StreamChangeNoIpi { amplitudes, pw_us } => out.put(amplitudes).put(pw_us).put([0; 3]),
            StreamChangeNoPw { amplitudes, ipi_ms } => out.put(amplitudes).put([0; 3]).put(ipi_ms),
            StreamChangeNoPa { pw_us, ipi_ms } => out.put([0; 3]).put(pw_us).put(ipi_ms),
            Clear { scope } => out.put([scope.code()]),
            RequestConfig { selector, id } => out.put(selector.code().to_be_bytes()).put([id]),
            CreateContactConfig { contact_id, stim, recharge, leds } => {
                let out = out.put([contact_id, pack(stim), pack(recharge)]);
                leds.into_iter().fold(out, |out, leds| out.put([leds]))
            }
            DeleteContactConfig { contact_id } => out.put([contact_id]),
            CreateEvent { event_id, delay_ms, contact_id, pulse, shapes } => {
                out.put([event_id, delay_ms, contact_id]);
                if let Some(pulse) = pulse {
                    out.amplitudes(pulse.amplitudes).timing(pulse.timing);
                }
                shapes.into_iter().fold(out, Data::shapes)
            }
            DeleteEvent { event_id } | RemoveEventFromSchedule { event_id } => out.put([event_id]),
            AddEventToSchedule { event_id, schedule_id } => out.put([event_id, schedule_id]),
            MoveEventToSchedule { event_id, schedule_id, delay_ms } => {
                out.put([event_id, schedule_id, delay_ms])
            }
            EditEventContact { event_id, contact_id } => out.put([event_id, 0x01, contact_id]),
            EditEventPulseWidths { event_id, timing } => out.put([event_id, 0x02]).timing(timing),
            EditEventAmplitudes { event_id, amplitudes } => {
                out.put([event_id, 0x04]).amplitudes(amplitudes)
            }
            EditEventShapes { event_id, shapes } => out.put([event_id, 0x05]).shapes(shapes),
            EditEventDelay { event_id, delay_ms } => out.put([event_id, 0x06, delay_ms]),
            EditEventRatio { event_id, ratio } => out.put([event_id, 0x07, ratio.get()]),
            EditEventEnable { event_id, enabled } => out.put([event_id, 0x08, enabled.into()]),
            CreateSchedule { schedule_id, duration_ms, sync_signal } => {
                out.put([schedule_id]).put(duration_ms.get().to_be_bytes()).put([sync_signal])
            }
            DeleteSchedule { schedule_id } => out.put([schedule_id]),
            SyncGroup { sync_signal } => out.put([sync_signal]),
            ChangeGroupState { sync_signal, state } => out.put([sync_signal, state.code()]),
            ChangeScheduleState { schedule_id, state } => {
                out.put([0x01, schedule_id, state.code()])
            }
            ChangeScheduleGroup { schedule_id, sync_signal } => {
                out.put([0x02, schedule_id, sync_signal])
            }
            ChangeScheduleDuration { schedule_id, duration_ms } => {
                out.put([0x03, schedule_id, duration_ms])
            }
            CustomWaveform { slot, chunk, samples } => {
                let out = out.put([slot, chunk.get()]);
                samples.iter().fold(out, |out, sample| out.put(sample.get().to_be_bytes()))
            }
        }
    }
}
