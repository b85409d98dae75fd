//! The stop that both stimulators use.
//!
//! An *output* is something that can be stopped on its own: a RehaStim2's pulses, its motor, or one
//! WSS unit. Each has a [`State`]. `State::after` holds the transitions below. Besides those,
//! [`Stops::abandon`] leads to `Idle`, and [`Stops::reopen`] out of it.
//!
//! ```text
//!          Begin                  deadline                    Begin
//!   Idle ────────▶ Stopping ────────────────▶ Unconfirmed ─────────────▶ StoppingAgain
//!    ▲                │                           │       ◀─────────────       │
//!    └────────────────┴───────── Confirmed ───────┴───────   deadline   ───────┘
//! ```
//!
//! While an output is stopping, its session sends nothing else for it, and sends the stop each time
//! it [is due](State::next_attempt). So a lost stop and a lost acknowledgement are dealt with alike: the
//! stop goes out again. At the deadline the callers get [`Error::StopUnconfirmed`], and the session
//! is disarmed. The session supplies the packets, and says what counts as a confirmation.

use std::ops::Range;
use std::time::Duration;

use super::interlock::Interlock;
use crate::session::calls::{CallId, Calls};
use crate::session::error::Error;
use crate::session::events::{EventQueue, Rank};
use crate::session::{ErrorOf, HostSession, Outcome};
use crate::system::time::Instant;

/// Where the stop of one output stands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum State {
    /// No stop is under way, and the last one was confirmed.
    Idle,
    /// The stop is repeated until the device confirms it.
    Stopping(Timers),
    /// The deadline has passed, and the callers have been told.
    Unconfirmed {
        /// When the stop is sent again, if the device's [`Repeat`] says that it is.
        next_attempt: Option<Instant>,
    },
    /// As `Stopping`, after an earlier stop went unconfirmed.
    StoppingAgain(Timers),
}

/// The timers of a stop that is under way.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timers {
    next_attempt: Instant,
    deadline: Instant,
}

/// What can happen to the stop of one output.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Input {
    /// A stop is wanted, and may take this long. One that is under way goes on, and gains no time.
    Begin(Duration),
    /// The stop has been sent.
    Sent,
    /// The device's replies call for the next attempt at another time than usual.
    NextAttemptAt(Instant),
    /// The device is working on the stop, and is given until then.
    ExtendTo(Instant),
    /// The device has confirmed that the output is stopped.
    Confirmed,
    /// Time has passed, perhaps beyond the deadline.
    Tick,
}

/// How often a device's stop is sent.
#[derive(Clone, Copy, Debug)]
pub struct Repeat {
    /// Until the deadline.
    pub interval: Duration,
    /// After the deadline. `None` suits a device with a watchdog, which silence will stop.
    pub when_unconfirmed: Option<Duration>,
}

impl State {
    /// The state that `input` leads to.
    fn after(self, input: Input, now: Instant, repeat: Repeat) -> Self {
        use State::{Idle, Stopping, StoppingAgain, Unconfirmed};
        let begin = |limit| Timers { next_attempt: now, deadline: now + limit };
        match (self, input) {
            (_, Input::Confirmed) => Idle,

            (Idle, Input::Begin(limit)) => Stopping(begin(limit)),
            (Idle, _) => Idle,

            (Stopping(timers) | StoppingAgain(timers), Input::Tick) if timers.deadline <= now => {
                Unconfirmed { next_attempt: repeat.when_unconfirmed.map(|_| timers.next_attempt) }
            }
            (Stopping(timers), _) => Stopping(timers.after(input, now, repeat)),
            (StoppingAgain(timers), _) => StoppingAgain(timers.after(input, now, repeat)),

            (Unconfirmed { .. }, Input::Begin(limit)) => StoppingAgain(begin(limit)),
            (Unconfirmed { .. }, Input::Sent) => {
                Unconfirmed { next_attempt: repeat.when_unconfirmed.map(|pause| now + pause) }
            }
            (Unconfirmed { next_attempt }, Input::NextAttemptAt(at)) => {
                Unconfirmed { next_attempt: next_attempt.and(Some(at)) }
            }
            (Unconfirmed { .. }, _) => self,
        }
    }

    fn timers(self) -> Option<Timers> {
        match self {
            Self::Stopping(timers) | Self::StoppingAgain(timers) => Some(timers),
            Self::Idle | Self::Unconfirmed { .. } => None,
        }
    }

    /// Whether a stop is under way, and its deadline has not passed.
    pub fn is_stopping(self) -> bool {
        self.timers().is_some()
    }

    /// Whether a deadline has passed, with no confirmation since.
    pub fn has_failed(self) -> bool {
        matches!(self, Self::Unconfirmed { .. } | Self::StoppingAgain(_))
    }

    /// When the stop is to be sent next.
    pub fn next_attempt(self) -> Option<Instant> {
        match self {
            Self::Unconfirmed { next_attempt } => next_attempt,
            _ => self.timers().map(|timers| timers.next_attempt),
        }
    }
}

