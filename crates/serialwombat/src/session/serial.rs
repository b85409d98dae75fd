//! The host's side of the UART as a state machine.

use std::time::Duration;

use transport::session::{Calls, EventQueue, Rank};
use transport::{CallId, Encode, Endpoint, HostSession, Instant, LinkError, Progress, earliest};

use crate::message::command::Command;
use crate::message::reply::Reply;
use crate::message::version::Version;
use crate::session::config::Config;
use crate::session::error::{BadReply, Interruption, Invalid, Refusal, Setback};
use crate::session::exchange::{Exchange, Outcome};
use crate::session::host::Host;
use crate::session::operation::{Next, Operation};
use crate::session::periodic::Schedule;
use crate::session::reply_check;
use crate::session::request::{Event, Request, Response};
use crate::session::transfer::LONGEST_TRANSFER;
use crate::wire::PROTOCOL;

/// How long a call may wait for its turn. Reading the whole user buffer through a USB adapter that
/// holds each reply for 16 ms takes 20 s.
const QUEUE_TIMEOUT: Duration = Duration::from_secs(30);
/// How long the vendor's library leaves a chip alone after a reset.
const RESTART_TIME: Duration = Duration::from_secs(1);

/// Why a call failed.
pub type Error = transport::Error<Invalid, Refusal, BadReply>;

/// The host's side of a chip's UART, without a port, a clock or a thread. [`Endpoint`] gives the
/// calling order.
///
/// ```
/// use serialwombat::transport::sim::Rig;
/// use serialwombat::{Config, Request, Response, Session, Stream, sim::Simulator};
///
/// let mut rig = Rig::new(Session::new(Config::new()), Simulator::new());
/// rig.call(Request::Connect)?;
/// rig.call(Request::Write(Stream::UserBuffer(100), b"wombat".to_vec()))?;
/// assert_eq!(rig.call(Request::Read(Stream::UserBuffer(103), 3))?, Response::Data(b"bat".into()));
/// # Ok::<(), serialwombat::Error>(())
/// ```
#[derive(Debug)]
pub struct Session {
    host: Host,
    exchange: Exchange,
    current: Option<Current>,
    /// A cut-off packet must not wait in the chip for some later call to complete it.
    owes_resync: bool,
    schedule: Option<Schedule>,
    /// A periodic read has had the last turn, so a waiting call gets the next.
    is_calls_turn: bool,
    calls: Calls<Self>,
    events: EventQueue<Event>,
}

/// The call that is being served.
#[derive(Debug)]
struct Current {
    call: CallId,
    operation: Operation,
    source: Vec<u8>,
    /// What a read has brought so far.
    sink: Option<Vec<u8>>,
    has_sent: bool,
}

impl Session {
    /// A session that is silent until it is given [`Request::Connect`].
    pub fn new(config: Config) -> Self {
        Self {
            host: Host::new(config, true),
            exchange: Exchange::default(),
            current: None,
            owes_resync: false,
            schedule: None,
            is_calls_turn: false,
            calls: Calls::default(),
            events: EventQueue::default(),
        }
    }

    /// The chip's version, once connected.
    pub fn version(&self) -> Option<Version> {
        self.host.version
    }

    /// The next step that sends something. Calls that have nothing more to send end here.
    fn next_step(&mut self, now: Instant) -> Option<Next> {
        loop {
            let Some(current) = &mut self.current else {
                if let Some(step) = self.next_periodic_read(now) {
                    return Some(step);
                }
                let (call, request) = self.calls.take(|_| true)?;
                self.begin(now, call, request);
                continue;
            };
            match current.operation.next(&self.host, &current.source) {
                Next::Done(response) => self.succeed(response),
                Next::Resync => {
                    self.exchange.is_in_step = false;
                    current.operation.proceed(&self.host);
                }
                Next::Pause(span) => {
                    self.exchange.pause(now + span);
                    return None;
                }
                step => return Some(step),
            }
        }
    }

    /// Samples and waiting calls take turns, so that neither can starve the other.
    fn next_periodic_read(&mut self, now: Instant) -> Option<Next> {
        let schedule = self.schedule.as_mut().filter(|_| self.host.version.is_some())?;
        if self.is_calls_turn && !schedule.is_reading() && self.calls.waiting().next().is_some() {
            return None;
        }
        let id = schedule.next_id(now)?;
        self.is_calls_turn = true;
        Some(Next::Exchange(Command::ReadPublicData { id }))
    }

