//! The simulated trainer: a motor that turns at the set speed, with nobody pedalling.

use std::time::Duration;

use transport::sim::Log;
use transport::{Instant, earliest};

use crate::message::command::Command;
use crate::message::motomed::{ActualValues, MotomedMode, PhaseResult, Rotation};
use crate::message::reply::{ErrorCode, Reply};

const VALUES_INTERVAL: Duration = Duration::from_millis(20);
/// One rpm is six degrees a second, so rpm times µs times 6 counts millionths of a degree.
const MICRODEGREES_PER_TURN: i64 = 360_000_000;

#[derive(Clone, Debug)]
pub(super) struct Motomed {
    pub(super) is_connected: bool,
    pub(super) is_keyboard_locked: bool,
    pub(super) work_time: Duration,
    pub(super) basic_speed_rpm: u8,
    pub(super) torque_dnm: i16,
    pub(super) speeds: Log<i16>,
    mode: MotomedMode,
    speed_rpm: u8,
    direction: Rotation,
    /// The crank's angle in millionths of a degree, and when it stood there.
    crank: (i64, Instant),
    phase_began: Instant,
    phases: u8,
    /// The command that was passed on, the mode it leads to, and when it is done.
    working: Option<(Command, MotomedMode, Instant)>,
    phase_result: Option<PhaseResult>,
    values_at: Option<Instant>,
}

impl Motomed {
    pub(super) fn new() -> Self {
        Self {
            is_connected: true,
            is_keyboard_locked: false,
            work_time: Duration::ZERO,
            basic_speed_rpm: 20,
            torque_dnm: 0,
            speeds: Log::default(),
            mode: MotomedMode::Start,
            speed_rpm: 0,
            direction: Rotation::Forward,
            crank: (0, Instant::ZERO),
            phase_began: Instant::ZERO,
            phases: 0,
            working: None,
            phase_result: None,
            values_at: None,
        }
    }

    pub(super) fn reported_mode(&self) -> MotomedMode {
        match (self.is_connected, self.working) {
            (false, _) => MotomedMode::Absent,
            (true, Some(_)) => MotomedMode::Busy,
            (true, None) => self.mode,
        }
    }

    /// Takes `command`, whose acknowledgement leaves at `acknowledged`.
    pub(super) fn accept(
        &mut self,
        acknowledged: Instant,
        command: &Command,
    ) -> Result<(), ErrorCode> {
        use MotomedMode::{
            Absent, BasicBreak, BasicStarted, Busy, PhaseBreak, PhaseInitialized, PhaseStarted,
            Start,
        };
        let next = match (command, self.reported_mode()) {
            (_, Absent) => return Err(ErrorCode::MotomedConnectionError),
            (_, Busy) => return Err(ErrorCode::MotomedBusyError),
            (Command::InitPhaseTraining { .. }, Start) => PhaseInitialized,
            (Command::StartPhase(_), PhaseInitialized | PhaseStarted | PhaseBreak) => PhaseStarted,
            (Command::PausePhase, PhaseStarted) => PhaseBreak,
            (Command::StopPhaseTraining, PhaseInitialized | PhaseStarted | PhaseBreak) => Start,
            (Command::StartBasicTraining { .. }, Start) => BasicStarted,
            (Command::PauseBasicTraining, BasicStarted) => BasicBreak,
            (Command::ContinueBasicTraining, BasicBreak) => BasicStarted,
            (Command::StopBasicTraining, BasicStarted | BasicBreak) => Start,
            (
                Command::SetRotationDirection { .. }
                | Command::SetSpeed { .. }
                | Command::SetGear { .. },
                mode @ (PhaseStarted | BasicStarted),
            )
            | (Command::SetKeyboardLock { .. }, mode) => mode,
            _ => return Err(ErrorCode::WrongModeError),
        };
        self.working = Some((*command, next, acknowledged + self.work_time));
        Ok(())
    }

    /// Ends any training, and says whether there was one.
    pub(super) fn reset(&mut self, now: Instant) -> bool {
        let was_in_use = self.mode != MotomedMode::Start || self.working.is_some();
        (self.working, self.phase_result) = (None, None);
        self.enter(now, MotomedMode::Start);
        was_in_use
    }

    pub(super) fn poll_report(&mut self, now: Instant) -> Option<Reply> {
        if let Some((command, mode, _)) = self.working.take_if(|(.., done)| *done <= now) {
            self.carry_out(now, command, mode);
            return Some(Reply::MotomedCommandDone { result: Ok(()) });
        }
        if let Some(result) = self.phase_result.take() {
            return Some(Reply::PhaseResult(result));
        }
        self.values_at = Some(self.values_at.filter(|at| *at <= now)? + VALUES_INTERVAL);
        self.turn_crank(now);
        Some(Reply::ActualValues(ActualValues {
            angle_deg: (self.crank.0 / 1_000_000) as u16,
            speed_rpm: self.motor_rpm(),
            torque_dnm: self.torque_dnm,
        }))
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        earliest([self.working.map(|(.., done)| done), self.values_at])
    }

    fn carry_out(&mut self, now: Instant, command: Command, mode: MotomedMode) {
        let begins_phase = matches!(command, Command::StartPhase(_));
        if self.mode == MotomedMode::PhaseStarted && (begins_phase || mode != self.mode) {
            self.phases = self.phases.wrapping_add(1);
            let duration_s = (now - self.phase_began).as_secs().try_into().unwrap_or(u16::MAX);
            self.phase_result = Some(PhaseResult {
                phase_counter: self.phases,
                duration_s,
                ..PhaseResult::default()
            });
        }
        match command {
            Command::StartPhase(phase) => {
                (self.speed_rpm, self.direction) = (phase.speed_rpm.get(), phase.direction);
                self.phase_began = now;
            }
            Command::StartBasicTraining { .. } => {
                (self.speed_rpm, self.direction) = (self.basic_speed_rpm, Rotation::Forward);
            }
            Command::SetSpeed { speed_rpm } => self.speed_rpm = speed_rpm.get(),
            Command::SetRotationDirection { direction } => self.direction = direction,
            Command::SetKeyboardLock { locked } => self.is_keyboard_locked = locked,
            _ => {}
        }
        self.enter(now, mode);
    }

    fn enter(&mut self, now: Instant, mode: MotomedMode) {
        self.turn_crank(now);
        self.mode = mode;
        let rpm = match (mode.is_turning(), self.direction) {
            (false, _) => 0,
            (true, Rotation::Forward) => i16::from(self.speed_rpm),
            (true, Rotation::Backward) => -i16::from(self.speed_rpm),
        };
        if rpm != self.motor_rpm() {
            self.speeds.push(now, rpm);
        }
        let is_training = !matches!(mode, MotomedMode::Start | MotomedMode::PhaseInitialized);
        self.values_at = is_training.then(|| self.values_at.unwrap_or(now + VALUES_INTERVAL));
    }

    fn motor_rpm(&self) -> i16 {
        self.speeds.last().map_or(0, |change| change.value)
    }

    fn turn_crank(&mut self, now: Instant) {
        let (angle, since) = self.crank;
        // After a minute the crank is where it was, at any whole speed.
        let micros = ((now - since).as_micros() % 60_000_000) as i64;
        let turned = 6 * i64::from(self.motor_rpm()) * micros;
        self.crank = ((angle + turned).rem_euclid(MICRODEGREES_PER_TURN), now);
    }
}
