//! One buzzer, as the host knows it.

use std::collections::BTreeMap;
use std::time::Duration;

use transport::{CallId, Instant, Progress, earliest};

use crate::message::command::Command;
use crate::message::packet::{EventType, Packet, RawEvent};
use crate::message::payload::Payload;
use crate::message::reply::Reply;
use crate::message::state::{State, StateChange};
use crate::message::vm::VmControl;
use crate::session::application::Application;
use crate::session::config::Config;
use crate::session::error::{BadReply, CANCELLED, Error, TIMED_OUT};
use crate::session::exchange::{ACK_WINDOW, Exchange, Numbering, Purpose};
use crate::session::hold::Hold;
use crate::session::operation::Operation;
use crate::session::reports::Reports;
use crate::session::request::{Buzzer, Event, Response};
use crate::wire::address::Address;

/// How long a buzzer may be silent. It pings after 30 s, and repeats that for 2.1 s.
const GONE_AFTER: Duration = Duration::from_secs(35);
/// How long the answer to a login takes to reach the buzzer, which is deaf until then.
const LOGIN_TIME: Duration = Duration::from_millis(60);
/// How much longer than its retries an exchange may take, waiting for free air or for a set-up.
const GRACE: Duration = Duration::from_secs(20);
/// How often a buzzer may acknowledge a change that its state does not show.
const MAX_MISMATCHES: u8 = 3;
/// The pause after a buzzer has kept reporting a wrong state.
const MISMATCH_PAUSE: Duration = Duration::from_secs(1);

pub(super) type Buzzers = BTreeMap<Address, BuzzerState>;

/// What the session knows of one buzzer, and the call that it is serving.
#[derive(Debug)]
pub(super) struct BuzzerState {
    address: Address,
    config: Config,
    ibutton: Option<Address>,
    /// `None` before the buzzer is heard, and once it is gone.
    heard_at: Option<Instant>,
    is_ready: bool,
    /// The mask that the buzzer should have, and gets back after each login.
    event_mask: u8,
    set_up: SetUp,
    reports: Reports,
    numbering: Numbering,
    unanswered_login: Option<u8>,
    call: Option<ActiveCall>,
    exchange: Option<Exchange>,
    /// When to send next, or to give up after the last attempt.
    due: Instant,
    mismatches: u8,
    pub(super) hold: Option<Hold>,
}

/// The next step that a buzzer needs before it serves calls.
#[derive(Clone, Copy, Debug, PartialEq)]
enum SetUp {
    StopLightShow,
    ClearLedsAndMask,
    Mask,
    Done,
}

#[derive(Debug)]
struct ActiveCall {
    id: CallId,
    operation: Operation,
    /// A command of this call has been sent.
    has_begun: bool,
    deadline: Instant,
}

impl BuzzerState {
    pub(super) fn new(address: Address, config: Config) -> Self {
        Self {
            address,
            config,
            ibutton: None,
            heard_at: None,
            is_ready: false,
            event_mask: config.event_mask,
            set_up: SetUp::Mask,
            reports: Reports::default(),
            numbering: Numbering::default(),
            unanswered_login: None,
            call: None,
            exchange: None,
            due: Instant::ZERO,
            mismatches: 0,
            hold: None,
        }
    }

    pub(super) fn describe(&self) -> Option<Buzzer> {
        let Self { address, ibutton, is_ready, .. } = *self;
        Some(Buzzer { address, ibutton, is_ready, heard_at: self.heard_at? })
    }

    pub(super) fn has_call(&self) -> bool {
        self.call.is_some()
    }

    pub(super) fn is_free(&self) -> bool {
        !self.has_call() && self.hold.is_none()
    }

    pub(super) fn is_in_use(&self) -> bool {
        !self.is_free() || self.heard_at.is_some()
    }

    /// The command that gives the buzzer the event mask that it should have.
    pub(super) fn mask_change(&self) -> StateChange {
        StateChange::new().event_mask(self.event_mask)
    }

    /// The settings for the present exchange. A measurement cannot wait seconds for a retry, so it
    /// tries as fast as the air allows, for longer than a buzzer can be deaf.
    fn schedule(&self) -> Config {
        match self.hold {
            Some(_) => self.config.attempts(20).reply_timeout(ACK_WINDOW),
            None => self.config,
        }
    }

    pub(super) fn progress(&self, id: CallId) -> Option<Progress> {
        self.call.as_ref().filter(|call| call.id == id)?.operation.progress()
    }

    fn exchange_deadline(&self, now: Instant) -> Instant {
        now + self.schedule().waits().sum::<Duration>() + GRACE
    }

    /// Begins `operation` at `now`, which may lie ahead.
    pub(super) fn begin_call(&mut self, now: Instant, id: CallId, operation: Operation) {
        let deadline = self.exchange_deadline(now);
        self.call = Some(ActiveCall { id, operation, has_begun: false, deadline });
        self.mismatches = 0;
        self.restart_attempts(if self.exchange.is_some() { now } else { self.due.max(now) });
    }