    fn handle_periodic_reply(&mut self, now: Instant, command: Command, got: [u8; 8]) {
        match reply_check::check(&self.host, &command, got) {
            Ok(Reply::PublicData { value, .. }) => {
                if let Some(sample) = self.schedule.as_mut().and_then(|it| it.handle_value(value)) {
                    self.events.push(now, Rank::Measurement, Event::Sample(sample));
                }
            }
            _ => {
                let garbled = BadReply::Garbled { sent: command.encode(), got };
                self.handle_uncertain(now, command, Some(garbled));
            }
        }
    }

    fn begin(&mut self, now: Instant, call: CallId, request: Request) {
        self.is_calls_turn = false;
        if let Request::ReadEvery(period, ids) = request {
            let known = ids.iter().try_for_each(|id| self.host.validate_id(*id));
            let schedule = known.and_then(|()| Schedule::new(&ids, period, now));
            let outcome = schedule.map(|schedule| self.schedule = schedule).map_err(Error::Invalid);
            return self.calls.finish(call, outcome.map(|()| Response::Done));
        }
        let operation = match Operation::new(&self.host, &request) {
            Ok(operation) => operation,
            Err(cause) => return self.calls.finish(call, Err(Error::Invalid(cause))),
        };
        let (source, sink) = match request {
            Request::Write(_, data) => (data, None),
            Request::Read(_, len) => {
                (Vec::new(), Some(Vec::with_capacity(len.min(LONGEST_TRANSFER))))
            }
            _ => (Vec::new(), None),
        };
        self.current = Some(Current { call, operation, source, sink, has_sent: false });
    }

    fn succeed(&mut self, response: Response) {
        if let Some(Current { call, sink, .. }) = self.current.take() {
            self.calls.finish(call, Ok(sink.map_or(response, Response::Data)));
        }
    }

    /// Ends the current call. A transfer that has moved bytes says so, and hands them over.
    fn fail(&mut self, error: Error) {
        let Some(Current { call, operation, sink, .. }) = self.current.take() else { return };
        let cause = match error {
            Error::Timeout { .. } => Interruption::NoReply,
            Error::BadReply(_) => Interruption::BadReply,
            Error::Refused(refusal) => Interruption::Refused(refusal),
            _ => Interruption::Link,
        };
        let error = operation.interrupted(cause).map_or(error, |mut interrupted| {
            interrupted.received = sink.unwrap_or_default();
            interrupted.received.truncate(interrupted.moved);
            Error::BadReply(BadReply::Interrupted(interrupted))
        });
        self.calls.finish(call, Err(error));
    }

    fn handle_outcome(&mut self, now: Instant, outcome: Outcome) {
        match outcome {
            Outcome::Reply(command, got) => self.handle_reply(now, command, got),
            Outcome::Uncertain(command, bad_reply) => {
                self.handle_uncertain(now, command, bad_reply)
            }
            Outcome::OutOfStep(echo, bad_reply) => self.retry_or_fail(now, echo, bad_reply, false),
            Outcome::Unasked => {
                self.events.push(now, Rank::Notice, Event::BadFrame(BadReply::Leftover));
                self.schedule.iter_mut().for_each(Schedule::miss);
                // Between two packets of a call, stray bytes make the reply just taken uncertain.
                if self.exchange.is_idle()
                    && self.current.as_ref().is_some_and(|call| call.has_sent)
                {
                    self.fail(Error::BadReply(BadReply::Leftover));
                }
            }
            Outcome::PauseOver => {
                self.current.iter_mut().for_each(|call| call.operation.proceed(&self.host))
            }
        }
    }

    fn handle_reply(&mut self, now: Instant, command: Command, got: [u8; 8]) {
        let Some(Current { operation, sink, source, .. }) = &mut self.current else {
            return self.handle_periodic_reply(now, command, got);
        };
        let keep = |offset, bytes: &[u8]| {
            if let Some(sink) = sink {
                sink.truncate(offset);
                sink.extend_from_slice(bytes);
            }
        };
        match operation.handle_reply(&mut self.host, &command, got, keep) {
            Ok(()) => {
                if let Next::Done(response) = operation.next(&self.host, source) {
                    self.succeed(response);
                }
            }
            Err(Setback::Uncertain(cause)) => self.handle_uncertain(now, command, Some(cause)),
            Err(Setback::Invalid(cause)) => self.fail(Error::Invalid(cause)),
            Err(Setback::BadReply(cause)) => self.fail(Error::BadReply(cause)),
            Err(Setback::Refused(refusal)) => {
                // An error packet echoes nothing, and is also what a shifted command gets.
                if matches!(refusal, Refusal::Code(_)) {
                    self.lose_step();
                }
                self.fail(Error::Refused(refusal));
            }
        }
    }

    /// `command` got a bad reply, or none.
    fn handle_uncertain(&mut self, now: Instant, command: Command, bad_reply: Option<BadReply>) {
        self.lose_step();
        self.retry_or_fail(now, command, bad_reply, true);
    }

