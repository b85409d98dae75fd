//! One buzzer, as the host knows it.

use std::time::Duration;

use transport::{CallId, Instant, Progress, earliest};

use super::application::Books;
use super::operation::{Job, Order, buzzer_of};
use super::sequence::{Commands, Reports};
use crate::*;

/// A buzzer pings after 30 s, and repeats that for 2.1 s.
const GONE_AFTER: Duration = Duration::from_secs(35);
/// A buzzer is deaf until the answer to its login has reached it.
const LOGIN_TIME: Duration = Duration::from_millis(60);
/// How much longer than its repeats a packet may take, waiting for free air or for a set-up.
const GRACE: Duration = Duration::from_secs(20);
const MAX_MISMATCHES: u8 = 3;
/// The pause after a buzzer has kept reporting a wrong state.
const REST: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub(super) struct Remote {
    address: Address,
    config: Config,
    ibutton: Option<Address>,
    /// `None` before it is heard, and once it is gone.
    heard_at: Option<Instant>,
    is_ready: bool,
    event_mask: u8,
    set_up: SetUp,
    reports: Reports,
    commands: Commands,
    unanswered_login: Option<u8>,
    call: Option<Served>,
    exchange: Option<Exchange>,
    /// When to send next, or to give up after the last repeat.
    due: Instant,
    mismatches: u8,
}

/// What a buzzer needs before it serves calls.
#[derive(Clone, Copy, Debug, PartialEq)]
enum SetUp {
    StopLightShow,
    ClearLedsAndMask,
    Mask,
    Done,
}

#[derive(Debug)]
struct Served {
    id: CallId,
    job: Job,
    /// One of its own packets was sent.
    has_begun: bool,
    deadline: Instant,
}

