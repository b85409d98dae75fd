//! The attached board: opening it, commands to it, and watching that it answers.

use std::time::Duration;

use transport::{CallId, Instant};

use super::application::Books;
use super::base_exchange::{Dialogue, Identity, Topic, put_probe};
use crate::*;

/// A board that is trying to log in reads one line in 2.1 s, and needs two.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(8);
/// A lost line end stalls the board, radio included. A probe frees it before a buzzer gives up on
/// an event, which takes 2.1 s.
const PROBE_INTERVAL: Duration = Duration::from_secs(1);
const MAX_PROBES: u8 = 3;

#[derive(Debug)]
pub(super) struct Base {
    phase: Phase,
    /// What the board's addresses should be. They are put back whenever that is in doubt.
    identity: Option<Identity>,
    dialogue: Option<Dialogue>,
    /// Wake-ups do not count. Their number depends on timing, and a replay compares the tokens.
    dialogues: u64,
    /// The program has turned the echo on.
    wants_echo: bool,
    probe_at: Instant,
    unanswered_probes: u8,
    has_unreported_loss: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Phase {
    New,
    Connecting { call: CallId, deadline: Instant },
    Open,
    Lost,
}

/// Whether `request` is a command to the attached board.
pub(super) fn serves(request: &Request) -> bool {
    use Command::*;
    matches!(
        request,
        Request::Send(
            ListAddresses
                | SetOwnAddress { .. }
                | SetBaseAddress { .. }
                | StoreOwnAddress
                | StoreBaseAddress
                | BecomeBaseStation
                | EchoOff
                | EchoOn
                | Sync { .. }
                | Comment { .. }
                | Empty
        )
    )
}

impl Base {
    pub(super) fn new(address: Option<Address>) -> Self {
        Self {
            phase: Phase::New,
            identity: address.map(|own| Identity { own, base: own }),
            dialogue: None,
            dialogues: 0,
            wants_echo: false,
            probe_at: Instant::ZERO,
            unanswered_probes: 0,
            has_unreported_loss: false,
        }
    }

    pub(super) fn has_begun(&self) -> bool {
        self.phase != Phase::New
    }

    pub(super) fn is_open(&self) -> bool {
        self.phase == Phase::Open
    }

    pub(super) fn check_open(&self) -> Result<(), Invalid> {
        match self.phase {
            Phase::Open => Ok(()),
            Phase::Lost => Err(Invalid::BaseStationLost),
            Phase::New | Phase::Connecting { .. } => Err(Invalid::NotConnected),
        }
    }

    pub(super) fn is_own(&self, station: Station) -> bool {
        self.identity.is_some_and(|identity| identity.resolve(station) == identity.own)
    }

    /// Whether the board was lost since this was last asked.
    pub(super) fn take_loss(&mut self) -> bool {
        std::mem::take(&mut self.has_unreported_loss)
    }

    pub(super) fn connect(&mut self, now: Instant, books: &mut Books) -> Result<CallId, Error> {
        match self.phase {
            Phase::New => {
                let call = books.calls.open()?;
                self.phase = Phase::Connecting { call, deadline: now + CONNECT_TIMEOUT };
                self.begin(now, Topic::Wake);
                Ok(call)
            }
            Phase::Connecting { call, .. } => Ok(call),
            Phase::Open => books.calls.answer(Response::Done),
            Phase::Lost => Err(Invalid::BaseStationLost.into()),
        }
    }

    pub(super) fn take_call(&mut self, now: Instant, books: &mut Books) {
        if self.dialogue.is_none()
            && let Some((call, Request::Send(command))) = books.calls.take(serves)
        {
            self.begin(now, Topic::Call(call, command));
        }
    }

    pub(super) fn cancel_call(&mut self, books: &mut Books) {
        self.fail_call(books, |may_have_taken_effect| Error::Cancelled { may_have_taken_effect });
    }