    fn restart_attempts(&mut self, at: Instant) {
        self.due = at;
        self.exchange.iter_mut().for_each(|exchange| exchange.attempts = 0);
    }

    /// Drops the exchange in flight, and fails the call.
    fn abandon(&mut self, app: &mut Application, error: &Error) {
        if self.exchange.take().is_some() {
            self.numbering.lose_sync();
        }
        let has_begun = self.call.as_ref().is_some_and(|call| call.has_begun);
        self.finish_call(app, Err(error.with_effect(has_begun)));
    }

    /// Gives `outcome` to the call, or to the measurement that holds the buzzer.
    fn finish_call(&mut self, app: &mut Application, outcome: Result<Response, Error>) {
        match (self.call.take(), &mut self.hold) {
            (None, _) => {}
            (Some(_), Some(hold)) => hold.outcome = Some(outcome),
            (Some(call), None) => app.calls.finish(call.id, outcome),
        }
    }

    pub(super) fn cancel(&mut self, app: &mut Application) {
        self.abandon(app, &CANCELLED);
        // The next command need not wait for the dropped one's reply.
        self.due = Instant::ZERO;
    }

    /// Has the event mask set again before the next call.
    fn renew_mask(&mut self) {
        if self.set_up == SetUp::Done {
            self.set_up = SetUp::Mask;
        }
    }

    /// Ends the hold of a measurement, which may have left the buzzer's events turned off.
    pub(super) fn release(&mut self) {
        if self.hold.take().is_some_and(|hold| !hold.is_restored) {
            self.renew_mask();
        }
    }

    fn expect_reset(&mut self, now: Instant) {
        self.set_up = if self.config.light_show { SetUp::Mask } else { SetUp::StopLightShow };
        (self.is_ready, self.exchange, self.due) = (false, None, now + LOGIN_TIME);
    }

    /// Takes a packet from the buzzer, and says whether it answers the exchange in flight.
    pub(super) fn receive(&mut self, now: Instant, reply: &Reply, app: &mut Application) -> bool {
        if !self.is_in_use() {
            self.due = now;
        }
        self.heard_at = Some(now);
        match reply {
            Reply::Login { packet, ibutton } => self.handle_login(now, packet.seq, *ibutton, app),
            Reply::Event(packet) => self.handle_event(now, packet.seq, packet.message, app),
            ack => return ack.envelope().is_some_and(|it| self.handle_ack(now, it.seq, ack, app)),
        }
        false
    }

    fn handle_login(&mut self, now: Instant, seq: u8, id: Address, app: &mut Application) {
        self.unanswered_login = Some(seq);
        self.ibutton = Some(id).filter(|id| id.get() != 0);
        let is_resetting = self.exchange.is_some_and(|exchange| exchange.payload == Payload::Reset);
        let has_given_up = self.is_ready && !is_resetting && self.ibutton.is_none();
        let Some(missed) = self.reports.missed_before_login(seq, has_given_up) else {
            // A repeated login shows that the buzzer has not heard the set-up yet.
            return self.restart_attempts(now + LOGIN_TIME);
        };
        app.report_missed(now, self.address, missed);
        app.fail_press_waits(self.address, missed);
        // The buzzer has forgotten the last number, so it would carry a retry out a second time.
        if let Some(call) = self.call.as_ref().filter(|call| call.has_begun) {
            let outcome = match call.operation.payload(now) {
                Payload::Reset => Ok(Response::Done),
                _ => Err(CANCELLED.with_effect(true)),
            };
            self.finish_call(app, outcome);
        }
        self.expect_reset(now);
        self.numbering.note_reset();
        app.report(now, Event::LoggedIn { buzzer: self.address, ibutton: self.ibutton });
    }

    pub(super) fn take_login_ack(&mut self) -> Option<Command> {
        Some(Command::LoginAck(Packet::to(self.address, self.unanswered_login.take()?, ())))
    }

    fn handle_event(&mut self, now: Instant, seq: u8, raw: RawEvent, app: &mut Application) {
        let buzzer = self.address;
        let Some(missed) = self.reports.missed_before_event(seq) else { return };
        app.report_missed(now, buzzer, missed);
        let hold = self.hold.as_mut().filter(|_| raw.event_type == EventType::User);
        if !hold.is_some_and(|hold| hold.take_event(now, raw.payload)) {
            app.report_raw(now, buzzer, raw);
        }
        // If this event was a press, it has ended the waits already.
        app.fail_press_waits(buzzer, missed);
    }

    /// Takes a reply to a command, and says whether it answers the exchange in flight.
    fn handle_ack(&mut self, now: Instant, seq: u8, ack: &Reply, app: &mut Application) -> bool {
        self.reports.end_login();
        let answered =
            self.exchange.take_if(|sent| sent.seq == seq && sent.payload.is_answered_by(ack));
        if !matches!(ack, Reply::ReadAck(_) | Reply::ResetAck(_)) {
            self.numbering.note_ack(seq, answered.is_some());
        }
        let state =
            if let Reply::SetStateAck { packet, .. } = ack { Some(packet.message) } else { None };
        match (answered, state) {
            (Some(Exchange { payload: Payload::State(change), .. }), Some(state))
                if change.apply(state) != state =>
            {
                self.handle_mismatch(now, state, app);
            }
            (Some(exchange), _) => self.complete(now, exchange, ack, app),
            (None, _) => {}
        }
        let has_wrong_mask = state.is_some_and(|state| state.event_mask != self.event_mask);
        if has_wrong_mask && self.hold.is_none() {
            self.renew_mask();
        }
        answered.is_some()
    }

