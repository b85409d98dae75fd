//! Commands from their data bytes.

use transport::OutOfRange;

use crate::message::command::Command;
use crate::message::command::id::{
    ADD_EVENT, BOARD, CHANGE_GROUP, CHANGE_SCHEDULE, CLEAR, CREATE_CONTACT, CREATE_EVENT,
    CREATE_SCHEDULE, DELETE_CONTACT, DELETE_EVENT, DELETE_SCHEDULE, ECHO, EDIT_EVENT, MODULE_QUERY,
    MOVE_EVENT, REMOVE_EVENT, REQUEST_ANALOG, REQUEST_CONFIG, RESET, RESET_SCHEDULES, STREAM_ALL,
    STREAM_NO_IPI, STREAM_NO_PA, STREAM_NO_PW, SWITCH, SYNC_GROUP, WAVEFORM,
};
use crate::message::fields::{
    Amplitudes, ClearScope, ConfigSelector, EventPulse, ModuleItem, Period, Role, Sample,
    ScheduleState, Shape, Shapes, Timing, WaveformChunk,
};
use crate::message::raw::UnknownCommand;
use crate::wire::BadData;

impl Command {
    #[inline]
    pub(crate) fn parse(id: u8, data: &[u8]) -> Result<Self, BadData> {
        Ok(match (id, data) {
            (STREAM_ALL..=STREAM_NO_PA, &[a1, a2, a3, w1, w2, w3, p1, p2, p3]) => {
                let (amplitudes, pw_us, ipi_ms) = ([a1, a2, a3], [w1, w2, w3], [p1, p2, p3]);
                match id {
                    STREAM_ALL => Self::StreamChangeAll { amplitudes, pw_us, ipi_ms },
                    STREAM_NO_IPI => Self::StreamChangeNoIpi { amplitudes, pw_us },
                    STREAM_NO_PW => Self::StreamChangeNoPw { amplitudes, ipi_ms },
                    _ => Self::StreamChangeNoPa { pw_us, ipi_ms },
                }
            }
            (RESET, []) => Self::Reset,
            (ECHO, &[first, second]) => Self::Echo { data: [first, second] },
            (REQUEST_ANALOG, &[code]) => Self::RequestAnalog { code },
            (MODULE_QUERY, &[item]) => Self::ModuleQuery { item: ModuleItem::from_code(item)? },
            (BOARD, &[0x03, address, value]) => Self::BoardWriteSetting { address, value },
            (BOARD, [0x04]) => Self::BoardEraseLog,
            (BOARD, [0x05]) => Self::BoardGetLog,
            (BOARD, [0x0a]) => Self::BoardLoadSettings,
            (BOARD, [0x0b]) => Self::BoardSaveSettings,
            (SWITCH, [0x03]) => Self::StartStimulation,
            (SWITCH, [0x04]) => Self::StopStimulation,
            (CLEAR, &[scope]) => Self::Clear { scope: ClearScope::from_code(scope)? },
            (REQUEST_CONFIG, &[kind, part, id]) => {
                let selector = ConfigSelector::from_code(u16::from_be_bytes([kind, part]))?;
                Self::RequestConfig { selector, id }
            }
            (CREATE_CONTACT, &[contact_id, stim, recharge, ref leds @ ..]) if leds.len() <= 1 => {
                let (stim, recharge, leds) =
                    (roles(stim)?, roles(recharge)?, leds.first().copied());
                Self::CreateContactConfig { contact_id, stim, recharge, leds }
            }
            (DELETE_CONTACT, &[contact_id]) => Self::DeleteContactConfig { contact_id },
            (CREATE_EVENT, &[event_id, delay_ms, contact_id, ref rest @ ..]) => {
                let (pulse, shapes) = pulse_and_shapes(rest)?;
                Self::CreateEvent { event_id, delay_ms, contact_id, pulse, shapes }
            }
            (DELETE_EVENT, &[event_id]) => Self::DeleteEvent { event_id },
            (ADD_EVENT, &[event_id, schedule_id]) => {
                Self::AddEventToSchedule { event_id, schedule_id }
            }
            (REMOVE_EVENT, &[event_id]) => Self::RemoveEventFromSchedule { event_id },
            (MOVE_EVENT, &[event_id, schedule_id, delay_ms]) => {
                Self::MoveEventToSchedule { event_id, schedule_id, delay_ms }
            }
            (EDIT_EVENT, &[event_id, 0x01, contact_id]) => {
                Self::EditEventContact { event_id, contact_id }
            }
            (EDIT_EVENT, &[event_id, 0x02, ref rest @ ..]) => {
                Self::EditEventPulseWidths { event_id, timing: timing(rest)? }
            }
            (EDIT_EVENT, &[event_id, 0x04, ref rest @ ..]) => {
                Self::EditEventAmplitudes { event_id, amplitudes: amplitudes(rest)? }
            }
            (EDIT_EVENT, &[event_id, 0x05, ref rest @ ..]) => {
                Self::EditEventShapes { event_id, shapes: shapes(rest)? }
            }
            (EDIT_EVENT, &[event_id, 0x06, delay_ms]) => {
                Self::EditEventDelay { event_id, delay_ms }
            }
            (EDIT_EVENT, &[event_id, 0x07, ratio]) => {
                Self::EditEventRatio { event_id, ratio: ratio.try_into()? }
            }
            (EDIT_EVENT, &[event_id, 0x08, flag]) => match flag {
                0 | 1 => Self::EditEventEnable { event_id, enabled: flag == 1 },
                _ => return Err(OutOfRange::new("enable bit", flag.into(), 0, 1).into()),
            },
            (CREATE_SCHEDULE, &[schedule_id, high, low, sync_signal]) => {
                let duration_ms = Period::new(u16::from_be_bytes([high, low]))?;
                Self::CreateSchedule { schedule_id, duration_ms, sync_signal }
            }
            (DELETE_SCHEDULE, &[schedule_id]) => Self::DeleteSchedule { schedule_id },
            (SYNC_GROUP, &[sync_signal]) => Self::SyncGroup { sync_signal },
            (CHANGE_GROUP, &[sync_signal, state]) => {
                Self::ChangeGroupState { sync_signal, state: ScheduleState::from_code(state)? }
            }
            (CHANGE_SCHEDULE, &[0x01, schedule_id, state]) => {
                Self::ChangeScheduleState { schedule_id, state: ScheduleState::from_code(state)? }
            }
            (CHANGE_SCHEDULE, &[0x02, schedule_id, sync_signal]) => {
                Self::ChangeScheduleGroup { schedule_id, sync_signal }
            }
            (CHANGE_SCHEDULE, &[0x03, schedule_id, duration_ms]) => {
                Self::ChangeScheduleDuration { schedule_id, duration_ms }
            }
            (RESET_SCHEDULES, []) => Self::ResetSchedules,
            (WAVEFORM, &[slot, chunk, ref rest @ ..]) => {
                let samples = samples(rest)?;
                Self::CustomWaveform { slot, chunk: WaveformChunk::new(chunk)?, samples }
            }
            _ => Self::Unknown(UnknownCommand::new(id, data).map_err(|_| BadData::Size)?),
        })
    }

