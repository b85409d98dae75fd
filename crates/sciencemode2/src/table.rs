//! A recording as rows: each channel's pulses, and the MOTomed's commands and values.

use transport::record::table::{Basis, Kind, Row, Sheet, Tabulate, Variable};
use transport::{Decode, Direction, Instant};

use crate::message::codec::{CommandDecoder, ReplyDecoder};
use crate::message::command::{Command, Layout};
use crate::message::pulse::{Channel, Pulse};
use crate::message::reply::{Acknowledged, Reply};

const MOTOMED: &str = "motomed";

/// Turns a recording of this protocol into [`Rows`](transport::record::table::Rows).
pub fn tabulator() -> Box<dyn Tabulate> {
    Box::<Tabulator>::default()
}

/// The stimulator as the commands so far leave it.
#[derive(Clone, Copy, Default)]
struct Stimulator {
    layout: Option<Layout>,
    is_running: bool,
    /// It has had a pulse or a start since the last stop.
    needs_stop: bool,
}

#[derive(Default)]
struct Tabulator {
    commands: CommandDecoder,
    replies: ReplyDecoder,
    stimulator: Stimulator,
    /// The tag of the stimulator's latest command, and what holds if the device refuses it.
    before: Option<(u32, Stimulator)>,
    /// The device has answered the host, so an Init would mean that it has restarted.
    is_connected: bool,
}

/// What ties an acknowledgement to its command. Any of a stop's repeats confirms it.
fn tag(id: u8, number: u8) -> u32 {
    let is_stop = id == Acknowledged::StopChannelListMode.code();
    u32::from_be_bytes([0, 0, id, if is_stop { 0 } else { number }])
}

fn pulse_row(at: Instant, kind: Kind, basis: Basis, channel: Channel, pulse: Pulse) -> Row {
    Row::new(at, kind, basis, format!("channel {channel}"))
        .with(Variable::Current, pulse.current_ma.get())
        .with(Variable::PulseWidth, pulse.pulse_width_us.get())
        .with(Variable::PulsesPerGroup, pulse.group.count())
}

impl Stimulator {
    fn apply(&mut self, at: Instant, command: Command) -> Vec<Row> {
        let (basis, mut rows) = (Basis::Commanded, Vec::new());
        match (command, self.layout) {
            (Command::InitChannelListMode(layout), _) if !self.is_running => {
                self.layout = Some(layout)
            }
            (Command::StartChannelListMode { pulses }, Some(layout)) => {
                rows.extend((!self.is_running).then(|| Row::new(at, Kind::Start, basis, "")));
                (self.is_running, self.needs_stop) = (true, true);
                for (channel, pulse) in layout.channels.iter().zip(pulses.iter()) {
                    let periods = f64::from(layout.periods_per_group(channel));
                    rows.push(match layout.main_interval_ms.ms() {
                        Some(ms) => pulse_row(at, Kind::Stimulation, basis, channel, *pulse)
                            .with(Variable::Rate, 1e3 / ms / periods),
                        None => pulse_row(at, Kind::Pulse, basis, channel, *pulse),
                    });
                }
            }
            (Command::StartChannelListMode { .. }, None) => {
                let text = "pulses were commanded on channels that the recording does not name";
                let is_new = !std::mem::replace(&mut self.needs_stop, true);
                rows.extend(is_new.then(|| Row::new(at, Kind::Fault, basis, "").saying(text)));
            }
            (Command::SinglePulse { channel, current_ma, pulse_width_us }, _) => {
                let pulse = Pulse { current_ma, pulse_width_us, ..Pulse::OFF };
                rows.push(pulse_row(at, Kind::Pulse, basis, channel, pulse));
                self.needs_stop = true;
            }
            (Command::StopChannelListMode, _) => {
                rows = self.halt(at, basis);
                let needs_stop = std::mem::take(&mut self.needs_stop);
                rows.extend(needs_stop.then(|| Row::new(at, Kind::Stop, basis, "")));
            }
            _ => {}
        }
        rows
    }