    fn lose_step(&mut self) {
        (self.exchange.is_in_step, self.owes_resync) = (false, true);
    }

    /// Reports what came of `sent`, which was the call's own command or else a resync's echo.
    fn retry_or_fail(&mut self, now: Instant, sent: Command, got: Option<BadReply>, is_own: bool) {
        let event = got.clone().map_or(Event::NoReply(sent), Event::BadFrame);
        self.events.push(now, Rank::Notice, event);
        self.schedule.iter_mut().for_each(Schedule::miss);
        if let Some(current) = &mut self.current
            && !current.operation.may_retry(&mut self.host, is_own)
        {
            let timeout = Error::Timeout { may_have_taken_effect: current.has_sent };
            self.fail(got.map_or(timeout, Error::BadReply));
        }
    }

    fn end(&mut self, of_current: Error, of_session: Error) {
        self.fail(of_current);
        (self.exchange, self.owes_resync, self.schedule) = (Exchange::default(), false, None);
        self.calls.end(of_session);
    }
}

impl Endpoint for Session {
    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        if let Some(outcome) = self.exchange.handle_input(bytes) {
            self.handle_outcome(now, outcome);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.calls.handle_timeout(now);
        if let Some(outcome) = self.exchange.handle_timeout(now) {
            self.handle_outcome(now, outcome);
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        if !self.exchange.is_idle() {
            return None;
        }
        let step = self.next_step(now);
        let deadline = now + self.host.config.reply_timeout;
        if self.exchange.is_idle()
            && !self.exchange.is_in_step
            && (step.is_some() || self.owes_resync)
        {
            self.owes_resync = false;
            return Some(self.exchange.resync(deadline));
        }
        let step = step?;
        self.current.iter_mut().for_each(|current| current.has_sent = true);
        Some(match step {
            Next::Exchange(command) => self.exchange.ask(command, deadline),
            _ => self.exchange.restart(now + RESTART_TIME),
        })
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let can_read =
            self.exchange.is_idle() && self.current.is_none() && self.host.version.is_some();
        let next_sample = self.schedule.as_ref().filter(|_| can_read).map(Schedule::deadline);
        earliest([self.exchange.deadline(), self.calls.poll_timeout(), next_sample])
    }
}

impl HostSession for Session {
    const PROTOCOL: &'static str = PROTOCOL;
    const DEVICE: &'static str = "the Serial Wombat";
    const TIMEOUT_ADVICE: &'static str =
        "that its address pin is grounded, that its pin 7 goes to the adapter's RX and pin 9 to TX";

    type Request = Request;
    type Response = Response;
    type Event = Event;
    type Invalid = Invalid;
    type Refusal = Refusal;
    type BadReply = BadReply;

    fn submit(&mut self, now: Instant, request: Request) -> Result<CallId, Error> {
        if let Some(reason) = self.calls.ended() {
            return Err(reason.clone());
        }
        self.host.config.validate()?;
        // The request is planned again in its turn, as calls before it may change what is allowed.
        match self.current.is_none() && self.calls.waiting().next().is_none() {
            true => Operation::new(&self.host, &request)?,
            false => Operation::new(&self.host.without_history(), &request)?,
        };
        self.calls.enqueue(now, QUEUE_TIMEOUT, request)
    }

    fn poll_outcome(&mut self) -> Option<(CallId, Result<Response, Error>)> {
        self.calls.poll_outcome()
    }

    fn progress(&self, call: CallId) -> Option<Progress> {
        let current = self.current.as_ref().filter(|current| current.call == call)?;
        current.operation.progress().map(|(done, total)| Progress::new(done, total))
    }

    fn events(&mut self) -> &mut EventQueue<Event> {
        &mut self.events
    }

    fn handle_link_lost(&mut self, error: LinkError) {
        self.end(error.clone().into(), error.into());
    }

    /// The chip is left as it is: outputs keep their values.
    fn close(&mut self, _now: Instant) -> Result<CallId, Error> {
        let cancelled = |may_have_taken_effect| Error::Cancelled { may_have_taken_effect };
        let call = self.calls.answer(Response::Done)?;
        self.calls.cancel(&cancelled(false), |_| true);
        let has_sent = self.current.as_ref().is_some_and(|current| current.has_sent);
        self.end(cancelled(has_sent), Error::Closed);
        Ok(call)
    }

    fn ended(&self) -> Option<&Error> {
        self.calls.ended()
    }
}

impl From<Invalid> for Error {
    fn from(cause: Invalid) -> Self {
        Self::Invalid(cause)
    }
}
