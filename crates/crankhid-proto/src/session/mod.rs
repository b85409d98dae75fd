//! The host's rules as a state machine.
//!
//! A call is validated, queued, and then served as an `Operation`, which gives one command at a
//! time to the `Exchanger`.

pub(crate) mod config;
pub(crate) mod error;
mod exchange;
mod nvram;
mod operation;
pub(crate) mod request;
mod transfer;
mod validate;

use std::time::Duration;

use transport::report::{MAX_REPORT, Transfer};
use transport::session::{Calls, EventQueue, Rank};
use transport::{
    CallId, Encode, Endpoint, HostSession, Instant, LinkError, List, Progress, earliest,
};

use crate::message::input::InputReport;
use crate::session::config::Config;
use crate::session::error::{BadReply, Error, Invalid, Refusal};
use crate::session::exchange::{Action, Exchanger, Overdue};
use crate::session::operation::{Kind, Next, Operation};
use crate::session::request::{Event, Request, Response};
use crate::session::validate::{HalfWritten, validate};
use crate::wire::{PROTOCOL, REPORT_LEN};

/// How long a call may wait for its turn: enough for the longest tables on all four channels.
const QUEUE_TIMEOUT: Duration = Duration::from_secs(600);

/// The host's side of the protocol, without a device, a clock or a thread.
///
/// [`Endpoint`] gives the calling order. Each chunk, in and out, is one whole [`Transfer`].
///
/// ```
/// use crankhid_proto::transport::sim::Rig;
/// use crankhid_proto::{Command, Config, Request, Session, sim::Simulator};
///
/// let mut rig = Rig::new(Session::new(Config::default()), Simulator::new());
/// rig.call(Request::Connect)?;
/// rig.call(Request::Send(Command::SetSpeed { speed_rpm: 3000 }))?;
/// assert_eq!(rig.device.speed_rpm(), 3000);
/// # Ok::<(), crankhid_proto::Error>(())
/// ```
#[derive(Debug)]
pub struct Session {
    config: Config,
    is_connected: bool,
    exchanger: Exchanger,
    operation: Option<Operation>,
    half_written: HalfWritten,
    /// When the watch next asks for an input report.
    watch_at: Option<Instant>,
    /// Whether the last transfer asked for an input report.
    has_just_asked: bool,
    chunk: List<u8, { MAX_REPORT + 1 }>,
    calls: Calls<Self>,
    events: EventQueue<Event>,
}

impl Session {
    /// A session that is silent until it is given [`Request::Connect`].
    pub fn new(config: Config) -> Self {
        Self {
            config,
            is_connected: false,
            exchanger: Exchanger::new(config.reply_timeout),
            operation: None,
            half_written: HalfWritten::default(),
            watch_at: None,
            has_just_asked: false,
            chunk: List::new(),
            calls: Calls::default(),
            events: EventQueue::default(),
        }
    }

    fn begin_next_call(&mut self, now: Instant) {
        while self.operation.is_none()
            && let Some((call, request)) = self.calls.take(|_| true)
        {
            let nvram_deadline = now + self.config.nvram_timeout;
            match self.half_written.validate(&request) {
                Ok(()) => self.operation = Some(Operation::new(call, request, nvram_deadline)),
                Err(why) => self.calls.finish(call, Err(why.into())),
            }
            self.proceed(now);
        }
    }

    /// Schedules the operation's next command.
    fn proceed(&mut self, at: Instant) {
        if let Some(command) = self.operation.as_ref().and_then(Operation::command) {
            self.exchanger.begin(at, command);
        }
    }

    fn finish(&mut self, outcome: Result<Response, Error>) {
        let Some(operation) = self.operation.take() else { return };
        if operation.has_acted {
            self.half_written.note(&operation.kind, outcome.is_err());
        }
        if matches!(operation.kind, Kind::Connect) && outcome.is_ok() {
            self.is_connected = true;
            self.watch_at = self.config.watch.map(|_| Instant::ZERO);
        }
        self.calls.finish(operation.call, outcome);
    }

    fn may_have_taken_effect(&self) -> bool {
        self.operation.as_ref().is_some_and(|operation| operation.has_acted)
    }

    fn handle_feature(&mut self, now: Instant, report: &[u8]) {
        let Some(reply) = self.exchanger.handle_report(now, report) else { return };
        let Some(operation) = &mut self.operation else { return };
        match operation.handle_reply(now, reply) {
            Ok(Next::Now) => self.proceed(now),
            Ok(Next::At(at)) => self.proceed(at),
            Ok(Next::Done(response)) => self.finish(Ok(response)),
            Err(error) => self.finish(Err(error)),
        }
    }