    /// Ends the list, and gives a row of no pulses for each channel that had any.
    fn halt(&mut self, at: Instant, basis: Basis) -> Vec<Row> {
        let was_running = std::mem::take(&mut self.is_running);
        let layout = self.layout.take().filter(|layout| was_running && !layout.is_one_shot());
        let off = |channel| pulse_row(at, Kind::Stimulation, basis, channel, Pulse::OFF);
        let channels = layout.into_iter().flat_map(|layout| layout.channels.iter());
        channels.map(|channel| off(channel).with(Variable::Rate, 0)).collect()
    }
}

fn motor_rows(at: Instant, command: Command) -> Vec<Row> {
    let row = |kind| Row::new(at, kind, Basis::Commanded, MOTOMED);
    let speed = |rpm: u8| row(Kind::Setting).with(Variable::Cadence, rpm);
    match command {
        Command::StartPhase(phase) => vec![row(Kind::Start), speed(phase.speed_rpm.get())],
        Command::StartBasicTraining { .. } | Command::ContinueBasicTraining => {
            vec![row(Kind::Start)]
        }
        Command::SetSpeed { speed_rpm } => vec![speed(speed_rpm.get())],
        Command::PausePhase | Command::StopPhaseTraining => vec![row(Kind::Stop), speed(0)],
        // Basic training resumes at a speed that no command gives, so none is shown for its end.
        Command::PauseBasicTraining | Command::StopBasicTraining => vec![row(Kind::Stop)],
        _ => Vec::new(),
    }
}

impl Tabulator {
    fn command(&mut self, at: Instant, number: u8, command: Command, sheet: &mut Sheet) {
        let (tag, before) = (tag(command.id(), number), self.stimulator);
        if command.is_for_motomed() {
            return sheet.command(tag, motor_rows(at, command));
        }
        let rows = self.stimulator.apply(at, command);
        if !rows.is_empty() || matches!(command, Command::InitChannelListMode(_)) {
            self.before = Some((tag, before));
        }
        sheet.command(tag, rows);
    }

    fn reply(&mut self, at: Instant, number: u8, reply: Reply, sheet: &mut Sheet) {
        let fault = |channel| Row::new(at, Kind::Fault, Basis::Reported, channel);
        let halting = match reply {
            Reply::ActualValues(values) => {
                let row = Row::new(at, Kind::Reading, Basis::Reported, MOTOMED)
                    .with(Variable::Angle, values.angle_deg)
                    .with(Variable::Cadence, values.speed_rpm)
                    .with(Variable::Torque, f64::from(values.torque_dnm) / 10.0);
                return sheet.push(row);
            }
            Reply::Ack { command, result } => {
                let tag = tag(command.code(), number);
                let before = self.before.take_if(|(latest, _)| *latest == tag);
                self.is_connected = true;
                let Err(error) = result else { return sheet.confirm(tag, at) };
                self.stimulator = before.map_or(self.stimulator, |(_, before)| before);
                sheet.refuse(tag);
                return sheet
                    .push(fault("").saying(format_args!("{command:?} was refused: {error}")));
            }
            Reply::MotomedError { error } => return sheet.push(fault(MOTOMED).saying(error)),
            Reply::StimulationError { error } => fault("").saying(error),
            Reply::Init { .. } if std::mem::take(&mut self.is_connected) => {
                fault("").saying("the device has restarted")
            }
            _ => return,
        };
        self.before = None;
        sheet.push(halting);
        self.stimulator.halt(at, Basis::Reported).into_iter().for_each(|row| sheet.push(row));
    }
}

impl Tabulate for Tabulator {
    fn chunk(&mut self, at: Instant, from: Direction, mut bytes: &[u8], sheet: &mut Sheet) {
        match from {
            Direction::FromHost => {
                while let Some(found) = self.commands.decode(&mut bytes) {
                    found.into_iter().for_each(|it| self.command(at, it.number, it.message, sheet));
                }
            }
            Direction::FromDevice => {
                while let Some(found) = self.replies.decode(&mut bytes) {
                    found.into_iter().for_each(|it| self.reply(at, it.number, it.message, sheet));
                }
            }
        }
    }
}