    /// Whether the specification lists this id, and its subcommand if it has any.
    pub(crate) fn is_listed(id: u8, data: &[u8]) -> bool {
        match (id, data) {
            (BOARD, [subcommand, ..]) => matches!(subcommand, 0x03..=0x05 | 0x0a | 0x0b),
            (EDIT_EVENT, [_, subcommand, ..]) => matches!(subcommand, 0x01 | 0x02 | 0x04..=0x08),
            (CHANGE_SCHEDULE, [subcommand, ..]) => matches!(subcommand, 0x01..=0x03),
            (SWITCH, [mode]) => matches!(mode, 0x03 | 0x04),
            (MODULE_QUERY | REQUEST_ANALOG | RESET | ECHO | BOARD | SWITCH | WAVEFORM, _) => true,
            _ => matches!(id, STREAM_ALL..=STREAM_NO_PA | CLEAR..=RESET_SCHEDULES),
        }
    }
}

/// Output 0 is the lowest pair of bits.
fn roles(packed: u8) -> Result<[Role; 4], OutOfRange> {
    let role = |output: u8| Role::from_code((packed >> (2 * output)) & 0b11);
    Ok([role(0)?, role(1)?, role(2)?, role(3)?])
}

/// The length alone tells the six forms of Create Event apart.
fn pulse_and_shapes(data: &[u8]) -> Result<(Option<EventPulse>, Option<Shapes>), BadData> {
    let (pulse, tail) = match data.len() {
        0 | 11 | 14 => (data, None),
        2 | 13 | 16 => (&data[..data.len() - 2], Some(&data[data.len() - 2..])),
        _ => return Err(BadData::Size),
    };
    let pulse = match pulse.split_at_checked(8) {
        Some((a, t)) => Some(EventPulse { amplitudes: amplitudes(a)?, timing: timing(t)? }),
        None => None,
    };
    Ok((pulse, tail.map(shapes).transpose()?))
}

fn amplitudes(data: &[u8]) -> Result<Amplitudes, BadData> {
    let (&[standard, recharge], []) = data.as_chunks() else { return Err(BadData::Size) };
    Ok(Amplitudes { standard, recharge })
}

fn timing(data: &[u8]) -> Result<Timing, BadData> {
    let [standard, ipd, recharge] = match (data, data.as_chunks()) {
        (&[standard, ipd, recharge], _) => [standard, ipd, recharge].map(u16::from),
        (_, (&[standard, ipd, recharge], [])) => [standard, ipd, recharge].map(u16::from_be_bytes),
        _ => return Err(BadData::Size),
    };
    Ok(Timing::new(standard, ipd, recharge)?)
}

fn shapes(data: &[u8]) -> Result<Shapes, BadData> {
    let &[standard, recharge] = data else { return Err(BadData::Size) };
    Ok(Shapes { standard: Shape::from_code(standard)?, recharge: Shape::from_code(recharge)? })
}

fn samples(data: &[u8]) -> Result<[Sample; 8], BadData> {
    let data: &[u8; 16] = data.try_into().map_err(|_| BadData::Size)?;
    let mut samples = [Sample::MIN; 8];
    for (sample, bytes) in samples.iter_mut().zip(data.as_chunks().0) {
        *sample = Sample::new(u16::from_be_bytes(*bytes))?;
    }
    Ok(samples)
}