    fn fail_call(&mut self, books: &mut Books, error: fn(bool) -> Error) {
        match (self.phase, &self.dialogue) {
            (Phase::Connecting { call, .. }, _) => books.calls.finish(call, Err(error(true))),
            (_, Some(dialogue @ Dialogue { topic: Topic::Call(call, _), .. })) => {
                books.calls.finish(*call, Err(error(dialogue.was_sent())));
            }
            _ => {}
        }
    }

    fn begin(&mut self, now: Instant, topic: Topic) {
        self.dialogues += u64::from(!matches!(topic, Topic::Wake));
        self.dialogue = Some(Dialogue::new(now, topic, self.dialogues, self.identity));
    }

    fn open_again(&mut self, now: Instant, books: &mut Books, error: fn(bool) -> Error) {
        if self.is_open() {
            self.fail_call(books, error);
            (self.phase, self.has_unreported_loss) = (Phase::Lost, true);
        }
        self.begin(now, Topic::Wake);
    }

    pub(super) fn handle_reply(&mut self, now: Instant, reply: &Reply, books: &mut Books) {
        (self.probe_at, self.unanswered_probes) = (now + PROBE_INTERVAL, 0);
        // The program may have asked for the banner's text.
        if reply.is_banner() && !self.dialogue.as_ref().is_some_and(|asked| asked.awaits(reply)) {
            let cancelled = |may_have_taken_effect| Error::Cancelled { may_have_taken_effect };
            return self.open_again(now, books, cancelled);
        }
        let Some(dialogue) = &mut self.dialogue else {
            // A restart turns the echo on, which shows even if the banner was lost.
            if matches!(reply, Reply::Echo { .. }) && !self.wants_echo {
                self.begin(now, Topic::Settle);
            }
            return;
        };
        let Some(response) = dialogue.handle_reply(reply) else { return };
        if let Response::Addresses(addresses) = &response {
            self.identity = Some(Identity::of(addresses));
        }
        match dialogue.topic {
            Topic::Call(_, Command::EchoOn) => self.wants_echo = true,
            Topic::Call(_, Command::EchoOff) | Topic::Settle => self.wants_echo = false,
            _ => {}
        }
        match (&dialogue.topic, self.phase) {
            (Topic::Wake, _) => return self.begin(now, Topic::Settle),
            (&Topic::Call(call, _), _) | (_, Phase::Connecting { call, .. }) => {
                books.calls.finish(call, Ok(response));
            }
            (_, Phase::Lost) => books.report(now, Event::BaseStationBack),
            _ => {}
        }
        (self.phase, self.dialogue) = (Phase::Open, None);
    }

    pub(super) fn handle_timeout(&mut self, now: Instant, books: &mut Books) {
        let timeout = |may_have_taken_effect| Error::Timeout { may_have_taken_effect };
        let is_silent = match &self.dialogue {
            Some(dialogue) => dialogue.due() <= now && dialogue.is_exhausted(),
            None => self.probe_at <= now && self.unanswered_probes == MAX_PROBES,
        };
        if matches!(self.phase, Phase::Connecting { deadline, .. } if deadline <= now) {
            self.fail_call(books, timeout);
            (self.phase, self.dialogue) = (Phase::New, None);
        } else if is_silent {
            self.open_again(now, books, timeout);
        }
    }

    /// Adds what is due to `output`, and says whether there was anything.
    pub(super) fn transmit(&mut self, now: Instant, output: &mut Vec<u8>) -> bool {
        match &mut self.dialogue {
            Some(dialogue) if dialogue.due() <= now && !dialogue.is_exhausted() => {
                dialogue.transmit(now, output);
            }
            None if self.probe_at <= now && self.unanswered_probes < MAX_PROBES => {
                self.probe_at = now + PROBE_INTERVAL;
                self.unanswered_probes += 1;
                put_probe(output);
            }
            _ => return false,
        }
        true
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        let due = self.dialogue.as_ref().map_or(self.probe_at, Dialogue::due);
        match self.phase {
            Phase::New => None,
            Phase::Connecting { deadline, .. } => Some(due.min(deadline)),
            Phase::Open | Phase::Lost => Some(due),
        }
    }
}
