//! A reaction trial or a calibration: a program that counts on several buzzers while the radio is quiet.
//!
//! A buzzer's VM stands still for each command that it serves, and slows down for each packet that it
//! hears. So all is prepared first, and the results are fetched afterwards, one at a time.

use std::time::Duration;

use transport::{CallId, Instant};

use crate::message::memory::RAM_START;
use crate::message::packet::{Block, MAX_BLOCK, Span};
use crate::message::payload::Payload;
use crate::message::reply::Reply;
use crate::message::state::StateChange;
use crate::message::vm::VmControl;
use crate::program::Program;
use crate::program::timing::{RESULT, Reaction, Trial, calibration_program};
use crate::session::application::Application;
use crate::session::buzzer::{BuzzerState, Buzzers};
use crate::session::error::{Error, TIMED_OUT};
use crate::session::exchange::ACK_WINDOW;
use crate::session::hold::Hold;
use crate::session::operation::Operation;
use crate::session::request::{Request, Response};
use crate::wire::address::Address;

/// The time allowed for telling the buzzers when to start: this, and the next for each of them.
const ANNOUNCE_TIME: Duration = Duration::from_millis(800);
const ANNOUNCE_TIME_EACH: Duration = Duration::from_millis(100);
/// A calibration counts for 7 s, and longer on a slow buzzer or a bad radio.
const LONGEST_CALIBRATION: Duration = Duration::from_secs(20);

#[derive(Debug)]
pub(super) struct Measurement {
    pub(super) call: CallId,
    /// `None` for a calibration.
    trial: Option<Trial>,
    program: Program,
    parts: Vec<Part>,
    phase: Phase,
}

#[derive(Debug)]
struct Part {
    address: Address,
    /// The outcome of the buzzer's latest operation that matters. After an error it gets no more.
    outcome: Result<Response, Error>,
}

/// In the order that they follow each other.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Phase {
    New,
    /// Turns lights, tone and button events off, and writes the program.
    Loading,
    /// Starts the program, which puts its buzzer's ping off and then waits.
    Starting,
    /// Tells each program how long to sleep, so that all begin to count at the same moment. Whether
    /// one has heard that shows in its result, so the phase ends on time without a confirmation.
    Announcing {
        until: Instant,
    },
    Quiet {
        until: Instant,
    },
    Fetching,
    /// Turns the button events on again.
    Restoring,
}

impl Measurement {
    /// The trial or calibration that `request` asks for. Its buzzers must be free.
    pub(super) fn new(call: CallId, request: &Request) -> Self {
        let trial =
            if let Request::TimeReactions { trial, .. } = *request { Some(trial) } else { None };
        let program = trial.as_ref().map_or_else(calibration_program, Trial::program);
        let parts =
            request.measured().iter().map(|&address| Part { address, outcome: Ok(Response::Done) });
        Self { call, trial, program, parts: parts.collect(), phase: Phase::New }
    }

    /// Whether a command to `buzzer` may go on the air.
    pub(super) fn allows(&self, buzzer: &BuzzerState) -> bool {
        match self.phase {
            Phase::Announcing { .. } => buzzer.hold.is_some(),
            Phase::Quiet { .. } => false,
            _ => true,
        }
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        match self.phase {
            Phase::Announcing { until } | Phase::Quiet { until } => Some(until),
            _ => None,
        }
    }

    /// Goes through the phases that are over. Gives the call's outcome after the last.
    pub(super) fn advance(
        &mut self,
        now: Instant,
        buzzers: &mut Buzzers,
        app: &mut Application,
    ) -> Option<Result<Response, Error>> {
        while self.is_phase_over(now, buzzers) {
            for part in &mut self.parts {
                let buzzer = find(buzzers, part.address);
                // An announcement may still be in flight.
                buzzer.cancel(app);
                let hold = buzzer.hold.get_or_insert_default();
                let outcome = hold.outcome.take();
                hold.is_restored = self.phase == Phase::Restoring && matches!(outcome, Some(Ok(_)));
                if matches!(self.phase, Phase::Loading | Phase::Starting | Phase::Fetching) {
                    outcome.into_iter().for_each(|outcome| part.outcome = outcome);
                }
            }
            let Some(phase) = self.next_phase(now) else { return Some(self.outcome(buzzers)) };
            self.phase = phase;
            for part in self.parts.iter().filter(|part| part.outcome.is_ok()) {
                let buzzer = find(buzzers, part.address);
                if let Some(operation) = self.operation(buzzer) {
                    buzzer.begin_call(now, self.call, operation);
                }
            }
        }
        None
    }

