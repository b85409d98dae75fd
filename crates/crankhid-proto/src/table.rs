//! A recording as rows: the engine speed that a host commanded, and that the device reported.

use std::collections::VecDeque;
use std::time::Duration;

use transport::record::table::{Basis, Kind, Row, Sheet, Tabulate, Variable};
use transport::report::Transfer;
use transport::{Direction, Instant};

use crate::message::command::Command;
use crate::message::input::InputReport;
use crate::message::reply::{Acknowledged, Reply};
use crate::message::setup::Step;
use crate::message::value::Status;

/// Turns a recording of this protocol into [`Rows`](transport::record::table::Rows). A gradient
/// counts as commanded only if the recording holds its steps.
pub fn tabulator() -> Box<dyn Tabulate> {
    Box::<Tabulator>::default()
}

#[derive(Default)]
struct Tabulator {
    /// As far as the recording shows it being written.
    gradient: Vec<Step>,
    /// The time and the speed of the latest commanded row.
    commanded: Option<(Instant, f64)>,
    /// The corners that the gradient being played has yet to reach.
    ahead: VecDeque<(Instant, f64)>,
    reported_rpm: Option<f64>,
    is_running: bool,
    /// The same reply may be fetched many times, and is one fault.
    has_fault: bool,
}

impl Tabulator {
    fn speed(&mut self, at: Instant, kind: Kind, rpm: f64) -> Row {
        self.commanded = Some((at, rpm));
        Row::new(at, kind, Basis::Commanded, "").with(Variable::EngineSpeed, rpm)
    }

    /// Ends the gradient, if one is playing, at the speed that it has reached.
    fn end_gradient(&mut self, now: Instant, sheet: &mut Sheet) {
        if let (Some((since, rpm)), Some(&(until, target))) = (self.commanded, self.ahead.front()) {
            let share = (now - since).as_secs_f64() / (until - since).as_secs_f64();
            sheet.push(self.speed(now, Kind::Ramp, rpm + (target - rpm) * share));
        }
        self.ahead.clear();
    }

    fn command(&mut self, at: Instant, command: Command, sheet: &mut Sheet) {
        self.has_fault = false;
        if let Command::SetSpeed { .. }
        | Command::StartGradient
        | Command::StopGradient
        | Command::InitWriteGradient { .. } = command
        {
            self.end_gradient(at, sheet);
        }
        let switch = |kind| Row::new(at, kind, Basis::Commanded, "");
        let mut await_ack = |ack: Acknowledged, row| sheet.command(ack.code().into(), vec![row]);
        match command {
            Command::SetSpeed { speed_rpm } => {
                await_ack(Acknowledged::SetSpeed, self.speed(at, Kind::Setting, speed_rpm.into()));
            }
            Command::InitWriteGradient { count } => {
                self.gradient = vec![Step::default(); count.into()]
            }
            Command::WriteGradientPacket { counter, steps } => {
                let slots = self.gradient.iter_mut().skip(usize::from(counter) * steps.len());
                slots.zip(steps).for_each(|(slot, step)| *slot = step);
            }
            Command::StartGradient => {
                if let Some(rpm) = self.commanded.map(|(_, rpm)| rpm).or(self.reported_rpm) {
                    await_ack(Acknowledged::StartGradient, self.speed(at, Kind::Setting, rpm));
                }
                self.ahead.extend(self.gradient.iter().scan(at, |end, step| {
                    *end += Duration::from_millis(step.period_ms.into());
                    Some((*end, step.speed_rpm.into()))
                }));
            }
            Command::Start => {
                self.is_running = true;
                await_ack(Acknowledged::Start, switch(Kind::Start));
            }
            Command::Stop => {
                self.is_running = false;
                await_ack(Acknowledged::Stop, switch(Kind::Stop));
            }
            Command::InitWriteChannel { .. } if std::mem::take(&mut self.is_running) => {
                sheet.push(switch(Kind::Stop));
            }
            _ => {}
        }
    }

    fn reply(&mut self, at: Instant, reply: Reply, sheet: &mut Sheet) {
        match reply {
            Reply::Ack { command, status: Status::Ok } => sheet.confirm(command.code().into(), at),
            Reply::Ack { command, .. } => sheet.refuse(command.code().into()),
            Reply::GetSpeedAck { status: Status::Ok, speed_rpm } => {
                self.report(at, speed_rpm, sheet)
            }
            Reply::BeginReadNvramAck { status: Status::Ok, .. } => {
                self.end_gradient(at, sheet);
                self.gradient.clear();
            }
            _ => {}
        }
        if reply.status() != Status::Ok {
            self.fault(at, format_args!("a command was refused: {:?}", reply.status()), sheet);
        }
    }

    fn report(&mut self, at: Instant, speed_rpm: i16, sheet: &mut Sheet) {
        self.reported_rpm = Some(speed_rpm.into());
        let row = Row::new(at, Kind::Reading, Basis::Reported, "");
        sheet.push(row.with(Variable::EngineSpeed, speed_rpm));
    }

    fn fault(&mut self, at: Instant, text: impl ToString, sheet: &mut Sheet) {
        if !std::mem::replace(&mut self.has_fault, true) {
            sheet.push(Row::new(at, Kind::Fault, Basis::Reported, "").saying(text));
        }
    }
}

impl Tabulate for Tabulator {
    fn chunk(&mut self, at: Instant, from: Direction, bytes: &[u8], sheet: &mut Sheet) {
        let parsed = match (Transfer::parse(bytes), from) {
            (Some(Transfer::SetFeature(report)), Direction::FromHost) => {
                Command::parse(report).map(|command| self.command(at, command, sheet))
            }
            (Some(Transfer::Feature(report)), Direction::FromDevice) => {
                Reply::parse(report).map(|reply| self.reply(at, reply, sheet))
            }
            (Some(Transfer::Input(report)), Direction::FromDevice) => {
                InputReport::parse(report).map(|report| self.report(at, report.speed_rpm, sheet))
            }
            _ => Ok(()),
        };
        parsed.unwrap_or_else(|error| self.fault(at, error, sheet));
    }

    fn advance(&mut self, now: Instant, is_end: bool, sheet: &mut Sheet) {
        while let Some(&(at, rpm)) = self.ahead.front().filter(|(at, _)| *at <= now) {
            self.ahead.pop_front();
            sheet.push(self.speed(at, Kind::Ramp, rpm));
        }
        if is_end {
            self.end_gradient(now, sheet);
        }
    }
}
