//! The engine speed that a host commanded, and the speed that the device reported.

use std::collections::VecDeque;
use std::time::Duration;

use crankhid_proto::{Command, InputReport, Reply, Status, Step};
use transport::report::Transfer;
use transport::{Direction, Instant};

use crate::output::figure::{Figure, Mark, Plotter, Shape};

const SPEED: &str = "engine speed (rpm)";
/// Between changes, the commanded line follows the traffic this closely.
const RESOLUTION: Duration = Duration::from_millis(20);

#[derive(Default)]
pub(super) struct EngineSpeed {
    /// As far as the recording shows it being written.
    gradient: Vec<Step>,
    /// The commanded line's last point.
    pen: Option<(Instant, f64)>,
    /// The corners that the gradient being played has yet to reach.
    ahead: VecDeque<(Instant, f64)>,
    reported_rpm: Option<f64>,
    is_running: bool,
    /// The same reply may be fetched many times.
    has_marked_fault: bool,
}

impl EngineSpeed {
    fn draw(&mut self, at: Instant, rpm: f64, figure: &mut Figure) {
        if self.pen.replace((at, rpm)) != Some((at, rpm)) {
            figure.add(SPEED, "commanded", Shape::Line, at, rpm);
        }
    }

    fn draw_up_to(&mut self, now: Instant, figure: &mut Figure) {
        while let Some(&(at, rpm)) = self.ahead.front().filter(|(at, _)| *at <= now) {
            self.ahead.pop_front();
            self.draw(at, rpm, figure);
        }
        let Some((since, rpm)) = self.pen else { return };
        let change = self.ahead.front().map_or(0.0, |(until, target)| {
            (target - rpm) * (now - since).as_secs_f64() / (*until - since).as_secs_f64()
        });
        self.draw(now, rpm + change, figure);
    }

    fn command(&mut self, at: Instant, command: Command, figure: &mut Figure) {
        self.has_marked_fault = false;
        if let Command::SetSpeed { .. }
        | Command::StartGradient
        | Command::StopGradient
        | Command::InitWriteGradient { .. } = command
        {
            self.draw_up_to(at, figure);
            self.ahead.clear();
        }
        match command {
            Command::SetSpeed { speed_rpm } => self.draw(at, speed_rpm.into(), figure),
            Command::InitWriteGradient { count } => {
                self.gradient = vec![Step::default(); count.into()]
            }
            Command::WriteGradientPacket { counter, steps } => {
                let slots = self.gradient.iter_mut().skip(usize::from(counter) * steps.len());
                slots.zip(steps).for_each(|(slot, step)| *slot = step);
            }
            Command::StartGradient => {
                if let (None, Some(rpm)) = (self.pen, self.reported_rpm) {
                    self.draw(at, rpm, figure);
                }
                self.ahead.extend(self.gradient.iter().scan(at, |end, step| {
                    *end += Duration::from_millis(step.period_ms.into());
                    Some((*end, step.speed_rpm.into()))
                }));
            }
            Command::Start | Command::Stop => {
                self.is_running = command == Command::Start;
                figure.mark(at, if self.is_running { Mark::Start } else { Mark::Stop });
            }
            Command::InitWriteChannel { .. } if std::mem::take(&mut self.is_running) => {
                figure.mark(at, Mark::Stop);
            }
            _ => {}
        }
    }

    fn reply(&mut self, at: Instant, reply: Reply, figure: &mut Figure) {
        match reply {
            Reply::GetSpeedAck { status: Status::Ok, speed_rpm } => {
                self.report(at, speed_rpm, figure)
            }
            Reply::BeginReadNvramAck { status: Status::Ok, .. } => {
                self.draw_up_to(at, figure);
                self.ahead.clear();
                self.gradient.clear();
            }
            _ if reply.status() == Status::Ok => {}
            _ if std::mem::replace(&mut self.has_marked_fault, true) => {}
            _ => figure.mark(at, Mark::Fault),
        }
    }

    fn report(&mut self, at: Instant, speed_rpm: i16, figure: &mut Figure) {
        self.reported_rpm = Some(speed_rpm.into());
        figure.add(SPEED, "reported", Shape::Dots, at, speed_rpm.into());
    }
}

impl Plotter for EngineSpeed {
    fn chunk(&mut self, at: Instant, from: Direction, bytes: &[u8], figure: &mut Figure) {
        // An edited recording's times may go backwards.
        let at = self.pen.map_or(at, |(since, _)| at.max(since));
        if self.pen.is_none_or(|(since, _)| at >= since + RESOLUTION) {
            self.draw_up_to(at, figure);
        }
        let drawn = match (Transfer::parse(bytes), from) {
            (Some(Transfer::SetFeature(report)), Direction::FromHost) => {
                Command::parse(report).map(|command| self.command(at, command, figure))
            }
            (Some(Transfer::Feature(report)), Direction::FromDevice) => {
                Reply::parse(report).map(|reply| self.reply(at, reply, figure))
            }
            (Some(Transfer::Input(report)), Direction::FromDevice) => {
                InputReport::parse(report).map(|report| self.report(at, report.speed_rpm, figure))
            }
            _ => Ok(()),
        };
        if drawn.is_err() && !std::mem::replace(&mut self.has_marked_fault, true) {
            figure.mark(at, Mark::Fault);
        }
    }
}
