//! The attached board: opening it, commands to it, and watching that it answers.

use std::time::Duration;

use transport::{CallId, Encode, Instant};

use crate::message::board::{Addresses, PROBE_TOKEN, TOKEN_PREFIX, put_token};
use crate::message::command::Command;
use crate::message::reply::Reply;
use crate::session::application::Application;
use crate::session::base_exchange::{BaseExchange, BasePurpose, Identity};
use crate::session::error::{CANCELLED, Error, Invalid, TIMED_OUT};
use crate::session::request::{Event, Request, Response};
use crate::wire::address::{Address, Station};

/// How long connecting may take. A board that is trying to log in reads one line in 2.1 s, and it
/// must read two.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(8);
/// How long the board may be silent before it is probed. A lost line end stalls it, radio included,
/// and a probe frees it before a buzzer gives up on an event, which takes 2.1 s.
const PROBE_INTERVAL: Duration = Duration::from_secs(1);
const MAX_PROBES: u8 = 3;
/// How long the board answers no buzzer in a recovery. One gives up on its event after 2.1 s.
pub(super) const ABSENCE: Duration = Duration::from_millis(2500);

#[derive(Debug, Default)]
pub(super) struct Base {
    phase: Phase,
    /// What the board's addresses should be. They are put back whenever they are uncertain.
    identity: Option<Identity>,
    exchange: Option<BaseExchange>,
    /// How many exchanges have begun, which gives each its tokens. Wake-ups do not count, because
    /// their number depends on timing and a replay compares the tokens.
    exchanges: u64,
    /// The program has turned the echo on.
    wants_echo: bool,
    probe_at: Instant,
    unanswered_probes: u8,
    /// The board was lost, and the session has yet to cancel its calls and report that.
    pub(super) has_unreported_loss: bool,
    /// The board is to leave its address for a while, before it serves the next call.
    pub(super) wants_absence: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Phase {
    #[default]
    New,
    Connecting {
        call: CallId,
        deadline: Instant,
    },
    Open,
    Lost,
}

impl Base {
    pub(super) fn new(address: Option<Address>) -> Self {
        Self { identity: address.map(|own| Identity { own, base: own }), ..Self::default() }
    }

    pub(super) fn has_begun(&self) -> bool {
        self.phase != Phase::New
    }

    pub(super) fn is_open(&self) -> bool {
        self.phase == Phase::Open
    }

    pub(super) fn require_open(&self) -> Result<(), Invalid> {
        match self.phase {
            Phase::Open => Ok(()),
            Phase::Lost => Err(Invalid::BaseStationLost),
            Phase::New | Phase::Connecting { .. } => Err(Invalid::NotConnected),
        }
    }

    pub(super) fn is_own(&self, station: Station) -> bool {
        self.identity
            .is_some_and(|identity| station.resolve(identity.own, identity.base) == identity.own)
    }

    pub(super) fn connect(&mut self, now: Instant, app: &mut Application) -> Result<CallId, Error> {
        match self.phase {
            Phase::New => {
                let call = app.calls.open()?;
                self.phase = Phase::Connecting { call, deadline: now + CONNECT_TIMEOUT };
                self.begin(now, BasePurpose::Wake);
                Ok(call)
            }
            Phase::Connecting { call, .. } => Ok(call),
            Phase::Open => app.calls.answer(Response::Done),
            Phase::Lost => Err(Invalid::BaseStationLost.into()),
        }
    }

    pub(super) fn take_call(&mut self, now: Instant, app: &mut Application) {
        if self.exchange.is_some() {
            return;
        }
        if std::mem::take(&mut self.wants_absence) {
            self.begin(now, BasePurpose::Leave);
        } else if let Some((call, Request::Send(command))) = app.calls.take(Request::is_for_board) {
            self.begin(now, BasePurpose::Call(call, command));
        }
    }

    pub(super) fn cancel_call(&mut self, app: &mut Application) {
        self.wants_absence = false;
        self.fail_call(app, &CANCELLED);
    }

    /// Fails the call in progress with `error`, which then says whether it may have taken effect.
    fn fail_call(&mut self, app: &mut Application, error: &Error) {
        if let Phase::Connecting { call, .. } = self.phase {
            app.calls.finish(call, Err(error.with_effect(true)));
        } else if let Some(exchange) = &self.exchange
            && let BasePurpose::Call(call, _) = exchange.purpose
        {
            app.calls.finish(call, Err(error.with_effect(exchange.was_sent())));
        }
    }