impl Timers {
    fn after(self, input: Input, now: Instant, repeat: Repeat) -> Self {
        match input {
            Input::Begin(limit) => Self { deadline: self.deadline.min(now + limit), ..self },
            Input::Sent => Self { next_attempt: now + repeat.interval, ..self },
            Input::NextAttemptAt(next_attempt) => Self { next_attempt, ..self },
            Input::ExtendTo(deadline) => Self { deadline, ..self },
            Input::Confirmed | Input::Tick => self,
        }
    }
}

/// Why a program's call stops the device. Calls end in this order, so those that can end the
/// session come last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    /// A plain stop.
    Stop,
    /// A stop that disarms the session.
    Emergency,
    /// The session is armed again once the stop is confirmed.
    Rearm,
    /// Connecting assumes nothing about the device, so it begins with a stop.
    Connect,
    /// The session ends with the stop, confirmed or not.
    Close,
}

/// How far a session has come with connecting.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stage {
    /// Nothing has been sent.
    New,
    /// The program has asked to connect.
    Connecting,
    /// The device takes calls.
    Connected,
}

/// A stimulator's type of fault, with the faults and refusals that [`Stops`] gives rise to.
pub trait Fault: Copy {
    /// Why the stimulator's session refuses a call.
    type Invalid;

    /// A call came before connecting had succeeded.
    const NOT_CONNECTED: Self::Invalid;
    /// A call came while the session was disarmed by this fault.
    const DISARMED: fn(Self) -> Self::Invalid;
    /// The program made an emergency stop.
    const EMERGENCY_STOP: Self;
    /// A stop's deadline has passed.
    const STOP_UNCONFIRMED: Self;
}

/// The error of a call that a stop has overtaken.
pub fn cancelled<I, R, B>(may_have_taken_effect: bool) -> Error<I, R, B> {
    Error::Cancelled { may_have_taken_effect }
}

/// A call that waits for some outputs to stop.
#[derive(Clone, Debug)]
struct Caller<E> {
    call: CallId,
    reason: Reason,
    outputs: Range<usize>,
    /// A bit for each output that has yet to end its stop. One that has ended, and is then stopped
    /// anew for another call, is not waited for again.
    awaited: u32,
    failure: Option<E>,
}

/// A call whose stops have all ended. The session words its outcome, and [finishes](Self::finish) it.
#[derive(Debug)]
pub struct Ended<S: HostSession, F> {
    /// The call.
    pub call: CallId,
    /// What it asked for.
    pub reason: Reason,
    /// The first failure, or else the fault that the session is disarmed by.
    pub result: Result<Option<F>, ErrorOf<S>>,
}

impl<S: HostSession, F> Ended<S, F> {
    /// Ends the call, and the session too if it was closing or could not connect.
    pub fn finish(&self, outcome: Outcome<S>, calls: &mut Calls<S>) {
        calls.finish(self.call, outcome.clone());
        match (self.reason, outcome) {
            (Reason::Close, _) => calls.end(Error::Closed),
            (Reason::Connect, Err(error)) => calls.end(error),
            _ => {}
        }
    }
}

/// The stops of a session's outputs, the calls that wait for them, and the interlock.
///
/// After any input that can end a stop, drain [`poll_ended`](Self::poll_ended).
#[derive(Clone, Debug)]
pub struct Stops<S: HostSession, F> {
    /// [`join`](Self::join) begins the connecting, and the session says when it is complete.
    pub stage: Stage,
    /// Whether the session is armed, and the dead-man timer.
    pub interlock: Interlock<F>,
    states: Vec<State>,
    callers: Vec<Caller<ErrorOf<S>>>,
    repeat: Repeat,
}

impl<S: HostSession<Event: From<F>>, F: Fault<Invalid = S::Invalid>> Stops<S, F> {
    /// Idle and armed, for at most 32 `outputs`.
    pub fn new(outputs: usize, repeat: Repeat, dead_man: Option<Duration>) -> Self {
        Self {
            stage: Stage::New,
            interlock: Interlock::new(dead_man),
            states: vec![State::Idle; outputs],
            callers: Vec::with_capacity(8),
            repeat,
        }
    }

    /// Where the stop of `output` stands.
    pub fn state(&self, output: usize) -> State {
        self.states[output]
    }

    /// Whether `test` holds for the state of any output.
    pub fn any(&self, test: impl Fn(State) -> bool) -> bool {
        self.states.iter().copied().any(test)
    }

    /// Refuses a call that is no stop, unless the session is connected and is not closing.
    pub fn require_connected(&self) -> Result<(), ErrorOf<S>> {
        match self.stage {
            _ if self.callers.iter().any(|it| it.reason == Reason::Close) => Err(Error::Closed),
            Stage::New | Stage::Connecting => Err(Error::Invalid(F::NOT_CONNECTED)),
            Stage::Connected => Ok(()),
        }
    }

    /// Refuses a call that stimulates, unless the session is connected and armed.
    pub fn require_armed(&self) -> Result<(), ErrorOf<S>> {
        self.require_connected()?;
        self.interlock.fault().map_or(Ok(()), |fault| Err(Error::Invalid(F::DISARMED(fault))))
    }