/// A packet that is sent until it is acknowledged.
#[derive(Clone, Copy, Debug)]
struct Exchange {
    order: Order,
    purpose: Purpose,
    seq: u8,
    sent: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Purpose {
    /// Changes nothing, so that it does not matter if the buzzer takes it for a repeat.
    Probe,
    SetUp,
    Call,
}

impl Remote {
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
            commands: Commands::default(),
            unanswered_login: None,
            call: None,
            exchange: None,
            due: Instant::ZERO,
            mismatches: 0,
        }
    }

    pub(super) fn address(&self) -> Address {
        self.address
    }

    pub(super) fn describe(&self) -> Option<Buzzer> {
        let Self { address, ibutton, is_ready, .. } = *self;
        Some(Buzzer { address, ibutton, is_ready, heard_at: self.heard_at? })
    }

    pub(super) fn has_call(&self) -> bool {
        self.call.is_some()
    }

    pub(super) fn is_in_use(&self) -> bool {
        self.has_call() || self.heard_at.is_some()
    }

    pub(super) fn progress(&self, id: CallId) -> Option<Progress> {
        self.call.as_ref().filter(|call| call.id == id)?.job.progress()
    }

    fn step_deadline(&self, now: Instant) -> Instant {
        now + self.config.waits().sum::<Duration>() + GRACE
    }

    pub(super) fn begin_call(&mut self, now: Instant, id: CallId, job: Job) {
        self.call = Some(Served { id, job, has_begun: false, deadline: self.step_deadline(now) });
        self.mismatches = 0;
        self.restart_repeats(if self.exchange.is_some() { now } else { self.due.max(now) });
    }

    fn restart_repeats(&mut self, at: Instant) {
        self.due = at;
        self.exchange.iter_mut().for_each(|exchange| exchange.sent = 0);
    }

    /// Drops the packet that is under way, and fails the call.
    fn abandon(&mut self, books: &mut Books, error: impl Fn(bool) -> Error) {
        if self.exchange.take().is_some() {
            self.commands.doubt();
        }
        if let Some(call) = self.call.take() {
            books.calls.finish(call.id, Err(error(call.has_begun)));
        }
    }

    pub(super) fn cancel(&mut self, books: &mut Books) {
        self.abandon(books, |may_have_taken_effect| Error::Cancelled { may_have_taken_effect });
        // What comes next need not sit out the wait for the dropped packet's answer.
        self.due = Instant::ZERO;
    }

    fn hear(&mut self, now: Instant) {
        if !self.is_in_use() {
            self.due = now;
        }
        self.heard_at = Some(now);
    }

    fn expect_reset(&mut self, now: Instant) {
        self.set_up = if self.config.light_show { SetUp::Mask } else { SetUp::StopLightShow };
        (self.is_ready, self.exchange, self.due) = (false, None, now + LOGIN_TIME);
    }

    pub(super) fn handle_login(&mut self, now: Instant, seq: u8, id: Address, books: &mut Books) {
        self.hear(now);
        self.unanswered_login = Some(seq);
        self.ibutton = Some(id).filter(|id| id.get() != 0);
        let is_resetting = self.exchange.is_some_and(|exchange| exchange.order == Order::Reset);
        let has_given_up = self.is_ready && !is_resetting && self.ibutton.is_none();
        let Some(missed) = self.reports.missed_before_login(seq, has_given_up) else {
            // It has been deaf to the set-up so far.
            return self.restart_repeats(now + LOGIN_TIME);
        };
        books.report_missed(now, self.address, missed);
        books.fail_press_waits(self.address, missed);
        // It has forgotten what it has done, so a repeat would be carried out a second time.
        if let Some(call) = self.call.take_if(|call| call.has_begun) {
            let outcome = match call.job.order() {
                Order::Reset => Ok(Response::Done),
                _ => Err(Error::Cancelled { may_have_taken_effect: true }),
            };
            books.calls.finish(call.id, outcome);
        }
        self.expect_reset(now);
        self.commands.forget();
        books.report(now, Event::LoggedIn { buzzer: self.address, ibutton: self.ibutton });
    }

    pub(super) fn take_login_ack(&mut self) -> Option<Command> {
        Some(Command::LoginAck(Packet::to(self.address, self.unanswered_login.take()?, ())))
    }

    pub(super) fn handle_event(&mut self, now: Instant, seq: u8, raw: RawEvent, books: &mut Books) {
        self.hear(now);
        let (buzzer, payload) = (self.address, raw.payload);
        let Some(missed) = self.reports.missed_before_event(seq) else { return };
        books.report_missed(now, buzzer, missed);
        match raw.event_type {
            EventType::Ping => books.report(now, Event::Ping(buzzer)),
            EventType::User => books.report(now, Event::User { buzzer, payload }),
            EventType::Button => {
                for bit in (0..8).filter(|bit| payload >> bit & 1 == 1) {
                    let event = if bit < 4 { Event::Pressed } else { Event::Released };
                    books.report(now, event(Press::new(buzzer, bit % 4)));
                }
            }
        }
        // If this event was a press, it has ended the waits already.
        books.fail_press_waits(buzzer, missed);
    }

    /// Says whether `ack` answers the packet that is under way.
    pub(super) fn handle_ack(
        &mut self,
        now: Instant,
        seq: u8,
        ack: &Reply,
        books: &mut Books,
    ) -> bool {
        self.hear(now);
        self.reports.end_login();
        let answered =
            self.exchange.take_if(|sent| sent.seq == seq && sent.order.is_answered_by(ack));
        if !matches!(ack, Reply::ReadAck(_) | Reply::ResetAck(_)) {
            self.commands.note_ack(seq, answered.is_some());
        }
        let state =
            if let Reply::SetStateAck { packet, .. } = ack { Some(packet.message) } else { None };
        match (answered, state) {
            (Some(Exchange { order: Order::State(change), .. }), Some(state))
                if change.apply(state) != state =>
            {
                self.handle_mismatch(now, state, books);
            }
            (Some(exchange), _) => self.complete(now, exchange, ack, books),
            (None, _) => {}
        }
        if self.set_up == SetUp::Done
            && state.is_some_and(|state| state.event_mask != self.event_mask)
        {
            self.set_up = SetUp::Mask;
        }
        answered.is_some()
    }

    /// The packet or its answer was damaged. It is sent anew, under a new number.
    fn handle_mismatch(&mut self, now: Instant, state: State, books: &mut Books) {
        self.mismatches += 1;
        self.due = now;
        if self.mismatches == MAX_MISMATCHES {
            self.abandon(books, |_| Error::BadReply(BadReply::State(state)));
            (self.mismatches, self.due) = (0, now + REST);
        }
    }

    fn complete(&mut self, now: Instant, exchange: Exchange, ack: &Reply, books: &mut Books) {
        self.due = now;
        match (exchange.purpose, exchange.order) {
            (Purpose::Probe, _) => {}
            (Purpose::SetUp, Order::Vm(_)) => self.set_up = SetUp::ClearLedsAndMask,
            (Purpose::SetUp, _) => {
                self.set_up = SetUp::Done;
                if !std::mem::replace(&mut self.is_ready, true) {
                    books.report(now, Event::Ready(self.address));
                }
            }
            (Purpose::Call, order) => {
                if let Order::State(change) = order {
                    let before = State { event_mask: self.event_mask, ..State::default() };
                    self.event_mask = change.apply(before).event_mask;
                } else if order == Order::Reset {
                    self.expect_reset(now);
                }
                let deadline = self.step_deadline(now);
                let Some(call) = &mut self.call else { return };
                call.deadline = deadline;
                if let Some(outcome) = call.job.advance(ack) {
                    books.calls.finish(call.id, outcome);
                    self.call = None;
                }
            }
        }
    }

    fn next_exchange(&mut self) -> Option<Exchange> {
        let mask = StateChange::new().event_mask(self.event_mask);
        let (purpose, order) = match self.set_up {
            _ if self.commands.is_in_doubt() => (Purpose::Probe, Order::State(StateChange::new())),
            SetUp::StopLightShow => (Purpose::SetUp, Order::Vm(VmControl::new().reset())),
            SetUp::ClearLedsAndMask => (Purpose::SetUp, Order::State(mask.leds([false; 4]))),
            SetUp::Mask => (Purpose::SetUp, Order::State(mask)),
            SetUp::Done => (Purpose::Call, self.call.as_ref()?.job.order()),
        };
        Some(Exchange { order, purpose, seq: self.commands.next(), sent: 0 })
    }

    fn is_exhausted(&self) -> bool {
        self.exchange.is_some_and(|exchange| self.config.waits().nth(exchange.sent).is_none())
    }

    /// When it next wants the air.
    pub(super) fn send_at(&self) -> Option<Instant> {
        let has_work = self.has_call() || (self.heard_at.is_some() && self.set_up != SetUp::Done);
        (has_work && !self.is_exhausted()).then_some(self.due)
    }

    pub(super) fn transmit(&mut self, now: Instant) -> Option<Command> {
        let exchange = self.exchange.or_else(|| self.next_exchange())?;
        self.due = now + self.config.waits().nth(exchange.sent)?;
        self.exchange = Some(Exchange { sent: exchange.sent + 1, ..exchange });
        if let Some(call) = &mut self.call {
            call.has_begun |= exchange.purpose == Purpose::Call;
        }
        Some(exchange.order.to(self.address, exchange.seq))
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

    pub(super) fn handle_timeout(&mut self, now: Instant, books: &mut Books) {
        if self.give_up_at().is_some_and(|at| at <= now) {
            let timeout = |may_have_taken_effect| Error::Timeout { may_have_taken_effect };
            self.abandon(books, timeout);
            // Each of them would only take as long to fail.
            books.calls.cancel(&timeout(false), |request| buzzer_of(request) == Some(self.address));
        }
        if self.gone_at().is_some_and(|at| at <= now) {
            (self.heard_at, self.is_ready) = (None, false);
            if self.set_up == SetUp::Done {
                self.set_up = SetUp::Mask;
            }
            books.report(now, Event::Gone(self.address));
        }
    }
}