    fn begin(&mut self, now: Instant, purpose: BasePurpose) {
        self.exchanges += u64::from(!matches!(purpose, BasePurpose::Wake));
        self.exchange = Some(BaseExchange::new(now, purpose, self.exchanges, self.identity));
    }

    /// Starts over with a board that has restarted or fallen silent.
    fn open_again(&mut self, now: Instant, app: &mut Application, error: &Error) {
        if self.is_open() {
            self.fail_call(app, error);
            (self.phase, self.has_unreported_loss) = (Phase::Lost, true);
        }
        self.begin(now, BasePurpose::Wake);
    }

    pub(super) fn handle_reply(&mut self, now: Instant, reply: &Reply, app: &mut Application) {
        (self.probe_at, self.unanswered_probes) = (now + PROBE_INTERVAL, 0);
        // The program's own sync line may have the banner's text.
        let was_asked_for = self.exchange.as_ref().is_some_and(|exchange| exchange.awaits(reply));
        if reply.is_banner() && !was_asked_for {
            return self.open_again(now, app, &CANCELLED);
        }
        let Some(exchange) = &mut self.exchange else {
            // A restart turns the echo on, which shows even if the banner was lost.
            if matches!(reply, Reply::Echo { .. }) && !self.wants_echo {
                self.begin(now, BasePurpose::Resync);
            }
            return;
        };
        let Some(response) = exchange.handle_reply(reply) else { return };
        if matches!(exchange.purpose, BasePurpose::Leave) {
            return self.begin(now + ABSENCE, BasePurpose::Return);
        }
        if let Response::Addresses(Addresses { own, base, .. }) = response {
            self.identity = Some(Identity { own, base });
        }
        match exchange.purpose {
            BasePurpose::Call(_, Command::EchoOn) => self.wants_echo = true,
            BasePurpose::Call(_, Command::EchoOff) | BasePurpose::Resync => self.wants_echo = false,
            _ => {}
        }
        match (&exchange.purpose, self.phase) {
            (BasePurpose::Wake, _) => return self.begin(now, BasePurpose::Resync),
            (&BasePurpose::Call(call, _), _) | (_, Phase::Connecting { call, .. }) => {
                app.calls.finish(call, Ok(response));
            }
            (_, Phase::Lost) => app.report(now, Event::BaseStationBack),
            _ => {}
        }
        (self.phase, self.exchange) = (Phase::Open, None);
    }

    pub(super) fn handle_timeout(&mut self, now: Instant, app: &mut Application) {
        let is_silent = match &self.exchange {
            Some(exchange) => exchange.due <= now && exchange.is_exhausted(),
            None => self.probe_at <= now && self.unanswered_probes == MAX_PROBES,
        };
        if matches!(self.phase, Phase::Connecting { deadline, .. } if deadline <= now) {
            self.fail_call(app, &TIMED_OUT);
            (self.phase, self.exchange) = (Phase::New, None);
        } else if is_silent {
            self.open_again(now, app, &TIMED_OUT);
        }
    }

    /// Adds what is due to `output`, and says whether there was anything.
    pub(super) fn transmit(&mut self, now: Instant, output: &mut Vec<u8>) -> bool {
        match &mut self.exchange {
            Some(exchange) if exchange.due <= now && !exchange.is_exhausted() => {
                exchange.transmit(now, output);
            }
            None if self.probe_at <= now && self.unanswered_probes < MAX_PROBES => {
                self.probe_at = now + PROBE_INTERVAL;
                self.unanswered_probes += 1;
                // The empty line ends one that was left unfinished.
                Command::Empty.encode_to(output);
                put_token(output, TOKEN_PREFIX, PROBE_TOKEN);
            }
            _ => return false,
        }
        true
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        let due = self.exchange.as_ref().map_or(self.probe_at, |exchange| exchange.due);
        match self.phase {
            Phase::New => None,
            Phase::Connecting { deadline, .. } => Some(due.min(deadline)),
            Phase::Open | Phase::Lost => Some(due),
        }
    }
}
