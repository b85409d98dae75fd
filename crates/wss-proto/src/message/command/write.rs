//! Commands to their ids and data bytes.

use transport::List;

use crate::message::command::Command;
use crate::message::command::id::{
    ADD_EVENT, BOARD, CHANGE_GROUP, CHANGE_SCHEDULE, CLEAR, CREATE_CONTACT, CREATE_EVENT,
    CREATE_SCHEDULE, DELETE_CONTACT, DELETE_EVENT, DELETE_SCHEDULE, ECHO, EDIT_EVENT, MODULE_QUERY,
    MOVE_EVENT, REMOVE_EVENT, REQUEST_ANALOG, REQUEST_CONFIG, RESET, RESET_SCHEDULES, STREAM_ALL,
    STREAM_NO_IPI, STREAM_NO_PA, STREAM_NO_PW, SWITCH, SYNC_GROUP, WAVEFORM,
};
use crate::message::fields::{Amplitudes, Role, Shapes, Timing};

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
    /// The message id, by which an [`Ack`](crate::Ack) or an error reply names the command.
    #[inline]
    pub fn id(&self) -> u8 {
        match self {
            Self::Reset => RESET,
            Self::Echo { .. } => ECHO,
            Self::RequestAnalog { .. } => REQUEST_ANALOG,
            Self::ModuleQuery { .. } => MODULE_QUERY,
            Self::BoardWriteSetting { .. }
            | Self::BoardEraseLog
            | Self::BoardGetLog
            | Self::BoardLoadSettings
            | Self::BoardSaveSettings => BOARD,
            Self::StartStimulation | Self::StopStimulation => SWITCH,
            Self::StreamChangeAll { .. } => STREAM_ALL,
            Self::StreamChangeNoIpi { .. } => STREAM_NO_IPI,
            Self::StreamChangeNoPw { .. } => STREAM_NO_PW,
            Self::StreamChangeNoPa { .. } => STREAM_NO_PA,
            Self::Clear { .. } => CLEAR,
            Self::RequestConfig { .. } => REQUEST_CONFIG,
            Self::CreateContactConfig { .. } => CREATE_CONTACT,
            Self::DeleteContactConfig { .. } => DELETE_CONTACT,
            Self::CreateEvent { .. } => CREATE_EVENT,
            Self::DeleteEvent { .. } => DELETE_EVENT,
            Self::AddEventToSchedule { .. } => ADD_EVENT,
            Self::RemoveEventFromSchedule { .. } => REMOVE_EVENT,
            Self::MoveEventToSchedule { .. } => MOVE_EVENT,
            Self::EditEventContact { .. }
            | Self::EditEventPulseWidths { .. }
            | Self::EditEventAmplitudes { .. }
            | Self::EditEventShapes { .. }
            | Self::EditEventDelay { .. }
            | Self::EditEventRatio { .. }
            | Self::EditEventEnable { .. } => EDIT_EVENT,
            Self::CreateSchedule { .. } => CREATE_SCHEDULE,
            Self::DeleteSchedule { .. } => DELETE_SCHEDULE,
            Self::SyncGroup { .. } => SYNC_GROUP,
            Self::ChangeGroupState { .. } => CHANGE_GROUP,
            Self::ChangeScheduleState { .. }
            | Self::ChangeScheduleGroup { .. }
            | Self::ChangeScheduleDuration { .. } => CHANGE_SCHEDULE,
            Self::ResetSchedules => RESET_SCHEDULES,
            Self::CustomWaveform { .. } => WAVEFORM,
            Self::Unknown(unknown) => unknown.id(),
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
        match *self {
            Self::Reset | Self::ResetSchedules | Self::Unknown(_) => out,
            Self::Echo { data } => out.put(data),
            Self::RequestAnalog { code } => out.put([code]),
            Self::ModuleQuery { item } => out.put([item.code()]),
            Self::BoardWriteSetting { address, value } => out.put([0x03, address, value]),
            Self::BoardEraseLog => out.put([0x04]),
            Self::BoardGetLog => out.put([0x05]),
            Self::BoardLoadSettings => out.put([0x0a]),
            Self::BoardSaveSettings => out.put([0x0b]),
            Self::StartStimulation => out.put([0x03]),
            Self::StopStimulation => out.put([0x04]),
            Self::StreamChangeAll { amplitudes, pw_us, ipi_ms } => {
                out.put(amplitudes).put(pw_us).put(ipi_ms)
            }
            Self::StreamChangeNoIpi { amplitudes, pw_us } => {
                out.put(amplitudes).put(pw_us).put([0; 3])
            }
            Self::StreamChangeNoPw { amplitudes, ipi_ms } => {
                out.put(amplitudes).put([0; 3]).put(ipi_ms)
            }
            Self::StreamChangeNoPa { pw_us, ipi_ms } => out.put([0; 3]).put(pw_us).put(ipi_ms),
            Self::Clear { scope } => out.put([scope.code()]),
            Self::RequestConfig { selector, id } => {
                out.put(selector.code().to_be_bytes()).put([id])
            }
            Self::CreateContactConfig { contact_id, stim, recharge, leds } => {
                let out = out.put([contact_id, pack(stim), pack(recharge)]);
                leds.into_iter().fold(out, |out, leds| out.put([leds]))
            }
            Self::DeleteContactConfig { contact_id } => out.put([contact_id]),
            Self::CreateEvent { event_id, delay_ms, contact_id, pulse, shapes } => {
                out.put([event_id, delay_ms, contact_id]);
                if let Some(pulse) = pulse {
                    out.amplitudes(pulse.amplitudes).timing(pulse.timing);
                }
                shapes.into_iter().fold(out, Data::shapes)
            }
            Self::DeleteEvent { event_id } | Self::RemoveEventFromSchedule { event_id } => {
                out.put([event_id])
            }
            Self::AddEventToSchedule { event_id, schedule_id } => out.put([event_id, schedule_id]),
            Self::MoveEventToSchedule { event_id, schedule_id, delay_ms } => {
                out.put([event_id, schedule_id, delay_ms])
            }
            Self::EditEventContact { event_id, contact_id } => {
                out.put([event_id, 0x01, contact_id])
            }
            Self::EditEventPulseWidths { event_id, timing } => {
                out.put([event_id, 0x02]).timing(timing)
            }
            Self::EditEventAmplitudes { event_id, amplitudes } => {
                out.put([event_id, 0x04]).amplitudes(amplitudes)
            }
            Self::EditEventShapes { event_id, shapes } => out.put([event_id, 0x05]).shapes(shapes),
            Self::EditEventDelay { event_id, delay_ms } => out.put([event_id, 0x06, delay_ms]),
            Self::EditEventRatio { event_id, ratio } => out.put([event_id, 0x07, ratio.get()]),
            Self::EditEventEnable { event_id, enabled } => {
                out.put([event_id, 0x08, enabled.into()])
            }
            Self::CreateSchedule { schedule_id, duration_ms, sync_signal } => {
                out.put([schedule_id]).put(duration_ms.get().to_be_bytes()).put([sync_signal])
            }
            Self::DeleteSchedule { schedule_id } => out.put([schedule_id]),
            Self::SyncGroup { sync_signal } => out.put([sync_signal]),
            Self::ChangeGroupState { sync_signal, state } => out.put([sync_signal, state.code()]),
            Self::ChangeScheduleState { schedule_id, state } => {
                out.put([0x01, schedule_id, state.code()])
            }
            Self::ChangeScheduleGroup { schedule_id, sync_signal } => {
                out.put([0x02, schedule_id, sync_signal])
            }
            Self::ChangeScheduleDuration { schedule_id, duration_ms } => {
                out.put([0x03, schedule_id, duration_ms])
            }
            Self::CustomWaveform { slot, chunk, samples } => {
                let out = out.put([slot, chunk.get()]);
                samples.iter().fold(out, |out, sample| out.put(sample.get().to_be_bytes()))
            }
        }
    }
}