    /// Handles a state that lacks the change. The command or its reply was damaged, so the command
    /// is sent anew, under a new number.
    fn handle_mismatch(&mut self, now: Instant, state: State, app: &mut Application) {
        self.mismatches += 1;
        self.due = now;
        if self.mismatches == MAX_MISMATCHES {
            self.abandon(app, &Error::BadReply(BadReply::State(state)));
            (self.mismatches, self.due) = (0, now + MISMATCH_PAUSE);
        }
    }

    fn complete(&mut self, now: Instant, exchange: Exchange, ack: &Reply, app: &mut Application) {
        self.due = now;
        match (exchange.purpose, exchange.payload) {
            (Purpose::Resync, _) => {}
            (Purpose::SetUp, Payload::Vm(_)) => self.set_up = SetUp::ClearLedsAndMask,
            (Purpose::SetUp, _) => {
                self.set_up = SetUp::Done;
                if !std::mem::replace(&mut self.is_ready, true) {
                    app.report(now, Event::Ready(self.address));
                }
            }
            (Purpose::Call, payload) => {
                if let (Payload::State(change), None) = (payload, &self.hold) {
                    let before = State { event_mask: self.event_mask, ..State::default() };
                    self.event_mask = change.apply(before).event_mask;
                } else if payload == Payload::Reset {
                    self.expect_reset(now);
                }
                let deadline = self.exchange_deadline(now);
                let Some(call) = &mut self.call else { return };
                call.deadline = deadline;
                if let Some(outcome) = call.operation.advance(ack) {
                    self.finish_call(app, outcome);
                }
            }
        }
    }

    fn next_exchange(&mut self, now: Instant) -> Option<Exchange> {
        let mask = self.mask_change();
        let (purpose, payload) = match self.set_up {
            _ if self.numbering.needs_resync() => {
                (Purpose::Resync, Payload::State(StateChange::new()))
            }
            SetUp::StopLightShow => (Purpose::SetUp, Payload::Vm(VmControl::new().reset())),
            SetUp::ClearLedsAndMask => (Purpose::SetUp, Payload::State(mask.leds([false; 4]))),
            SetUp::Mask => (Purpose::SetUp, Payload::State(mask)),
            SetUp::Done => (Purpose::Call, self.call.as_ref()?.operation.payload(now)),
        };
        Some(Exchange { payload, purpose, seq: self.numbering.next(), attempts: 0 })
    }

    fn is_exhausted(&self) -> bool {
        self.exchange.is_some_and(|sent| self.schedule().waits().nth(sent.attempts).is_none())
    }

    /// When the next command to this buzzer is due.
    pub(super) fn send_at(&self) -> Option<Instant> {
        let needs_set_up =
            self.heard_at.is_some() && self.set_up != SetUp::Done && self.hold.is_none();
        ((self.has_call() || needs_set_up) && !self.is_exhausted()).then_some(self.due)
    }

    pub(super) fn transmit(&mut self, now: Instant) -> Option<Command> {
        let mut exchange = self.exchange.or_else(|| self.next_exchange(now))?;
        if let Some(call) = self.call.as_mut().filter(|_| exchange.purpose == Purpose::Call) {
            // An announcement names a shorter sleep with each attempt. The buzzer takes only one.
            (exchange.payload, call.has_begun) = (call.operation.payload(now), true);
        }
        self.due = now + self.schedule().waits().nth(exchange.attempts)?;
        self.exchange = Some(Exchange { attempts: exchange.attempts + 1, ..exchange });
        Some(exchange.payload.to(self.address, exchange.seq))
    }

    fn give_up_at(&self) -> Option<Instant> {
        let deadline = self.call.as_ref().map(|call| call.deadline);
        earliest([self.is_exhausted().then_some(self.due), deadline])
    }

    fn gone_at(&self) -> Option<Instant> {
        self.heard_at.map(|heard_at| heard_at + GONE_AFTER)
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        earliest([self.give_up_at(), self.gone_at()])
    }

    pub(super) fn handle_timeout(&mut self, now: Instant, app: &mut Application) {
        if self.give_up_at().is_some_and(|at| at <= now) {
            self.abandon(app, &TIMED_OUT);
            // The calls that wait for this buzzer would each take as long to fail.
            app.calls.cancel(&TIMED_OUT, |request| request.buzzer() == Some(self.address));
        }
        if self.gone_at().is_some_and(|at| at <= now) {
            (self.heard_at, self.is_ready) = (None, false);
            self.renew_mask();
            app.report(now, Event::Gone(self.address));
        }
    }
}
