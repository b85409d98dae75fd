//! The MOTomed's mode machine, and the participant's limit on its speed.

use std::time::Duration;

use transport::Instant;
use transport::stimulation::Quantity;

use crate::message::command::Command;
use crate::message::motomed::{MotomedError, MotomedMode, Phase, Trainer};
use crate::session::config::Config;
use crate::session::error::{Fault, Invalid};
use crate::session::mode::{ModeMachine, Plan};
use crate::session::operation::BUSY_LIMIT;
use crate::session::request::Request;
use crate::session::stimulator::Stimulator;

/// What the session knows of the MOTomed's training.
#[derive(Clone, Debug)]
pub(super) struct Motor {
    config: Config,
    trainer: Option<Trainer>,
    /// The running phase with later changes of speed, gear and direction, to continue after a pause.
    phase: Option<Phase>,
}

impl Motor {
    pub(super) fn new(config: Config) -> Self {
        Self { config, trainer: None, phase: None }
    }

    /// Refuses what is wrong whatever the device's state.
    pub(super) fn validate(&self, request: &Request) -> Result<(), Invalid> {
        let check = |rpm: u8| self.config.limits.check(Quantity::MotorSpeed, rpm.into());
        match request {
            Request::StartPhase(_, Phase { speed_rpm, .. })
            | Request::Send(
                Command::StartPhase(Phase { speed_rpm, .. }) | Command::SetSpeed { speed_rpm },
            ) => Ok(check(speed_rpm.get())?),
            Request::StartBasicTraining(_) | Request::Send(Command::StartBasicTraining { .. }) => {
                check(self.config.basic_training_speed_rpm).map_err(Invalid::BasicTrainingSpeed)
            }
            _ => Ok(()),
        }
    }
}

impl MotomedMode {
    /// The command that leads from here to no training.
    pub(super) fn stop_command(self) -> Option<Command> {
        match self {
            Self::PhaseInitialized | Self::PhaseStarted | Self::PhaseBreak => {
                Some(Command::StopPhaseTraining)
            }
            Self::BasicStarted | Self::BasicBreak => Some(Command::StopBasicTraining),
            Self::Start | Self::Busy | Self::Absent => None,
        }
    }
}

impl ModeMachine for Motor {
    type Mode = MotomedMode;

    const IDLE: MotomedMode = MotomedMode::Start;
    const MODE_QUERY: Command = Command::GetMotomedMode;
    const STEP_LIMIT: Duration = BUSY_LIMIT;
    const FINISHES_LATER: bool = true;
    const MODE_AFTER: fn(&Command, Self::Mode) -> Self::Mode = Command::motomed_mode_after;

    fn serves(request: &Request) -> bool {
        !Stimulator::serves(request)
    }

    fn plan(
        &self,
        _now: Instant,
        mode: MotomedMode,
        request: &Request,
        steps_done: u8,
    ) -> Result<Plan, Invalid> {
        use MotomedMode::{BasicBreak, BasicStarted, PhaseBreak, PhaseStarted, Start};
        let last_step = match (*request, mode) {
            (
                Request::StartPhase(..)
                | Request::StartBasicTraining(_)
                | Request::Send(
                    Command::InitPhaseTraining { .. } | Command::StartBasicTraining { .. },
                ),
                Start,
            ) if self.config.lock_keyboard && steps_done == 0 => {
                return Ok(Plan::Prepare(Command::SetKeyboardLock { locked: true }));
            }
            (Request::StartPhase(trainer, _), Start) => {
                return Ok(Plan::Prepare(Command::InitPhaseTraining { trainer }));
            }
            (Request::StartPhase(trainer, phase), _) => match self.trainer {
                Some(other) if other != trainer => return Err(Invalid::OtherTrainer(other)),
                _ => Command::StartPhase(phase),
            },
            (Request::StartBasicTraining(trainer), _) => Command::StartBasicTraining { trainer },
            (Request::PauseTraining, PhaseStarted) => Command::PausePhase,
            (Request::PauseTraining, BasicStarted) => Command::PauseBasicTraining,
            (Request::ContinueTraining, BasicBreak) => Command::ContinueBasicTraining,
            (Request::ContinueTraining, PhaseBreak) => {
                Command::StartPhase(self.phase.ok_or(Invalid::NoTraining(mode))?)
            }
            (Request::Send(command), _) => command,
            _ => return Err(Invalid::NoTraining(mode)),
        };
        Ok(Plan::Finish(last_step))
    }

    fn may_repeat(&self, command: &Command, mode: MotomedMode) -> bool {
        // A second StartPhase would end the phase that the first one began.
        !matches!((command, mode), (Command::StartPhase(_), MotomedMode::PhaseStarted))
    }

    fn read(answer: MotomedMode) -> Option<MotomedMode> {
        match answer {
            MotomedMode::Busy => None,
            MotomedMode::Absent => Some(MotomedMode::Start),
            mode => Some(mode),
        }
    }

    fn unexpected(answer: MotomedMode) -> Fault {
        match answer {
            MotomedMode::Absent => Fault::Motomed(MotomedError::Connection),
            mode => Fault::MotomedMode(mode),
        }
    }

    fn note_effect(&mut self, command: &Command, is_certain: bool) {
        match (*command, &mut self.phase) {
            // After a pause the motor must not come back faster than it is known to have been.
            (
                Command::StartPhase(Phase { speed_rpm, .. }) | Command::SetSpeed { speed_rpm },
                Some(phase),
            ) if !is_certain => {
                phase.speed_rpm = phase.speed_rpm.min(speed_rpm);
            }
            _ if !is_certain => {}
            (Command::InitPhaseTraining { trainer }, _) => self.trainer = Some(trainer),
            (Command::StartPhase(phase), _) => self.phase = Some(phase),
            (Command::SetSpeed { speed_rpm }, Some(phase)) => phase.speed_rpm = speed_rpm,
            (Command::SetGear { gear }, Some(phase)) => phase.gear = gear,
            (Command::SetRotationDirection { direction }, Some(phase)) => {
                phase.direction = direction
            }
            (Command::SetKeyboardLock { locked }, _) => self.config.lock_keyboard = locked,
            _ => {}
        }
    }

    fn note_idle(&mut self, _now: Instant) {
        (self.trainer, self.phase) = (None, None);
    }
}