    /// Moves the stop of `output` on. Time is passed by [`handle_timeout`](Self::handle_timeout).
    pub fn handle(&mut self, now: Instant, output: usize, input: Input) {
        let before = self.states[output];
        let after = before.after(input, now, self.repeat);
        self.states[output] = after;
        if before.is_stopping() && !after.is_stopping() {
            self.release(output, after.has_failed().then_some(Error::StopUnconfirmed));
        }
    }

    /// Ends the stop of an `output` that the device says it cannot reach. Callers get `error`.
    pub fn abandon(&mut self, output: usize, error: ErrorOf<S>) {
        self.states[output] = State::Idle;
        self.release(output, Some(error));
    }

    /// Takes back the confirmation of `output`, if another output has yet to give its own. The
    /// output rejoins that stop, under the same deadline, and is waited for again.
    pub fn reopen(&mut self, now: Instant, output: usize) {
        let Some(other) = self.states.iter().find(|state| **state != State::Idle) else { return };
        self.states[output] = other.after(Input::NextAttemptAt(now), now, self.repeat);
        for caller in self.callers.iter_mut().filter(|caller| caller.outputs.contains(&output)) {
            caller.awaited |= u32::from(self.states[output].is_stopping()) << output;
        }
    }

    /// Opens a call that waits for those of `outputs` that are stopping, so begin their stops first.
    /// Calls with the same reason and outputs are merged.
    pub fn join(
        &mut self,
        now: Instant,
        reason: Reason,
        outputs: Range<usize>,
        calls: &mut Calls<S>,
        events: &mut EventQueue<S::Event>,
    ) -> Result<CallId, ErrorOf<S>> {
        let earlier = self.take_caller(|other| other.reason == reason && other.outputs == outputs);
        let call = earlier.map_or_else(|| calls.open(), |earlier| Ok(earlier.call))?;
        let stopping = outputs.clone().filter(|output| self.states[*output].is_stopping());
        let awaited = stopping.map(|output| 1 << output).sum();
        self.callers.push(Caller { call, reason, outputs, awaited, failure: None });
        match reason {
            Reason::Emergency => self.disarm(now, F::EMERGENCY_STOP, events),
            Reason::Connect => self.stage = Stage::Connecting,
            Reason::Stop | Reason::Rearm | Reason::Close => {}
        }
        Ok(call)
    }

    /// Reports `fault`, and keeps the device off until the program re-arms.
    pub fn disarm(&mut self, now: Instant, fault: F, events: &mut EventQueue<S::Event>) {
        self.interlock.trip(fault);
        events.push(now, Rank::Fault, fault.into());
    }

    /// Fails a call to re-arm that is still waiting. A later stop or fault must outlast it.
    pub fn cancel_rearm(&mut self, error: &ErrorOf<S>, calls: &mut Calls<S>) {
        if let Some(rearm) = self.take_caller(|caller| caller.reason == Reason::Rearm) {
            calls.finish(rearm.call, Err(error.clone()));
        }
    }

    /// Gives up the stops whose deadline has passed, and says whether there were any. The first
    /// such failure disarms a connected session.
    pub fn handle_timeout(&mut self, now: Instant, events: &mut EventQueue<S::Event>) -> bool {
        if self.deadline().is_none_or(|deadline| now < deadline) {
            return false;
        }
        if self.stage == Stage::Connected && !self.any(State::has_failed) {
            self.disarm(now, F::STOP_UNCONFIRMED, events);
        }
        (0..self.states.len()).for_each(|output| self.handle(now, output, Input::Tick));
        true
    }

    /// The earliest deadline of a stop.
    pub fn deadline(&self) -> Option<Instant> {
        self.states.iter().filter_map(|state| state.timers()).map(|timers| timers.deadline).min()
    }

    /// The next call whose stops have all ended. A confirmed [`Reason::Rearm`] arms the session.
    pub fn poll_ended(&mut self) -> Option<Ended<S, F>> {
        let ended = self.callers.iter().filter(|caller| caller.awaited == 0);
        let first = ended.min_by_key(|caller| caller.reason)?.call;
        let Caller { call, reason, failure, .. } = self.take_caller(|it| it.call == first)?;
        if reason == Reason::Rearm && failure.is_none() {
            self.interlock.rearm();
        }
        Some(Ended { call, reason, result: failure.map_or(Ok(self.interlock.fault()), Err) })
    }

    /// Tells the callers that wait for `output` that its stop has ended.
    fn release(&mut self, output: usize, failure: Option<ErrorOf<S>>) {
        for caller in self.callers.iter_mut().filter(|caller| caller.awaited & 1 << output != 0) {
            caller.awaited &= !(1 << output);
            caller.failure = caller.failure.take().or(failure.clone());
        }
    }

    fn take_caller(
        &mut self,
        wanted: impl Fn(&Caller<ErrorOf<S>>) -> bool,
    ) -> Option<Caller<ErrorOf<S>>> {
        let position = self.callers.iter().position(wanted)?;
        Some(self.callers.remove(position))
    }
}