    fn handle_input_report(&mut self, now: Instant, report: &[u8]) {
        let report = InputReport::parse(report);
        if self.watch_at.is_some() {
            let event = report.map_or_else(Event::BadFrame, Event::InputReport);
            self.events.push(now, Rank::Measurement, event);
        }
        if self.input_deadline().is_some() {
            let unreadable = |why| Error::BadReply(BadReply::Unreadable(why));
            self.finish(report.map(Response::InputReport).map_err(unreadable));
        }
    }

    fn input_deadline(&self) -> Option<Instant> {
        self.operation.as_ref().and_then(Operation::input_deadline)
    }

    fn is_watch_due(&self, now: Instant) -> bool {
        self.watch_at.is_some_and(|at| at <= now)
    }

    /// Whether to ask for an input report now, for a call or for the watch.
    fn asks_for_input(&mut self, now: Instant) -> bool {
        if let Some(Operation { kind, has_acted, .. }) = &mut self.operation
            && let Kind::Input { deadline: deadline @ None } = kind
        {
            (*deadline, *has_acted) = (Some(now + self.config.reply_timeout), true);
            return true;
        }
        let is_due = self.is_watch_due(now);
        if is_due {
            self.watch_at = self.config.watch.map(|interval| now + interval);
        }
        is_due
    }

    fn end(&mut self, reason: Error) {
        (self.operation, self.watch_at) = (None, None);
        self.exchanger = Exchanger::new(self.config.reply_timeout);
        self.calls.end(reason);
    }
}

impl Endpoint for Session {
    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        match Transfer::parse(bytes) {
            Some(Transfer::Feature(report)) => self.handle_feature(now, report),
            Some(Transfer::Input(report)) => self.handle_input_report(now, report),
            _ => {}
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.calls.handle_timeout(now);
        let input = self.input_deadline().filter(|at| *at <= now).map(|_| Overdue(None));
        if let Some(Overdue(problem)) = input.or_else(|| self.exchanger.handle_timeout(now)) {
            let timeout = Error::Timeout { may_have_taken_effect: self.may_have_taken_effect() };
            self.finish(Err(problem.map_or(timeout, Error::BadReply)));
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        self.begin_next_call(now);
        // On a link whose transfers block, an exchange always has something to send. It takes turns
        // with the watch, so that neither starves.
        let is_exchanges_turn = self.has_just_asked || !self.is_watch_due(now);
        let action = if is_exchanges_turn { self.exchanger.poll_action(now) } else { None };
        let is_asking = action.is_none() && self.asks_for_input(now);
        let chunk = match action {
            Some(Action::Set(command)) => {
                self.operation.iter_mut().for_each(Operation::handle_sent);
                Transfer::SetFeature(&command.encode()).to_chunk()
            }
            Some(Action::SetResync(resync)) => Transfer::SetFeature(&resync.encode()).to_chunk(),
            Some(Action::Get) => Transfer::GetFeature(REPORT_LEN as u8).to_chunk(),
            None if is_asking => Transfer::GetInput.to_chunk(),
            None => return None,
        };
        self.has_just_asked = is_asking;
        self.chunk = chunk.expect("a report fits in a chunk");
        Some(&self.chunk)
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let (exchange, queue) = (self.exchanger.poll_timeout(), self.calls.poll_timeout());
        earliest([exchange, queue, self.input_deadline(), self.watch_at])
    }
}

impl HostSession for Session {
    const PROTOCOL: &'static str = PROTOCOL;
    const DEVICE: &'static str = "the crank simulator";
    const TIMEOUT_ADVICE: &'static str =
        "that this path or these USB ids are the crank simulator's";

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
        match &request {
            Request::Connect => self.config.validate().map_err(Invalid::from)?,
            _ if !self.is_connected => return Err(Invalid::NotConnected.into()),
            other => validate(other)?,
        }
        self.calls.enqueue(now, QUEUE_TIMEOUT, request)
    }

    fn poll_outcome(&mut self) -> Option<(CallId, Result<Response, Error>)> {
        self.calls.poll_outcome()
    }

    fn progress(&self, call: CallId) -> Option<Progress> {
        self.operation.as_ref().filter(|operation| operation.call == call)?.progress()
    }

    fn events(&mut self) -> &mut EventQueue<Event> {
        &mut self.events
    }

    fn handle_link_lost(&mut self, error: LinkError) {
        self.end(error.into());
    }

    fn close(&mut self, _now: Instant) -> Result<CallId, Error> {
        self.finish(Err(Error::Cancelled { may_have_taken_effect: self.may_have_taken_effect() }));
        self.calls.cancel(&Error::Cancelled { may_have_taken_effect: false }, |_| true);
        let call = self.calls.answer(Response::Done)?;
        self.end(Error::Closed);
        Ok(call)
    }

    fn ended(&self) -> Option<&Error> {
        self.calls.ended()
    }
}