    fn is_phase_over(&self, now: Instant, buzzers: &Buzzers) -> bool {
        let mut held = buzzers.values().filter(|buzzer| buzzer.hold.is_some());
        match self.phase {
            Phase::Announcing { until } => until <= now,
            Phase::Quiet { until } => {
                until <= now
                    || held.any(|buzzer| buzzer.hold.as_ref().is_some_and(Hold::has_calibrated))
            }
            _ => !held.any(BuzzerState::has_call),
        }
    }

    fn next_phase(&self, now: Instant) -> Option<Phase> {
        Some(match self.phase {
            _ if self.parts.iter().all(|part| part.outcome.is_err()) => return None,
            Phase::New => Phase::Loading,
            Phase::Loading => Phase::Starting,
            Phase::Starting => Phase::Announcing {
                until: now + ANNOUNCE_TIME + ANNOUNCE_TIME_EACH * self.parts.len() as u32,
            },
            Phase::Announcing { until } => {
                let run = self.trial.as_ref().map_or(LONGEST_CALIBRATION, Trial::longest_run);
                // The buzzers start late by the time that the announcement took to reach them.
                Phase::Quiet { until: start_after(until) + ACK_WINDOW + run }
            }
            Phase::Quiet { .. } => Phase::Fetching,
            Phase::Fetching => Phase::Restoring,
            Phase::Restoring => return None,
        })
    }

    /// What a buzzer does in the present phase.
    fn operation(&self, buzzer: &BuzzerState) -> Option<Operation> {
        let Program { code, entry, stacksize } = &self.program;
        Some(match self.phase {
            Phase::New | Phase::Quiet { .. } => return None,
            Phase::Loading => {
                let off = StateChange::new().rgb([0; 3]).leds([false; 4]).tone_hz(0).event_mask(0);
                let reset = VmControl::new().reset().stacksize(*stacksize);
                let blocks = (RAM_START..).step_by(MAX_BLOCK).zip(code.chunks(MAX_BLOCK));
                let blocks = blocks.flat_map(|(addr, data)| Block::new(addr, data));
                let first = [Payload::Vm(reset), Payload::State(off)];
                Operation::Series(first.into_iter().chain(blocks.map(Payload::Write)).collect())
            }
            Phase::Starting => {
                Operation::Single(Payload::Vm(VmControl::new().running(true).interrupt(*entry)))
            }
            Phase::Announcing { until } => Operation::Announce { start_at: start_after(until) },
            Phase::Fetching => {
                let span = Span::new(RESULT.0, RESULT.1).expect("the result fits into a packet");
                self.trial.map(|_| Operation::Single(Payload::Read(span)))?
            }
            Phase::Restoring => Operation::Single(Payload::State(buzzer.mask_change())),
        })
    }

    fn outcome(&self, buzzers: &Buzzers) -> Result<Response, Error> {
        let first = &self.parts[0];
        if self.parts.iter().all(|part| part.outcome.is_err()) {
            return first.outcome.clone();
        }
        let Some(trial) = self.trial else {
            let period = buzzers[&first.address].hold.as_ref().and_then(Hold::poll_period);
            return period.map(Response::PollPeriod).ok_or(TIMED_OUT.with_effect(true));
        };
        let reaction = |part: &Part| match &part.outcome {
            Ok(Response::Reply(Reply::ReadAck(packet))) => trial.reaction(&packet.message.data),
            _ => Reaction::Lost,
        };
        Ok(Response::Reactions(self.parts.iter().map(reaction).collect()))
    }
}

/// When the programs begin to count: once a last announcement, sent just before `until`, is answered.
fn start_after(until: Instant) -> Instant {
    until + ACK_WINDOW
}

fn find(buzzers: &mut Buzzers, address: Address) -> &mut BuzzerState {
    buzzers.get_mut(&address).expect("a buzzer that is held is never forgotten")
}
